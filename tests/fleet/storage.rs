//! A state directory that is damaged, shared or not writable.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::support::{Fleet, Run};

fn files_in(directory: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>().into_iter()
}

fn cut(file: &Path, share: f64) {
    let content = fs::read(file).unwrap();
    fs::write(file, &content[..(content.len() as f64 * share) as usize]).unwrap();
}

#[test]
fn an_empty_or_cut_off_file_is_replaced_by_its_copy() {
    let fleet = Fleet::init();
    let [a] = &mut fleet.chain(["a"]);
    fleet.deploy(a, "x.fc", r#"sense("x", 0)"#).exits(0);
    fleet.ask(a, &["set", "a", "x=5"]).exits(0);
    let id = fleet.wait_for_nodes(a, 1)["nodes"][0]["id"].clone();
    // The second pass needs the repairs of the first.
    for (copies, share) in [(false, 0.0), (true, 0.9), (false, 0.9)] {
        let setup = a.kill();
        let is_hit = |file: &PathBuf| file.extension().is_some_and(|extension| extension == "copy") == copies;
        files_in(&setup.state()).filter(is_hit).for_each(|file| cut(&file, share));
        *a = setup.start();
        assert!(a.log().contains("is missing or damaged; using the last good copy"));
        assert_eq!(fleet.wait_for_field(a, "x", &json!({ "a": 5 }))["nodes"][0]["id"], id);
    }
}

#[test]
fn a_deployment_with_no_good_copy_comes_back_from_a_peer() {
    let fleet = Fleet::init();
    let [a, b] = &mut fleet.chain(["a", "b"]);
    fleet.deploy(a, "count.fc", "countHood()").exits(0);
    let setup = b.kill();
    files_in(&setup.state())
        .filter(|file| !file.to_string_lossy().contains("node.key"))
        .for_each(|file| cut(&file, 0.5));
    *b = setup.start();
    assert!(b.log().contains("and its copy are damaged"));
    fleet.wait_for_field(b, "count", &json!({ "a": 1, "b": 1 }));
}

#[test]
fn a_lost_key_is_never_silently_replaced() {
    let fleet = Fleet::init();
    let [a] = &mut fleet.chain(["a"]);
    fleet.deploy(a, "one.fc", "1").exits(0);
    let setup = a.kill();
    let keys = ["node.key", "node.key.copy"].map(|name| setup.state().join(name));
    let mut later = fs::read(&keys[0]).unwrap();
    later["aggd state ".len()] = b'2';
    fs::write(&keys[0], later).unwrap();
    Run::of(&mut setup.command()).exits(1).says("written by a later release");
    keys.iter().for_each(|key| cut(key, 0.0));
    Run::of(&mut setup.command()).exits(1).says("node.key is empty or damaged").says("to join as a new node");
    keys.iter().for_each(|key| fs::remove_file(key).unwrap());
    Run::of(&mut setup.command()).exits(1).says("node.key is missing");
    assert!(!keys[0].exists());
}

#[test]
fn a_second_daemon_on_one_directory_or_one_port_is_refused() {
    let fleet = Fleet::init();
    let [a] = &fleet.chain(["a"]);
    let sharing = fleet.node("b").with("state_dir", format!("{:?}", a.setup.state()));
    Run::of(&mut sharing.command()).exits(1).says("another aggd is using the state directory");
    let same_port = fleet.node("c").with("network.listen", format!("{:?}", a.address));
    Run::of(&mut same_port.command()).exits(1).says("is another aggd running?");
}

/// Even root cannot write a file where a directory is in the way.
#[test]
fn a_write_that_fails_is_reported_and_made_later() {
    let fleet = Fleet::init();
    let setup = fleet.node("a");
    let obstacles = ["node.key.copy.new", "sensors.copy.new"].map(|name| setup.state().join(name));
    obstacles.iter().for_each(|obstacle| fs::create_dir_all(obstacle).unwrap());
    Run::of(&mut setup.command()).exits(1).says("needs a writable `state_dir` on its first start");
    fs::remove_dir(&obstacles[0]).unwrap();
    let mut a = setup.start();
    fleet.deploy(&a, "x.fc", r#"sense("x", 0)"#).exits(0);
    fleet.ask(&a, &["set", "a", "x=5"]).exits(3).says("in effect, but not saved: cannot write");
    fleet.ask(&a, &["nodes"]).says("a: cannot write");
    fs::remove_dir(&obstacles[1]).unwrap();
    a.wait_for_log("saved after all");
    a.restart();
    fleet.wait_for_field(&a, "x", &json!({ "a": 5 }));
}

/// The daemon gets a small disk in a mount namespace of its own, which goes when it does.
#[cfg(feature = "system-tests")]
#[test]
fn a_full_and_then_read_only_disk_is_reported_and_the_node_runs_on() {
    let fleet = Fleet::init();
    let [a] = &fleet.chain(["a"]);
    let setup = fleet.node("b").peers(&[a]);
    let state = setup.state().to_str().unwrap().to_owned();
    fs::create_dir(&state).unwrap();
    let mount = r#"mount -t tmpfs -o size=64k disk "$0" && exec "$@""#;
    let b = setup.launcher(&["unshare", "--mount", "sh", "-c", mount, &state]).start();
    fleet.wait_for_nodes(a, 2);
    let large = format!("1 // {}", "x".repeat(100_000));
    fleet.deploy(a, "p.fc", &large).exits(3).says("b: it is in effect, but not saved").says("No space left");
    fleet.wait_for_field(a, "p", &json!({ "a": 1, "b": 1 }));
    fleet.deploy(a, "p.fc", "2").exits(3);
    fleet.deploy(a, "p.fc", "3").exits(0);

    let mut remount = std::process::Command::new("nsenter");
    remount.args(["--mount", "--target", &b.pid().to_string(), "mount", "-o", "remount,ro", &state]);
    crate::support::wait_for("the disk to be read-only", || Run::of(&mut remount), |run| run.code == Some(0));
    fleet.deploy(a, "p.fc", "4").exits(3).says("Read-only file system");
    fleet.wait_for_field(a, "p", &json!({ "a": 4, "b": 4 }));
}
