//! Tells apart the causes of a silent address.
//!
//! A QUIC server answers a packet of a version that it does not know with a list of those that it does.

use std::collections::BTreeMap;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use aggd_net::echo;
use rustix::net::sockopt;
use tokio::net::{UdpSocket, lookup_host};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::finding::Finding;

/// Enough that 30% loss each way hides a daemon less than once in 3,000 times.
const TRIES: usize = 12;
const TRY_TIME: Duration = Duration::from_millis(150);
const MOST_ADDRESSES: usize = 64;
/// What QUIC needs to pass whole.
const FULL_BYTES: usize = 1200;
/// A long header with a version that is reserved for this use, and the length of the connection id that follows.
const HEADER: [u8; 6] = [0xC0, 0x1A, 0x2A, 0x3A, 0x4A, 8];

/// What this machine sees of an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sight {
    Answers,
    /// The host says that nothing listens there.
    Refused,
    OnlySmallPackets,
    Silent,
    NoRoute,
}

impl Sight {
    /// None if nothing is wrong on the way from here.
    pub(super) fn finding(self, address: &str) -> Option<Finding> {
        let port = address.rsplit(':').next().unwrap_or_default();
        Some(match self {
            Sight::Answers => return None,
            Sight::Refused => Finding::new(
                "no-daemon",
                format!("no daemon listens at {address}"),
                "start it on that host: `systemctl start aggd`, or `aggd --config node.toml`",
            ),
            Sight::OnlySmallPackets => Finding::new(
                "small-mtu",
                format!("the way to {address} does not carry packets of {FULL_BYTES} bytes"),
                "raise the MTU of each interface and tunnel on the way to at least 1280: `ip link set DEVICE mtu 1280`",
            ),
            Sight::Silent => Finding::new(
                "blocked-port",
                format!(
                    "nothing comes back from {address}: a firewall drops the packets, or the host is off"
                ),
                format!("if the host is on, open the port there, as with `ufw allow {port}/udp`"),
            ),
            Sight::NoRoute => Finding::new(
                "no-route",
                format!("this machine has no route to {address}"),
                "check the address, that the host is on, and that this machine is on its network",
            ),
        })
    }
}

/// Looks at the first few of `addresses`, all at once.
pub(super) async fn look_at(addresses: impl IntoIterator<Item = String>) -> BTreeMap<String, Sight> {
    let looks = addresses.into_iter().take(MOST_ADDRESSES).map(|address| async move {
        let sight = look(&address).await.unwrap_or_else(|error| match error.kind() {
            io::ErrorKind::ConnectionRefused => Sight::Refused,
            io::ErrorKind::PermissionDenied => Sight::Silent,
            _ => Sight::NoRoute,
        });
        (address, sight)
    });
    JoinSet::from_iter(looks).join_all().await.into_iter().collect()
}

async fn look(address: &str) -> io::Result<Sight> {
    let target = lookup_host(address).await?.next().ok_or(io::ErrorKind::NotFound)?;
    let (any, headers) = match target {
        SocketAddr::V4(_) => (SocketAddr::from((Ipv4Addr::UNSPECIFIED, 0)), 28),
        SocketAddr::V6(_) => (SocketAddr::from((Ipv6Addr::UNSPECIFIED, 0)), 48),
    };
    let socket = UdpSocket::bind(any).await?;
    socket.connect(target).await?;
    let mut full = HEADER.to_vec();
    full.resize(FULL_BYTES, 0);
    let passes_whole = is_answered(&socket, &full).await;
    // This machine splits what it sends, but nothing tells the other side to split its answers.
    let mtu = if target.is_ipv4() { sockopt::ip_mtu(&socket) } else { sockopt::ipv6_mtu(&socket) };
    Ok(match mtu.is_ok_and(|mtu| (mtu as usize) < FULL_BYTES + headers) {
        true => Sight::OnlySmallPackets,
        false if passes_whole? => Sight::Answers,
        false if is_answered(&socket, &echo::packet()).await? => Sight::OnlySmallPackets,
        false => Sight::Silent,
    })
}

async fn is_answered(socket: &UdpSocket, packet: &[u8]) -> io::Result<bool> {
    for _ in 0..TRIES {
        socket.send(packet).await?;
        if let Ok(answer) = timeout(TRY_TIME, socket.recv(&mut [0; 64])).await {
            return answer.map(|_| true);
        }
    }
    Ok(false)
}
