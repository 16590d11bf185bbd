use aggd_core::{Audience, Export, Input, Outcome, Raised, RoundError, Runner, State, Text};

use super::*;

/// Sends `First` and `Second` to the devices that a `Send` names, or to all. Its result is the events
/// that it got from others in this round, and its output the roster.
struct Courier;

impl Program for Courier {
    fn start(&self) -> State {
        Box::new(())
    }

    fn runner(&self) -> Box<dyn Runner> {
        Box::new(Courier)
    }

    fn uses_events(&self) -> bool {
        true
    }

    fn uncontrollables(&self) -> Vec<Text> {
        vec!["Send".into()]
    }
}

impl Runner for Courier {
    fn round(
        &mut self,
        input: &Input<'_>,
        _: &mut State,
        _: &mut Export,
        out: &mut Outcome,
    ) -> Result<(), RoundError> {
        *out = Outcome::default();
        for event in input.events.iter().filter(|event| event.sender.is_none()) {
            let names: Vec<Text> = event.values.iter().map(|name| name.to_string().into()).collect();
            let audience = if names.is_empty() { Audience::AllExcept(names) } else { Audience::Only(names) };
            let raise =
                |name: &str| Raised { name: name.into(), values: Vec::new(), audience: audience.clone() };
            out.raised.extend(["First", "Second"].map(raise));
        }
        let got = input
            .events
            .iter()
            .filter_map(|event| Some(format!("{} of {}", event.name, event.sender.as_ref()?)));
        out.value = Value::tuple(got.map(Value::text));
        out.outputs.push(("roster".into(), Value::text(input.roster.join(" "))));
        Ok(())
    }
}

/// The simulation at its end, and each delivery as its step, recipient and events.
fn deliveries(toml: &str) -> (Simulation, Vec<String>) {
    let (mut simulation, mut seen) =
        (Simulation::new(Arc::new(Courier), &scenario(toml)).unwrap(), Vec::new());
    for step in 1..=simulation.length() {
        let note = |device: aggd_sim::Device<'_>, _| {
            seen.extend(
                (device.value.weight() > 1).then(|| format!("{step}: {} got {}", device.id, device.value)),
            );
        };
        simulation.step_observed(note).unwrap();
    }
    (simulation, seen)
}

#[test]
fn events_cross_many_hops_once_and_in_order() {
    let toml = "line = 4\nrounds = 5\nchange = [{ at = 2, node = [1, 0], raise = [[\"Send\", 3, 3]] }]";
    assert_eq!(
        deliveries(toml).1,
        [r#"3: 3 got ["First of 0", "Second of 0", "First of 1", "Second of 1"]"#]
    );
}

#[test]
fn a_lossy_radio_loses_no_event() {
    let toml = "line = 4\nrounds = 5\nschedule = \"async\"\nloss = 0.9\nchange = [{ at = 2, node = 0, raise = \"Send\" }]";
    let (simulation, seen) = deliveries(toml);
    assert_eq!((seen.len(), simulation.stats().events_delivered), (3, 6));
}

#[test]
fn an_event_for_a_device_out_of_reach_is_counted() {
    let toml = "line = 4\nrounds = 4\nchange = [{ at = 2, node = 2, up = false }, \
                { at = 2, node = 0, raise = [[\"Send\", 1, 2, 3, 99]] }]";
    let (simulation, seen) = deliveries(toml);
    assert_eq!(seen, [r#"3: 1 got ["First of 0", "Second of 0"]"#]);
    assert_eq!((simulation.stats().events_delivered, simulation.stats().events_undelivered), (2, 6));
}

#[test]
fn the_roster_is_the_sorted_names_within_reach() {
    let toml = "rounds = 1\nlinks = [[2, 10], [10, 3]]\nnode = [{ id = 2 }, { id = 3, name = \"hall\" }, { id = 10 }, { id = 11 }]";
    let simulation = deliveries(toml).0;
    let roster = |id| simulation.device(id).unwrap().output("roster").unwrap().clone();
    assert_eq!([roster(3), roster(11)], ["10 2 hall".into(), "11".into()]);
}
