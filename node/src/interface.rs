//! What goes into a node, and what comes out.

use std::sync::Arc;
use std::time::Duration;

use aggd_core::{Bundle, Program, RoundError, Text, Value};
use aggd_proto::Key;
use aggd_proto::wire::CloseCode;

use crate::{Job, Round};

/// Monotonic time since the node started. A node never sees the wall clock.
pub type Time = Duration;

/// Names a connection. A later connection has a higher number.
pub type LinkId = u64;

/// Names one version of one program on this node.
pub type Handle = u32;

/// Something that has happened to a node.
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Notice {
    /// A host announces a daemon at this address.
    Discovered(String),
    /// The announcement of this address has lapsed. The host may well be alive.
    Unannounced(String),
    /// An [`Action::Dial`] led to no connection.
    DialFailed { address: String, reason: String },
    /// There is a connection to `address`, whose owner has proved to hold `key`. `dialed` is what the
    /// [`Action::Dial`] said, if this node dialed.
    Connected { link: LinkId, key: Key, address: String, dialed: Option<String> },
    /// A frame arrived.
    Frame { link: LinkId, bytes: Vec<u8> },
    /// An export arrived, as a datagram or a stream.
    Export { link: LinkId, bytes: Vec<u8> },
    /// A link's round-trip time, and the share of its recent packets that were lost.
    Quality { link: LinkId, round_trip: Duration, loss: f32 },
    /// A connection has ended; with a code if the other side closed it.
    Closed { link: LinkId, code: Option<CloseCode> },
    /// The result of an [`Action::Start`].
    Loaded { handle: Handle, result: Result<Arc<dyn Program>, String> },
    /// The result of an [`Action::Run`], and how long it took.
    Ran { handle: Handle, result: Result<Round, RoundError>, took: Duration },
    /// The result of an [`Action::Save`].
    Saved { file: String, result: Result<(), String> },
    /// A live sensor has a new value, or none, and a problem for `aggctl nodes` to show, or none.
    Sensed { name: Text, value: Option<Value>, problem: Option<String> },
    /// Sets or clears the warning that `aggctl nodes` shows on a topic.
    Warning { topic: String, text: Option<String> },
}

/// Something that a node wants done.
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Action {
    /// Connect to this `host:port`.
    Dial(String),
    /// Send a frame, reliably and in order.
    Frame { link: LinkId, bytes: Vec<u8> },
    /// Send an export that may be lost.
    Datagram { link: LinkId, bytes: Vec<u8> },
    /// Send an export reliably, unless a later one of the same `handle` replaces it before it has started.
    Stream { link: LinkId, handle: Handle, bytes: Vec<u8> },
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
    pub program: String,
    /// Its named outputs; none if it has failed or stopped.
    pub values: Option<Vec<(Text, Value)>>,
    /// How long the round took, if there was one.
    pub took: Option<Duration>,
}
