use super::world::in_every_world;
use crate::support::{after, line, run};

/// Checks every device against the values in its component: when settled, after the holders of both extremes
/// die, and after all values change.
fn agrees(expression: &str, answer: fn(&[f64]) -> f64) {
    in_every_world(&format!("import gossip\nlet x = sense(\"x\", 0); {expression}"), |world| {
        let mut values = world.deal();
        for step in 0..3 {
            world.settle(6);
            world
                .expect(|id| answer(&Vec::from_iter(world.component(id).iter().map(|&other| values[other]))));
            if step == 0 {
                let extremes = [1.0, values.len() as f64];
                let holders = (0..values.len()).filter(|&id| extremes.contains(&values[id]));
                holders.for_each(|id| _ = world.network.set_up(id, false));
            } else {
                values = world.deal();
            }
        }
    });
}

#[test]
fn extremes_are_forgotten_with_their_holder() {
    agrees("gossipMin(x)", |values| values.iter().copied().fold(f64::INFINITY, f64::min));
    agrees("gossipMax(x)", |values| values.iter().copied().fold(0.0, f64::max));
}

#[test]
fn a_condition_is_forgotten_with_its_holder() {
    agrees("gossipAny(x == 1)", |values| f64::from(values.contains(&1.0)));
    agrees("gossipAll(x > 2)", |values| f64::from(values.iter().all(|&value| value > 2.0)));
}

#[test]
fn a_rising_minimum_is_tracked_one_hop_a_round() {
    let mut network = line("import gossip\ngossipMin(now() + 100 * self())", 4);
    assert_eq!(after(&mut network, 20), "[20, 19, 18, 17]");
}

#[test]
fn a_broken_reading_never_wins() {
    let source = "import gossip\nlet x = mux(self() == 1, 0 / 0, self()); [gossipMin(x), gossipMax(x)]";
    assert_eq!(after(&mut line(source, 3), 8), "[[0, 2], [0, 2], [0, 2]]");
}

#[test]
fn ever_outlasts_its_cause() {
    let mut network = line("import gossip\never(self() == 0 && now() == 1)", 3);
    run(&mut network, 2);
    assert_eq!(after(network.set_up(0, false), 20), "[null, true, true]");
}
