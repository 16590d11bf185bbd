//! Why the settings cannot be used.
//!
//! No message quotes a line or a value of the file: it may be the token, and messages reach logs.

use aggd_files::ReadError;
use aggd_net::transport::AddressError;
use aggd_proto::{NameError, TrustError};
use aggd_settings::Problem;

/// Files and places are as a message shows them.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("there is no node.toml here; name one with --config, or make one with `aggctl init`")]
    NoFile,
    #[error(transparent)]
    Unreadable(ReadError),
    #[error(transparent)]
    Environment(Box<config::ConfigError>),
    #[error("{file} holds a value out of range")]
    OutOfRange { file: String },
    #[error("the host name cannot name this node: {why}; set `name`")]
    HostName { why: NameError },
    #[error(
        "{file} has no `token` or `token_file` under [fleet]; `aggctl init` writes a node.toml with one, and \
         `aggctl token new` prints another"
    )]
    NoToken { file: String },
    #[error("{place}: {mistake}")]
    At { place: String, mistake: Mistake },
}

/// What is wrong with one key.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Mistake {
    #[error("{}", aggd_core::text::printable(&.0.to_string()))]
    Value(Problem),
    #[error("unknown key; did you mean `{0}`?")]
    Misspelled(String),
    #[error("unknown key; did you mean `{name}` under [{section}]?")]
    OtherSection { section: String, name: String },
    #[error("unknown key; did you mean `{0}` at the top, before any section?")]
    NotAtTop(String),
    #[error("unknown key; expected one of: {}. A sensor goes under [sensors].", .0.join(", "))]
    Unknown(Vec<String>),
    #[error("expected a section, [{0}]")]
    NotASection(String),
    #[error("`{0}` belongs at the top, before any section")]
    TopKeyAsDevice(String),
    #[error("{0}")]
    NodeName(NameError),
    #[error("this cannot be a name: {0}")]
    DeviceName(NameError),
    #[error("this name has {}", aggd_core::text::LOOSE_ACCENT)]
    LooseAccent,
    #[error("only a shell knows `~`; write the whole path")]
    Tilde,
    #[error("there is a `token` too; keep one of them")]
    TwoTokens,
    #[error("this is a token, not a file; call the key `token`")]
    TokenAsFile,
    #[error(transparent)]
    TokenFile(ReadError),
    #[error("this is not a join token: {0}; copy it again from `aggctl token new`")]
    NotAToken(TrustError),
    #[error("the limit is {} peers", aggd_node::limits::LINKS)]
    TooManyPeers,
    #[error("{peer:?}: {why}")]
    Peer { peer: String, why: AddressError },
    #[error("{0} is a number, not a host; expected HOST or HOST:PORT")]
    NumberAsPeer(u64),
    #[error("it is longer than `period`")]
    MinPeriodOverPeriod,
    #[error(transparent)]
    Device(aggd_devices::Mistake),
}
