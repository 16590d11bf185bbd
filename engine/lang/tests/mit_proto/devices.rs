//! Sensors and actuators.

use crate::{after, check_line, history, line, shown};

/// The first device's value and sorted outputs, after `rounds` rounds in a pair.
fn outputs(source: &str, rounds: usize) -> String {
    let mut network = line(source, 2);
    network.run(rounds).unwrap();
    let outcome = &network.devices[0].outcome;
    let mut named: Vec<_> =
        outcome.outputs.iter().map(|(name, value)| format!("{name}={}", shown(value))).collect();
    named.sort();
    format!("{}: {}", shown(&outcome.value), named.join(" "))
}

#[test]
fn identity_and_position() {
    check_line(2, &[("(tup (mid) (coord))", "[0 [0 0 0]] [1 [2 0 0]]")]);
    let mut network = line("(speed)", 1);
    assert_eq!(history(&mut network, 2), "0; 0");
    network.devices[0].position = Some([3.0, 4.0, 0.0]);
    assert_eq!(history(&mut network, 2), "5; 0");
}

#[test]
fn sense_reads_the_sensor_of_that_name() {
    let mut network = line("(tup (sense 1) (sense (+ (mid) 2)) (sense 3) (sense 4) (sense 'Heat))", 1);
    network.set(0, "1", true).set(0, "2", 0.5).set(0, "3", false).set(0, "Heat", 21.0);
    assert_eq!(after(&mut network, 1), "[1 0.5 0 0 21]");
    let error = network.set(0, "1", "on").run(1).unwrap_err().to_string();
    assert!(error.contains("the sensor `1` holds text"), "{error}");
}

#[test]
fn some_sensors_have_names_of_their_own() {
    let mut network = line("(tup (is-orange) (is-purple) (bearing) (radius))", 1);
    network.set(0, "2", true).set(0, "bearing", 1.5).set(0, "radius", 3.0);
    assert_eq!(after(&mut network, 1), "[0 1 1.5 3]");
}

#[test]
fn actuators_give_their_argument_and_publish_it() {
    for (source, expected) in [
        ("(tup (red 7) (green -1) (blue (< 1 2)))", "[7 -1 1]: blue=1 green=-1 red=7"),
        ("(rgb (tup 1 2 3))", "[1 2 3]: blue=3 green=2 red=1"),
        ("(hsv (tup 120 1 0.5))", "[120 1 0.5]: blue=0 green=0.5 red=0"),
        ("(hsv (tup 30 0.5 1))", "[30 0.5 1]: blue=0.5 green=0.75 red=1"),
        ("(tup (hsv2rgb (tup 90 1 1)) (hsv2rgb (tup -120 0.5 1)))", "[[0.5 1 0] [0.5 0.5 1]]: "),
        ("(pretty-id 0)", "0: blue=0 green=0 red=0"),
        ("(pretty-id 1)", "1: blue=0 green=1 red=0"),
        ("(pretty-id 3)", "3: blue=0 green=0 red=1"),
        ("(pretty-id 4)", "4: blue=0 green=1 red=1"),
        ("(pretty-id 6)", "6: blue=1 green=0 red=1"),
        ("(pretty-id 7)", "7: blue=0 green=0.5 red=1"),
        ("(pretty-id 13)", "13: blue=0 green=0.25 red=1"),
        ("(+ (flex (toRadians 90)) (radius-set 2))", "3.5708: flex=1.5708 radius-set=2"),
        ("(leds 0.25)", "0.25: blue=0 green=0 red=0"),
        ("(leds 0.6)", "0.6: blue=1 green=1 red=0"),
        ("(leds 0.8)", "0.8: blue=1 green=1 red=1"),
        ("(+ (probe 4 0) (len (probe (tup 1) 2)))", "5: probe0=4 probe2=[1]"),
        ("(mov (tup 1 2))", "[1 2]: mov=[1 2 0]"),
        ("(set-dt 0.5)", "0.5: "),
    ] {
        assert_eq!(outputs(source, 1), expected, "{source}");
    }
}

#[test]
fn the_last_write_wins_even_from_the_unchosen_side_of_mux() {
    assert_eq!(outputs("(mux (red 1) (red 2) (red 3))", 1), "2: red=3");
    assert_eq!(outputs("(if (red 1) (red 2) (red 3))", 1), "2: red=2");
    assert_eq!(outputs(";; semantics: core\n(mux (red 1) (red 2) (red 3))", 1), "2: red=1");
}

#[test]
fn leds_reset_each_round() {
    assert_eq!(outputs("(if (= (timer) 0) (red 1) 5)", 2), "5: red=0");
}

#[test]
fn an_init_runs_once_unless_the_paper_is_followed() {
    assert_eq!(outputs("(rep n (red 1) n)", 1), "1: red=1");
    assert_eq!(outputs("(rep n (red 1) n)", 2), "1: red=0");
    assert_eq!(outputs(";; semantics: core\n(rep n (red 1) n)", 2), "1: red=1");
}

#[test]
fn in_a_hood_form_only_chosen_branches_actuate() {
    assert_eq!(outputs("(sum-hood (red (nbr (+ (mid) 1))))", 2), "3: red=2");
    let source = "(def light () (red 1)) (sum-hood (if (nbr (mid)) (if (is-self) (light) (blue 2)) 0))";
    assert_eq!(outputs(source, 2), "2: blue=2 red=0");
}
