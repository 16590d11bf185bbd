use aggd_testkit::Network;

use super::world::{World, in_every_world, is_near};
use crate::support::{after, compile, line, number, run};

fn program(expression: &str) -> String {
    format!("import spreading\nlet source = sense(\"source\", false);\n{expression}")
}

/// Settles, then loses a source, loses a relay, and moves the source.
fn follows_changes(expression: &str, extra_rounds: usize, answer: fn(&World, &[usize]) -> Vec<f64>) {
    in_every_world(&program(expression), |world| {
        let last = world.size() - 1;
        for (sources, loses_relay) in [(&[0, last][..], false), (&[0], false), (&[0], true), (&[last], false)]
        {
            [0, last].into_iter().for_each(|id| _ = world.network.set(id, "source", sources.contains(&id)));
            if loses_relay {
                world.stop_one();
            }
            let expected = answer(world.settle(4).run(extra_rounds), sources);
            // Only the plain names promise infinity; the others climb toward it.
            let climbs = expression.contains("Gradient");
            world.check(|id, result| is_near(result, expected[id]) || (climbs && expected[id].is_infinite()));
        }
    });
}

#[test]
fn distances_agree_with_dijkstra_through_changes() {
    follows_changes("distanceTo(source)", 2, World::distances);
    follows_changes("hopDistanceTo(source)", 2, World::hops);
}

#[test]
fn g_accumulates_along_the_shortest_path() {
    follows_changes(
        "G(source, mux(source, 0, infinity), nbrRange, (v) => v + nbrRange())",
        4,
        World::distances,
    );
}

#[test]
fn the_other_gradients_agree_with_dijkstra() {
    follows_changes("classicGradient(source)", 100, World::distances);
    follows_changes("crfGradient(source, 2)", 30, World::distances);
    follows_changes("bisGradient(source, 0.2, 2)", 40, World::distances);
    follows_changes("flexGradient(source, 0.2, 0.3, 3)", 40, |world, sources| {
        world.dijkstra(sources, |a, b| world.network.range(a, b).max(0.3))
    });
}

#[test]
fn distance_reaches_infinity_within_four_diameters_of_the_last_sources_leaving() {
    for (every, by_dying) in [(100, true), (100, false), (3, true), (2, false)] {
        in_every_world(&program("distanceTo(source)"), |world| {
            let sources: Vec<usize> = (0..world.size()).step_by(every).collect();
            sources.iter().for_each(|&id| _ = world.network.set(id, "source", true));
            world.settle(3);
            for &id in &sources {
                if by_dying {
                    world.network.set_up(id, false)
                } else {
                    world.network.set(id, "source", false)
                };
            }
            world.settle(4).expect(|_| f64::INFINITY);
            world.run(3).expect(|_| f64::INFINITY);
        });
    }
}

#[test]
fn the_classic_gradient_climbs_forever_without_a_source() {
    let mut network = line(&program("classicGradient(source)"), 5);
    run(network.set(0, "source", true), 10);
    let heights = run(network.set(0, "source", false), 500);
    assert!(heights.iter().all(|height| (490.0..510.0).contains(&number(height))), "{heights:?}");
}

/// Three devices huddle beside the source, and their only other way to it is a long detour.
fn after_the_shortcut_breaks(expression: &str, gap: f64, rounds: usize) -> f64 {
    let points = [[0.0, 0.0], [1.0, 0.0], [1.0, gap], [1.0, 2.0 * gap], [0.5, 10.0]];
    let links = [(0, 1), (1, 2), (2, 3), (1, 3), (3, 4), (4, 0)];
    let mut network = Network::linked(compile(&program(expression)), 5, &links);
    network.devices.iter_mut().zip(points).for_each(|(device, [x, y])| device.position = Some([x, y, 0.0]));
    run(network.set(0, "source", true), 10);
    network.devices[1].links.remove(&0);
    number(&run(&mut network, rounds)[1])
}

#[test]
fn short_links_slow_only_the_classic_gradient() {
    assert!(after_the_shortcut_breaks("classicGradient(source)", 0.01, 30) < 2.0);
    for (expression, gap, rounds) in [
        ("distanceTo(source)", 0.01, 12),
        ("distanceTo(source)", 0.0, 12),
        ("crfGradient(source, 2)", 0.01, 30),
        ("bisGradient(source, 1, 10)", 0.01, 40),
    ] {
        let distance = after_the_shortcut_breaks(expression, gap, rounds);
        assert!((20.0..20.1).contains(&distance), "{expression}: {distance}");
    }
}

#[test]
fn the_flexible_gradient_ignores_a_small_move() {
    let mut network = line(&program("flexGradient(source, 0.2, 0.1, 100)"), 3);
    run(network.set(0, "source", true), 5);
    network.devices[2].position = Some([2.1, 0.0, 0.0]);
    assert_eq!(after(&mut network, 5), "[0, 1, 2]");
}

#[test]
fn broadcast_gives_the_nearest_sources_value_or_else_the_own() {
    in_every_world(&program("broadcast(source, self())"), |world| {
        let ends = [0, world.size() - 1];
        ends.iter().for_each(|&id| _ = world.network.set(id, "source", true));
        for _ in 0..2 {
            let nearest = world.settle(5).distances(&ends);
            world.check(|id, from| {
                let is_eligible =
                    if nearest[id].is_finite() { ends.contains(&(from as usize)) } else { from == id as f64 };
                is_eligible
                    && (nearest[id].is_infinite()
                        || is_near(world.distances(&[from as usize])[id], nearest[id]))
            });
            world.network.set_up(0, false);
        }
    });
}

#[test]
fn distance_between_and_channel_follow_the_shortest_path() {
    let ends = "self() == 0, self() == 7";
    for (expression, width) in [
        (format!("distanceBetween({ends})"), None),
        (format!("channel({ends}, 0)"), Some(0.0)),
        (format!("channel({ends}, 0.7)"), Some(0.7)),
    ] {
        in_every_world(&format!("import spreading\n{expression}"), |world| {
            for _ in 0..2 {
                let (from, to) = (world.settle(7).distances(&[0]), world.distances(&[7]));
                world.expect(|id| match width {
                    None if from[id].is_finite() => from[7],
                    None => f64::INFINITY,
                    Some(width) => {
                        f64::from(from[7].is_finite() && from[id] + to[id] <= from[7] + width + 1e-9)
                    }
                });
                world.stop_one();
            }
        });
    }
}
