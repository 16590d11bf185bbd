//! Run-time errors.

use aggd_core::Value;

use crate::{Node, from, from_plant};

const FRAGILE: &str = "
    parameter Fired integer (0)  Huge integer (9223372036854775807)
    uncontrollable Grow () (Fired := 50; Huge := (Huge + 1);)
    controllable Fire () (Fired := (Fired + 1);)
    group Seen := end
    memory Good integer (0)  Bad integer (0)
    control
      event Good Good := (Good + 1); Fire raise Done direct you end end
      event Grow Good := 100; end
      event Bad
        Fire gadd Seen you end raise Bad Bad := 1;
        Bad := (Huge * 2);
      end";

#[test]
fn a_failed_handler_is_undone_and_costs_no_other_event() {
    let mut node = Node::new(FRAGILE);
    let error =
        node.try_round(&[from("b", "Good", &[]), from("b", "Bad", &[]), from("c", "Good", &[])]).unwrap_err();
    assert_eq!(error.to_string(), "test.c3l:12:17: integer overflow\n    Bad := (Huge * 2);");
    assert_eq!(node.round(&[]).show("Good Bad Fired Seen"), "2 0 2 []");
    assert_eq!(node.sent(), r#"Done[] to Only(["b"]); Done[] to Only(["c"])"#);
    assert_eq!(node.round(&[]).round(&[]).outputs(), "{Fire: 2}");
}

#[test]
fn a_fault_in_every_round_does_not_silence_the_device() {
    let (mut node, mut sent) = (Node::new(FRAGILE), 0);
    for _ in 0..10 {
        if node.try_round(&[from("b", "Bad", &[]), from("c", "Good", &[])]).is_ok() {
            sent += node.outcome.raised.len();
        }
    }
    assert_eq!((sent, node.show("Good")), (10, "10".into()));
}

#[test]
fn an_uncontrollable_whose_assignments_fail_still_reaches_its_handler() {
    let mut node = Node::new(FRAGILE);
    assert!(node.try_round(&[from_plant("Grow")]).is_err());
    assert_eq!(node.round(&[]).show("Fired Good"), "0 100");
}

#[test]
fn each_kind_of_fault_names_its_cause() {
    let heavy = "Big[0] := 1; ".repeat(41);
    for (commands, expected) in [
        ("N := (Least - 1);", "integer overflow"),
        ("N := (Least / -1);", "integer overflow"),
        ("N := -Least;", "integer overflow"),
        ("N := abs(Least);", "integer overflow"),
        ("N := floor(1e300);", "integer overflow"),
        ("Big[Least] := 1;", "is out of range for integer[50000]"),
        ("Big[N] := 1;", "Big[null] is out of range"),
        (&heavy, "more than 2000000 steps"),
    ] {
        let memory = "memory N integer Least integer (-9223372036854775808) Big integer[50000]";
        let mut node = Node::new(&format!("{memory} control event Go {commands} end"));
        let error = node.try_round(&[from("b", "Go", &[])]).unwrap_err();
        assert!(error.message.contains(expected), "{commands}: {error}");
    }
}

#[test]
fn a_group_cannot_grow_for_ever() {
    let listed: String = (0..4096).map(|number| format!("\"n{number}\" ")).collect();
    let mut node =
        Node::new(&format!("group G := {listed} end memory S string control event Add (S) gadd G S end end"));
    node.round(&[from("b", "Add", &[Value::from("n7")])]);
    let error = node.try_round(&[from("b", "Add", &[Value::from("new")])]).unwrap_err();
    assert!(error.message.contains("at most 4096 names"), "{error}");
}
