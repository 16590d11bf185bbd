use super::world::{World, in_every_world, is_near};

#[test]
fn a_dead_leader_is_replaced_within_four_diameters() {
    in_every_world("import election\nglobalLeader()", |world| {
        for dead in [&[][..], &[0], &[1, 2, 4]] {
            dead.iter().for_each(|&id| _ = world.network.set_up(id, false));
            world.settle(4);
            world.expect(|id| world.component(id)[0] as f64);
        }
        world.network.set_up(0, true);
        world.settle(4);
        world.expect(|id| world.component(id)[0] as f64);
    });
}

#[test]
fn sparse_leaders_are_a_grain_apart_and_cover_everyone() {
    in_every_world("import election\nS(2.2, nbrRange)", |world| {
        for _ in 0..2 {
            let mut leaders = world.settle(6).run(10).live();
            leaders.retain(|&id| world.result(id) == 1.0);
            world.run(3);
            world.check(|id, leads| {
                let others: Vec<usize> = leaders.iter().copied().filter(|&leader| leader != id).collect();
                (leads == 1.0) == leaders.contains(&id)
                    && (leads == 1.0) == (world.distances(&others)[id] >= 2.2)
            });
            world.network.set_up(leaders[0], false);
        }
    });
}

/// Each device's leader, where the strongest that is left takes all that it can reach, in turn.
fn regions(world: &World, strengths: &[f64], radius: f64) -> Vec<f64> {
    let (mut leaders, mut free) = (vec![f64::NAN; world.size()], world.live());
    while let Some(&leader) = free.iter().max_by(|&&a, &&b| strengths[a].total_cmp(&strengths[b])) {
        let length = |a, b| if free.contains(&b) { world.network.range(a, b) } else { f64::INFINITY };
        let distances = world.dijkstra(&[leader], length);
        free.iter().filter(|&&id| distances[id] < radius).for_each(|&id| leaders[id] = leader as f64);
        free.retain(|&id| distances[id] >= radius);
    }
    leaders
}

#[test]
fn bounded_election_follows_strength() {
    in_every_world("import election\nboundedElection(sense(\"x\", 0), 2.2, nbrRange)", |world| {
        for _ in 0..3 {
            let strengths = world.deal();
            let expected = regions(world, &strengths, 2.2);
            world.settle(6).run(10).expect(|id| expected[id]);
            world.network.set_up(expected[world.live()[0]] as usize, false);
        }
    });
}

#[test]
fn voronoi_names_the_nearest_seed() {
    in_every_world("import election\nvoronoi(self() % 6 == 0)", |world| {
        let seeds: Vec<usize> = (0..world.size()).step_by(6).collect();
        for _ in 0..2 {
            let nearest = world.settle(4).distances(&seeds);
            world.check(|id, seed| match seed {
                f64::INFINITY => nearest[id].is_infinite(),
                _ => seed % 6.0 == 0.0 && is_near(world.distances(&[seed as usize])[id], nearest[id]),
            });
            world.network.set_up(6, false);
        }
    });
}
