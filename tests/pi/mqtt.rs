use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::json;

use crate::broker::{Broker, PASSWORD, THERMOSTAT, wait_for_problems};
use crate::support::{Fleet, Run, wait_for};
use crate::web::Background;

#[test]
fn a_sensor_and_an_actuator_outlast_a_late_broker_and_its_restart() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    let mut node = broker.thermostat(&fleet, PASSWORD).start();
    wait_for_problems(&fleet, &node, "MQTT broker", 3);
    broker.start();
    broker.wait_for_fan("AUTO");

    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.wait_for_fan("OFF");
    broker.report(r#"{"celsius": 30.5}"#);
    broker.wait_for_fan("ON");

    broker.process = None;
    wait_for_problems(&fleet, &node, "MQTT broker", 3);
    fleet.wait_for_field(&node, "thermostat", &json!({"hall": 30.5}));
    broker.start();
    broker.wait_for_fan("ON");
    broker.report(r#"{"celsius": 18}"#);
    broker.wait_for_fan("OFF");
    wait_for_problems(&fleet, &node, "MQTT broker", 0);
    broker.wait_for("aggd/hall/status", "online");

    assert!(node.terminate().success());
    broker.wait_for("aggd/hall/status", "offline");
    broker.wait_for_fan("AUTO");
    assert!(!node.log().contains("did not finish"), "{}", node.log());
}

#[test]
fn the_broker_publishes_the_safe_value_of_a_killed_daemon() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let mut node = broker.thermostat(&fleet, PASSWORD).start();
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.wait_for_fan("OFF");
    broker.wait_for("aggd/hall/status", "online");
    node.kill();
    broker.wait_for("aggd/hall/status", "offline");
    broker.wait_for_fan("AUTO");
}

#[test]
fn garbled_and_oversized_messages_cost_only_their_sensor() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let node = broker.thermostat(&fleet, PASSWORD).start();
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.report(&"9".repeat(20_000));
    wait_for_problems(&fleet, &node, "longer than 16384 bytes", 1);
    broker.report("offline");
    wait_for_problems(&fleet, &node, "garbled: \"offline\"", 1);

    fleet.write("huge", "9".repeat(1_000_000));
    let huge = fleet.path("huge");
    broker.client("mosquitto_pub", &["-r", "-t", "home/hall/air", "-f", huge.to_str().unwrap()]).exits(0);
    wait_for_problems(&fleet, &node, "longer than 16384 bytes", 1);
    broker.wait_for_fan("OFF");
    broker.report(r#"{"celsius": 26}"#);
    broker.wait_for_fan("ON");
    assert_eq!(broker.connections_of_nodes().len(), 2, "a connection was lost");
}

#[test]
fn a_wrong_password_is_explained_and_never_shown() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let node = broker.thermostat(&fleet, "barley").start();
    wait_for_problems(&fleet, &node, "the login was refused", 3);
    assert!(!node.log().contains("barley"));
}

#[test]
fn a_node_has_one_connection_and_one_more_for_each_last_will_and_a_clone_has_its_own() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let setup = broker
        .thermostat(&fleet, PASSWORD)
        .with("sensors.door", "{ mqtt = 'door', stale_after = 'never' }")
        .with("actuators.lamp", "{ mqtt = 'lamp', output = 'fan' }");
    let mut clone = setup.clone();
    let node = setup.start();
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.wait_for("lamp", "false");
    wait_for_problems(&fleet, &node, "the sensor door: waiting for a message on door", 1);
    assert_eq!(broker.connections_of_nodes().len(), 2);

    clone.directory = fleet.path("clone");
    Run::of(Command::new("cp").arg("-r").arg(fleet.path("hall")).arg(&clone.directory)).exits(0);
    let _clone = clone.start();
    let mut ids = wait_for("the clone", || broker.connections_of_nodes(), |ids| ids.len() >= 4);
    ids.sort();
    ids.dedup();
    assert_eq!(ids.len(), 4, "{ids:?}");
}

#[test]
fn an_output_that_changes_while_the_broker_is_away_is_published_on_its_return_and_refreshed() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    let setup = broker.node(&fleet, PASSWORD).with("actuators.lamp", "{ mqtt = 'lamp', refresh = '200ms' }");
    let node = setup.start();
    fleet.deploy(&node, "once.fc", r#"output("lamp", 7)"#).exits(0);
    wait_for_problems(&fleet, &node, "actuator lamp: wanted 7, written -", 1);
    fleet.change(&node, &["undeploy", "once"]).exits(0);
    broker.start();
    broker.wait_for("lamp", "7");
    broker.publish("lamp", "meddled");
    broker.wait_for("lamp", "7");
}

#[test]
fn a_flooded_topic_holds_up_neither_rounds_nor_the_other_topics() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let node = broker.thermostat(&fleet, PASSWORD).with("sensors.noise", "{ mqtt = 'noise' }").start();
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    let flood = ["-t", "noise", "-m", "1", "--repeat", "200000", "--repeat-delay", "0.0001"];
    let _flood = Background::start(broker.tool("mosquitto_pub").args(flood));
    let noise =
        || fleet.ask(&node, &["nodes", "--json"]).json()["nodes"][0]["sensors"]["noise"]["value"].clone();
    wait_for("the flood", noise, |value| *value == 1);
    broker.report(r#"{"celsius": 26}"#);
    broker.wait_for_fan("ON");
}

#[test]
fn min_off_starts_again_when_the_last_will_may_have_been_published() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let setup = broker
        .node(&fleet, PASSWORD)
        .with("actuators.pump", "{ mqtt = 'pump', safe = false, min_off = '5s' }");
    let node = setup.start();
    fleet.deploy(&node, "pump.fc", r#"output("pump", true)"#).exits(0);
    broker.wait_for("pump", "true");
    broker.process = None;
    let lost_at = Instant::now();
    broker.start();
    broker.wait_for("pump", "true");
    assert!(lost_at.elapsed() >= Duration::from_secs(5));
}

/// Passes connections on to `broker`, but answers MQTT 5 as a broker that knows only 3.1.1 does.
fn without_version_5(broker: u16) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut client in listener.incoming().take(20).flatten() {
            let mut hello = [0; 1024];
            let length = client.read(&mut hello).unwrap();
            if hello.windows(5).any(|bytes| bytes == b"MQTT\x05") {
                client.write_all(&[0x20, 2, 0, 1]).unwrap();
                continue;
            }
            let mut server = TcpStream::connect(("127.0.0.1", broker)).unwrap();
            server.write_all(&hello[..length]).unwrap();
            for (mut from, mut to) in
                [(client.try_clone().unwrap(), server.try_clone().unwrap()), (server, client)]
            {
                std::thread::spawn(move || {
                    (std::io::copy(&mut from, &mut to), to.shutdown(std::net::Shutdown::Both))
                });
            }
        }
    });
    port
}

#[test]
fn a_broker_without_version_5_is_spoken_to_in_3_1_1() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let address = format!("'localhost:{}'", without_version_5(broker.port));
    let mut node = broker.thermostat(&fleet, PASSWORD).with("mqtt.broker", address).start();
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.report(r#"{"celsius": 26}"#);
    broker.wait_for_fan("ON");
    node.kill();
    broker.wait_for_fan("AUTO");
}
