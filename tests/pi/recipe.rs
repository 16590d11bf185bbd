use std::fs;
use std::os::unix::fs::symlink;

use serde_json::json;

use crate::broker::{Broker, free_port, wait_for_problems};
use crate::support::{Fleet, Run};

const RECIPE: &str = include_str!("../../docs/fan.md");
const THERMOMETER: &str = include_str!("../../examples/fan/thermometer.toml");
const PLUG: &str = include_str!("../../examples/fan/plug.toml");
const PROGRAM: &str = include_str!("../../examples/fan/fan.fc");

/// Each daemon has a `/sys/bus` of its own, and the environment leads it to the test's broker.
#[test]
fn three_thermometers_run_a_fan_as_the_recipe_says() {
    assert!([THERMOMETER, PLUG, PROGRAM].iter().all(|file| RECIPE.contains(&format!("\n{file}```"))));
    let fleet = Fleet::init();
    symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/examples"), fleet.path("examples")).unwrap();
    let (mut broker, open_port) = (Broker::new(&fleet), free_port());
    broker.settings = format!("listener {open_port} 127.0.0.1\nallow_anonymous true\n");
    broker.start();
    let probe = |room: &str, scratchpad: &str| {
        let directory = fleet.path(room).join("bus/w1/devices/28-0123456789ab");
        fs::create_dir_all(&directory)
            .and_then(|()| fs::write(directory.join("w1_slave"), scratchpad))
            .unwrap();
    };
    let start = |room: &str, peers: &[_], additions: &str| {
        probe(room, "72 01 4b 46 7f ff 0e 10 57 : crc=57 YES\n72 01 4b 46 7f ff 0e 10 57 t=23125\n");
        let mount = format!("mount --bind {}/bus /sys/bus && exec \"$@\"", fleet.path(room).display());
        let setup = fleet.node(room).peers(peers).launcher(&["unshare", "--mount", "sh", "-c", &mount, "sh"]);
        let (mut aggd, config) = (setup.command(), setup.directory.join("node.toml"));
        fs::write(&config, fs::read_to_string(&config).unwrap() + THERMOMETER + additions).unwrap();
        aggd.env("AGGD_MQTT__BROKER", format!("127.0.0.1:{open_port}"));
        setup.start_as(aggd)
    };
    let hall = start("hall", &[], PLUG);
    let attic = start("attic", &[&hall], "");
    let _porch = start("porch", &[&hall, &attic], "");
    fleet.wait_for_nodes(&hall, 3);

    let mut blocks = RECIPE.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let mut run_next_block = || {
        for line in blocks.next().unwrap().lines() {
            let words = line.split('#').next().unwrap().strip_prefix("aggctl ").unwrap().split_whitespace();
            Run::of(fleet.aggctl(&[]).args(["--node", &hall.address]).args(words)).exits(0);
        }
    };
    let everywhere = |mean: f64| json!({"hall": mean, "attic": mean, "porch": mean});
    run_next_block();
    fleet.wait_for_field(&hall, "fan", &everywhere(23.125));
    broker.wait_for("cmnd/fan/POWER", "OFF");

    probe("porch", "00 00 00 00 00 00 00 00 00 : crc=00 YES\n00 00 00 00 00 00 00 00 00 t=0\n");
    run_next_block();
    fleet.wait_for_field(&hall, "fan", &everywhere((23.125 + 45.0) / 2.0));
    broker.wait_for("cmnd/fan/POWER", "ON");
    broker.wait_for("aggd/hall/output_fan", "ON");
    run_next_block();
    wait_for_problems(&fleet, &hall, "actuator fan: wanted false, written true", 1);
    run_next_block();
    broker.wait_for("cmnd/fan/POWER", "OFF");
    assert_eq!(blocks.next(), None);
}
