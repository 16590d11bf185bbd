//! Who is linked to whom, and who is whose neighbor.

use std::collections::{BTreeSet, VecDeque};

use crate::world::{World, deployment, ms};

pub(crate) type Graph = Vec<Option<BTreeSet<usize>>>;

/// Checks that the hosts that answered are one symmetric, connected graph within `max`. Gives its greatest
/// distance from the first of them.
pub(crate) fn well_joined(graph: &Graph, max: usize) -> Result<usize, String> {
    let hosts = || graph.iter().enumerate().filter_map(|(host, around)| Some((host, around.as_ref()?)));
    for (host, around) in hosts() {
        let is_mutual = |&other: &usize| graph[other].as_ref().is_some_and(|theirs| theirs.contains(&host));
        if around.len() > max || !around.iter().all(is_mutual) {
            return Err(format!("n{host} has {around:?}"));
        }
    }
    let (mut hops, mut frontier) =
        (vec![None; graph.len()], VecDeque::from_iter(hosts().take(1).map(|it| (it.0, 0))));
    while let Some((host, distance)) = frontier.pop_front() {
        if hops[host].is_none() {
            hops[host] = Some(distance);
            frontier.extend(graph[host].iter().flatten().map(|&other| (other, distance + 1)));
        }
    }
    let apart: Vec<usize> = hosts().map(|it| it.0).filter(|&host| hops[host].is_none()).collect();
    if apart.is_empty() {
        Ok(hops.into_iter().flatten().max().unwrap_or(0))
    } else {
        Err(format!("{apart:?} are apart"))
    }
}

fn pairs(graph: &Graph) -> BTreeSet<(usize, usize)> {
    let all = graph
        .iter()
        .enumerate()
        .flat_map(|(host, around)| around.iter().flatten().map(move |&it| (host, it)));
    all.filter(|(host, other)| host < other).collect()
}

fn limited(world: World, max: usize) -> World {
    world.with(|_, settings| settings.neighbors.max = Some(max))
}

fn on_grid(world: World, columns: usize) -> World {
    world.with(|host, settings| {
        settings.position = Some([(host % columns) as f64, (host / columns) as f64, 0.0])
    })
}

fn settled(world: &mut World) -> Graph {
    world.start_all();
    world.run(ms(10_000));
    world.neighbors(0)
}

#[test]
fn at_most_max_neighbors_are_mutual_connected_and_a_few_hops_apart() {
    for (size, max, most_hops) in [(9, 8, 1), (10, 8, 2), (30, 8, 3), (30, 2, 15), (60, 3, 8), (100, 8, 4)] {
        let graph = settled(&mut limited(World::lan(1, size), max));
        let hops = well_joined(&graph, max).unwrap();
        let mean = 2.0 * pairs(&graph).len() as f64 / size as f64;
        assert!(graph.iter().all(Option::is_some) && hops <= most_hops, "{size}, {max}: {hops} hops");
        assert!(mean >= 0.9 * max as f64, "{size}, {max}: {mean} neighbors");
    }
}

#[test]
fn nearer_hosts_are_preferred() {
    for max in [2, 4, 8] {
        let graph = settled(&mut limited(on_grid(World::lan(1, 64), 8), max));
        well_joined(&graph, max).unwrap();
        let is_near = |(a, b): &&(usize, usize)| (a % 8).abs_diff(b % 8).max((a / 8).abs_diff(b / 8)) <= 1;
        // Of all pairs, a tenth are.
        let (near, all) = (pairs(&graph).iter().filter(is_near).count(), pairs(&graph).len());
        assert!(near * 10 >= all * 7, "{max}: {near} of {all}");
    }
}

#[test]
fn a_join_or_a_death_changes_few_pairs() {
    for world in [World::lan(1, 61), on_grid(World::lan(1, 61), 8)] {
        let mut world = limited(world, 6);
        (0..60).for_each(|host| world.start(host));
        world.run(ms(10_000));
        let before = world.neighbors(0);
        let joined = settled(&mut world);
        world.kill(27);
        world.run(ms(15_000));
        let after = world.neighbors(0);
        well_joined(&after, 6).unwrap();
        let changed = [(&before, &joined), (&joined, &after)].map(|(a, b)| (&pairs(a) ^ &pairs(b)).len());
        assert!(changed.iter().all(|&changed| changed <= 24), "{changed:?} of {}", pairs(&after).len());
    }
}

#[test]
fn a_host_on_two_networks_has_neighbors_on_both() {
    let sides = [0..12, 11..24];
    let wires = sides.iter().flat_map(|side| side.clone().flat_map(|a| (side.start..a).map(move |b| (a, b))));
    for max in [2, 3, 8] {
        let mut world = limited(World::new(1, 24, wires.clone()), max);
        for (side, name) in sides.iter().zip(["left", "right"]) {
            side.clone().for_each(|host| world.hosts[host].lans.push(name));
        }
        let graph = settled(&mut world);
        assert!(graph.iter().all(Option::is_some));
        well_joined(&graph, max).unwrap();
    }
}

#[test]
fn a_radius_links_only_those_within_it_and_a_few_others_and_combines_with_max() {
    let within = || on_grid(World::lan(1, 49), 7).with(|_, settings| settings.neighbors.radius = Some(1.5));
    let mut world = within();
    let all = pairs(&settled(&mut world));
    assert_eq!(all.len(), 2 * 6 * 7 + 2 * 6 * 6);
    let links: usize = (0..49).map(|host| world.node(host).stats().links).sum();
    assert!(links <= 2 * all.len() + 49 * 5, "{links}");
    let graph = settled(&mut limited(within(), 4));
    well_joined(&graph, 4).unwrap();
    assert!(pairs(&graph).is_subset(&all));
}

#[test]
fn a_host_without_a_limit_counts_only_those_that_have_room_for_it() {
    let graph = settled(&mut World::lan(1, 20).with(|host, it| it.neighbors.max = (host >= 5).then_some(3)));
    well_joined(&graph, 19).unwrap();
    assert!(graph[5..].iter().flatten().all(|around| around.len() <= 3));
    assert!((1..5).all(|other| graph[0].as_ref().unwrap().contains(&other)));
}

#[test]
fn where_max_cannot_join_the_fleet_it_holds_and_names_those_passed_over() {
    let mut world = limited(World::new(1, 5, (1..5).map(|leaf| (0, leaf))), 2);
    assert_eq!(pairs(&settled(&mut world)).len(), 2);
    assert_eq!(world.report(4, 0).unwrap().passed_over.len(), 2);
}

#[test]
fn a_chain_of_peers_stays_a_chain_and_the_fleet_outlives_its_middle() {
    let mut world = World::new(1, 9, []).with(|host, settings| {
        settings.peers.extend(host.checked_sub(1).map(|before| format!("10.0.0.{before}:4747")));
    });
    world.start_all();
    world.network.wires = World::lan(1, 9).network.wires;
    world.publish(0, &deployment(1, "countHood()"));
    world.run(ms(10_000));
    assert_eq!(pairs(&world.neighbors(0)), (1..9).map(|host| (host - 1, host)).collect());
    world.kill(4);
    world.run(ms(10_000));
    assert_eq!(world.survey(0).len(), 8);
    assert_eq!(world.values()[3], Some(1.0.into()));
}

#[test]
fn counting_everyone_gets_a_warning_once_it_is_costly() {
    for (size, is_warned) in [(21, false), (22, true)] {
        let warnings = World::lan(1, size).started().report(0, 0).unwrap().warnings;
        assert_eq!(warnings.iter().any(|warning| warning.contains("neighbors.max = 8")), is_warned);
    }
}
