use std::fs;

use tempfile::TempDir;

use crate::bench::{Bench, eventually, make_fifo};

#[tokio::test]
async fn a_file_appears_is_garbled_goes_stale_and_recovers() {
    let bench =
        Bench::start(r#"sensors.t = { file = "temp", scale = 0.001, every = "20ms", stale_after = "2s" }"#);
    bench.await_change("t ! *cannot read */temp: No such file*").await;
    bench.write("temp", "48312\n");
    bench.await_change("t = 48.312").await;
    bench.write("temp", "oops\n");
    bench.await_change(r#"t = 48.312 ! garbled: "oops" is not a number"#).await;
    bench.await_change(r#"t ! stale: no reading for 2s; garbled: "oops" is not a number"#).await;
    bench.write("temp", "500\n");
    bench.await_change("t = 0.5").await;
}

#[tokio::test]
async fn a_read_that_never_returns_holds_up_neither_another_sensor_nor_the_stop() {
    let directory = TempDir::new().unwrap();
    make_fifo(&directory.path().join("dead"));
    let mut bench = Bench::start_in(
        directory,
        r#"[sensors]
        dead = { file = "dead", stale_after = "100ms", default = -1 }
        pin = { file = "pin", every = "20ms", type = "bool" }"#,
    );
    bench.await_change("dead = -1 ! stale: no reading for 100ms; waiting for a reading").await;
    bench.write("pin", "1\n");
    bench.await_change("pin = true").await;
    bench.stop();
}

#[tokio::test]
async fn an_endless_file_is_cut_short() {
    let bench = Bench::start(r#"sensors.z = { file = "/dev/zero" }"#);
    bench.await_change("z ! garbled: the reading is longer than 16384 bytes").await;
}

#[tokio::test]
async fn a_command_that_prints_once_is_pointed_to_every() {
    let bench = Bench::start(r#"sensors.x = { command = ["echo", "1"] }"#);
    bench.await_change("x = 1 ! echo ended (exit status: 0); a command that prints once needs `every`").await;
}

#[tokio::test]
async fn a_command_that_dies_is_reported_and_restarted() {
    let bench = Bench::start(
        r#"sensors.co2 = { field = "ppm", command = ["sh", "-c", """
        if [ -e mended ]; then echo '{"ppm": 2}'; exec sleep 600; fi
        printf '{"ppm": 1}'; echo 'no such bus' >&2; exit 3"""] }"#,
    );
    bench.await_change("co2 = 1 ! sh ended (exit status: 3): no such bus").await;
    bench.write("mended", "");
    bench.await_change("co2 = 2").await;
}

#[tokio::test]
async fn a_missing_command_is_named() {
    let bench = Bench::start(r#"sensors.x = { command = "./read-sensor --bus 1" }"#);
    bench.await_change("x ! cannot start /*/read-sensor: No such file*").await;
}

#[tokio::test]
async fn a_command_with_every_is_run_again_without_complaint() {
    let bench = Bench::start(r#"sensors.x = { command = "cat 'a b'", every = "20ms" }"#);
    for value in ["1", "2"] {
        bench.write("a b", value);
        bench.await_change(&format!("x = {value}")).await;
    }
}

#[tokio::test]
async fn floods_leave_other_sensors_working() {
    let bench = Bench::start(
        r#"[sensors]
        lines = { command = ["yes", 7] }
        endless = { command = ["cat", "/dev/zero"] }
        calm = { file = "calm", every = "20ms" }"#,
    );
    bench.await_change("endless ! garbled: the reading is longer than 16384 bytes").await;
    bench.write("calm", "5");
    bench.await_change("calm = 5").await;
}

#[tokio::test]
async fn stopping_ends_a_command_and_its_children() {
    let mut bench =
        Bench::start(r#"sensors.x = { command = ["sh", "-c", "sleep 600 & echo $! > pid; echo 1; wait"] }"#);
    bench.await_change("x = 1").await;
    let status = format!("/proc/{}/status", bench.read("pid").trim());
    let is_running = || fs::read_to_string(&status).is_ok_and(|status| !status.contains("zombie"));
    assert!(is_running());
    bench.stop();
    eventually("the command's child is gone", || !is_running());
}

#[tokio::test]
async fn the_cut_line_of_a_killed_command_is_no_reading() {
    let bench = Bench::start(r#"sensors.t = { command = ["sh", "-c", 'printf "21.5\n2"; kill -9 $$'] }"#);
    bench.await_change("t = 21.5 ! sh ended (signal: 9*").await;
}

#[tokio::test]
async fn a_sensor_that_is_slower_than_stale_after_names_its_interval() {
    let bench = Bench::start(
        r#"sensors.w = { command = ["sh", "-c", "for w in 1 2; do echo $w; sleep 1; done; sleep 60"], stale_after = "200ms" }"#,
    );
    let advice = r#"its last readings came about * s apart; if that is its pace, set stale_after = "*s""#;
    bench.await_change(&format!("w ! stale: no reading for 200ms; {advice}")).await;
}

#[tokio::test]
async fn a_number_in_quotes_stays_text_and_is_pointed_to_type() {
    let bench = Bench::start(r#"sensors.t = { file = "t", field = "temp", every = "20ms" }"#);
    bench.write("t", r#"{"temp": "21.5"}"#);
    bench.await_change(r#"t = "21.5" ! "21.5" is text; to read it as a number, set type = "number"*"#).await;
}
