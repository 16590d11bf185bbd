use std::fs;
use std::time::{Duration, Instant};

use aggd_core::Value;
use tempfile::TempDir;

use crate::bench::{Bench, make_fifo};

const LED: &str = r#"actuators.led = { file = "led", safe = false }"#;

#[test]
fn a_file_is_safe_at_the_start_after_a_failure_and_at_the_stop() {
    let mut bench = Bench::start(LED);
    bench.await_file("led", "0\n");
    bench.output("blink", &[("led", 255.0.into())]);
    bench.await_file("led", "255\n");
    bench.output("blink", &[]);
    bench.await_file("led", "0\n");
    bench.output("blink", &[("led", true.into())]);
    bench.await_file("led", "1\n");
    bench.stop();
    assert_eq!(bench.read("led"), "0\n");
}

#[test]
fn without_a_safe_value_the_last_one_stays() {
    let mut bench = Bench::start(r#"actuators.fan = { file = "fan", output = "speed", program = "cool" }"#);
    bench.output("other", &[("speed", 9.0.into())]);
    bench.output("cool", &[("fan", 8.0.into()), ("speed", 2.0.into())]);
    bench.await_file("fan", "2\n");
    bench.output("cool", &[]);
    bench.stop();
    assert_eq!(bench.read("fan"), "2\n");
}

#[test]
fn a_command_gets_each_change_once_as_one_line_that_no_shell_reads() {
    let mut bench = Bench::start(r#"actuators.say = { command = ["tee", "heard"], safe = "bye" }"#);
    let mut heard = String::from("\"bye\"\n");
    bench.await_file("heard", &heard);
    for (value, line) in
        [(1.0.into(), "1\n"), (Value::Int(1), ""), ("$(touch x)\n;".into(), "\"$(touch x)\\n;\"\n")]
    {
        for _ in 0..3 {
            bench.output("p", &[("say", value.clone())]);
        }
        heard += line;
        bench.await_file("heard", &heard);
    }
    bench.stop();
    assert_eq!(bench.read("heard"), heard + "\"bye\"\n");
    assert!(!bench.directory.path().join("x").exists());
}

#[tokio::test]
async fn a_restarted_command_gets_the_current_value() {
    let mut bench = Bench::start(
        r#"actuators.a = { command = ["sh", "-c", "[ -e mended ] && exec cat > heard; echo busy >&2; exit 1"] }"#,
    );
    bench.output("p", &[("a", 4.0.into())]);
    bench.await_change("a ! sh ended (exit status: 1): busy").await;
    bench.write("mended", "");
    bench.await_file("heard", "4\n");
    bench.await_change("a").await;
}

#[tokio::test]
async fn a_failed_write_is_reported_and_tried_again() {
    let mut bench = Bench::start(r#"actuators.led = { file = "late/led" }"#);
    bench.output("p", &[("led", true.into())]);
    bench.await_change("led ! cannot write */late/led: No such file*").await;
    fs::create_dir(bench.directory.path().join("late")).unwrap();
    bench.await_change("led").await;
    assert_eq!(bench.read("late/led"), "1\n");
}

#[tokio::test]
async fn two_programs_with_one_output_get_the_safe_value_until_one_stops() {
    let mut bench = Bench::start(LED);
    bench.output("b", &[("led", 2.0.into())]);
    bench.await_file("led", "2\n");
    bench.output("a", &[("led", 1.0.into())]);
    bench.await_change("led ! the programs a and b both have the output led*").await;
    bench.await_file("led", "0\n");
    bench.output("b", &[]);
    bench.await_file("led", "1\n");
}

#[test]
fn a_stuck_file_holds_up_neither_another_actuator_nor_the_stop() {
    let directory = TempDir::new().unwrap();
    make_fifo(&directory.path().join("stuck"));
    let mut bench =
        Bench::start_in(directory, &format!("{LED}\nactuators.a = {{ file = 'stuck', safe = 0 }}"));
    bench.output("p", &[("a", true.into()), ("led", true.into())]);
    bench.await_file("led", "1\n");
    bench.stop();
    assert_eq!(bench.read("led"), "0\n");
}

#[tokio::test]
async fn an_output_that_looks_misspelled_is_reported_until_it_appears() {
    let mut bench = Bench::start(r#"actuators.alrm = { file = "led" }"#);
    bench.output("p", &[("alarm", 1.0.into())]);
    bench.await_change("alrm ! no program has had the output alrm; did you mean alarm?").await;
    bench.output("p", &[("alrm", 2.0.into())]);
    bench.await_file("led", "2\n");
}

#[test]
fn a_program_cannot_switch_sooner_than_min_on_and_min_off() {
    let start = Instant::now();
    let mut bench =
        Bench::start(r#"actuators.a = { file = "a", safe = 0, min_on = "400ms", min_off = "300ms" }"#);
    bench.await_file("a", "0\n");
    for (value, earliest) in [(1, 300), (0, 700), (1, 1000)] {
        bench.output("p", &[("a", Value::Int(value))]);
        bench.await_file("a", &format!("{value}\n"));
        assert!(start.elapsed() >= Duration::from_millis(earliest), "{value} after {:?}", start.elapsed());
    }
}

#[test]
fn the_safe_value_is_never_held_back_and_refresh_repeats_a_held_value() {
    let mut bench =
        Bench::start(r#"actuators.a = { file = "a", safe = false, min_on = "1h", refresh = "20ms" }"#);
    bench.output("p", &[("a", true.into())]);
    bench.await_file("a", "1\n");
    bench.output("p", &[("a", false.into())]);
    for _ in 0..3 {
        bench.write("a", "meddled");
        bench.await_file("a", "1\n");
    }
    bench.output("p", &[]);
    bench.await_file("a", "0\n");
    bench.output("p", &[("a", true.into())]);
    bench.await_file("a", "1\n");
    bench.stop();
    assert_eq!(bench.read("a"), "0\n");
}

#[test]
fn a_panic_in_the_owner_leaves_the_safe_value() {
    let mut bench = Bench::start(LED);
    bench.output("p", &[("led", true.into())]);
    bench.await_file("led", "1\n");
    let devices = bench.take_devices();
    let owner = std::thread::spawn(move || assert!(devices.worker().is_none(), "a fault in the main loop"));
    assert!(owner.join().is_err());
    assert_eq!(bench.read("led"), "0\n");
}

#[tokio::test]
async fn a_value_that_could_not_be_written_outlasts_its_program() {
    let mut bench = Bench::start(r#"actuators.led = { file = "late/led" }"#);
    bench.output("p", &[("led", 3.0.into())]);
    bench.output("p", &[]);
    bench.await_change("led ! cannot write*").await;
    fs::create_dir(bench.directory.path().join("late")).unwrap();
    bench.await_file("late/led", "3\n");
}
