use std::fs::File;
use std::process::Command;

use crate::support::{Fleet, Run, wait_for};
use crate::web::{get, http_address};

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
