//! Finds a node of the operator's fleet, and greets it.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::Arc;
use std::time::Duration;

use aggd_net::transport::{self, DEFAULT_PORT, DialError, read_frame, write_frame};
use aggd_net::{lossy, mdns};
use aggd_proto::wire::{self, CloseCode, frame};
use aggd_proto::{Certificate, HELLO_BYTES, Message};
use quinn::{Connection, Endpoint, RecvStream, SendStream};
use tokio::sync::Notify;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until, timeout};

use crate::error::{ConnectError, Error};
use crate::operator::Operator;

/// This host's daemon gets this long to answer before the network is asked.
const HEAD_START: Duration = Duration::from_millis(300);
const SEARCH_TIME: Duration = Duration::from_secs(5);
/// On a lossy network, a fresh query or handshake does better than waiting for an old one to be repeated.
const QUERY_PAUSE: Duration = Duration::from_millis(900);
const ATTEMPT_PAUSE: Duration = Duration::from_millis(500);
const ATTEMPTS: u32 = 7;
const GREETING_TIME: Duration = Duration::from_secs(10);
const HOSTS_AT_ONCE: usize = 8;

/// A connection to a member that knows it talks to the operator.
pub(crate) struct Entry {
    pub(crate) connection: Connection,
    send: SendStream,
    pub(crate) receive: RecvStream,
    pub(crate) member: wire::Member,
    pub(crate) session: u64,
    pub(crate) address: String,
    wrote: Arc<Notify>,
    /// Ends its task when dropped.
    _nudging: JoinSet<()>,
}

impl Entry {
    pub(crate) async fn say(&mut self, frame: frame::Kind) -> io::Result<()> {
        write_frame(&mut self.send, &frame.into_bytes()).await?;
        self.wrote.notify_one();
        Ok(())
    }
}

/// Connects to the first of `addresses` to answer, or with none to the nearest node.
pub(crate) async fn to(operator: &Operator, addresses: &[String]) -> Result<Entry, Error> {
    let mut search = Search::new(operator)?;
    if addresses.is_empty() {
        return to_nearest(search).await;
    }
    addresses.iter().for_each(|address| search.add(address.clone()));
    while search.is_busy() {
        if let Some(entry) = search.next().await {
            return Ok(entry);
        }
    }
    Err(search.failure(None))
}

/// Connects to this host's daemon or else to a node that has worked before or that mDNS finds.
async fn to_nearest(mut search: Search<'_>) -> Result<Entry, Error> {
    let started = Instant::now();
    let mut known = search.operator.ledger.nodes.clone().into_iter();
    search.add(format!("127.0.0.1:{DEFAULT_PORT}"));
    if let Ok(Some(entry)) = timeout(HEAD_START, search.next()).await {
        return Ok(entry);
    }
    known.next().into_iter().for_each(|address| search.add(address));
    let (mut discovery, mut query_at) = (mdns::Search::start(), Instant::now() + QUERY_PAUSE);
    let mut has_found = false;
    loop {
        let is_listening = discovery.is_ok() && started.elapsed() < SEARCH_TIME;
        if !is_listening || started.elapsed() >= QUERY_PAUSE {
            known.by_ref().for_each(|address| search.add(address));
        }
        tokio::select! {
            entry = search.next(), if search.is_busy() => if let Some(entry) = entry {
                return Ok(entry);
            },
            Some(found) = async { Some(discovery.as_mut().ok()?.next().await) }, if is_listening => {
                has_found |= !found.is_empty();
                found.into_iter().for_each(|address| search.add(address.to_string()));
            }
            () = sleep_until(query_at), if is_listening => {
                (discovery, query_at) = (mdns::Search::start(), query_at + QUERY_PAUSE);
            }
            else => break,
        }
    }
    let none = || io::Error::new(io::ErrorKind::NotFound, "no daemon was found on this host's networks");
    Err(search.failure(discovery.err().or((!has_found).then(none))))
}

struct Search<'a> {
    operator: &'a Operator,
    endpoint: Endpoint,
    seen: BTreeSet<String>,
    waiting: Vec<String>,
    attempts: JoinSet<(String, Result<Entry, ConnectError>)>,
    failures: BTreeMap<String, ConnectError>,
}

impl Search<'_> {
    fn new(operator: &Operator) -> Result<Search<'_>, Error> {
        Ok(Search {
            operator,
            endpoint: transport::client(operator.signer.key())?,
            seen: BTreeSet::new(),
            waiting: Vec::new(),
            attempts: JoinSet::new(),
            failures: BTreeMap::new(),
        })
    }

    fn add(&mut self, address: String) {
        if self.seen.insert(address.clone()) {
            self.waiting.push(address);
        }
        self.start_attempts();
    }

    fn start_attempts(&mut self) {
        while self.attempts.len() < HOSTS_AT_ONCE
            && let Some(address) = self.waiting.pop()
        {
            let (endpoint, operator) = (self.endpoint.clone(), self.operator.clone());
            self.attempts.spawn(async move { (address.clone(), insist(endpoint, address, operator).await) });
        }
    }

    fn is_busy(&self) -> bool {
        !self.attempts.is_empty()
    }

    /// Waits for one attempt to end.
    async fn next(&mut self) -> Option<Entry> {
        let (address, result) = self.attempts.join_next().await?.ok()?;
        let entry = result.map_err(|reason| self.failures.insert(address, reason)).ok();
        self.start_attempts();
        entry
    }

    fn failure(&self, mdns: Option<io::Error>) -> Error {
        Error::NoNodeAnswered { tried: self.failures.clone(), mdns }
    }
}

/// Starts attempts one after the other, without ending the earlier, until one is answered.
async fn insist(endpoint: Endpoint, address: String, operator: Operator) -> Result<Entry, ConnectError> {
    let (mut attempts, mut reason) = (JoinSet::new(), ConnectError::Silent);
    for attempt in 0..ATTEMPTS {
        let (endpoint, address, operator) = (endpoint.clone(), address.clone(), operator.clone());
        attempts.spawn(async move {
            tokio::time::sleep(ATTEMPT_PAUSE * attempt).await;
            greet(&endpoint, &address, &operator).await
        });
    }
    while let Some(Ok(result)) = attempts.join_next().await {
        match result {
            Err(loss @ (ConnectError::Dial(DialError::NoAnswer) | ConnectError::Silent)) => reason = loss,
            result => return result,
        }
    }
    Err(reason)
}

/// Why the node has closed `connection`, if it has.
pub(crate) fn closed(connection: &Connection, operator: &Operator) -> Option<ConnectError> {
    Some(match (transport::close_code(connection)?, operator.signer.permit()) {
        (CloseCode::Revoked, Some(_)) => ConnectError::GrantRevoked,
        (CloseCode::OtherFleet, Some(_)) => ConnectError::RefusesGrant,
        (CloseCode::Silent, _) => ConnectError::Silent,
        (CloseCode::Incompatible, _) => ConnectError::Incompatible,
        (CloseCode::OtherFleet, _) => ConnectError::OtherFleet,
        (other, _) => ConnectError::Closed(other.explain()),
    })
}

async fn greet(endpoint: &Endpoint, address: &str, operator: &Operator) -> Result<Entry, ConnectError> {
    let transport::Opened { connection, key, address } =
        transport::dial(endpoint, address).await.map_err(ConnectError::Dial)?;
    let (wrote, mut nudging) = (Arc::new(Notify::new()), JoinSet::new());
    let nudged = (connection.clone(), wrote.clone());
    nudging.spawn(async move { lossy::nudge(&nudged.0, &nudged.1).await });
    let exchange = async {
        let (mut send, mut receive) = connection.open_bi().await.ok()?;
        let hello = wire::Hello { permit: operator.signer.signed_permit(), ..wire::Hello::to(&address) };
        write_frame(&mut send, &frame::Kind::Hello(hello).into_bytes()).await.ok()?;
        wrote.notify_one();
        match wire::Frame::decode(&*read_frame(&mut receive, HELLO_BYTES).await.ok()?).ok()?.kind? {
            frame::Kind::Hello(hello) => Some((send, receive, hello)),
            _ => None,
        }
    };
    let Ok(Some((send, receive, hello))) = timeout(GREETING_TIME, exchange).await else {
        return Err(closed(&connection, operator).unwrap_or(ConnectError::Silent));
    };
    if !hello.is_compatible() {
        return Err(ConnectError::Incompatible);
    }
    let certificate = Certificate::verify(&hello.certificate, operator.signer.fleet()).ok();
    let member = certificate.filter(|found| found.node == key).ok_or(ConnectError::OtherFleet)?.member();
    if hello.newest_protocol < 2 && operator.signer.permit().is_some() {
        return Err(ConnectError::RefusesGrant);
    }
    if operator.ledger.shuts_out(&member) {
        return Err(ConnectError::Revoked);
    }
    Ok(Entry { connection, send, receive, member, session: hello.session, address, wrote, _nudging: nudging })
}
