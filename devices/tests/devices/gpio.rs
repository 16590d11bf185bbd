//! GPIO lines on the kernel's simulated chip, in a virtual machine.

use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::bench::{Bench, eventually};

const INSIDE: &str = "GPIO_SIM_GUEST";

/// What the world outside the chip does to a line, or sees of it.
fn line_file(line: u32, file: &str) -> String {
    format!("/sys/devices/platform/gpio-sim.0/gpiochip0/sim_gpio{line}/{file}")
}

fn await_level(line: u32, level: &str) {
    let is_there = || fs::read_to_string(line_file(line, "value")).is_ok_and(|seen| seen.trim() == level);
    eventually(&format!("line {line} is at {level}"), is_there);
}

fn pull(line: u32, direction: &str) {
    fs::write(line_file(line, "pull"), direction).expect("the chip is there");
}

#[tokio::test]
#[ignore = "builds a kernel module and boots it; devices/tests/gpio-sim lists the tools"]
async fn lines_are_read_and_driven_by_name() {
    if std::env::var_os(INSIDE).is_some() {
        inputs().await;
        return outputs().await;
    }
    let test = std::env::current_exe().unwrap();
    let mut machine = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/gpio-sim"));
    machine.arg(concat!(env!("CARGO_TARGET_TMPDIR"), "/gpio-sim"));
    let output =
        machine.arg(format!("{INSIDE}=1 {} --ignored gpio::", test.display())).arg(test).output().unwrap();
    let console = String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into_owned();
    assert!(output.status.success() && console.contains("1 passed"), "{console}");
}

async fn inputs() {
    let door = Bench::start("sensors.door = { gpio = 'GPIO17', bias = 'pull-up', active_low = true }");
    door.await_change("door = false").await;
    await_level(17, "1");
    let start = Instant::now();
    for (direction, change) in [("pull-down", "door = true"), ("pull-up", "door = false")].repeat(10) {
        pull(17, direction);
        door.await_change(change).await;
    }
    assert!(start.elapsed() < Duration::from_secs(15), "without edges, each change takes a second");

    for (line, option, delay) in [(5, "debounce = '3s'", 2), (6, "every = '50ms'", 0)] {
        let bench = Bench::start(&format!("sensors.x = {{ gpio = 'GPIO{line}', {option} }}"));
        bench.await_change("x = false").await;
        let start = Instant::now();
        pull(line, "pull-up");
        bench.await_change("x = true").await;
        assert!(start.elapsed() >= Duration::from_secs(delay));
    }
    let typo = Bench::start("sensors.x.gpio = 'GPOI4'");
    typo.await_change("x ! GPIO line GPOI4: no line has this name; did you mean `GPIO4`?").await;
}

async fn outputs() {
    let mut bench = Bench::start(
        "actuators.fan = { gpio = 'GPIO27', safe = false }
        actuators.relay = { gpio = 'GPIO22', output = 'fan', active_low = true, safe = false }",
    );
    for (value, [fan, relay]) in
        [(true.into(), ["1", "0"]), ("text".into(), ["0", "1"]), (0.5.into(), ["1", "0"])]
    {
        bench.output("p", &[("fan", value)]);
        await_level(27, fan);
        await_level(22, relay);
    }
    let rival = Bench::start("sensors.x.gpio = 'GPIO27'");
    rival.await_change("x ! GPIO line GPIO27: it is in use by \"aggd\"").await;
    bench.output("p", &[]);
    await_level(27, "0");
    await_level(22, "1");
    bench.stop();
    rival.await_change("x = false").await;
}
