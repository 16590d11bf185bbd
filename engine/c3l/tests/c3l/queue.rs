//! Where events come from, and how many wait.

use aggd_core::Value;

use crate::{Node, from, from_plant};

const QUEUE: usize = 4096;

#[test]
fn start_occurs_once_and_only_if_declared() {
    let counting = "memory N integer (0) control event Start N := (N + 1); end";
    assert_eq!(
        Node::new(&format!("uncontrollable Start () () {counting}")).round(&[]).round(&[]).show("N"),
        "1"
    );
    assert_eq!(Node::new(counting).round(&[]).round(&[]).show("N"), "0");
}

#[test]
fn an_event_that_raises_itself_runs_once_a_round() {
    let sections = "memory N integer (0) control event Tick N := (N + 1); raise Tick direct me end end";
    assert_eq!(Node::after(sections, "raise Tick direct me end").round(&[]).round(&[]).show("N"), "2");
}

#[test]
fn a_rising_edge_generates_the_uncontrollable() {
    let mut node = Node::new("parameter N integer (0) uncontrollable Motion () (N := (N + 1);)");
    let readings =
        [Some(true.into()), Some(true.into()), None, Some(1.0.into()), Some(0.0.into()), Some(0.5.into())];
    let counts = readings.map(|reading: Option<Value>| {
        node.sensors = reading.map(|value| ("Motion".into(), value)).into_iter().collect();
        node.round(&[]).show("N")
    });
    assert_eq!(counts, ["1", "1", "1", "1", "1", "2"]);
}

const COUNTER: &str = "
    uncontrollable Knock () ()
    memory Number integer  Floods integer (0)  Others integer (0)  Knocks integer (0)
    control
      event Flood (Number) Floods := (Floods + 1); end
      event Other Others := (Others + 1); end
      event Knock Knocks := (Knocks + 1); end";

#[test]
fn a_flood_loses_its_own_newest_events() {
    let flood = (0..QUEUE as i64 + 100).map(|number| from("b", "Flood", &[Value::Int(number)]));
    let events: Vec<_> =
        flood.chain([from("c", "Other", &[]), from("c", "Other", &[]), from_plant("Knock")]).collect();
    let mut node = Node::new(COUNTER);
    assert_eq!(node.round(&events).show("Floods Number Others Knocks"), "4094 4093 2 1");
    assert_eq!((node.outcome.rejected, node.round(&[]).outcome.rejected), (102, 0));
}

#[test]
fn two_floods_share_the_queue() {
    let events =
        [vec![from("b", "Flood", &[Value::Int(0)]); QUEUE], vec![from("c", "Other", &[]); QUEUE]].concat();
    assert_eq!(Node::new(COUNTER).round(&events).show("Floods Others"), "2048 2048");
}

#[test]
fn a_device_that_floods_itself_stays_bounded_and_still_hears_others() {
    let mut node = Node::new(&format!("{COUNTER} event Double raise Double raise Double end"));
    node.round(&[from("b", "Double", &[])]);
    for round in 1..=14 {
        assert_eq!(node.round(&[from("c", "Other", &[])]).show("Others"), round.to_string());
    }
    assert!(node.outcome.raised.len() <= QUEUE && node.outcome.rejected > 0);
}

#[test]
fn a_round_with_too_much_work_leaves_the_rest_for_the_next() {
    let mut node =
        Node::new("memory Big integer[50000] N integer (0) control event Go Big[0] := 1; N := (N + 1); end");
    assert_eq!(node.round(&vec![from("b", "Go", &[]); 50]).show("N"), "40");
    assert_eq!(node.round(&[]).show("N"), "50");
}
