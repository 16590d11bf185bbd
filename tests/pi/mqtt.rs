use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::{Daemon, Fleet, Run, eventually, wait_for};
use crate::web::Background;

const PASSWORD: &str = "sésame";
const THERMOSTAT: &str = r#"let t = sense("temperature", 0); let fan = output("fan", t > 25); t"#;

/// Mosquitto with a login. It keeps nothing across a restart.
struct Broker {
    config: PathBuf,
    port: String,
    process: Option<Background>,
}

impl Broker {
    fn new(fleet: &Fleet) -> Broker {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
        let (config, logins) = (fleet.path("mosquitto.conf"), fleet.path("logins"));
        Run::of(Command::new("mosquitto_passwd").args(["-b", "-c"]).arg(&logins).args(["pi", PASSWORD]))
            .exits(0);
        // Started as root, Mosquitto would become a user who cannot read this directory.
        let settings = format!("listener {port} 127.0.0.1\nuser root\npassword_file {}\n", logins.display());
        fleet.write("mosquitto.conf", settings);
        Broker { config, port, process: None }
    }

    fn start(&mut self) {
        let mut command = Command::new("/usr/sbin/mosquitto");
        self.process = Some(Background::start(command.arg("-c").arg(&self.config).stderr(Stdio::null())));
        eventually("the broker", || TcpStream::connect(format!("127.0.0.1:{}", self.port)));
    }

    fn client(&self, tool: &str, arguments: &[&str]) -> Run {
        let login = ["-h", "127.0.0.1", "-p", &self.port, "-u", "pi", "-P", PASSWORD];
        Run::of(Command::new(tool).args(login).args(arguments))
    }

    fn report(&self, message: &str) {
        self.client("mosquitto_pub", &["-r", "-t", "home/hall/air", "-m", message]).exits(0);
    }

    #[track_caller]
    fn wait_for_fan(&self, state: &str) {
        let retained = || self.client("mosquitto_sub", &["-t", "cmnd/hall/fan", "-C", "1", "-W", "1"]).stdout;
        wait_for(&format!("the fan to be {state}"), retained, |seen| seen.trim() == state);
    }

    fn node(&self, fleet: &Fleet, password: &str) -> Daemon {
        fleet.write("password", format!("\u{FEFF}{password}\r\n"));
        let setup = fleet
            .node("hall")
            .with(
                "mqtt",
                format!(
                    "{{ broker = '127.0.0.1:{}', username = 'pi', password_file = '../password' }}",
                    self.port
                ),
            )
            .with(
                "sensors.temperature",
                "{ mqtt = 'home/{node}/+', field = 'celsius', stale_after = 'never' }",
            )
            .with("actuators.fan", "{ mqtt = 'cmnd/{node}/fan', on = 'ON', off = 'OFF', safe = 'AUTO' }");
        setup.start()
    }
}

#[track_caller]
fn wait_for_problems(fleet: &Fleet, node: &Daemon, words: &str, count: usize) {
    let nodes = || fleet.ask(node, &["nodes"]).exits(0).stdout;
    wait_for(&format!("{words:?} {count} times"), nodes, |seen| seen.matches(words).count() == count);
}

#[test]
fn a_sensor_and_an_actuator_outlast_a_late_broker_and_its_restart() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    let mut node = broker.node(&fleet, PASSWORD);
    wait_for_problems(&fleet, &node, "MQTT broker", 2);
    broker.start();
    broker.wait_for_fan("AUTO");

    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.wait_for_fan("OFF");
    broker.report(r#"{"celsius": 30.5}"#);
    broker.wait_for_fan("ON");

    broker.process = None;
    wait_for_problems(&fleet, &node, "MQTT broker", 2);
    fleet.wait_for_field(&node, "thermostat", &json!({"hall": 30.5}));
    broker.start();
    broker.wait_for_fan("ON");
    broker.report(r#"{"celsius": 18}"#);
    broker.wait_for_fan("OFF");
    wait_for_problems(&fleet, &node, "MQTT broker", 0);

    assert!(node.terminate().success());
    broker.wait_for_fan("AUTO");
    assert!(!node.log().contains("did not finish"), "{}", node.log());
}

#[test]
fn the_broker_publishes_the_safe_value_of_a_killed_daemon() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let mut node = broker.node(&fleet, PASSWORD);
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.wait_for_fan("OFF");
    node.kill();
    broker.wait_for_fan("AUTO");
}

#[test]
fn garbled_and_oversized_messages_cost_only_their_sensor() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let node = broker.node(&fleet, PASSWORD);
    fleet.deploy(&node, "thermostat.fc", THERMOSTAT).exits(0);
    broker.report("offline");
    wait_for_problems(&fleet, &node, "garbled: \"offline\"", 1);
    broker.report(&"9".repeat(20_000));
    wait_for_problems(&fleet, &node, "longer than 16384 bytes", 1);

    fleet.write("huge", "9".repeat(1_000_000));
    let huge = fleet.path("huge");
    broker.client("mosquitto_pub", &["-r", "-t", "home/hall/air", "-f", huge.to_str().unwrap()]).exits(0);
    wait_for_problems(&fleet, &node, "MQTT broker", 1);
    broker.wait_for_fan("OFF");
    broker.report(r#"{"celsius": 26}"#);
    broker.wait_for_fan("ON");
}

#[test]
fn a_wrong_password_is_explained_and_never_shown() {
    let fleet = Fleet::init();
    let mut broker = Broker::new(&fleet);
    broker.start();
    let node = broker.node(&fleet, "barley");
    wait_for_problems(&fleet, &node, "the login was refused", 2);
    assert!(!node.log().contains("barley"));
}
