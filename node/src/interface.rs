//! What goes into a node, and what comes out.

use std::sync::Arc;
use std::time::Duration;

use aggd_core::{Bundle, Program, RoundError, Text, Value};
use aggd_proto::Key;
use aggd_proto::wire::{ActuatorReport, CloseCode};

use crate::executor::{Job, Round};

/// Monotonic time since the node started. A node never sees the wall clock.
pub type Time = Duration;

/// Names a connection. A later connection has a higher number.
pub type LinkId = u64;

/// Names one run of one daemon. Two hosts with one key, or a host before and after a restart, differ in it.
pub type Session = u64;

/// Names one version of one program on this node.
pub type Handle = u32;

/// Why an [`Action`] failed, in a type of whoever carried it out. The node only logs and reports it.
pub type ShellError = Box<dyn std::error::Error + Send + Sync>;

/// Something that has happened to a node.
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Notice {
    /// A host announces a daemon at `address`, on the network where this node has the address `network`.
    /// The `session` is a hint that nothing proves; a node of protocol version 1 gives none.
    Discovered { address: String, session: Option<Session>, network: String },
    /// The search for other daemons has begun.
    Searching,
    /// An [`Action::Dial`] led to no connection.
    DialFailed { address: String, reason: ShellError },
    /// There is a connection to `address`, whose owner has proved to hold `key`. `dialed` is what the
    /// [`Action::Dial`] said, if this node dialed.
    Connected { link: LinkId, key: Key, address: String, dialed: Option<String> },
    /// A frame arrived.
    Frame { link: LinkId, bytes: Vec<u8> },
    /// A datagram arrived.
    Datagram { link: LinkId, bytes: Vec<u8> },
    /// A one-way stream arrived whole.
    Stream { link: LinkId, bytes: Vec<u8> },
    /// A link was measured.
    Measured { link: LinkId, quality: Quality },
    /// A connection has ended; with a code if the other side closed it.
    Closed { link: LinkId, code: Option<CloseCode> },
    /// The result of an [`Action::Start`].
    Loaded { handle: Handle, result: Result<Arc<dyn Program>, ShellError> },
    /// The result of an [`Action::Run`], and how long it took.
    Ran { handle: Handle, result: Result<Round, RoundError>, took: Duration },
    /// The result of an [`Action::Save`].
    Saved { file: String, result: Result<(), ShellError> },
    /// A live sensor has a new value, or none, and a problem for `aggctl nodes` to show, or none.
    Sensed { name: Text, value: Option<Value>, problem: Option<String> },
    /// The new state of an actuator, for `aggctl nodes` to show.
    Actuated(ActuatorReport),
    /// Sets or clears the warning that `aggctl nodes` shows on a topic.
    Warning { topic: String, text: Option<String> },
}

/// How well a link works.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quality {
    /// The time from a packet to its acknowledgment.
    pub round_trip: Duration,
    /// The share of its recent packets that were lost.
    pub loss: f32,
    /// Datagrams that were dropped on this host, for lack of room to send them.
    pub dropped: u64,
}

/// Something that a node wants done.
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Action {
    /// Connect to this `host:port`.
    Dial(String),
    /// Send a frame, reliably and in order.
    Frame { link: LinkId, bytes: Vec<u8> },
    /// Send a message that may be lost.
    Datagram { link: LinkId, bytes: Vec<u8> },
    /// Send an export reliably, unless a later one of the same `handle` replaces it before it has started.
    /// Those that `may_join` share a stream, one after the other.
    Stream { link: LinkId, handle: Handle, bytes: Vec<u8>, may_join: bool },
    /// End a connection. The node has already forgotten it.
    Close { link: LinkId, code: CloseCode },
    /// Make an [`Executor`](crate::Executor) for a program.
    Start { handle: Handle, source: Source },
    /// Run one round on that executor. The next comes only after its result.
    Run { handle: Handle, job: Job },
    /// Drop that executor.
    Stop { handle: Handle },
    /// Replace a file of the state directory, atomically and durably.
    Save { file: String, content: Vec<u8> },
    /// Tell actuators and metrics.
    Outputs(Outputs),
    /// Make an actuator show this value whatever the programs say, or with none follow them again.
    Hold { actuator: String, value: Option<Value> },
    /// Log at this level, or with none as `node.toml` says.
    LogLevel(Option<tracing::Level>),
}

/// Where a program comes from.
pub enum Source {
    /// A deployment, still to be compiled.
    Bundle(Bundle),
    /// The daemon itself.
    BuiltIn(Arc<dyn Program>),
}

/// What a program now gives its actuators: after each round, and when it stops or does not compile.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outputs {
    /// The program's name.
    pub program: Text,
    /// Its named outputs; none if it has failed or stopped.
    pub values: Option<Vec<(Text, Value)>>,
    /// How long the round took, if there was one.
    pub took: Option<Duration>,
    /// The program is warming up, so the actuators stay as they are.
    pub are_withheld: bool,
}
