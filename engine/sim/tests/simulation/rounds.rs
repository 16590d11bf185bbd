use super::*;

const COUNTER: &str = "rep (0) { (n) => n + 1 }";

#[test]
fn lockstep_carries_news_one_hop_a_round() {
    let rows = by_step(GRADIENT, "line = 3\nrounds = 3");
    assert_eq!(rows, ["[0, Infinity, Infinity]", "[0, 1, Infinity]", "[0, 1, 2]"]);
}

#[test]
fn an_order_delivers_each_firing_at_once() {
    assert_eq!(shown(&finish(GRADIENT, "line = 3\norder = [0, 1, 2]")), "[0, 1, 2]");
}

#[test]
fn the_nth_round_is_at_n_periods_and_every_lag_is_one() {
    for length in ["rounds = 2", "order = [0, 0, 1, 1]"] {
        let toml = format!("line = 2\nperiod = \"250ms\"\n{length}");
        assert_eq!(
            finish("[now(), dt(), maxHood(nbrLag())]", &toml).values()[1].to_string(),
            "[0.5, 0.25, 0.25]"
        );
    }
}

#[test]
fn a_change_applies_just_before_its_round() {
    let toml = "line = 2\nrounds = 3\nchange = [{ at = 2, node = 1, sensors = { n = 7 } }, \
                { at = 3, node = \"all\", sensors = { n = 8 } }]";
    assert_eq!(by_step("sense(\"n\", 0)", toml), ["[0, 0]", "[0, 7]", "[8, 8]"]);
}

#[test]
fn under_an_order_a_change_waits_for_its_own_devices_round() {
    let toml = "line = 2\norder = [0, 0, 1, 1]\nchange = [{ at = 2, node = 1, sensors = { n = 7 } }]";
    assert_eq!(by_step("sense(\"n\", 0)", toml)[2..], ["[0, 0]", "[0, 7]"]);
}

#[test]
fn under_an_order_a_device_that_fires_no_more_can_still_fail() {
    let toml = "line = 2\norder = [1, 0, 0]\nchange = [{ at = 2, node = 1, up = false }]";
    assert_eq!(by_step("countHood()", toml)[1..], ["[1, 0]", "[0, null]"]);
}

#[test]
fn a_device_that_comes_back_starts_afresh() {
    let toml =
        "line = 2\nrounds = 5\nchange = [{ at = 3, node = 1, up = false }, { at = 4, node = 1, up = true }]";
    let rows = by_step(&format!("[{COUNTER}, countHood()]"), toml);
    assert_eq!(rows[2..], ["[[3, 0], null]", "[[4, 0], [1, 1]]", "[[5, 1], [2, 1]]"]);
}

#[test]
fn a_move_changes_the_links_in_the_same_round() {
    let toml = "line = 3\nrounds = 3\nchange = [{ at = 3, node = 2, position = [-1, 0] }]";
    assert_eq!(by_step("countHood()", toml)[1..], ["[1, 2, 1]", "[2, 1, 1]"]);
}

#[test]
fn a_failed_round_keeps_the_value_the_state_and_the_export() {
    let source = format!("let n = {COUNTER} + sense(\"s\", 0); [n, sumHood(nbr{{n}})]");
    let toml = "line = 2\nrounds = 4\nchange = [{ at = 2, node = 1, sensors = { s = \"text\" } }, \
                { at = 4, node = 1, sensors = { s = 0 } }]";
    assert_eq!(by_step(&source, toml)[1..], ["[[2, 1], [1, 0]]", "[[3, 1], [1, 0]]", "[[4, 1], [2, 3]]"]);
    let simulation = finish(&source, toml);
    let first = simulation.stats().first_failure.as_ref().unwrap();
    assert_eq!((simulation.stats().failed_rounds, first.id, first.round), (2, 1, 2));
    assert!(simulation.device(1).unwrap().error.is_none());
}

#[test]
fn a_device_without_a_good_round_is_nobodys_neighbor() {
    for schedule in ["rounds = 3", "rounds = 3\nschedule = \"async\"", "order = [0, 1, 2, 1]"] {
        let toml = format!("line = 3\nnode = [{{ id = 0, sensors = {{ s = true }} }}]\n{schedule}");
        assert_eq!(shown(&finish("countHood() + sense(\"s\", 0)", &toml)), "[null, 1, 1]", "{schedule}");
    }
}

#[test]
fn the_last_change_is_the_round_at_which_the_field_settled() {
    assert_eq!(finish(GRADIENT, "line = 6\nrounds = 20").stats().last_change, 6);
    assert_eq!(finish(&format!("0 * output(\"n\", {COUNTER})"), "rounds = 20").stats().last_change, 20);
}

#[test]
fn the_seed_alone_decides_the_values() {
    let source = "share (0) { (x) => random() + meanHoodPlusSelf(x) }";
    let values = |threads, seed| {
        let toml = format!("random = 900\nrounds = 4\nseed = {seed}\nmobility.model = \"waypoint\"");
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| finish(source, &toml).values())
    };
    assert_eq!(values(1, 5), values(3, 5));
    assert_ne!(values(1, 5), values(1, 6));
}

#[test]
fn random_numbers_differ_for_each_device_and_round() {
    let drawn: std::collections::BTreeSet<_> =
        firings("random()", "line = 20\nrounds = 20").into_iter().map(|firing| firing.2).collect();
    assert_eq!(drawn.len(), 400);
}

#[test]
fn a_sensor_set_between_steps_reaches_one_device() {
    let mut simulation = start("sense(\"n\", 0)", "line = 3\nsensors.n = 1");
    simulation.set_sensor(1, "n", 5.0).unwrap();
    simulation.set_sensor(2, "n", Value::Null).unwrap();
    simulation.step().unwrap();
    assert_eq!(shown(&simulation), "[1, 5, 0]");
    assert!(simulation.set_sensor(3, "n", 5.0).is_err());
}

#[test]
fn a_device_whose_rounds_keep_failing_stops_counting_on_every_schedule() {
    let order = format!("order = {:?}", Vec::from_iter((0..20).flat_map(|_| 0..20)));
    for (schedule, step) in [("rounds = 20", 1), ("rounds = 20\nschedule = \"async\"", 1), (&order, 20)] {
        let change = |round: usize, value| {
            format!("[[change]]\nat = {}\nnode = 9\nsensors = {{ x = {value} }}", round + 1)
        };
        let toml = format!("line = 20\n{schedule}\n{}\n{}", change(4, "\"text\""), change(14, "1"));
        let rows = by_step("sumHood(nbr{sense(\"x\", 1)})", &toml);
        let of_device_10 = |round: usize| rows[round * step - 1].split(", ").nth(10).unwrap();
        assert_eq!([8, 12, 17].map(of_device_10), ["2", "1", "2"], "{schedule}");
    }
}
