use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;

use crate::support::{Daemon, Fleet, GRADIENT, Run, Setup, command};

/// Builds a package with `deploy/build-deb`, and unpacks it, with its control files, into the returned directory.
fn unpacked_package(fleet: &Fleet, arguments: &[&str]) -> PathBuf {
    let mut build = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/build-deb"));
    let package = Run::of(build.args(arguments).arg("--output").arg(fleet.path("debs"))).exits(0).stdout;
    let root = fleet.path("root");
    Run::of(Command::new("dpkg-deb").args(["--raw-extract", package.trim()]).arg(&root)).exits(0);
    root
}

fn start_packaged(setup: Setup, root: &Path, launcher: &[String]) -> Daemon {
    let mut aggd = command(launcher, root.join("usr/bin/aggd").to_str().unwrap());
    aggd.args(setup.command().get_args()).current_dir(root);
    setup.start_as(aggd)
}

#[test]
fn the_package_has_working_binaries_a_valid_unit_manuals_and_completions() {
    let fleet = Fleet::init();
    let binaries = Path::new(env!("CARGO_BIN_EXE_aggd")).parent().unwrap();
    let root = unpacked_package(&fleet, &["--binaries", binaries.to_str().unwrap()]);
    let read =
        |file: &str| fs::read_to_string(root.join(file)).unwrap_or_else(|error| panic!("{file}: {error}"));
    let run = |program: &str, arguments: &[&str]| {
        Run::of(Command::new(program).args(arguments).current_dir(&root)).exits(0)
    };

    let node = start_packaged(fleet.node("a").with("sensors.source", "true"), &root, &[]);
    fleet.write("far.fc", "import spreading\ndistanceTo(sense(\"source\", false))");
    let mut aggctl = command(&[], root.join("usr/bin/aggctl").to_str().unwrap());
    aggctl.current_dir(fleet.path("")).args(["--fleet", "fleet", "--node", &node.address]);
    Run::of(aggctl.args(["deploy", "far.fc", "--wait", "60s"])).exits(0);
    fleet.wait_for_field(&node, "far", &json!({"a": 0}));

    // `verify` looks for the unit's program and manual, which are not installed.
    let unit = read("usr/lib/systemd/system/aggd.service");
    fs::write(
        root.join("aggd.service"),
        unit.replace("=/usr/bin/", &format!("={}/usr/bin/", root.display())),
    )
    .unwrap();
    let mut verify = Command::new("systemd-analyze");
    verify.arg("verify").arg(root.join("aggd.service")).env("MANPATH", root.join("usr/share/man"));
    assert!(!Run::of(&mut verify).exits(0).stderr.contains("aggd.service"));
    run("systemd-analyze", &["security", "--offline=true", "--threshold=25", "./aggd.service"]);

    for line in ["Wants=modprobe@usbserial.service", "RuntimeDirectory=aggd", "Environment=LG_WD=/run/aggd"] {
        assert!(unit.contains(line), "{line}");
    }

    let postinst = read("DEBIAN/postinst");
    assert!(postinst.find("adduser").unwrap() < postinst.find("deb-systemd-helper enable").unwrap());
    assert!(read("DEBIAN/control").contains("libc6"));
    assert!(read("usr/share/doc/aggd/examples/node.toml").contains("[actuators]"));
    assert!(read("usr/lib/udev/rules.d/60-aggd.rules").contains("leds"));
    run("man", &["-l", "usr/share/man/man8/aggd.8.gz"]).says("--config");
    run("man", &["-l", "usr/share/man/man1/aggctl-deploy.1.gz"]).says("--wait");
    let complete = "source usr/share/bash-completion/completions/aggctl; COMP_WORDS=(aggctl das); COMP_CWORD=1; \
        _aggctl aggctl das aggctl; echo ${COMPREPLY[@]}";
    assert_eq!(run("bash", &["-c", complete]).stdout, "dashboard\n");
    assert!(read("usr/share/zsh/vendor-completions/_aggctl").starts_with("#compdef aggctl"));
    assert!(read("usr/share/fish/vendor_completions.d/aggd.fish").contains("-l config"));
}

/// Ids and keys that do not fit 32 bits, in each construct that aligns by them.
const WIDE_VALUES: &str = r#"[
    exchange (0) { (sent) => [allHood(sent == self()), nbrId()] },
    sumHood(mux(nbr{self()} == nbrId(), 1, 0)),
    spawn([["é", 5000000000]], (_) => [countHood(), true])
]"#;

/// The foreign node relays between two native ones, so both directions of the wire format are used.
fn runs_in_a_fleet_with_native_nodes(architecture: &str, emulator: &str) {
    let fleet = Fleet::init();
    let root = unpacked_package(&fleet, &[architecture]);
    let source = fleet.node("source").with("sensors.source", "true").start();
    let foreign = fleet.node("foreign").with("actuators.hops", "{ file = 'hops' }").peers(&[&source]);
    let mut foreign = start_packaged(foreign, &root, &[emulator.to_owned()]);
    let far = fleet.node("far").peers(&[&foreign]).start();
    fleet.wait_for_nodes(&foreign, 3);
    fleet.deploy(&foreign, "hops.fc", &format!("output(\"hops\", {GRADIENT})")).exits(0);
    fleet.wait_for_field(&far, "hops", &json!({"source": 0, "foreign": 1, "far": 2}));

    let foreign_aggctl = |arguments: &[&str]| {
        let mut aggctl = command(&[emulator.to_owned()], root.join("usr/bin/aggctl").to_str().unwrap());
        Run::of(aggctl.current_dir(fleet.path("")).args(arguments)).exits(0)
    };
    fleet.write("wide.fc", WIDE_VALUES);
    foreign_aggctl(&["--fleet", "fleet", "--node", &far.address, "deploy", "wide.fc", "--wait", "60s"]);
    let among = |neighbors: usize| json!([true, neighbors, [[["é", 5_000_000_000u64], neighbors]]]);
    fleet.wait_for_field(&far, "wide", &json!({"source": among(1), "foreign": among(2), "far": among(1)}));

    let scenario = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/scenarios/poor-wifi.toml");
    let simulate = ["sim", "hops.fc", "--scenario", scenario, "--trace"];
    let mut native = command(&[], env!("CARGO_BIN_EXE_aggctl"));
    let native = Run::of(native.current_dir(fleet.path("")).args(simulate)).exits(0);
    assert!(foreign_aggctl(&simulate).stdout == native.stdout, "one seed gave two runs");
    assert!(foreign.terminate().success());
    assert_eq!(fs::read_to_string(fleet.path("foreign/hops")).unwrap(), "1\n");
}

#[test]
#[ignore = "makes a release build with the cross tools of docs/raspberry-pi.md"]
fn the_arm64_package_runs_under_qemu() {
    runs_in_a_fleet_with_native_nodes("arm64", "qemu-aarch64");
}

#[test]
#[ignore = "makes a release build with the cross tools of docs/raspberry-pi.md"]
fn the_armhf_package_runs_under_qemu() {
    runs_in_a_fleet_with_native_nodes("armhf", "qemu-arm");
}
