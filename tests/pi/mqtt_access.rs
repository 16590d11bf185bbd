//! Brokers that want TLS, or have an ACL.

use std::fs;
use std::process::Command;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::broker::{Broker, PASSWORD, THERMOSTAT, free_port, wait_for_problems};
use crate::support::{Fleet, Run};

/// Makes `NAME.crt` and `NAME.key`.
fn certify(fleet: &Fleet, name: &str, is_ca: bool) {
    let mut openssl = Command::new("openssl");
    let request = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN={name} -keyout {name}.key -out {name}.crt"
    );
    openssl.current_dir(fleet.path("")).args(request.split(' '));
    if !is_ca {
        let leaf =
            "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost";
        openssl.args(leaf.split(' '));
    }
    Run::of(&mut openssl).exits(0);
}

#[test]
fn tls_works_with_a_private_ca_and_a_client_certificate_and_each_mistake_has_its_remedy() {
    let fleet = Fleet::init();
    for (name, is_ca) in [("ca", true), ("stranger", true), ("hub", false), ("pi", false)] {
        certify(&fleet, name, is_ca);
    }
    let (mut broker, port) = (Broker::new(&fleet), free_port());
    broker.settings = format!(
        "listener {port} 127.0.0.1\ncafile ca.crt\ncertfile hub.crt\nkeyfile hub.key\nrequire_certificate true\n"
    );
    broker.start();
    let plain = broker.thermostat(&fleet, PASSWORD).with("mqtt.broker", format!("'localhost:{port}'"));
    let anonymous = plain.clone().with("mqtt.tls", "true").with("mqtt.ca_file", "'../ca.crt'");
    let right = anonymous.clone().with("mqtt.cert_file", "'../pi.crt'").with("mqtt.key_file", "'../pi.key'");

    let mismatched = right.clone().with("mqtt.key_file", "'../hub.key'");
    Run::of(mismatched.command().arg("--check")).exits(1).says("`mqtt.cert_file`: cannot be used with");
    for (setup, remedy) in [
        (plain, "check the port, and `tls`"),
        (anonymous, "`cert_file`"),
        (right.clone().with("mqtt.ca_file", "'../stranger.crt'"), "set `ca_file`"),
        (right.clone().with("mqtt.broker", format!("'127.0.0.1:{port}'")), "must be in the certificate's"),
    ] {
        wait_for_problems(&fleet, &setup.start(), remedy, 3);
    }
    assert_eq!(broker.connections_of_nodes().len(), 0);

    let node = right.start();
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    for _restart in 0..2 {
        broker.report(r#"{"celsius": 30}"#);
        broker.wait_for_fan("ON");
        broker.process = None;
        broker.start();
    }
}

#[test]
fn what_an_acl_file_refuses_is_each_devices_problem_until_it_is_mended() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    let rules = "user tester\ntopic #\nuser pi\ntopic write lamp\n";
    fleet.write("acl", rules);
    broker.settings = "acl_file acl\n".to_owned();
    broker.start();
    broker.report(r#"{"celsius": 30}"#);
    let node = broker
        .thermostat(&fleet, PASSWORD)
        .with("actuators.lamp", "{ mqtt = 'lamp', output = 'fan' }")
        .start();
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.wait_for("lamp", "false");
    for problem in [
        "it refuses messages on cmnd/hall/fan (NotAuthorized)",
        "set `availability` to another topic or false",
        "temperature: waiting for a message on home/hall/+; a broker's ACL may withhold",
    ] {
        wait_for_problems(&fleet, &node, problem, 1);
    }

    fleet.write("acl", format!("{rules}topic #\n"));
    kill_process(Pid::from_child(&broker.process.as_ref().unwrap().0), Signal::HUP).unwrap();
    broker.wait_for_fan("OFF");
    broker.wait_for("aggd/hall/status", "online");
    broker.report(r#"{"celsius": 30}"#);
    broker.wait_for_fan("ON");
    wait_for_problems(&fleet, &node, "ACL", 0);
}

#[test]
fn a_refused_subscription_is_its_sensors_problem_and_costs_no_other() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    let libraries = fs::read_dir("/usr/lib").unwrap().flatten();
    let plugin = libraries.map(|it| it.path().join("mosquitto_dynamic_security.so")).find(|it| it.exists());
    let rules = json!({
        "defaultACLAccess": { "publishClientSend": true, "publishClientReceive": true, "subscribe": true },
        "clients": [{ "username": "tester" }],
        "groups": [{ "groupname": "all", "roles": [{ "rolename": "node" }] }],
        "anonymousGroup": "all",
        "roles": [{ "rolename": "node", "acls": [{ "acltype": "subscribeLiteral", "topic": "door", "allow": false }] }],
    });
    fleet.write("rules.json", rules.to_string());
    broker.settings = format!(
        "allow_anonymous true\nplugin {}\nplugin_opt_config_file rules.json\n",
        plugin.unwrap().display()
    );
    broker.start();
    let setup = broker.thermostat(&fleet, PASSWORD).without("mqtt.username").without("mqtt.password_file");
    let node = setup.with("sensors.door", "{ mqtt = 'door' }").start();
    wait_for_problems(&fleet, &node, "it refuses the subscription to door (NotAuthorized)", 1);
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.report(r#"{"celsius": 30}"#);
    broker.wait_for_fan("ON");
}
