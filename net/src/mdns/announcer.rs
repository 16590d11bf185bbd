//! A daemon's side of mDNS, on every network that the host is on, now or later.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};
use std::time::Duration;

use if_watch::tokio::IfWatcher;
use if_watch::{IfEvent, IpNet, Ipv4Net};
use libp2p::PeerId;
use libp2p::identity::Keypair;
use rustix::net::{self, AddressFamily, SocketFlags, SocketType, sockopt};
use tokio::time::{Instant, sleep_until};

use super::pace::{Pace, Speech};
use super::packet::{self, Packet};
use crate::transport::random;

const GROUP: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(224, 0, 0, 251), 5353);
/// Short enough for `aggctl`, which can only listen where multicast is dropped, to hear two during its search.
const BROADCAST_PAUSE: Duration = Duration::from_secs(2);
const PACKET_BYTES: usize = 4096;

/// Announces one daemon, and hears the others.
pub struct Announcer {
    listen: SocketAddr,
    session: u64,
    /// libp2p reports an id only once. Under a new one for each run, a host that has restarted is news.
    id: PeerId,
    also_broadcasts: bool,
    socket: tokio::net::UdpSocket,
    /// None once it has failed.
    interfaces: Option<IfWatcher>,
    networks: BTreeMap<Ipv4Net, Network>,
}

struct Network {
    /// Sends from this network's address, and keeps the host in the multicast group there.
    socket: UdpSocket,
    announcement: Vec<u8>,
    up_at: Instant,
    pace: Pace,
    broadcast_at: Option<Instant>,
}

/// Another daemon's announcement. Nothing proves it.
pub struct Sighting {
    /// Where it listens.
    pub address: SocketAddrV4,
    /// None from a daemon of protocol version 1.
    pub session: Option<u64>,
    /// This daemon's own address on that network.
    pub network: SocketAddrV4,
}

impl Announcer {
    /// Announces `listen` on each network that it covers; if it `also_broadcasts`, to the broadcast address too.
    pub fn start(listen: SocketAddr, session: u64, also_broadcasts: bool) -> io::Result<Announcer> {
        let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
        let socket = net::socket_with(AddressFamily::INET, SocketType::DGRAM, flags, None)?;
        // Avahi, and other daemons on this host, listen on the same port.
        sockopt::set_socket_reuseaddr(&socket, true)?;
        sockopt::set_socket_reuseport(&socket, true)?;
        net::bind(&socket, &SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, GROUP.port()))?;
        Ok(Announcer {
            listen,
            session,
            id: Keypair::generate_ed25519().public().to_peer_id(),
            also_broadcasts,
            socket: tokio::net::UdpSocket::from_std(socket.into())?,
            interfaces: Some(IfWatcher::new()?),
            networks: BTreeMap::new(),
        })
    }

    /// Speaks when it is time to, until it hears another daemon.
    pub async fn next(&mut self) -> Sighting {
        let mut buffer = [0; PACKET_BYTES];
        loop {
            let wake = self.speak();
            let change = poll_fn(|context| match &mut self.interfaces {
                Some(interfaces) => interfaces.poll_if_event(context),
                None => std::task::Poll::Pending,
            });
            tokio::select! {
                change = change => self.follow(change),
                Ok((length, SocketAddr::V4(from))) = self.socket.recv_from(&mut buffer) => {
                    if let Some(sighting) = packet::read(&buffer[..length]).and_then(|it| self.hear(it, *from.ip())) {
                        return sighting;
                    }
                }
                () = sleep_until(wake) => {}
            }
        }
    }

    fn follow(&mut self, change: io::Result<IfEvent>) {
        let covers = |ip: Ipv4Addr| self.listen.ip().is_unspecified() || self.listen.ip() == IpAddr::V4(ip);
        match change {
            Ok(IfEvent::Up(IpNet::V4(subnet))) if !subnet.addr().is_loopback() && covers(subnet.addr()) => {
                match self.join(subnet) {
                    Ok(network) => drop(self.networks.insert(subnet, network)),
                    Err(error) => tracing::warn!(%subnet, "cannot use mDNS: {error}"),
                }
            }
            Ok(IfEvent::Down(IpNet::V4(subnet))) => drop(self.networks.remove(&subnet)),
            Ok(_) => {}
            // A watcher that has failed fails again at once.
            Err(error) => {
                self.interfaces = IfWatcher::new().ok();
                tracing::warn!("cannot follow this host's addresses: {error}");
            }
        }
    }

    fn join(&self, subnet: Ipv4Net) -> io::Result<Network> {
        let socket = UdpSocket::bind((subnet.addr(), 0))?;
        socket.set_nonblocking(true)?;
        socket.set_broadcast(self.also_broadcasts)?;
        socket.join_multicast_v4(GROUP.ip(), &subnet.addr())?;
        let address = SocketAddrV4::new(subnet.addr(), self.listen.port());
        let announcement = packet::announcement(address, self.session, self.id).map_err(io::Error::other)?;
        // A /31 or a /32 has no broadcast address.
        let (up_at, broadcasts) = (Instant::now(), self.also_broadcasts && subnet.prefix_len() < 31);
        Ok(Network {
            socket,
            announcement,
            up_at,
            pace: Pace::new(random()),
            broadcast_at: broadcasts.then_some(up_at),
        })
    }

    /// Sends what is due, and says when more will be. What cannot be sent is as good as lost, and is repeated.
    fn speak(&mut self) -> Instant {
        let now = Instant::now();
        let mut wake = now + Duration::from_secs(3600);
        for (subnet, Network { socket, announcement, up_at, pace, broadcast_at }) in &mut self.networks {
            if let Some(speech) = pace.speak(now - *up_at) {
                let _ = socket.send_to(announcement, GROUP);
                if speech == Speech::AnnouncementAndQuery {
                    let _ = packet::query().map(|query| socket.send_to(&query, GROUP));
                }
            }
            if broadcast_at.is_some_and(|at| at <= now) {
                *broadcast_at = Some(now + BROADCAST_PAUSE);
                let _ = socket.send_to(announcement, (subnet.broadcast(), GROUP.port()));
            }
            wake = wake.min(*up_at + pace.next_at()).min(broadcast_at.unwrap_or(wake));
        }
        wake
    }

    fn hear(&mut self, packet: Packet, from: Ipv4Addr) -> Option<Sighting> {
        // A sender outside every subnet shares a cable with one of them, or comes through a reflector.
        let is_foreign = !self.networks.keys().any(|subnet| subnet.contains(&from));
        let mut sighting = None;
        for (subnet, network) in self.networks.iter_mut().filter(|it| is_foreign || it.0.contains(&from)) {
            let now = network.up_at.elapsed();
            match packet {
                Packet::Query => network.pace.heard_query(now),
                Packet::Announcement { session, .. } if session == Some(self.session) => {}
                Packet::Announcement { port, session } => {
                    let (address, own) =
                        (SocketAddrV4::new(from, port), SocketAddrV4::new(subnet.addr(), self.listen.port()));
                    network.pace.heard_host(address, session, now);
                    sighting.get_or_insert(Sighting { address, session, network: own });
                }
            }
        }
        sighting
    }
}
