//! QUIC for daemons and for `aggctl`: one UDP socket, keys proved by TLS, and frames on a stream.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::Duration;

use aggd_proto::wire::CloseCode;
use aggd_proto::{Key, SecretKey};
use aws_lc_rs::hmac;
use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quinn::rustls::{NoKeyLog, client::Resumption};
use quinn::{Connection, ConnectionError, Endpoint, EndpointConfig, RecvStream, SendStream};
use quinn_proto::HashedConnectionIdGenerator;
use rustix::net::{self, AddressFamily, SocketFlags, SocketType, sockopt};
use tokio::io::AsyncReadExt;

use crate::certificate::{self, TlsError};
use crate::echo;
use crate::lossy::FlooredCubic;

/// The port of a daemon that is not told another.
pub const DEFAULT_PORT: u16 = 4747;
const ALPN: &[u8] = b"aggd";
/// A dial gives up before its retransmissions grow so rare that a host which comes up has to wait.
const DIAL_TIME: Duration = Duration::from_secs(3);
/// Once the other side has answered, it is worth waiting for, however busy it is.
pub const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
/// Connections that have not yet finished their handshake.
const HANDSHAKES: usize = 512;
/// Daemons judge each other's life by asking, well within this.
const DAEMON_IDLE_TIME: Duration = Duration::from_secs(120);
const CLIENT_IDLE_TIME: Duration = Duration::from_secs(8);
const CLIENT_KEEP_ALIVE: Duration = Duration::from_secs(1);
const ADDRESSES_PER_NAME: usize = 3;

/// Some text is no address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected HOST or HOST:PORT, such as hall.local:4747")]
#[non_exhaustive]
pub struct AddressError;

/// Why this side has no QUIC endpoint.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum EndpointError {
    #[error("cannot listen on {address}: {error}{}", match error.kind() {
        io::ErrorKind::AddrInUse => "; is another aggd running? Each needs its own `network.listen`",
        _ => "",
    })]
    Listen { address: SocketAddr, error: io::Error },
    #[error("cannot open a UDP socket: {0}")]
    Socket(io::Error),
    #[error("cannot set up TLS: {0}")]
    Tls(Box<dyn std::error::Error + Send + Sync>),
}

/// Why an address could not be dialed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum DialError {
    #[error("its name cannot be resolved")]
    Unresolved,
    #[error("it has only an IPv6 address, and this side listens on IPv4")]
    OnlyIpv6,
    #[error(
        "no UDP answer (is aggd running there, its port open in the firewall, and the MTU at least 1,228?)"
    )]
    NoAnswer,
    #[error("the QUIC handshake failed: {}", aggd_core::text::printable(.0))]
    Handshake(String),
    #[error("it is not an aggd")]
    NotADaemon,
}

/// A number that differs in each call and each process.
pub fn random() -> u64 {
    SecretKey::generate().expose().iter().take(8).fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// `address` as `host:port`, with the default port if it has none.
pub fn with_port(address: &str) -> Result<String, AddressError> {
    let address = address.trim();
    if let Ok(ip) = address.trim_matches(['[', ']']).parse::<Ipv6Addr>() {
        return Ok(SocketAddr::from((ip, DEFAULT_PORT)).to_string());
    }
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) => (host, port.parse().ok().filter(|&port: &u16| port != 0)),
        None => (address, Some(DEFAULT_PORT)),
    };
    let is_name = !host.is_empty() && host.chars().all(|c| c.is_alphanumeric() || "-._".contains(c));
    match port {
        Some(port) if is_name || address.parse::<SocketAddr>().is_ok() => Ok(format!("{host}:{port}")),
        _ => Err(AddressError),
    }
}

/// Only a client keeps its connection alive with packets of its own.
fn tuning(is_client: bool) -> Result<Arc<quinn::TransportConfig>, TlsError> {
    let mut tuning = quinn::TransportConfig::default();
    tuning
        .max_idle_timeout(Some(if is_client { CLIENT_IDLE_TIME } else { DAEMON_IDLE_TIME }.try_into()?))
        .keep_alive_interval(is_client.then_some(CLIENT_KEEP_ALIVE))
        // A daemon that repeats itself too soon adds to the load of a fleet that is starting.
        .initial_rtt(Duration::from_millis(if is_client { 20 } else { 60 }))
        .congestion_controller_factory(Arc::new(FlooredCubic))
        .max_concurrent_bidi_streams(1u8.into())
        // Each time that an eighth of these has been used, allowing more costs a packet.
        .max_concurrent_uni_streams(64u8.into())
        .stream_receive_window((512u32 * 1024).into())
        .receive_window((1536u32 * 1024).into())
        .send_window(1024 * 1024)
        .mtu_discovery_config(None)
        // The kernel does not fragment the packets of a batch.
        .enable_segmentation_offload(false)
        // Room for one round of every program, for a node of protocol version 1.
        .datagram_send_buffer_size(96 * 1024)
        .datagram_receive_buffer_size(Some(128 * 1024));
    Ok(Arc::new(tuning))
}

fn endpoint(
    socket: UdpSocket,
    config: EndpointConfig,
    server: Option<quinn::ServerConfig>,
) -> io::Result<Endpoint> {
    let handle = socket.try_clone()?;
    let endpoint = Endpoint::new(config, server, socket, Arc::new(quinn::TokioRuntime))?;
    // QUIC forbids fragments, and so fails where the MTU is less than 1,228 bytes, as in some tunnels.
    let _ = sockopt::set_ip_mtu_discover(handle, sockopt::Ipv4PathMtuDiscovery::DONT);
    Ok(endpoint)
}

fn client_config(key: &SecretKey, is_client: bool) -> Result<quinn::ClientConfig, TlsError> {
    let mut tls = libp2p::tls::make_client_config(&key.to_libp2p(), None)?;
    tls.client_auth_cert_resolver = certificate::generate(key)?;
    (tls.alpn_protocols, tls.key_log) = (vec![ALPN.to_vec()], Arc::new(NoKeyLog));
    tls.resumption = Resumption::disabled();
    let mut config = quinn::ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls)?));
    config.transport_config(tuning(is_client)?);
    Ok(config)
}

fn server_config(key: &SecretKey) -> Result<quinn::ServerConfig, TlsError> {
    let mut tls = libp2p::tls::make_server_config(&key.to_libp2p())?;
    tls.cert_resolver = certificate::generate(key)?;
    (tls.alpn_protocols, tls.key_log, tls.send_tls13_tickets) = (vec![ALPN.to_vec()], Arc::new(NoKeyLog), 0);
    let mut config = quinn::ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(tls)?));
    config.transport_config(tuning(false)?).max_incoming(HANDSHAKES);
    Ok(config)
}

/// With the same secrets after a restart, a node can tell its peers at once that their links are dead.
fn lasting_secrets(key: &SecretKey) -> Result<EndpointConfig, TlsError> {
    let derive = |purpose: &[u8]| key.to_libp2p().derive_secret(purpose).ok_or("cannot derive a secret");
    let mut config =
        EndpointConfig::new(Arc::new(hmac::Key::new(hmac::HMAC_SHA256, &derive(b"aggd reset")?)));
    let id_key = u64::from_le_bytes(derive(b"aggd connection ids")?[..8].try_into()?);
    config.cid_generator(move || Box::new(echo::Ids(HashedConnectionIdGenerator::from_key(id_key))));
    Ok(config)
}

/// A daemon's endpoint, which both accepts and dials.
pub fn listen(address: SocketAddr, key: &SecretKey) -> Result<Endpoint, EndpointError> {
    let config = lasting_secrets(key).map_err(EndpointError::Tls)?;
    let server = server_config(key).map_err(EndpointError::Tls)?;
    let mut endpoint = UdpSocket::bind(address)
        .and_then(|socket| endpoint(socket, config, Some(server)))
        .map_err(|error| EndpointError::Listen { address, error })?;
    endpoint.set_default_client_config(client_config(key, false).map_err(EndpointError::Tls)?);
    Ok(endpoint)
}

/// An endpoint that only dials: over IPv4 and IPv6, or IPv4 alone on a host without IPv6.
pub fn client(key: &SecretKey) -> Result<Endpoint, EndpointError> {
    let both = || {
        let socket = net::socket_with(AddressFamily::INET6, SocketType::DGRAM, SocketFlags::CLOEXEC, None)?;
        sockopt::set_ipv6_v6only(&socket, false)?;
        net::bind(&socket, &SocketAddr::from((Ipv6Addr::UNSPECIFIED, 0)))?;
        io::Result::Ok(UdpSocket::from(socket))
    };
    let socket = both().or_else(|_| UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)));
    let mut endpoint = socket
        .and_then(|socket| endpoint(socket, EndpointConfig::default(), None))
        .map_err(EndpointError::Socket)?;
    endpoint.set_default_client_config(client_config(key, true).map_err(EndpointError::Tls)?);
    Ok(endpoint)
}

/// A connection whose other side has proved its key. Whether that key is welcome is still open.
pub struct Opened {
    /// The connection.
    pub connection: Connection,
    /// The other side's key.
    pub key: Key,
    /// The other side's address.
    pub address: String,
}

impl Opened {
    /// None if the other side has no key of the kind that daemons and operators have.
    pub fn new(connection: Connection) -> Option<Opened> {
        let remote = connection.remote_address();
        let address = SocketAddr::new(remote.ip().to_canonical(), remote.port()).to_string();
        Some(Opened { key: certificate::key_of(&connection)?, address, connection })
    }
}

/// Connects to `host:port`.
pub async fn dial(endpoint: &Endpoint, address: &str) -> Result<Opened, DialError> {
    let found = tokio::net::lookup_host(address).await.map_err(|_| DialError::Unresolved)?;
    let has_ipv6 = endpoint.local_addr().is_ok_and(|local| local.is_ipv6());
    let mut usable: Vec<SocketAddr> = found.filter(|target| has_ipv6 || target.is_ipv4()).collect();
    usable.sort_by_key(SocketAddr::is_ipv6);
    let mut reason = DialError::OnlyIpv6;
    for target in usable.into_iter().take(ADDRESSES_PER_NAME) {
        let mut connecting =
            endpoint.connect(target, "aggd").map_err(|error| DialError::Handshake(error.to_string()))?;
        if tokio::time::timeout(DIAL_TIME, connecting.handshake_data()).await.is_err() {
            reason = DialError::NoAnswer;
            continue;
        }
        reason = match tokio::time::timeout(HANDSHAKE_TIME, connecting).await {
            Ok(Ok(connection)) => return Opened::new(connection).ok_or(DialError::NotADaemon),
            Ok(Err(ConnectionError::TimedOut)) | Err(_) => DialError::NoAnswer,
            Ok(Err(error)) => DialError::Handshake(error.to_string()),
        };
    }
    Err(reason)
}

/// The code with which the other side has closed `connection`, if it has.
pub fn close_code(connection: &Connection) -> Option<CloseCode> {
    let ConnectionError::ApplicationClosed(close) = connection.close_reason()? else { return None };
    CloseCode::try_from(i32::try_from(close.error_code.into_inner()).ok()?).ok()
}

/// Closes `connection` and tells the other side why.
pub fn close(connection: &Connection, code: CloseCode) {
    connection.close((code as u32).into(), b"");
}

/// Sends one frame.
pub async fn write_frame(stream: &mut SendStream, bytes: &[u8]) -> io::Result<()> {
    stream.write_all(&(bytes.len() as u32).to_be_bytes()).await?;
    Ok(stream.write_all(bytes).await?)
}

/// Reads one frame. One longer than `limit` is [`io::ErrorKind::InvalidData`], before any of it is read.
pub async fn read_frame(stream: &mut RecvStream, limit: usize) -> io::Result<Vec<u8>> {
    let length = stream.read_u32().await? as usize;
    if length > limit {
        return Err(io::Error::new(io::ErrorKind::InvalidData, "a frame is too long"));
    }
    let mut bytes = Vec::with_capacity(length.min(64 * 1024));
    let read = stream.take(length as u64).read_to_end(&mut bytes).await?;
    if read == length { Ok(bytes) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

#[cfg(test)]
mod tests {
    use super::with_port;

    #[test]
    fn an_address_without_a_port_gets_the_default() {
        for (typed, meant) in
            [(" hall.local ", "hall.local:4747"), ("::1", "[::1]:4747"), ("[::1]:9", "[::1]:9")]
        {
            assert_eq!(with_port(typed), Ok(meant.to_owned()));
        }
        for wrong in ["", ":1", "hall:", "hall:0", "hall:99999", "http://hall:1", "a b"] {
            assert!(with_port(wrong).is_err(), "{wrong}");
        }
    }
}
