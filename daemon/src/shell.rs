//! The loop that feeds the node and carries out its actions. Nothing in it blocks.

use std::collections::BTreeMap;
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::Program;
use aggd_devices::Devices;
use aggd_lang::Host;
use aggd_net::transport::{self, Opened};
use aggd_node::{Action, Handle, Job, LinkId, Node, Notice, Outputs, Source, limits};
use aggd_proto::Key;
use aggd_proto::wire::CloseCode;
use quinn::Endpoint;
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior};
use tracing::Span;

use crate::error::Error;
use crate::inbox::{Inbox, Message};
use crate::link::Link;
use crate::store::Store;
use crate::workers::{self, Disk};
use crate::{devices, logging};

const MEASURE_INTERVAL: Duration = Duration::from_secs(2);
/// How long the peers get to hear that this node is leaving.
const FAREWELL_TIME: Duration = Duration::from_millis(250);

/// What the log needs, to say whose a task or a thread is.
pub(crate) struct Names {
    /// It vouches for the names of peers.
    pub(crate) operator: Key,
    /// The spans of the built-in programs that have yet to start. Their own code may log.
    pub(crate) built_in: Vec<(Arc<dyn Program>, Span)>,
}

impl Names {
    fn take_span(&mut self, source: &Source) -> Span {
        let Source::BuiltIn(program) = source else { return Span::none() };
        let index = self.built_in.iter().position(|(known, _)| Arc::ptr_eq(known, program));
        index.map_or_else(Span::none, |index| self.built_in.remove(index).1)
    }
}

type OnOutputs = Box<dyn FnMut(Outputs)>;

pub(crate) struct Shell {
    names: Names,
    host: Host,
    node: Node,
    started: Instant,
    endpoint: Endpoint,
    inbox: Inbox,
    messages: mpsc::Receiver<Message>,
    links: BTreeMap<LinkId, Link>,
    last_link: LinkId,
    programs: BTreeMap<Handle, std::sync::mpsc::Sender<Job>>,
    disk: Disk,
    on_outputs: OnOutputs,
    /// They end with the loop, and then write their safe values.
    devices: Devices,
}

impl Shell {
    /// `on_outputs` runs in the loop, so it must not block.
    pub(crate) fn new(
        node: Node,
        endpoint: Endpoint,
        store: Store,
        names: Names,
        host: Host,
        devices: Devices,
        on_outputs: OnOutputs,
    ) -> io::Result<Shell> {
        let (inbox, messages) = Inbox::new();
        Ok(Shell {
            names,
            host,
            node,
            started: Instant::now(),
            endpoint,
            disk: Disk::start(store, inbox.clone())?,
            inbox,
            messages,
            links: BTreeMap::new(),
            last_link: 0,
            programs: BTreeMap::new(),
            on_outputs,
            devices,
        })
    }

    pub(crate) fn inbox(&self) -> Inbox {
        self.inbox.clone()
    }

    pub(crate) async fn run(mut self, stop: impl Future<Output = ()>) {
        tokio::spawn(accept(self.endpoint.clone(), self.inbox()));
        let (mut stop, mut wake) = (pin!(stop), pin!(tokio::time::sleep_until(self.started)));
        let mut measuring = tokio::time::interval(MEASURE_INTERVAL);
        measuring.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            self.node.advance(self.started.elapsed());
            while let Some(action) = self.node.next_action() {
                self.carry_out(action);
            }
            let next_wake = self.started + self.node.next_wake();
            if wake.deadline() != next_wake {
                wake.as_mut().reset(next_wake);
            }
            tokio::select! {
                Some(message) = self.messages.recv() => self.take(message),
                () = &mut wake => {}
                _ = measuring.tick() => {
                    let now = self.started.elapsed();
                    self.links.values_mut().for_each(|link| self.node.handle(now, link.measure()));
                }
                () = &mut stop => break,
            }
        }
        // Actuators get their safe values before anything that may hang, such as the disk.
        drop(self.devices);
        self.node.stop(self.started.elapsed());
        while let Some(action) = self.node.next_action() {
            if let Action::Save { file, content } = action {
                self.disk.save(file, content);
            }
        }
        self.messages.close();
        self.endpoint.close((CloseCode::Leaving as u32).into(), b"");
        let _ = tokio::time::timeout(FAREWELL_TIME, self.endpoint.wait_idle()).await;
        self.disk.finish();
        tracing::info!("stopped");
    }

    fn take(&mut self, message: Message) {
        let now = self.started.elapsed();
        match message {
            Message::Stats(reply) => drop(reply.send(self.node.stats())),
            Message::Opened { opened, dialed } => {
                self.last_link += 1;
                let (link, key, address) = (self.last_link, opened.key, opened.address.clone());
                let started = Link::start(link, opened, dialed.is_some(), self.names.operator, self.inbox());
                self.links.insert(link, started);
                self.node.handle(now, Notice::Connected { link, key, address, dialed });
            }
            Message::Notice(notice) => {
                if let Notice::Closed { link, .. } = &notice {
                    self.links.remove(link);
                }
                let greeting = if let Notice::Frame { link, .. } = &notice { Some(*link) } else { None };
                self.node.handle(now, notice);
                // So that a new link has a round-trip time before the first regular measurement.
                if let Some(link) =
                    greeting.and_then(|link| self.links.get_mut(&link)).filter(|link| link.is_new())
                {
                    self.node.handle(now, link.measure());
                }
            }
        }
    }

    fn carry_out(&mut self, action: Action) {
        match action {
            Action::Dial(address) => {
                tokio::spawn(dial(self.endpoint.clone(), address, self.inbox()));
            }
            Action::Frame { link, bytes } => self.on_link(link, |link| link.send_frame(bytes)),
            Action::Datagram { link, bytes } => self.on_link(link, |link| link.send_datagram(bytes)),
            Action::Stream { link, handle, bytes, may_join } => {
                self.on_link(link, |link| link.send_stream(handle, bytes, may_join))
            }
            Action::Close { link, code } => self.on_link(link, |link| link.close(code)),
            Action::Start { handle, source } => {
                let span = self.names.take_span(&source);
                match workers::start_program(handle, source, self.host.clone(), span, self.inbox()) {
                    Ok(jobs) => drop(self.programs.insert(handle, jobs)),
                    Err(error) => {
                        let result = Err(Error::Thread(error).into());
                        self.node.handle(self.started.elapsed(), Notice::Loaded { handle, result });
                    }
                }
            }
            Action::Run { handle, job } => drop(self.programs.get(&handle).map(|jobs| jobs.send(job))),
            Action::Stop { handle } => drop(self.programs.remove(&handle)),
            Action::Save { file, content } => self.disk.save(file, content),
            Action::Outputs(outputs) => {
                devices::drive(&mut self.devices, &outputs);
                (self.on_outputs)(outputs);
            }
            Action::Hold { actuator, value } => self.devices.hold(&actuator, value.as_ref()),
            Action::LogLevel(level) => logging::set_level(level),
        }
    }

    fn on_link(&mut self, link: LinkId, work: impl FnOnce(&mut Link)) {
        if let Some(link) = self.links.get_mut(&link) {
            work(link);
        }
    }
}

async fn accept(endpoint: Endpoint, inbox: Inbox) {
    while let Some(incoming) = endpoint.accept().await {
        if endpoint.open_connections() >= limits::LINKS + limits::STRANGERS {
            incoming.refuse();
            continue;
        }
        let inbox = inbox.clone();
        tokio::spawn(async move {
            let connection = tokio::time::timeout(transport::HANDSHAKE_TIME, incoming).await;
            if let Some(opened) = connection.ok().and_then(Result::ok).and_then(Opened::new) {
                inbox.opened(opened, None).await;
            }
        });
    }
}

async fn dial(endpoint: Endpoint, address: String, inbox: Inbox) {
    match transport::dial(&endpoint, &address).await {
        Ok(opened) => inbox.opened(opened, Some(address)).await,
        Err(error) => inbox.notify(Notice::DialFailed { address, reason: error.into() }).await,
    }
}
