//! The rules for the plant, the queue and commands, a test for each by its name in the thesis.

use aggd_core::{Event, Value};

use crate::{Node, from, from_plant};

const DOOR: &str = "
    parameter Open boolean (false)  Pushes integer (0)  Twice integer (0)
    uncontrollable Push (not(Open);) (Open := true; Pushes := (Pushes + 1); Twice := (Pushes * 2);)
    memory Handled integer (0)
    control event Push Handled := (Handled + 1); end";

#[test]
fn rule_uncon_cond() {
    assert_eq!(Node::new(DOOR).round(&[from_plant("Push")]).show("Open Pushes Twice Handled"), "true 1 2 1");
}

#[test]
fn rule_uncon_not_cond() {
    let mut door = Node::new(DOOR);
    assert_eq!(door.round(&[from_plant("Push"), from_plant("Push")]).show("Pushes Handled"), "1 1");
}

#[test]
fn rule_term() {
    let mut door = Node::new(DOOR);
    let before = door.round(&[from_plant("Push")]).outcome.clone();
    assert_eq!(door.round(&[]).outcome, before);
}

#[test]
fn another_device_cannot_move_the_plant() {
    assert_eq!(Node::new(DOOR).round(&[from("b", "Push", &[])]).show("Pushes Handled"), "0 1");
}

const OVERLOADED: &str = r#"
    uncontrollable Set () ()
    group Friends := "b" end  Nobody := end
    memory I integer  R real  S string  Pair integer[2]  Ran string ("")  By string
    control
      event Set (R) Ran := "real"; end
      event Set (I) Ran := "integer"; end
      event Set (S, R) authorize Friends end Ran := "both"; By := you; end
      event Set (Pair) Ran := "array"; end
      event Set authorize Nobody end Ran := "none"; end"#;

#[test]
fn rule_input_e() {
    let mut node = Node::new(OVERLOADED);
    assert_eq!(node.round(&[from("c", "Set", &[Value::Int(3)])]).show("Ran I R"), r#""integer" 3 null"#);
    assert_eq!(node.round(&[from("c", "Set", &[4.0.into()])]).show("Ran I R"), r#""real" 3 4"#);
    assert_eq!(
        node.round(&[from("b", "Set", &["x".into(), Value::Int(5)])]).show("Ran S R By"),
        r#""both" "x" 5 "b""#
    );
    let pair = Value::tuple([Value::Int(1), Value::Null]);
    assert_eq!(node.round(&[from("b", "Set", &[pair])]).show("Ran Pair"), r#""array" [1, null]"#);
}

#[test]
fn rule_input_not_e() {
    let events = [
        from("b", "Unknown", &[]),
        from("c", "Set", &["x".into(), 1.0.into()]),
        from("b", "Set", &[]),
        from("b", "Set", &[true.into()]),
        from("b", "Set", &["x".repeat(256).as_str().into(), 1.0.into()]),
        from("b", "Set", &[Value::tuple([Value::Int(1)])]),
        from_plant("Undeclared"),
    ];
    let mut node = Node::new(OVERLOADED);
    assert_eq!(node.round(&events).show("Ran S R"), r#""" null null"#);
    assert_eq!(node.outcome.rejected, 6);
}

#[test]
fn an_operators_whole_floats_serve_as_integers_if_need_be() {
    let set = |value: Value| [Event { values: vec![value], ..from_plant("Set") }];
    let mut node = Node::new(OVERLOADED);
    assert_eq!(node.round(&set(3.0.into())).show("Ran"), r#""real""#);
    assert_eq!(
        node.round(&set(Value::tuple([1.0.into(), 2.0.into()]))).show("Ran Pair"),
        r#""array" [1, 2]"#
    );
}

/// What `raise` sends, and what the device itself has received a round later.
fn raised(raise: &str) -> (String, String) {
    let sections = "memory N integer (7)  Got integer (0) control event Go Got := 1; end event Go (Got) end";
    let mut node = Node::after(sections, &format!("{raise} N := 0;"));
    assert_eq!(node.show("Got"), "0", "a raised event waits for the next round");
    (node.sent(), node.round(&[]).show("Got"))
}

#[test]
fn rule_raise_nolist_nomess() {
    assert_eq!(raised("raise Go"), ("Go[] to AllExcept([])".into(), "1".into()));
}

#[test]
fn rule_raise_me_nomess() {
    assert_eq!(raised(r#"raise Go direct me "b" end"#), (r#"Go[] to Only(["b"])"#.into(), "1".into()));
    assert_eq!(raised(r#"raise Go direct "a" end"#), ("".into(), "1".into()));
}

#[test]
fn rule_raise_notme_nomess() {
    assert_eq!(
        raised(r#"raise Go direct all except me "c" end"#),
        (r#"Go[] to AllExcept(["c"])"#.into(), "0".into())
    );
    assert_eq!(raised("raise Go direct end"), ("".into(), "0".into()));
}

#[test]
fn rule_raise_nolist_mess() {
    assert_eq!(raised("raise Go((N + 1))"), ("Go[8] to AllExcept([])".into(), "8".into()));
}

#[test]
fn rule_raise_me_mess() {
    assert_eq!(
        raised(r#"raise Go(N) direct all except "b" end"#),
        (r#"Go[7] to AllExcept(["b"])"#.into(), "7".into())
    );
}

#[test]
fn rule_raise_notme_mess() {
    let expected = (r#"Go[7, "x"] to Only(["c"])"#.into(), "0".into());
    assert_eq!(raised(r#"raise Go(N, "x") direct "c" end"#), expected);
}

const TANK: &str = "
    parameter Level integer (0)  Spare integer (2)
    controllable Fill (Level < 2;) (Level := (Level + 1); Spare := (2 - Level);)";

#[test]
fn rule_label_not_c() {
    let node = Node::after(TANK, "Start Missing(1) Fill");
    assert_eq!((node.show("Level"), node.outputs()), ("1".into(), "{Fill: 1}".into()));
}

#[test]
fn rule_label_not_cond() {
    let node = Node::after(TANK, "Fill Fill Fill");
    assert_eq!((node.show("Level"), node.outputs()), ("2".into(), "{Fill: 2}".into()));
}

#[test]
fn rule_label_nomess() {
    assert_eq!(Node::after(TANK, "Fill").show("Level Spare"), "1 1");
}

#[test]
fn rule_label_mess() {
    let node = Node::after(TANK, r#"Fill(Level, "x") Fill(Level) Fill(Level)"#);
    assert_eq!(node.outputs(), r#"{Fill: {count: 2, arguments: [[0, "x"], [1]]}}"#);
}

#[test]
fn an_output_appears_and_changes_only_when_its_controllable_fires() {
    let mut node = Node::new("controllable Beep () () memory N integer control event Go (N) Beep(N) end");
    let go = [from("b", "Go", &[Value::Int(5)])];
    assert_eq!(node.round(&[]).outputs(), "{}");
    assert_eq!(node.round(&go).round(&[]).outputs(), "{Beep: {count: 1, arguments: [[5]]}}");
    assert_eq!(node.round(&go).outputs(), "{Beep: {count: 2, arguments: [[5]]}}");
}

const GROUPS: &str =
    r#"group Some := "b" "z" end  Most := all except Some end  Copy := Some "c" except "z" end"#;

#[test]
fn groups_start_as_their_lists_say() {
    assert_eq!(Node::after(GROUPS, "").show("Some Most Copy"), r#"["b", "z"] ["a", "c"] ["b", "c"]"#);
}

#[test]
fn rule_gadd() {
    let node = Node::after(GROUPS, r#"gadd Some me "b" end  gadd Most "b" end  gadd New you end"#);
    assert_eq!(node.show("Some Most Copy New"), r#"["a", "b", "z"] ["a", "b", "c"] ["b", "c"] ["a"]"#);
}

#[test]
fn rule_grem() {
    let node = Node::after(GROUPS, r#"grem Copy Most end  grem Most me end  grem Some "z" "y" end"#);
    assert_eq!(node.show("Some Most Copy"), r#"["b"] ["c"] ["b"]"#);
}

/// Each pair of a closed and an open group, against plain sets of names, with a device that appears late.
#[test]
fn gadd_and_grem_are_union_and_difference_that_keep_all_live() {
    let lists = [
        ("", ""),
        (r#""a" "b""#, "ab"),
        (r#""b" "d""#, "bd"),
        ("all", "abcde"),
        (r#"all except "b" "c""#, "ade"),
    ];
    for (first, ours) in lists {
        for (second, theirs) in lists {
            let groups = format!("group Sum := {first} end Rest := {first} end");
            let mut node = Node::after(&groups, &format!("gadd Sum {second} end grem Rest {second} end"));
            node.roster.extend(["d".into(), "e".into()]);
            let names = |keep: &dyn Fn(char) -> bool| {
                Value::tuple(('a'..='e').filter(|c| keep(*c)).map(|c| Value::text(c.to_string())))
            };
            let sum = names(&|name| ours.contains(name) || theirs.contains(name));
            let rest = names(&|name| ours.contains(name) && !theirs.contains(name));
            assert_eq!(node.round(&[]).show("Sum Rest"), format!("{sum} {rest}"), "{first} / {second}");
        }
    }
}

fn digits(choice: &str) -> String {
    Node::after("memory N integer (0)", &format!("{choice} N := (N * 10) + 9;")).show("N")
}

#[test]
fn rule_choice_no_cor_t() {
    assert_eq!(digits("choice (true) N := 1; N := (N * 10) + 2; end"), "129");
}

#[test]
fn rule_choice_no_cor_f() {
    assert_eq!(digits("choice (false) N := 1; end"), "9");
}

#[test]
fn rule_choice_cor_t() {
    assert_eq!(digits("choice (N = 0) N := 1; cor (N = 1) N := 2; cor (true) N := 3; end"), "19");
}

#[test]
fn rule_choice_cor_f() {
    assert_eq!(digits("choice (false) N := 1; cor (false) N := 2; cor (true) N := 3; end"), "39");
    assert_eq!(digits("choice (false) N := 1; cor (false) N := 2; end"), "9");
}

#[test]
fn rule_m_assign() {
    let memory = "memory N integer  Row integer[2] (1, 2)  Copy real[2]  Grid integer[2, 2] (0)";
    let node = Node::after(memory, "N := 1; Copy := Row; Row[N] := 5; Grid[0] := Row; Grid[1, 0] := NULL;");
    assert_eq!(node.show("N Row Copy Grid"), "1 [1, 5] [1, 2] [[1, 5], [null, 0]]");
}

#[test]
fn rule_cmd_meta_threads_the_context_through_commands_and_events() {
    let mut node =
        Node::new("memory N integer (0) D integer control event Push (D) N := (N * 10); N := (N + D); end");
    let push = |sender, digit| from(sender, "Push", &[Value::Int(digit)]);
    assert_eq!(node.round(&[push("c", 1), push("b", 2), push("c", 3)]).show("N"), "123");
}
