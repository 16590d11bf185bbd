use std::fs::File;
use std::process::Command;

use crate::support::{Fleet, Run, wait_for};
use crate::web::{dashboard, get, http_address};

#[test]
fn promtool_accepts_the_metrics_with_odd_names_and_numbers() {
    let fleet = Fleet::init();
    let node = fleet.node("a").with("http.listen", "'127.0.0.1:0'").start();
    let address = http_address(&node);
    let check = |page: String| {
        fleet.write("page", page);
        let page = File::open(fleet.path("page")).unwrap();
        Run::of(Command::new("promtool").args(["check", "metrics"]).stdin(page)).exits(0);
    };
    check(get(&address, "/metrics").body);

    let program =
        r#"[output("a\"b\\c é", infinity), output("nan", 0 / 0), output("tiny", 1 / pow(10, 300))]"#;
    fleet.deploy(&node, "odd \"name\".fc", program).exits(0);
    let series = r#"aggd_output{program="odd \"name\"",output="a\"b\\c é"} +Inf"#;
    check(wait_for("the outputs", || get(&address, "/metrics").body, |page| page.contains(series)));
}

#[test]
fn promtool_accepts_the_fleets_page_and_the_example_rules_use_only_its_metrics() {
    let fleet = Fleet::init();
    fleet.write("t", "21.5");
    let a = fleet.node("a").with("sensors.t", format!("{{ file = {:?} }}", fleet.path("t")));
    let a = a.with("actuators.fan", format!("{{ file = {:?} }}", fleet.path("fan"))).start();
    let _b = fleet.node("b").with("name", r#"'b "é"'"#).peers(&[&a]).start();
    fleet.wait_for_nodes(&a, 2);
    fleet.deploy(&a, "p.fc", r#"output("fan", true)"#).exits(0);
    let (_server, address) = dashboard(&fleet, &a);
    let series = [
        r#"aggd_sensor{node="a",sensor="t"} 21.5"#,
        r#"aggd_up{node="b \"é\""} 1"#,
        "aggd_sensor_age_seconds",
    ];
    let page = wait_for(
        "the page",
        || get(&address, "/metrics").body,
        |page| series.iter().all(|it| page.contains(it)),
    );
    fleet.write("page", &page);
    Run::of(
        Command::new("promtool").args(["check", "metrics"]).stdin(File::open(fleet.path("page")).unwrap()),
    )
    .exits(0);

    let rules = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/alerts.yml");
    Run::of(Command::new("promtool").args(["check", "rules", rules])).exits(0);
    let rules = std::fs::read_to_string(rules).unwrap();
    let mut used = rules.split([' ', '(', '[']).filter(|word| word.starts_with("aggd_"));
    assert_eq!(used.find(|metric| !page.contains(&format!("\n{metric}{{"))), None);
}
