//! Programs that are large, that misbehave, that take events, and that are built into the daemon.

use std::sync::{Arc, Mutex};

use aggd_core::{Export, Input, Outcome, Program, RoundError, Runner, State};
use serde_json::json;

use crate::support::{Fleet, GRADIENT, wait_for};

#[test]
fn an_export_larger_than_a_datagram_arrives_whole() {
    let fleet = Fleet::init();
    let [a, _b] = &fleet.chain(["a", "b"]);
    fleet.deploy(a, "echo.fc", r#"maxHood(nbr{sense("load", "")})"#).exits(0);
    for letter in ["x", "é"] {
        let load: String = (0..9000).map(|count| format!("{letter}{count}")).collect();
        fleet.ask(a, &["set", "a", &format!("load={load}")]).exits(0);
        fleet.wait_for_field(a, "echo", &json!({ "a": "", "b": load }));
    }
}

#[test]
fn endless_recursion_fails_its_own_rounds_only() {
    let fleet = Fleet::init();
    let [a, _b] = &fleet.chain(["a", "b"]);
    fleet
        .deploy(a, "endless.fc", "def down(n) { down(n + 1) + 1 }\ndown(0)")
        .exits(3)
        .says("a, b: endless.fc:1:");
    fleet.deploy(a, "hops.fc", GRADIENT).exits(0);
    fleet.wait_for_field(a, "hops", &json!({ "a": 0, "b": 1 }));
}

/// Each round waits for the gate, then panics if the sensor `panic` is set, and else gives 7.
#[derive(Clone)]
struct Gated(Arc<Mutex<()>>);

impl Program for Gated {
    fn start(&self) -> State {
        Box::new(())
    }

    fn runner(&self) -> Box<dyn Runner> {
        Box::new(self.clone())
    }
}

impl Runner for Gated {
    fn round(
        &mut self,
        input: &Input<'_>,
        _: &mut State,
        _: &mut Export,
        out: &mut Outcome,
    ) -> Result<(), RoundError> {
        drop(self.0.lock());
        if input.sensors.contains_key("panic") {
            std::panic::resume_unwind(Box::new("as asked"));
        }
        out.value = 7.0.into();
        Ok(())
    }
}

#[test]
fn a_built_in_program_that_hangs_or_panics_holds_up_nothing_else() {
    let fleet = Fleet::init();
    let [a] = &fleet.chain(["a"]);
    let (setup, gate) = (fleet.node("host").peers(&[a]), Gated(Arc::default()));
    let closed = gate.0.lock().unwrap();
    let _host = setup.in_process().with_program("gated", Arc::new(gate.clone())).start().unwrap();
    fleet.wait_for_nodes(a, 2);

    fleet.deploy(a, "hops.fc", GRADIENT).exits(0);
    fleet.wait_for_field(a, "hops", &json!({ "a": 0, "host": 1 }));
    assert_eq!(fleet.ask(a, &["query", "gated", "--json"]).json()["nodes"][1]["round"], 0);
    drop(closed);
    fleet.wait_for_field(a, "gated", &json!({ "a": null, "host": 7 }));
    fleet.ask(a, &["programs"]).says("(built in)");
    fleet.deploy(a, "gated.fc", "1").exits(3).says("host: it has a built-in program of this name");

    fleet.ask(a, &["set", "host", "panic=true"]).exits(0);
    fleet.wait_for_words(a, &["query", "gated"], "panicked: as asked");
    fleet.ask(a, &["set", "host", "panic=null"]).exits(0);
    wait_for("a good round", || fleet.ask(a, &["query", "gated"]), |run| !run.stdout.contains("panicked"));
}

const DOORBELL: &str = r#"
device Door
uncontrollable
  Press () ()
group
  Doors := "porch" end
memory
  Rings integer (0)
control
  event Press
    raise Ring(2) direct "attic" end
  end
  event Ring (Rings) authorize Doors end
    Rings := Rings * 10;
  end
end
"#;

#[test]
fn a_raised_event_makes_one_that_crosses_a_relay_under_its_senders_name() {
    let fleet = Fleet::init();
    let [porch, _hall, attic] = &fleet.chain(["porch", "hall", "attic"]);
    fleet.deploy(porch, "bell.c3l", DOORBELL).exits(0);
    fleet.ask(attic, &["raise", "porch", "Pres"]).exits(1).says("did you mean `Press`?");
    fleet
        .ask(attic, &["raise", "porch", "Ring", "1"])
        .exits(1)
        .says("no program on this node has an uncontrollable");
    fleet.ask(attic, &["raise", "porch", "Press"]).exits(0);
    let field = || Fleet::values(&fleet.ask(porch, &["query", "--json"]).json());
    let rung = wait_for("the bell", field, |field| field["attic"]["memory"]["Rings"] == 20);
    assert_eq!(rung["hall"]["memory"]["Rings"], 0);
}

#[test]
fn a_deploy_warns_only_of_names_that_look_like_slips() {
    let fleet = Fleet::init();
    let node = fleet.node("a").with("sensors.temperature", "20").with("sensors.door1", "true");
    let node = node.with("actuators.heater", "{ file = 'heater' }").start();
    let warnings = |file, source| {
        let run = fleet.deploy(&node, file, source).exits(0);
        Vec::from_iter(run.stderr.lines().filter(|line| line.contains("did you mean")).map(str::to_owned))
    };
    let sensor = "warning: no node has the sensor `temperatur`; did you mean `temperature`?";
    let output = "warning: no actuator follows the output `heatr`; did you mean `heater`?";
    assert_eq!(warnings("p.fc", r#"output("heatr", sense("temperatur", 0) < 18)"#), [sensor, output]);
    assert_eq!(warnings("p.pt", r#"env.get("temperatur", 0)"#), [sensor]);
    let deliberate =
        r#"output("lamp", [sense("door1", false), sense("door2", false), sense("rain", false)])"#;
    assert_eq!(warnings("p.fc", deliberate), [""; 0]);
}
