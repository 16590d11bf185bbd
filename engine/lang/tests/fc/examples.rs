//! The programs in `examples/`, each with its scenario.

use aggd_core::Value;
use aggd_sim::{Scenario, Simulation};

use crate::support::{build_with, number};

macro_rules! example {
    ($name:literal) => {
        Example::new(
            include_str!(concat!("../../../../examples/", $name, ".fc")),
            include_str!(concat!("../../../../examples/", $name, ".toml")),
        )
    };
}

struct Example(Simulation);

impl Example {
    fn new(source: &str, scenario: &str) -> Example {
        let compiled = build_with(source, &[]).unwrap_or_else(|report| panic!("{report}"));
        assert_eq!(compiled.warnings.to_string(), "");
        let scenario =
            Scenario::from_toml("scenario.toml", scenario).unwrap_or_else(|error| panic!("{error}"));
        Example(Simulation::new(compiled.program, &scenario).unwrap_or_else(|error| panic!("{error}")))
    }

    /// The results after `rounds` more rounds, as text.
    fn after(&mut self, rounds: usize) -> String {
        (0..rounds).for_each(|_| assert!(self.0.step().expect("a step")));
        assert!(self.0.stats().first_failure.is_none());
        Value::tuple(self.0.values()).to_string()
    }

    fn outputs(&self, name: &str) -> Vec<Value> {
        self.0.devices().map(|device| device.output(name).cloned().unwrap_or_default()).collect()
    }

    fn output(&self, name: &str) -> String {
        Value::tuple(self.outputs(name)).to_string()
    }
}

#[test]
fn gradient() {
    let scenario = "line = 4\nspacing = 2\nnode = [{ id = 1, sensors = { source = true } }]";
    assert_eq!(
        Example::new(include_str!("../../../../examples/gradient.fc"), scenario).after(3),
        "[2, 0, 2, 4]"
    );
}

#[test]
fn temperature() {
    let mut rooms = example!("temperature");
    assert_eq!(rooms.after(20), "[22, 22, 22, 22, 22]");
    assert_eq!(rooms.after(20), "[null, 24, 24, 24, 24]");
    assert_eq!(rooms.output("leader"), "[null, true, false, false, false]");
    assert_eq!(rooms.output("alarm"), "[null, false, false, false, false]");
    assert_eq!(rooms.after(20), "[null, 39, 39, 39, 39]");
    assert_eq!(rooms.output("alarm"), "[null, true, true, true, true]");
}

#[test]
fn evacuation() {
    let mut hall = example!("evacuation");
    assert!(hall.after(20).starts_with("[0, 1, 2, 3, 4, 1, 2,"));
    assert_eq!(hall.outputs("arrow")[3].to_string(), "[-1, 0]");
    assert!(hall.after(30).starts_with("[0, 1, Infinity, 9, 10, 1, 2, Infinity, 8, 9,"));
    assert_eq!(hall.outputs("arrow")[3].to_string(), "[0, 1]");
}

#[test]
fn zones() {
    let mut greenhouse = example!("zones");
    for first_is_up in [true, false] {
        greenhouse.after(40);
        let (zones, leads, members) =
            (greenhouse.0.values(), greenhouse.outputs("leader"), greenhouse.outputs("members"));
        assert_eq!(leads[0] == true.into(), first_is_up);
        for id in usize::from(!first_is_up)..zones.len() {
            let leader =
                (0..zones.len()).find(|leader| zones[id] == Value::text(leader.to_string())).expect("a name");
            let offset = [(id % 7).abs_diff(leader % 7), (id / 7).abs_diff(leader / 7)];
            assert!(
                leads[leader] == true.into() && offset.iter().all(|&along| along < 3),
                "{id} follows {leader}"
            );
            assert_eq!(number(&members[id]), zones.iter().filter(|&zone| *zone == zones[id]).count() as f64);
        }
    }
}

#[test]
fn messages() {
    let mut house = example!("messages");
    assert_eq!(
        house.after(30),
        r#"[[], [], [], [["hall", "door open"]], [], [], [["roof", "rain"]], [], []]"#
    );
    assert_eq!(house.output("delivered"), "[true, false, false, false, false, false, false, false, true]");
    assert_eq!(house.output("instances"), "[1, 1, 1, 1, 1, 1, 1, 1, 1]");
    assert_eq!(house.after(30), r#"[[], [], [], [], [], [], [["roof", "rain"]], [], []]"#);
    assert_eq!(house.output("instances"), "[0, 0, 0, 0, 0, 1, 1, 1, 1]");
}

#[test]
fn behavior() {
    let mut lamps = example!("behavior");
    assert_eq!(lamps.after(20), "[0.2, 0.2, 0.2, 0.2, 0.2, 0.2]");
    assert_eq!(lamps.after(20), "[0, 0.25, 0.5, 0.75, 1, 0.75]");
}

#[test]
fn rooms() {
    let mut house = example!("rooms");
    assert_eq!(house.after(29), "[26.5, 20, 26.5, 20, 26.5]");
    assert_eq!(house.output("unmeasured"), "[1, 0, 1, 0, 1]");
    assert_eq!(house.output("fan"), "[true, false, true, false, true]");
    assert_eq!(house.after(31), "[null, 20, 23, 20, 23]");
    assert_eq!(house.output("fan"), "[null, false, false, false, false]");
}

#[test]
fn formation() {
    let mut robots = example!("formation");
    robots.after(100);
    let distances = Vec::from_iter(robots.0.values().iter().filter_map(Value::as_number));
    let micrometers = Vec::from_iter(distances.iter().map(|distance| (distance * 1e6).round()));
    assert_eq!(micrometers, [3e6, 3e6, 3e6, 3e6, 0.0, 3e6, 3e6, 3e6]);
}
