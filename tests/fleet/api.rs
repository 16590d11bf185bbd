//! The Rust API, as an outside program uses it.

use std::sync::mpsc;
use std::time::Duration;

use aggd::daemon::{self, StateError};
use aggd::error::{NameError, ReadError};
use aggd::fleet::{ConnectError, Error, Problem};
use aggd::{Round, Source, Value, source};
use serde_json::json;

use crate::support::{Fleet, GRADIENT, wait_for};

const PATIENCE: Duration = Duration::from_secs(60);

fn compile(fleet: &Fleet, text: &str) -> Result<source::Compiled, source::Error> {
    fleet.write("program.fc", text);
    Source::new(fleet.path("program.fc")).compile()
}

#[test]
fn diagnostics_are_data() {
    let fleet = Fleet::init();
    let Err(source::Error::DoesNotCompile(errors)) = compile(&fleet, "let speed = 1;\n1 + sped") else {
        panic!("a misspelled name must not compile");
    };
    let error = errors.iter().next().unwrap();
    assert_eq!((error.severity, error.line, error.column), ("error", 2, 5));
    assert!(error.file.ends_with("/program.fc") && error.hint.unwrap().contains("`speed`"));
    let absent = Source::new(fleet.path("absent.fc")).compile();
    assert!(matches!(absent, Err(source::Error::Read(ReadError::Io { .. }))));
}

#[test]
fn a_caller_can_match_on_what_a_fleet_refuses() {
    let (fleet, other) = (Fleet::init(), Fleet::init());
    let [a] = &fleet.chain(["a"]);
    let connect = |options| aggd::Fleet::connect(&options);
    let Err(Error::NoNodeAnswered { tried, .. }) = connect(other.options(&a.address)) else {
        panic!("another fleet's operator must not get in");
    };
    assert_eq!(tried[&a.address], ConnectError::OtherFleet);
    assert!(matches!(connect(fleet.options("a b")), Err(Error::Address { .. })));
    assert!(matches!(aggd::Fleet::init(&fleet.options(&a.address)), Err(Error::KeyExists { .. })));

    let mut client = connect(fleet.options(&a.address)).unwrap();
    let failing = compile(&fleet, r#"sense("source", 0) + 1"#).unwrap();
    assert!(matches!(client.deploy("", &failing, PATIENCE), Err(Error::Name { why: NameError::Empty, .. })));
    let rollout = client.deploy("failing", &failing, PATIENCE).unwrap();
    assert!(!rollout.is_complete() && matches!(rollout.nodes[0].problem, Some(Problem::Fails(_))));
    assert!(matches!(client.query("x"), Err(Error::NoSuchProgram { running, .. }) if running == ["failing"]));
    assert!(matches!(client.set("b", &[("t", 1.0.into())]), Err(Error::NoSuchNode { .. })));
    assert!(matches!(client.set("a", &[("position", true.into())]), Err(Error::Refused { .. })));
    assert!(client.undeploy("failing", PATIENCE).unwrap().is_complete());
}

#[test]
fn a_stopped_daemon_frees_its_port_and_state_and_the_client_reconnects() {
    let fleet = Fleet::init();
    let first = fleet.node("a").in_process().start().unwrap();
    let again = fleet.node("a").with("network.listen", format!("'{}'", first.address()));
    assert!(matches!(again.in_process().start(), Err(daemon::Error::State(StateError::InUse(_)))));
    let mut client = aggd::Fleet::connect(&fleet.options(first.address())).unwrap();
    assert!(client.deploy("hops", &compile(&fleet, GRADIENT).unwrap(), PATIENCE).unwrap().is_complete());
    assert_eq!(client.set("a", &[("source", true.into())]).unwrap().unsaved, None);

    let id = first.id();
    first.stop().unwrap();
    let second = again.in_process().start().unwrap();
    assert_eq!(second.id(), id);
    wait_for(
        "the source",
        || client.query("hops").unwrap(),
        |field| field.nodes[0].value == Some(0.0.into()),
    );
}

#[test]
fn a_fed_sensor_reaches_the_rounds_until_it_is_taken_away() {
    let fleet = Fleet::init();
    let echo = aggd::program(|round: &Round<'_>| round.output("t", round.sense("t").unwrap_or(-1.0)));
    let (sender, outputs) = mpsc::channel();
    let daemon = fleet.node("a").in_process().with_program("echo", echo);
    let running = daemon.on_outputs(move |outputs| _ = sender.send(outputs)).start().unwrap();
    for (fed, seen) in [(Value::from(21.5), 21.5), (Value::Null, -1.0)] {
        running.set_sensor("t", fed).unwrap();
        let latest = || outputs.recv_timeout(PATIENCE).unwrap().values.unwrap()["t"].clone();
        wait_for("the output", latest, |value| *value == seen.into());
    }
    assert!(matches!(running.set_sensor(" t", 1.0), Err(daemon::Error::SensorName { .. })));
    assert!(matches!(running.set_sensor("t", Value::Field(0)), Err(daemon::Error::SensorValue(_))));
}

#[test]
fn outputs_are_not_followed_while_a_program_warms_up() {
    let fleet = Fleet::init();
    let [a] = &fleet.chain(["a"]);
    fleet.deploy(a, "hops.fc", &format!(r#"output("hops", {GRADIENT})"#)).exits(0);
    let (sender, outputs) = mpsc::channel();
    let b = fleet.node("b").peers(&[a]);
    let first = b.in_process().start().unwrap();
    fleet.wait_for_field(a, "hops", &json!({"a": 0, "b": 1}));
    drop(first);

    // It has the program on disk now, so its first round comes before its link, and gives infinity.
    let _second = b.in_process().on_outputs(move |outputs| _ = sender.send(outputs)).start().unwrap();
    assert_eq!(outputs.recv_timeout(PATIENCE).unwrap().values.unwrap()["hops"], 1.0.into());
}

#[test]
fn the_error_of_the_first_release_holds_the_typed_one() {
    let fleet = Fleet::init();
    fleet.write("wrong.toml", "nmae = 'a'");
    let error: aggd::error::AnyError = aggd::Daemon::from_config(&fleet.path("wrong.toml")).err().unwrap();
    assert!(matches!(error.downcast_ref(), Some(daemon::Error::Settings(_))));
    assert!(error.to_string().contains("wrong.toml:1: `nmae`"), "{error}");
}
