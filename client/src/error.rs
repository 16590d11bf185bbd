//! What can go wrong with a fleet, and the words for it.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use aggd_core::text::printable;
use aggd_core::{DeviceId, did_you_mean};
use aggd_files::{ReadError, shown};
use aggd_net::transport::{AddressError, DialError, EndpointError};
use aggd_node::{BadSensor, SettingError};
use aggd_proto::NameError;
use aggd_proto::wire::CloseCode;

use crate::diagnostics::Diagnostics;
use crate::names::Unmatched;

/// Why something could not be done to a fleet.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum Error {
    #[error("this user has no home directory; pass --fleet DIR")]
    NoHome,
    #[error(
        "{} already holds a fleet's key, which is left as it is; `aggctl token new` prints another token for \
         that fleet, and `--fleet DIR` starts another fleet",
        shown(directory)
    )]
    KeyExists { directory: PathBuf },
    #[error("{} already holds a key, which is left as it is; name a new directory", shown(directory))]
    GrantDirectoryInUse { directory: PathBuf },
    #[error(
        "there is no operator key in {}; start a fleet with `aggctl init`, or name your fleet's directory with \
         --fleet",
        shown(directory)
    )]
    NoKey { directory: PathBuf },
    #[error("{} is damaged; restore it from your backup", shown(path))]
    DamagedKey { path: PathBuf },
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("cannot write {}: {error}", shown(path))]
    Write { path: PathBuf, error: io::Error },
    #[error("{name:?} cannot be a name: {why}")]
    Name { name: String, why: NameError },

    #[error("the grant `{label}` is a viewer's, which changes nothing")]
    Viewer { label: String },
    #[error("only the fleet's first key may {what}, and this is the grant `{label}`")]
    NotFirstKey { label: String, what: &'static str },
    #[error(
        "there is a grant called `{label}` already; pick another label, or end it with `aggctl revoke --grant {label}`"
    )]
    LabelInUse { label: String },
    #[error("there is no grant called `{}`; {}", printable(label), hint(label, known, "see `aggctl grants`"))]
    NoSuchGrant { label: String, known: Vec<String> },

    #[error("{address:?}: {why}")]
    Address { address: String, why: AddressError },
    #[error(transparent)]
    Endpoint(#[from] EndpointError),
    #[error("cannot start the runtime: {0}")]
    Runtime(io::Error),
    /// `tried` is by address. `mdns` is why discovery gave no more of them, if it was asked.
    #[error(
        "no node of this fleet answered. Tried:{}\nStart one with `aggd --config node.toml`, name a running one \
         with --node HOST:PORT, or name its fleet's directory with --fleet DIR.",
        attempts(tried, mdns.as_ref())
    )]
    NoNodeAnswered { tried: BTreeMap<String, ConnectError>, mdns: Option<io::Error> },
    #[error("lost the connection to {node} at {address}: {why}")]
    ConnectionLost { node: String, address: String, why: ConnectError },
    #[error(
        "{node} did not answer within {}, and may or may not have done it; see `aggctl nodes`",
        humantime::format_duration(*waited)
    )]
    TimedOut { node: String, waited: Duration },
    #[error("{node}: {}", printable(reason))]
    Refused { node: String, reason: String },
    #[error("{node} gave an answer that does not fit")]
    UnexpectedAnswer { node: String },
    #[error("{}: too old for {what}; upgrade aggd there", nodes.join(", "))]
    NeedsUpgrade { nodes: Vec<String>, what: &'static str },
    #[error("{} is too busy with other commands; try again", printable(node))]
    Busy { node: String },

    #[error("there is no node called `{}`; {}", printable(name), node_hint(name, known))]
    NoSuchNode { name: String, known: Vec<String> },
    #[error("{node} is unreachable; see `aggctl nodes`")]
    Unreachable { node: String },
    #[error("`{name}` is more than one node, with the ids {}\n{}", id_list(ids, &[]), clashes.join("\n"))]
    AmbiguousNode { name: String, ids: Vec<DeviceId>, clashes: Vec<String> },
    #[error("the event's values are too large or nest too deeply")]
    EventTooLarge,

    #[error("cannot set the sensor {:?}: {why}", printable(name))]
    Sensor { name: String, why: BadSensor },
    #[error(transparent)]
    Setting(#[from] SettingError),
    #[error(
        "the rule for {} is too large: one has at most {} conditions and {} bytes",
        printable(name),
        aggd_proto::RULE_CONDITIONS,
        aggd_proto::RULE_BYTES
    )]
    RuleTooLarge { name: String },

    #[error("the fleet runs no program; start one with `aggctl deploy FILE`")]
    NoProgram,
    #[error("the fleet runs several programs, so name one: {}", printable(&running.join(", ")))]
    SeveralPrograms { running: Vec<String> },
    #[error("the fleet runs no program called `{}`; {}", printable(name), printable(&program_hint(name, running)))]
    NoSuchProgram { name: String, running: Vec<String> },
    #[error(
        "no node has an output `{}` of {}; its outputs: {}",
        printable(name),
        printable(program),
        if outputs.is_empty() { "none".to_owned() } else { printable(&outputs.join(", ")).into_owned() }
    )]
    NoSuchOutput { name: String, program: String, outputs: Vec<String> },

    #[error("{program} is built into the daemons, so only a new build of them changes it")]
    BuiltIn { program: String },
    #[error("{program} has no earlier version to go back to")]
    NoEarlierVersion { program: String },
    #[error("the fleet has no source of version {version} of {program}; see `aggctl versions {program}`")]
    NoSuchVersion { program: String, version: u64 },
    #[error("no version of {program} is staged; stage one with `aggctl deploy FILE --stage`")]
    NothingStaged { program: String },
    #[error("someone else has changed {program} meanwhile, so this version is not promoted")]
    StagingOvertaken { program: String },
    #[error("{node} holds a deployment that is not valid")]
    InvalidDeployment { node: String },
    /// `diagnostics` say what these nodes cannot run. Show them above the message.
    #[error(
        "{}: too old for this program, so nothing was deployed; upgrade aggd there, or do without the above",
        nodes.join(", ")
    )]
    TooOld { nodes: Vec<String>, diagnostics: Diagnostics },
    #[error("the fleet has taken it, but how far it has come is not known: {0}")]
    ProgressUnknown(Box<Error>),

    #[error("there is no node or token called `{}`; {}", printable(name), node_hint(name, known))]
    NothingToRevoke { name: String, known: Vec<String> },
    /// `former` are those of the `ids` that had the name earlier.
    #[error("`{name}` is more than one node; name one by its id: {}", id_list(ids, former))]
    AmbiguousRevocation { name: String, ids: Vec<DeviceId>, former: Vec<DeviceId> },
    #[error(
        "`{name}` is both a node and a token that others use; name the node by its id, {}, or add --token",
        id_list(ids, former)
    )]
    NodeAndToken { name: String, ids: Vec<DeviceId>, former: Vec<DeviceId> },
    #[error("this would shut out every node that can be reached, for good; add --force to do so")]
    WouldShutOutAll,
    #[error("{node} is to be shut out, so this must go through another node: {error}")]
    NoOtherNode { node: String, error: Box<Error> },
}

/// Why one address is no way into the fleet.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum ConnectError {
    #[error(transparent)]
    Dial(DialError),
    #[error("{}", CloseCode::Silent.explain())]
    Silent,
    #[error("it stopped answering")]
    StoppedAnswering,
    #[error("{}", CloseCode::Incompatible.explain())]
    Incompatible,
    #[error("{}", CloseCode::OtherFleet.explain())]
    OtherFleet,
    #[error("its key or token was revoked")]
    Revoked,
    #[error("it refuses this key, whose grant was revoked")]
    GrantRevoked,
    #[error("it belongs to another fleet, or is too old to know granted keys")]
    RefusesGrant,
    /// The node closed the connection for another reason.
    #[error("{0}")]
    Closed(&'static str),
}

/// Something that the operator should know, and that stops nothing.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum Warning {
    #[error("warning: {0}; going on without it")]
    LedgerUnread(io::Error),
    #[error("warning: cannot update the ledger in {}: {error}", shown(directory))]
    LedgerUnwritten { directory: PathBuf, error: io::Error },
    #[error(
        "{}: did not answer; on the first release of aggd, this program will not compile",
        nodes.join(", ")
    )]
    MayBeTooOld { nodes: Vec<String> },
    #[error("warning: no node that answered matches {selector}; {}", printable(hint))]
    NoMatch { selector: String, hint: String },
    #[error("warning: no rule gives {} a value with {selector}; see `aggctl settings`", printable(name))]
    NoSuchRule { selector: String, name: String },
    #[error("warning: {0}")]
    NearName(Unmatched),
}

fn attempts(tried: &BTreeMap<String, ConnectError>, mdns: Option<&io::Error>) -> String {
    let hosts = tried.iter().map(|(address, why)| format!("\n  {address}: {why}"));
    hosts.chain(mdns.map(|why| format!("\n  mDNS: {why}"))).collect()
}

fn hint(name: &str, known: &[String], otherwise: &str) -> String {
    did_you_mean(name, known.iter().map(String::as_str)).unwrap_or(otherwise.to_owned())
}

fn node_hint(name: &str, known: &[String]) -> String {
    hint(name, known, "see `aggctl nodes`")
}

fn program_hint(name: &str, running: &[String]) -> String {
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let by_stem = running.iter().any(|program| program == stem).then(|| format!("did you mean `{stem}`?"));
    let hint = by_stem.or_else(|| did_you_mean(name, running.iter().map(String::as_str)));
    hint.unwrap_or("see `aggctl programs`".to_owned())
}

fn id_list(ids: &[DeviceId], former: &[DeviceId]) -> String {
    let remark = |id| if former.contains(id) { " (had the name earlier)" } else { "" };
    ids.iter().map(|id| format!("{id}{}", remark(id))).collect::<Vec<_>>().join(", ")
}

pub(crate) fn check_name(name: &str) -> Result<(), Error> {
    aggd_proto::check_name(name).map_err(|why| Error::Name { name: name.to_owned(), why })
}
