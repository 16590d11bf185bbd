//! A state directory on a file system that is really full, or really read-only.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use serde_json::json;

use crate::lab::{Lab, Namespace, Node, gradient_from, placed};
use crate::support::{Run, Setup, wait_for};

const DISK_BYTES: usize = 256 * 1024;

/// A small tmpfs over one node's state directory, in a mount namespace of its own.
struct Disk {
    mounts: Namespace,
    path: PathBuf,
}

#[derive(Clone, Copy)]
enum Fault {
    Full,
    ReadOnly,
}

impl Disk {
    fn under(setup: &Setup) -> Disk {
        let disk = Disk { mounts: Namespace::mounts(), path: setup.state() };
        fs::create_dir(&disk.path).unwrap();
        disk.mount(&format!("size={DISK_BYTES}"));
        disk
    }

    fn mount(&self, options: &str) {
        self.mounts.run_words(&["mount", "-t", "tmpfs", "-o", options, "tmpfs", self.path.to_str().unwrap()]);
    }

    fn wrapper(&self) -> [&str; 2] {
        ["nsenter", &self.mounts.entry]
    }

    fn filler(&self) -> PathBuf {
        self.mounts.reach(&self.path.join("filler"))
    }

    fn suffer(&self, fault: Fault) {
        match fault {
            Fault::Full => {
                let error = fs::write(self.filler(), vec![1; 2 * DISK_BYTES]).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::StorageFull);
            }
            Fault::ReadOnly => self.mount("remount,ro"),
        }
    }

    fn recover(&self, fault: Fault) {
        match fault {
            Fault::Full => fs::remove_file(self.filler()).unwrap(),
            Fault::ReadOnly => self.mount("remount,rw"),
        }
    }
}

fn a_node_outlives(fault: Fault, message: &str) {
    let lab = Lab::new();
    let (mut a, setup, host) = (lab.start("a", &[1]), lab.setup("b"), lab.network.host(&[1]));
    let disk = Disk::under(&setup);

    // An identity that cannot be saved would be another one after each restart.
    disk.suffer(fault);
    let mut first_start = placed(setup.clone(), &host, &disk.wrapper()).command();
    Run::of(&mut first_start).exits(1).says(message).says("writable `state_dir`");
    disk.recover(fault);

    let mut b = Node::start_behind(&disk.wrapper(), setup, host);
    let id = lab.wait_for_nodes(&a.host, 2)["nodes"][1]["id"].clone();
    lab.deploy_gradient(&a.host);
    // The list of members is saved a moment later, and a file that is being written would block the fault.
    let members = disk.mounts.reach(&disk.path.join("members"));
    wait_for("the last write", || members.exists(), |exists| *exists);
    disk.suffer(fault);
    lab.deploy(&a.host, &gradient_from(10)).exits(3).says("b: it is in effect, but not saved").says(message);
    lab.wait_for_field(&a.host, &json!({ "a": 10, "b": 11 }));
    lab.ask(&a.host, &["nodes"]).says(message);
    lab.ask(&a.host, &["doctor"]).exits(3).says("[failing-disk] b");
    b.daemon.wait_for_log(message);

    // Alone, it restarts on its last good copy. Then it takes the new version from its peer again.
    let a_setup = a.daemon.kill();
    b.daemon.restart();
    let alone = json!({ "b": "Infinity" });
    let seen = lab.wait_for_field(&b.host, &alone);
    assert_eq!((&seen["version"], &seen["nodes"][0]["id"]), (&json!(1), &id));
    a.daemon = a_setup.start();
    lab.wait_for_field(&a.host, &json!({ "a": 10, "b": 11 }));

    b.daemon.wait_for_log(message);
    disk.recover(fault);
    lab.wait_until(&b.host, "nodes", "the retry", |seen| seen["nodes"][1]["warnings"] == json!([]));
    a.daemon.kill();
    b.daemon.restart();
    assert_eq!(lab.wait_for_field(&b.host, &alone)["version"], 2);
}

#[test]
fn a_node_outlives_a_full_disk() {
    a_node_outlives(Fault::Full, "No space left on device");
}

#[test]
fn a_node_outlives_a_read_only_disk() {
    a_node_outlives(Fault::ReadOnly, "Read-only file system");
}
