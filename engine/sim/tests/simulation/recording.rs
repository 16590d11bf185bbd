//! What a caller does and takes between steps.

use aggd_sim::{Animation, Cause, Rows};

use super::*;

#[test]
fn devices_are_moved_and_switched_between_steps() {
    let mut simulation = start("countHood()", "line = 3");
    simulation.step().unwrap();
    let error = simulation.set_positions([(0, [9.0; 3]), (1, [f64::NAN; 3])]).unwrap_err();
    assert_eq!((error.cause(), positions(&simulation)[0]), (&Cause::BadPosition, [0.0; 3]));
    simulation.set_positions([(2, [0.0, 1.0, 0.0])]).unwrap();
    simulation.step().unwrap();
    assert_eq!(shown(&simulation), "[2, 2, 2]");
    simulation.set_up(1, false).unwrap();
    simulation.step().unwrap();
    assert_eq!(shown(&simulation), "[1, null, 1]");
}

#[test]
fn rows_have_a_column_for_an_output_that_comes_late() {
    let source = "if (now() == 2) { output(\"id\", self()) } else { 9 }";
    let (mut simulation, mut rows) = (start(source, "line = 2\nrounds = 3"), Rows::default());
    while simulation.step_observed(|device, time| rows.add(&device, time).unwrap()).unwrap() {}
    assert_eq!((rows.round, rows.id), (vec![1, 1, 2, 2, 3, 3], vec![0, 1, 0, 1, 0, 1]));
    assert_eq!(Rows::title(&rows.outputs[0].0), "output id");
    assert_eq!(Value::tuple(rows.outputs[0].1.clone()).to_string(), "[null, null, 0, 1, null, null]");
}

#[test]
fn a_long_animation_is_thinned_evenly_and_keeps_its_last_round() {
    let (mut simulation, mut animation) = (start("now()", "rounds = 2500"), Animation::new("</script>"));
    while simulation.step().unwrap() {
        animation.record(&simulation).unwrap();
    }
    let page = animation.html();
    let rounds =
        page.split("\"label\":\"round ").skip(1).map(|rest| rest.split(',').next().unwrap().parse().unwrap());
    assert_eq!(rounds.collect::<Vec<u32>>(), Vec::from_iter((1..2500).step_by(4).chain([2500])));
    assert_eq!(page.matches("</script>").count(), 2);
}
