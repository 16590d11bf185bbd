use super::random_faults::{after_random_faults, is_source, x};
use super::world::{World, in_every_world};

fn neighbors(world: &World, id: usize) -> Vec<usize> {
    world.network.devices[id].links.iter().copied().filter(|&id| world.network.is_up(id)).collect()
}

/// The devices that `id` reaches by leaving only devices that are `open`, itself included.
fn reached(world: &World, id: usize, open: impl Fn(usize) -> bool) -> Vec<usize> {
    let hops = world.dijkstra(&[id], |from, _| if open(from) { 1.0 } else { f64::INFINITY });
    (0..world.size()).filter(|&other| hops[other].is_finite()).collect()
}

#[test]
fn operators_follow_a_region_before_and_after_deaths() {
    let source = "import spatial\nlet low = sense(\"x\", 0) < 6;
        [closure(low), interior(low), boundary(low), somewhere(low), everywhere(low)]";
    in_every_world(source, |world| {
        let values = world.deal();
        let low = |id: usize| values[id] < 6.0;
        for _ in 0..2 {
            world.settle(6);
            world.expect_text(|id| {
                let (near, all) = ([neighbors(world, id), vec![id]].concat(), world.component(id));
                let any = |ids: &[usize]| ids.iter().any(|&id| low(id));
                let every = |ids: &[usize]| ids.iter().all(|&id| low(id));
                format!(
                    "{:?}",
                    [any(&near), every(&near), any(&near) && !every(&near), any(&all), every(&all)]
                )
            });
            world.stop_one().stop_one().stop_one();
        }
    });
}

#[test]
fn a_target_is_reached_only_through_the_region() {
    after_random_faults("spatial", "reaches(x > 1, source)", |world| {
        world.expect(|id| {
            reached(world, id, |id| x(world, id) > 1.0).iter().any(|&id| is_source(world, id)).into()
        });
    });
}

#[test]
fn a_region_is_surrounded_if_every_way_out_meets_the_border() {
    after_random_faults("spatial", "surrounded(x > 2, x > 0)", |world| {
        let inside = |id| x(world, id) > 2.0;
        world.expect(|id| {
            (inside(id) && reached(world, id, inside).iter().all(|&id| x(world, id) > 0.0)).into()
        });
    });
}
