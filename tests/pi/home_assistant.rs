use serde_json::{Value, json};

use crate::broker::{Broker, PASSWORD, THERMOSTAT};
use crate::support::{Fleet, Setup, eventually};

const FAN: &str = "homeassistant/binary_sensor/hall/output_fan/config";
const TEMPERATURE: &str = "homeassistant/sensor/hall/sensor_temperature/config";

fn announced(broker: &Broker, fleet: &Fleet) -> Setup {
    let sensor = "{ mqtt = 'home/{node}/+', field = 'celsius', stale_after = 'never', unit = '°C' }";
    broker.thermostat(fleet, PASSWORD).with("mqtt.home_assistant", "true").with("sensors.temperature", sensor)
}

#[track_caller]
fn config(broker: &Broker, topic: &str) -> Value {
    eventually(topic, || serde_json::from_str(&broker.retained(topic)))
}

#[test]
fn entities_appear_are_announced_again_on_request_and_go_with_their_output() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let node = announced(&broker, &fleet).start();
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.report(r#"{"celsius": 30.5}"#);

    let (fan, temperature) = (config(&broker, FAN), config(&broker, TEMPERATURE));
    let status = config(&broker, "homeassistant/binary_sensor/hall/status/config");
    assert_eq!([&fan["name"], &temperature["unit_of_measurement"]], [&json!("fan"), &json!("°C")]);
    for (entity, state) in [(&fan, "ON"), (&temperature, "30.5"), (&status, "online")] {
        assert_eq!(entity["device"]["identifiers"], json!(["aggd_hall"]));
        broker.wait_for(entity["state_topic"].as_str().unwrap(), state);
    }
    assert_eq!(fan["availability_topic"], status["state_topic"]);

    broker.publish(FAN, "");
    broker.client("mosquitto_pub", &["-t", "homeassistant/status", "-m", "online"]).exits(0);
    assert_eq!(config(&broker, FAN), fan);
    broker.process = None;
    broker.start();
    assert_eq!(config(&broker, FAN), fan);

    fleet.change(&node, &["undeploy", "thermostat"]).exits(0);
    broker.wait_for(FAN, "");
    broker.wait_for("aggd/hall/output_fan", "");
    assert_eq!(config(&broker, TEMPERATURE), temperature);
}

#[test]
fn what_an_earlier_run_announced_is_emptied_unless_it_is_still_there_or_not_aggds() {
    const FOREIGN: &str = "homeassistant/switch/hall/kettle/config";
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    broker.publish(FAN, r#"{"unique_id": "aggd/hall/output_fan"}"#);
    broker.publish(TEMPERATURE, r#"{"unique_id": "aggd/hall/sensor_temperature"}"#);
    broker.publish(FOREIGN, r#"{"unique_id": "kettle"}"#);
    let _node = announced(&broker, &fleet).start();
    broker.wait_for(FAN, "");
    assert!(!broker.retained(TEMPERATURE).is_empty() && !broker.retained(FOREIGN).is_empty());
}
