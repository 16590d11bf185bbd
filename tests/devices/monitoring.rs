use std::net::{TcpListener, TcpStream};
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use serde_json::Value;

use crate::support::{Fleet, Run, wait_for};
use crate::web::{get, http_address, request};

fn figure(page: &str, series: &str) -> Option<f64> {
    page.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
}

#[test]
fn metrics_follow_rounds_errors_neighbors_and_outputs() {
    let fleet = Fleet::init();
    let other = fleet.node("other").start();
    let node = fleet.node("a").with("http.listen", "'127.0.0.1:0'").peers(&[&other]).start();
    let address = http_address(&node);
    fleet.wait_for_nodes(&node, 2);
    let program =
        r#"let on = output("on", true); let word = output("word", "x"); output("level", sense("x", 2.5))"#;
    fleet.deploy(&node, "p.fc", program).exits(0);

    let metrics = || get(&address, "/metrics").body;
    let page =
        wait_for("5 rounds", metrics, |page| figure(page, r#"aggd_rounds_total{program="p"}"#) >= Some(5.0));
    for (series, expected) in [
        ("aggd_neighbors", Some(1.0)),
        (r#"aggd_round_errors_total{program="p"}"#, Some(0.0)),
        (r#"aggd_result{program="p"}"#, Some(2.5)),
        (r#"aggd_output{program="p",output="level"}"#, Some(2.5)),
        (r#"aggd_output{program="p",output="on"}"#, Some(1.0)),
        (r#"aggd_output{program="p",output="word"}"#, None),
    ] {
        assert_eq!(figure(&page, series), expected, "{series} in {page}");
    }
    assert!(figure(&page, r#"aggd_round_duration_seconds_count{program="p"}"#) >= Some(5.0), "{page}");
    for bound in ["1e-5", "3e-5", "0.0001", "0.3", "1", "+Inf"] {
        let series = format!(r#"aggd_round_duration_seconds_bucket{{program="p",le="{bound}"}}"#);
        assert!(figure(&page, &series).is_some(), "{series} in {page}");
    }
    assert!(figure(&page, "aggd_sent_bytes_total") > Some(0.0), "{page}");

    fleet.ask(&node, &["set", "a", "x=text"]).exits(0);
    wait_for("an error", metrics, |page| figure(page, r#"aggd_round_errors_total{program="p"}"#) > Some(0.0));
    assert_eq!(get(&address, "/healthz").status, 200);
    fleet.change(&node, &["undeploy", "p"]).exits(0);
    wait_for("the program's series to go", metrics, |page| !page.contains("program=\"p\""));
}

#[test]
fn http_is_read_only_and_outlasts_clients_that_say_nothing() {
    let fleet = Fleet::init();
    let node = fleet.node("a").with("http.listen", "'127.0.0.1:0'").start();
    let address = http_address(&node);
    assert_eq!(request(&address, "POST /metrics HTTP/1.1").status, 405);
    assert_eq!(get(&address, "/node.toml").status, 404);
    let _idle: Vec<_> = (0..40).map(|_| TcpStream::connect(&address).unwrap()).collect();
    assert_eq!(get(&address, "/healthz").body, "ok\n");
}

#[test]
fn a_taken_http_port_stops_the_start_with_its_cause() {
    let (fleet, taken) = (Fleet::init(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = taken.local_addr().unwrap();
    let setup = fleet.node("a").with("http.listen", format!("'{address}'"));
    Run::of(&mut setup.command()).exits(1).says(&format!("cannot listen on {address}"));
}

#[test]
fn the_log_is_json_on_request() {
    let fleet = Fleet::init();
    let mut node =
        fleet.node("a").with("log.format", "'json'").with("sensors.t", "{ file = 'absent' }").start();
    node.wait_for_log("cannot read");
    node.terminate();
    let lines: Vec<Value> = node.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let warning = lines.iter().find(|line| line["level"] == "WARN").unwrap();
    assert_eq!(warning["sensor"], "t");
    assert!(warning["problem"].as_str().unwrap().starts_with("cannot read"), "{warning}");
    assert_eq!(lines.last().unwrap()["message"], "stopped");
}

#[test]
fn systemd_hears_of_readiness_life_and_the_stop() {
    let fleet = Fleet::init();
    let manager = UnixDatagram::bind(fleet.path("notify")).unwrap();
    manager.set_read_timeout(Some(Duration::from_secs(90))).unwrap();
    let hear = || {
        let mut message = [0; 64];
        let length = manager.recv(&mut message).unwrap();
        String::from_utf8_lossy(&message[..length]).into_owned()
    };
    // Like systemd, the shell tells the daemon its own process id.
    let setup = fleet.node("a").launcher(&["sh", "-c", "WATCHDOG_PID=$$ exec \"$0\" \"$@\""]);
    let mut command = setup.command();
    command.env("NOTIFY_SOCKET", fleet.path("notify")).env("WATCHDOG_USEC", "1500000");
    let mut node = setup.start_as(command);
    assert_eq!([hear(), hear(), hear()], ["READY=1\n", "WATCHDOG=1\n", "WATCHDOG=1\n"]);
    std::thread::scope(|scope| {
        scope.spawn(|| while hear() != "STOPPING=1\n" {});
        assert!(node.terminate().success());
    });
}
