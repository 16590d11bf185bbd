//! Mosquitto on loopback, and nodes that use it.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::support::{Daemon, Fleet, Run, Setup, eventually, wait_for};
use crate::web::Background;

pub(crate) const PASSWORD: &str = "sésame";
pub(crate) const THERMOSTAT: &str = r#"let t = sense("temperature", 0); let fan = output("fan", t > 25); t"#;

/// It keeps nothing across a restart. Nodes log in as `pi`, and the test as `tester`.
pub(crate) struct Broker {
    pub(crate) port: u16,
    /// More lines for its config.
    pub(crate) settings: String,
    pub(crate) process: Option<Background>,
    directory: PathBuf,
}

pub(crate) fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

impl Broker {
    pub(crate) fn new(fleet: &Fleet) -> Broker {
        fleet.write("logins", format!("pi:{PASSWORD}\ntester:{PASSWORD}\n"));
        Run::of(Command::new("mosquitto_passwd").arg("-U").arg(fleet.path("logins"))).exits(0);
        Broker { port: free_port(), settings: String::new(), process: None, directory: fleet.path("") }
    }

    pub(crate) fn start(&mut self) {
        // Started as root, Mosquitto would become a user who cannot read this directory.
        let config =
            format!("user root\npassword_file logins\nlistener {} 127.0.0.1\n{}", self.port, self.settings);
        fs::write(self.directory.join("mosquitto.conf"), config).unwrap();
        let log = fs::File::create(self.directory.join("mosquitto.log")).unwrap();
        let mut command = Command::new("/usr/sbin/mosquitto");
        command.args(["-c", "mosquitto.conf"]).current_dir(&self.directory).stdout(Stdio::null()).stderr(log);
        self.process = Some(Background::start(&mut command));
        eventually("the broker", || TcpStream::connect(("127.0.0.1", self.port)));
    }

    /// The client id of each connection that a node has made since the start.
    pub(crate) fn connections_of_nodes(&self) -> Vec<String> {
        let log = fs::read_to_string(self.directory.join("mosquitto.log")).unwrap();
        log.lines()
            .filter_map(|line| Some(line.split_once(" as aggd-")?.1.split(' ').next()?.to_owned()))
            .collect()
    }

    pub(crate) fn tool(&self, name: &str) -> Command {
        let mut tool = Command::new(name);
        tool.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-u", "tester", "-P", PASSWORD]);
        tool
    }

    pub(crate) fn client(&self, tool: &str, arguments: &[&str]) -> Run {
        Run::of(self.tool(tool).args(arguments))
    }

    pub(crate) fn publish(&self, topic: &str, message: &str) {
        self.client("mosquitto_pub", &["-r", "-q", "1", "-t", topic, "-m", message]).exits(0);
    }

    /// Empty if there is nothing.
    pub(crate) fn retained(&self, topic: &str) -> String {
        self.client("mosquitto_sub", &["-t", topic, "-C", "1", "-W", "1"]).stdout.trim().to_owned()
    }

    #[track_caller]
    pub(crate) fn wait_for(&self, topic: &str, message: &str) {
        wait_for(&format!("{message:?} on {topic}"), || self.retained(topic), |seen| seen == message);
    }

    pub(crate) fn report(&self, message: &str) {
        self.publish("home/hall/air", message);
    }

    #[track_caller]
    pub(crate) fn wait_for_fan(&self, state: &str) {
        self.wait_for("cmnd/hall/fan", state);
    }

    pub(crate) fn node(&self, fleet: &Fleet, password: &str) -> Setup {
        fleet.write("password", format!("\u{FEFF}{password}\r\n"));
        fleet
            .node("hall")
            .with("mqtt.broker", format!("'127.0.0.1:{}'", self.port))
            .with("mqtt.username", "'pi'")
            .with("mqtt.password_file", "'../password'")
    }

    pub(crate) fn thermostat(&self, fleet: &Fleet, password: &str) -> Setup {
        self.node(fleet, password)
            .with(
                "sensors.temperature",
                "{ mqtt = 'home/{node}/+', field = 'celsius', stale_after = 'never' }",
            )
            .with("actuators.fan", "{ mqtt = 'cmnd/{node}/fan', on = 'ON', off = 'OFF', safe = 'AUTO' }")
    }
}

#[track_caller]
pub(crate) fn wait_for_problems(fleet: &Fleet, node: &Daemon, words: &str, count: usize) {
    let nodes = || fleet.ask(node, &["nodes"]).exits(0).stdout;
    wait_for(&format!("{words:?} {count} times"), nodes, |seen| seen.matches(words).count() == count);
}
