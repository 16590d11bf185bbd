//! The docker-compose testbed, through the scripts that its manual names.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Fleet, Run, command, wait_for};

/// A compose project and an image with names of their own, both removed when this is dropped.
struct Testbed {
    name: String,
    binaries: TempDir,
}

impl Testbed {
    fn new() -> Testbed {
        let binaries = tempfile::Builder::new().prefix("aggdtest").tempdir().unwrap();
        let name = binaries.path().file_name().unwrap().to_str().unwrap().to_lowercase();
        // Without their symbols they are half the size, and some storage drivers copy slowly.
        for built in [env!("CARGO_BIN_EXE_aggd"), env!("CARGO_BIN_EXE_aggctl")].map(Path::new) {
            let stripped = binaries.path().join(built.file_name().unwrap());
            Run::of(Command::new("strip").arg("-o").arg(stripped).arg(built)).exits(0);
        }
        Testbed { name, binaries }
    }

    fn script(&self, name: &str, args: &[&str]) -> Run {
        let mut script = command(&[], &format!("{}/deploy/testbed/{name}", env!("CARGO_MANIFEST_DIR")));
        script.env("COMPOSE_PROJECT_NAME", &self.name).env("TESTBED_IMAGE", &self.name);
        Run::of(script.env("COMPOSE_HTTP_TIMEOUT", "300").args(args))
    }

    fn up(&self, args: &[&str]) {
        self.script("up", &[args, &["--binaries", self.binaries.path().to_str().unwrap()]].concat()).exits(0);
    }

    #[track_caller]
    fn wait_until(&self, command: &str, accepted: impl Fn(&Value) -> bool) -> Value {
        let look = || self.script("aggctl", &[command, "--json"]);
        wait_for(&format!("the right answer to {command}"), look, |run| accepted(&run.json())).json()
    }

    /// A node that is not linked yet catches up, so the field is what counts.
    #[track_caller]
    fn deploy(&self, file: &str) {
        let deploy = || self.script("aggctl", &["deploy", file]);
        wait_for("a deploy", deploy, |run| matches!(run.code, Some(0 | 3)));
    }

    fn tear_down(&self) -> Run {
        self.script("compose", &["down", "--volumes", "--remove-orphans"])
    }

    fn leftovers(&self) -> String {
        let filter = format!("--filter=label=com.docker.compose.project={}", self.name);
        let list =
            |args: &[&str]| Run::of(Command::new("docker").args(args).args(["-q", &filter])).exits(0).stdout;
        list(&["ps", "--all"]) + &list(&["network", "ls"]) + &list(&["volume", "ls"])
    }
}

impl Drop for Testbed {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.script("compose", &["logs", "--no-color"]).stdout);
            self.tear_down();
        }
        let _ = Command::new("docker").args(["image", "rm", &self.name]).output();
    }
}

#[test]
fn the_testbed_heals_when_a_node_on_the_short_path_stops() {
    let testbed = Testbed::new();
    testbed.up(&[]);
    testbed.deploy("examples/gradient.fc");
    let whole = json!({ "n1": 0, "n2": 1, "n3": 2, "n4": 1, "n5": 2, "n6": 3, "n7": 3 });
    let before = testbed.wait_until("query", |seen| Fleet::values(seen) == whole);

    testbed.script("compose", &["stop", "n2"]).exits(0);
    let healed = json!({ "n1": 0, "n3": 4, "n4": 1, "n5": 2, "n6": 3, "n7": 4 });
    testbed.wait_until("query", |seen| Fleet::values(seen) == healed && seen["unreachable"] == json!(["n2"]));

    // A second start keeps the fleet's key and the node's.
    testbed.script("compose", &["up", "--detach", "n2"]).exits(0);
    let after = testbed.wait_until("query", |seen| Fleet::values(seen) == whole);
    assert_eq!(after["nodes"][1]["id"], before["nodes"][1]["id"]);

    testbed.tear_down().exits(0);
    assert_eq!(testbed.leftovers(), "");
}

#[test]
fn the_flat_testbed_has_as_many_nodes_as_asked_for() {
    let testbed = Testbed::new();
    testbed.script("up", &["--flat", "many"]).exits(2).says("--flat takes a number");
    testbed.up(&["--flat", "3"]);
    testbed.wait_until("nodes", |seen| {
        let nodes = seen["nodes"].as_array().into_iter().flatten();
        nodes.map(|node| node["neighbors"].as_array().unwrap().len()).eq([2, 2, 2])
    });
    testbed.tear_down().exits(0);
    assert_eq!(testbed.leftovers(), "");
}
