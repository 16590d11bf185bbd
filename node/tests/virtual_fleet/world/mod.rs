//! Hosts with disks, on a network that misbehaves as told. All chance comes from one seed.

mod network;
mod operator;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::{Bundle, Program, Text, Value};
use aggd_node::{
    Action, Executor, Handle, LinkId, Node, Notice, Platform, Rounds, Settings, ShellError, Source, Time,
};
use aggd_proto::{SecretKey, Token, wire};

pub(crate) use network::Weather;
use network::{Network, Traffic};
pub(crate) use operator::{
    deployment, field_over, gradient, gradient_field, numbers, promotion, rule, staging,
};

pub(crate) fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) fn key(seed: usize) -> SecretKey {
    SecretKey::from_bytes(&aggd_proto::digest(&seed.to_le_bytes())).unwrap()
}

pub(crate) struct World {
    pub(crate) hosts: Vec<Host>,
    pub(crate) network: Network,
    pub(crate) rng: fastrand::Rng,
    pub(crate) now: Time,
    pub(crate) operator: SecretKey,
    agenda: BTreeMap<(Time, u64), Item>,
    last_id: u64,
    /// The frames for each connection of the operator.
    replies: BTreeMap<LinkId, Vec<Vec<u8>>>,
}

type Outputs = Vec<(Text, Value)>;

pub(crate) struct Host {
    pub(crate) settings: Settings,
    pub(crate) address: String,
    /// Names for its networks, where it matters which of them it shares with another host.
    pub(crate) lans: Vec<&'static str>,
    pub(crate) disk: BTreeMap<String, Vec<u8>>,
    pub(crate) disk_is_full: bool,
    pub(crate) writes: usize,
    /// Nothing happens on it until then, as when it is suspended.
    pub(crate) frozen_until: Time,
    /// Each change of what its actuators get, from any program.
    pub(crate) outputs: Vec<(Time, Option<Outputs>)>,
    /// What its fan is held at.
    pub(crate) held: Option<Value>,
    /// Its rounds do not end.
    pub(crate) is_stuck: bool,
    process: Option<Process>,
}

struct OneFan;

impl Platform for OneFan {
    fn check_hold(&self, actuator: &str, _: &Value) -> Result<(), ShellError> {
        if actuator == "fan" { Ok(()) } else { Err("there is none".into()) }
    }

    fn sensor_age(&self, _: &str) -> Option<Duration> {
        None
    }

    fn log(&self, _: u64) -> wire::LogPage {
        wire::LogPage::default()
    }
}

struct Process {
    id: u64,
    node: Node,
    started: Time,
    wake: Option<Time>,
    executors: BTreeMap<Handle, Executor>,
}

/// What was meant for a process that has died never reaches its successor.
#[derive(Clone, Copy, PartialEq)]
struct ProcessId {
    host: usize,
    id: u64,
}

enum Item {
    Notice(ProcessId, Notice),
    Wake(ProcessId),
    Write(ProcessId, String, Vec<u8>),
    Traffic(Traffic),
}

impl World {
    /// `size` hosts that are switched off, called `n0` and so on. The first has the sensor `source`.
    pub(crate) fn new(seed: u64, size: usize, wires: impl IntoIterator<Item = (usize, usize)>) -> World {
        let operator = key(usize::MAX);
        let token = Token::grant(&operator, key(usize::MAX - 1), "lab");
        let host = |index: usize| Host {
            settings: Settings {
                name: format!("n{index}"),
                key: key(index),
                token: token.clone(),
                seed: 0,
                position: None,
                peers: Vec::new(),
                neighbors: Default::default(),
                rounds: Rounds { period: ms(500), ..Rounds::default() },
                sensors: [("source".into(), Value::Bool(index == 0))].into(),
                built_in: Vec::new(),
                live_sensors: Default::default(),
                history: Duration::from_secs(3600),
                platform: Arc::new(OneFan),
            },
            address: format!("10.0.{}.{}:4747", index / 256, index % 256),
            lans: Vec::new(),
            disk: BTreeMap::new(),
            disk_is_full: false,
            writes: 0,
            frozen_until: Time::ZERO,
            outputs: Vec::new(),
            held: None,
            is_stuck: false,
            process: None,
        };
        World {
            hosts: (0..size).map(host).collect(),
            network: Network::new(wires),
            rng: fastrand::Rng::with_seed(seed),
            now: Time::ZERO,
            operator,
            agenda: BTreeMap::new(),
            last_id: 0,
            replies: BTreeMap::new(),
        }
    }

    pub(crate) fn line(size: usize) -> World {
        World::new(1, size, (1..size).map(|far| (far - 1, far)))
    }

    pub(crate) fn ring(size: usize) -> World {
        World::new(1, size, (0..size).map(|near| (near, (near + 1) % size)))
    }

    /// All on one network, with the daemon's default period.
    pub(crate) fn lan(seed: u64, size: usize) -> World {
        let world = World::new(seed, size, (0..size).flat_map(|a| (0..a).map(move |b| (a, b))));
        world.with(|_, settings| settings.rounds = Rounds::default())
    }

    /// Changes the settings of each host.
    pub(crate) fn with(mut self, mut change: impl FnMut(usize, &mut Settings)) -> World {
        self.hosts.iter_mut().enumerate().for_each(|(index, host)| change(index, &mut host.settings));
        self
    }

    /// Starts every host that is off, and gives them time to link.
    pub(crate) fn started(mut self) -> World {
        self.start_all();
        self.run(ms(2000));
        self
    }

    pub(crate) fn start_all(&mut self) {
        (0..self.hosts.len()).for_each(|host| self.start(host));
    }

    pub(crate) fn start(&mut self, host: usize) {
        if self.hosts[host].process.is_some() {
            return;
        }
        let settings = Settings { seed: self.rng.u64(..), ..self.hosts[host].settings.clone() };
        let (id, node) = (self.new_id(), Node::new(settings, &self.hosts[host].disk));
        self.hosts[host].process =
            Some(Process { id, node, started: self.now, wake: None, executors: BTreeMap::new() });
        self.tend(ProcessId { host, id });
        self.announce(host);
    }

    /// `kill -9`: no one is told, and writes under way are lost.
    pub(crate) fn kill(&mut self, host: usize) {
        (self.hosts[host].process, self.hosts[host].held) = (None, None);
    }

    /// SIGTERM: the last writes reach the disk.
    pub(crate) fn stop(&mut self, host: usize) {
        let Process { mut node, started, .. } = self.hosts[host].process.take().unwrap();
        node.stop(self.now - started);
        while let Some(action) = node.next_action() {
            if let Action::Save { file, content } = action {
                self.hosts[host].disk.insert(file, content);
                self.hosts[host].writes += 1;
            }
        }
    }

    pub(crate) fn restart(&mut self, host: usize) {
        self.kill(host);
        self.start(host);
    }

    pub(crate) fn node(&self, host: usize) -> &Node {
        &self.hosts[host].process.as_ref().unwrap().node
    }

    pub(crate) fn is_up(&self, host: usize) -> bool {
        self.hosts[host].process.is_some()
    }

    /// Gives a notice to whatever process runs on `host`.
    pub(crate) fn tell(&mut self, host: usize, notice: Notice) {
        if let Some(process) = self.process_id(host) {
            self.plan(Duration::ZERO, Item::Notice(process, notice));
        }
    }

    pub(crate) fn run(&mut self, time: Duration) {
        self.run_until(time, |_| false);
    }

    /// Says whether `is_done` came to hold within `time`.
    pub(crate) fn run_until(&mut self, time: Duration, is_done: impl Fn(&World) -> bool) -> bool {
        let end = self.now + time;
        while !is_done(self) {
            let Some(next) = self.agenda.first_entry().filter(|next| next.key().0 <= end) else {
                self.now = end;
                return false;
            };
            self.now = next.key().0;
            let item = next.remove();
            self.happen(item);
        }
        true
    }

    fn happen(&mut self, item: Item) {
        let target = match item {
            Item::Traffic(traffic) => return self.move_traffic(traffic),
            Item::Notice(target, _) | Item::Wake(target) | Item::Write(target, ..) => target,
        };
        let (now, host) = (self.now, &mut self.hosts[target.host]);
        if let Some(rest) = host.frozen_until.checked_sub(now).filter(|rest| !rest.is_zero()) {
            let at = now + rest;
            // Its old place in the order is kept by going before everything that is planned later.
            return self.plan_first(at, item);
        }
        let Some(process) = host.process.as_mut().filter(|process| process.id == target.id) else { return };
        match item {
            Item::Notice(_, notice) => process.node.handle(now - process.started, notice),
            Item::Write(_, file, content) => {
                let result = if host.disk_is_full { Err("no space left on device".into()) } else { Ok(()) };
                if result.is_ok() {
                    host.disk.insert(file.clone(), content);
                    host.writes += 1;
                }
                process.node.handle(now - process.started, Notice::Saved { file, result });
            }
            _ if process.wake.take_if(|at| *at <= now).is_none() => return,
            _ => {}
        }
        self.tend(target);
    }

    /// What the daemon's loop does after each notice.
    fn tend(&mut self, id: ProcessId) {
        let now = self.now;
        let process = self.hosts[id.host].process.as_mut().unwrap();
        if process.started + process.node.next_wake() <= now {
            process.node.advance(now - process.started);
        }
        let actions: Vec<Action> = std::iter::from_fn(|| process.node.next_action()).collect();
        let wake = process.started + process.node.next_wake();
        if process.wake.is_none_or(|planned| wake < planned) {
            process.wake = Some(wake);
            self.plan(wake.saturating_sub(now), Item::Wake(id));
        }
        actions.into_iter().for_each(|action| self.carry_out(id, action));
    }

    fn carry_out(&mut self, id: ProcessId, action: Action) {
        let host = &mut self.hosts[id.host];
        let executors = &mut host.process.as_mut().unwrap().executors;
        match action {
            Action::Start { handle, source } => {
                let result = match source {
                    Source::Bundle(bundle) => compile(&bundle).map_err(Into::into),
                    Source::BuiltIn(program) => Ok(program),
                };
                executors.extend(result.iter().map(|program| (handle, Executor::new(&**program))));
                self.plan(ms(2), Item::Notice(id, Notice::Loaded { handle, result }));
            }
            Action::Run { .. } if host.is_stuck => {}
            Action::Run { handle, job } => {
                let (result, took) =
                    (executors.get_mut(&handle).unwrap().run(&job), Duration::from_micros(100));
                self.plan(took, Item::Notice(id, Notice::Ran { handle, result, took }));
            }
            Action::Hold { value, .. } => host.held = value,
            Action::LogLevel(_) => {}
            Action::Stop { handle } => drop(executors.remove(&handle)),
            Action::Outputs(outputs) => {
                if !outputs.are_withheld && host.outputs.last().is_none_or(|last| last.1 != outputs.values) {
                    host.outputs.push((self.now, outputs.values));
                }
            }
            Action::Save { file, content } => {
                let took = ms(self.rng.u64(1..40));
                self.plan(took, Item::Write(id, file, content));
            }
            Action::Frame { link, bytes } if self.replies.contains_key(&link) => {
                self.replies.entry(link).or_default().push(bytes);
            }
            other => self.transmit(id, other),
        }
    }

    fn process_id(&self, host: usize) -> Option<ProcessId> {
        self.hosts[host].process.as_ref().map(|process| ProcessId { host, id: process.id })
    }

    fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    fn plan(&mut self, delay: Duration, item: Item) {
        let order = (1 << 32) + self.new_id();
        self.agenda.insert((self.now + delay, order), item);
    }

    fn plan_first(&mut self, at: Time, item: Item) {
        let order = self.new_id();
        self.agenda.insert((at, order), item);
    }
}

/// Thousands of nodes load the same few programs.
fn compile(bundle: &Bundle) -> Result<Arc<dyn Program>, String> {
    type Cache = BTreeMap<BTreeMap<String, String>, Result<Arc<dyn Program>, String>>;
    thread_local!(static COMPILED: RefCell<Cache> = RefCell::default());
    let load =
        || aggd_lang::load(bundle).map(|compiled| compiled.program).map_err(|report| report.to_string());
    COMPILED.with_borrow_mut(|cache| cache.entry(bundle.files.clone()).or_insert_with(load).clone())
}
