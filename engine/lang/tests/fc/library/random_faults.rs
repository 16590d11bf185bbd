//! After any run of faults, with devices at different periods, a block ends right and silent. Devices stand on the
//! points of a small grid, often several on one, so that ties and links of no length are common.

use aggd_core::{Export, Slot, Value};
use aggd_testkit::Network;

use super::world::{Order, World, passes};
use crate::support::{compile, number};

const RUNS_IN_A_PASS: u64 = 5;
const SIDE: u32 = 4;

/// Runs `check` after seeded random faults. `expression` may read `source`, and `x`, a small whole number.
pub(crate) fn after_random_faults(modules: &str, expression: &str, check: impl Fn(&World)) {
    let imports = String::from_iter(modules.split(' ').map(|module| format!("import {module}\n")));
    let program = compile(&format!(
        "{imports}let [source, x] = [sense(\"source\", false), sense(\"x\", 0)]; {expression}"
    ));
    for seed in 0..passes() * RUNS_IN_A_PASS {
        let mut random = fastrand::Rng::with_seed(seed);
        let points = Vec::from_iter((0..random.usize(3..12)).map(|_| point(&mut random)));
        let network = Network::placed(program.clone(), &points, [1.0, 1.5, 2.3][random.usize(..3)]);
        let order = if seed % 3 == 0 { Order::Lockstep } else { Order::Uneven };
        let mut world = World::new(network, order, random, &format!("{expression}, seed {seed}"));
        (0..world.size()).for_each(|id| set_sensors(&mut world, id));
        for _ in 0..12 {
            let rounds = world.random.usize(..4);
            strike(world.run(rounds));
        }
        check(world.settle(8).run(15));
        world.expect_silence(5);
    }
}

pub(crate) fn x(world: &World, id: usize) -> f64 {
    number(&world.network.devices[id].sensors["x"])
}

pub(crate) fn is_source(world: &World, id: usize) -> bool {
    world.network.devices[id].sensors["source"] == true.into()
}

fn point(random: &mut fastrand::Rng) -> [f64; 2] {
    [random.u32(..SIDE).into(), random.u32(..SIDE).into()]
}

fn set_sensors(world: &mut World, id: usize) {
    let (source, x) = (world.random.u8(..4) == 0, f64::from(world.random.u8(..5)));
    world.network.set(id, "source", source).set(id, "x", x);
}

fn strike(world: &mut World) {
    let size = world.size();
    let (id, other) = (world.random.usize(..size), world.random.usize(..size));
    let World { network, random, .. } = world;
    match random.u8(..7) {
        0 => _ = network.set_up(id, false),
        1 => _ = network.set_up(id, true),
        2 if id != other => {
            for (from, to) in [(id, other), (other, id)] {
                let links = &mut network.devices[from].links;
                _ = links.remove(&to) || links.insert(to);
            }
        }
        3 => network.devices[id].position = Some(point(random)).map(|[x, y]| [x, y, 0.0]),
        4 => network.devices[id].export.iter_mut().for_each(|export| corrupt(export, random)),
        5 => network
            .devices
            .iter_mut()
            .flat_map(|each| &mut each.export)
            .for_each(|each| corrupt(each, random)),
        _ => set_sensors(world, id),
    }
}

/// A device reads its own export back, so this also garbles what it remembers.
fn corrupt(export: &mut Export, random: &mut fastrand::Rng) {
    for slot in &mut export.slots {
        if let Slot::Value(value) = slot {
            *value = garbled(value, random);
        }
    }
    export.children.iter_mut().for_each(|child| corrupt(&mut child.tree, random));
}

fn garbled(value: &Value, random: &mut fastrand::Rng) -> Value {
    match value {
        Value::Tuple(items) => Value::tuple(items.iter().map(|item| garbled(item, random))),
        Value::Number(_) if random.bool() => f64::from(random.u8(..12)).into(),
        Value::Bool(_) => random.bool().into(),
        other => other.clone(),
    }
}

/// The parts are in the order in which routes are compared.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Route {
    priority: f64,
    distance: f64,
    origin: usize,
    hops: usize,
    parent: usize,
}

/// Each device's best route, by Dijkstra's method. Sources are the devices with a `priority`.
fn routes(world: &World, radius: f64, priority: impl Fn(usize) -> Option<f64>) -> Vec<Option<Route>> {
    let own =
        |id| priority(id).map(|priority| Route { priority, distance: 0.0, origin: id, hops: 0, parent: id });
    let mut offers = Vec::from_iter(world.live().into_iter().filter_map(|id| Some((own(id)?, id))));
    let mut best = vec![None; world.size()];
    while let Some((route, id)) = offers.iter().copied().reduce(|a, b| if b < a { b } else { a }) {
        best[id] = Some(route);
        for &next in world.network.devices[id].links.iter().filter(|&&next| world.network.is_up(next)) {
            let distance = route.distance + world.network.range(id, next);
            if distance < radius && priority(next).is_none_or(|own| route.priority < own) {
                offers.push((Route { distance, hops: route.hops + 1, parent: id, ..route }, next));
            }
        }
        offers.retain(|&(_, to)| best[to].is_none());
    }
    best
}

fn nearest(world: &World) -> Vec<Option<Route>> {
    routes(world, f64::INFINITY, |id| is_source(world, id).then_some(0.0))
}

fn text(numbers: impl IntoIterator<Item = f64>) -> String {
    Value::tuple(numbers.into_iter().map(Value::Number)).to_string()
}

#[test]
fn distances() {
    after_random_faults("spreading", "distanceTo(source)", |world| {
        let routes = nearest(world);
        world.expect(|id| routes[id].map_or(f64::INFINITY, |route| route.distance));
    });
}

#[test]
fn ties_go_to_the_lowest_source_then_the_fewest_hops_then_the_lowest_parent() {
    after_random_faults(
        "spreading",
        "G(source, [self(), self()], nbrRange, (v) => [get(v, 0), nbrId()])",
        |world| {
            let routes = nearest(world);
            world.expect_text(|id| {
                text(routes[id].map_or([id, id], |to| [to.origin, to.parent]).map(|id| id as f64))
            });
        },
    );
}

#[test]
fn routes_with_priorities_and_a_radius() {
    after_random_faults("routing", "bestRoute(x != 2, x, 2.5, nbrRange)", |world| {
        let routes = routes(world, 2.5, |id| Some(x(world, id)).filter(|&x| x != 2.0));
        world.expect_text(|id| match routes[id] {
            Some(route) => text([route.distance, route.origin as f64, route.parent as f64, route.priority]),
            None => text([f64::INFINITY, id as f64, id as f64, 2.0]),
        });
    });
}

#[test]
fn summaries_of_the_nearest_sinks_region() {
    after_random_faults("collection", "sort(summarize(source, concat, [self()], []))", |world| {
        let routes = nearest(world);
        let sink = |id: usize| routes[id].map_or(id, |route| route.origin);
        let region = |id| world.live().into_iter().filter(move |&other| sink(other) == sink(id));
        world.expect_text(|id| text(region(id).map(|id| id as f64)));
    });
}

#[test]
fn an_average_at_an_elected_leader() {
    after_random_faults("collection election", "average(globalLeader() == self(), x)", |world| {
        world.expect(|id| {
            let all = world.component(id);
            all.iter().map(|&id| x(world, id)).sum::<f64>() / all.len() as f64
        });
    });
}

#[test]
fn gossip() {
    after_random_faults("gossip", "gossipMax(x)", |world| {
        world.expect(|id| world.component(id).iter().map(|&id| x(world, id)).fold(0.0, f64::max));
    });
}

#[test]
fn sparse_leaders_are_chosen_in_the_order_of_their_shuffled_ids() {
    after_random_faults("election", "S(2.2, nbrRange)", |world| {
        let (mut ranked, mut leaders) = (world.live(), Vec::new());
        ranked.sort_by_key(|id| id * 40503 % 65521);
        for id in ranked {
            if world.distances(&leaders)[id] >= 2.2 {
                leaders.push(id);
            }
        }
        world.expect(|id| leaders.contains(&id).into());
    });
}
