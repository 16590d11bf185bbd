//! One fleet of this release and the first, with that release's real binaries.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use crate::lab::{Host, Lab, Node, gradient_from};
use crate::support::{Fleet, Run, Setup, command, wait_for};

/// Wire protocol 1, and the first formats of state, tokens and keys.
const FIRST_RELEASE: &str = "140cb49";
const COUNT: &str = "import collection\nimport election\nsummarize(globalLeader() == self(), +, 1, 0)";

fn old(binary: &str) -> PathBuf {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/system/build-release");
    PathBuf::from(Run::of(Command::new(script).arg(FIRST_RELEASE)).exits(0).stdout.trim()).join(binary)
}

fn of_release(setup: Setup, is_old: bool) -> Setup {
    if is_old { setup.binary(old("aggd")) } else { setup }
}

fn old_aggctl(lab: &Lab, host: &Host, args: &[&str]) -> Run {
    let launcher = ["nsenter".to_owned(), host.namespace.entry.clone()];
    let mut aggctl = command(&launcher, old("aggctl").to_str().unwrap());
    aggctl.current_dir(lab.fleet.path("")).env("AGGCTL_FLEET", lab.fleet.path("fleet"));
    Run::of(aggctl.args(args).args(["--timeout", "20s"]))
}

fn all_give(nodes: &[&str], value: impl Into<Value> + Clone) -> Value {
    nodes.iter().map(|&name| (name.to_owned(), value.clone().into())).collect()
}

#[test]
fn either_aggctl_works_a_line_in_which_each_release_relays_for_the_other() {
    let lab = Lab::new();
    let [a, b, _c, _d, _e, f] = &lab.line_with(["a", "b", "c", "d", "e", "f"], |index, setup, host| {
        Node::start(of_release(setup, [1, 3, 4].contains(&index)), host)
    });
    lab.deploy(&b.host, &gradient_from(0)).exits(0);
    lab.wait_for_field(&f.host, &json!({ "a": 0, "b": 1, "c": 2, "d": 3, "e": 4, "f": 5 }));

    lab.fleet.write("p.fc", gradient_from(10));
    old_aggctl(&lab, &a.host, &["deploy", "p.fc", "--wait", "60s"]).exits(0).says("6 nodes");
    old_aggctl(&lab, &f.host, &["set", "a", "source=false"]).exits(0);
    lab.ask(&a.host, &["set", "e", "source=true"]).exits(0);
    let field = json!({ "a": 14, "b": 13, "c": 12, "d": 11, "e": 10, "f": 11 });
    let query = || Fleet::values(&old_aggctl(&lab, &a.host, &["query", "--json"]).json());
    wait_for("the field, by the old aggctl", query, |seen| *seen == field);
}

#[test]
fn the_library_counts_a_mixed_network_through_deaths_and_an_upgrade() {
    let (lab, names) = (Lab::new(), ["a", "b", "c", "d", "e", "f"]);
    let start = |index: usize| {
        let setup = of_release(lab.setup(names[index]).with("rounds.period", "'200ms'"), index < 3);
        Node::start(if index < 4 { setup } else { setup.with("neighbors.max", "2") }, lab.network.host(&[1]))
    };
    let [a, b, _c, d, _e, _f] = &mut std::array::from_fn(start);
    let laptop = lab.network.host(&[1]);
    lab.wait_for_nodes(&laptop, 6);
    let was_off = a.daemon.kill();
    lab.deploy(&laptop, COUNT).exits(3);
    a.daemon = was_off.start();
    lab.wait_for_field(&laptop, &all_give(&names, 6));
    lab.wait_until(&laptop, "nodes", "the limit", |seen| {
        seen["nodes"][5]["neighbors"].as_array().map(Vec::len) == Some(2)
    });
    old_aggctl(&lab, &laptop, &["nodes"]).exits(0);

    let (upgraded, _) = (b.daemon.kill().binary(env!("CARGO_BIN_EXE_aggd").into()), d.daemon.kill());
    lab.wait_for_field(&laptop, &all_give(&["a", "c", "e", "f"], 4));
    b.daemon = upgraded.start();
    lab.wait_for_field(&laptop, &all_give(&["a", "b", "c", "e", "f"], 5));
}

#[test]
fn a_program_that_old_nodes_cannot_run_is_refused_with_their_names() {
    let lab = Lab::new();
    let [a, _b] =
        &lab.line_with(["a", "b"], |index, setup, host| Node::start(of_release(setup, index == 1), host));
    lab.deploy(&a.host, "const step = 2;\nlet {far} = {far: sumHood(nbr{step})};\nfar").exits(0);
    lab.wait_for_field(&a.host, &all_give(&["a", "b"], 2));
    let refusal = lab.deploy(&a.host, "{far: 1}").exits(3);
    assert!(
        refusal.stderr.split_whitespace().any(|word| word.trim_matches([',', ':', '.']) == "b"),
        "{refusal:#?}"
    );
    lab.wait_for_field(&a.host, &all_give(&["a", "b"], 2));
}

#[test]
fn old_nodes_pass_on_the_first_keys_new_records_are_spared_a_grants_and_are_named() {
    let lab = Lab::new();
    let [a, b, _c] = &mut lab
        .line_with(["a", "b", "c"], |index, setup, host| Node::start(of_release(setup, index == 1), host));
    lab.deploy(&a.host, r#"sense("x", 0)"#).exits(0);
    let too_old = |args: &[&str]| _ = lab.ask(&a.host, args).exits(3).says("b: ").says("too old");
    too_old(&["set", "--all", "x=1"]);
    lab.wait_for_field(&a.host, &json!({ "a": 1, "b": 0, "c": 1 }));
    too_old(&["deploy", "p.fc", "--stage"]);
    too_old(&["deploy", "p.fc", "--verify", "1s"]);
    too_old(&["override", "b", "fan=1", "--for", "1s"]);
    too_old(&["explain", "b"]);
    too_old(&["logs", "b"]);
    too_old(&["history"]);
    too_old(&["grant", "--role", "operator", "--label", "bea", "bea"]);
    lab.ask(&a.host, &["doctor"]).exits(3).says("[mixed-releases] b");

    lab.ask(&a.host, &["--fleet", "bea", "set", "--all", "x=2", "--wait", "2s"]).exits(3);
    lab.wait_for_field(&a.host, &json!({ "a": 2, "b": 0, "c": 1 }));
    // A rule that follows has crossed the same link, so an offer of the grant's would have come before it.
    let was_spared = |b: &Node, mark: u32| {
        lab.ask(&a.host, &["set", "--where", "name=c", &format!("x={mark}")]);
        lab.wait_for_field(&a.host, &json!({ "a": 2, "b": 0, "c": mark }));
        assert!(!b.daemon.log().contains("refused a deployment"), "{}", b.daemon.log());
    };
    was_spared(b, 3);
    b.daemon.restart();
    was_spared(b, 4);
    lab.wait_for_nodes(&a.host, 3);
    old_aggctl(&lab, &a.host, &["query"]).exits(0);
}
