//! Finds daemons on the local networks, with libp2p's mDNS and no swarm.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::task::{Context, Poll};
use std::time::Duration;

use aggd_node::Notice;
use if_watch::IfEvent;
use if_watch::tokio::IfWatcher;
use libp2p::core::transport::ListenerId;
use libp2p::identity::Keypair;
use libp2p::multiaddr::Protocol;
use libp2p::swarm::{ExpiredListenAddr, FromSwarm, NetworkBehaviour, NewListenAddr, ToSwarm};
use libp2p::{Multiaddr, PeerId, mdns};

use crate::broadcast;
use crate::shell::Inbox;

/// Every libp2p program shares one service name. This suffix on an address marks it as a daemon's.
const MARK: &str = "aggd";
/// libp2p's default of five minutes would be the wait after one lost packet.
const QUERY_INTERVAL: Duration = Duration::from_secs(5);
pub(crate) const RECORD_LIFE: Duration = Duration::from_secs(30);

/// Queries every network that this host is on, now or later.
pub struct Discovery {
    mdns: mdns::tokio::Behaviour,
    id: PeerId,
    announcing: Option<Announcing>,
    /// The latest announcer of each address.
    announcers: BTreeMap<SocketAddr, PeerId>,
}

struct Announcing {
    listen: SocketAddr,
    listener_id: ListenerId,
    interfaces: IfWatcher,
}

impl Discovery {
    /// Starts to look. It also announces `listen`, on each interface that this address covers.
    pub fn start(listen: Option<SocketAddr>) -> io::Result<Discovery> {
        let config = mdns::Config { ttl: RECORD_LIFE, query_interval: QUERY_INTERVAL, enable_ipv6: false };
        // libp2p hides its own id and those that it knows. Under a new id for each run, a host that has
        // restarted is news, and two cloned hosts find each other. Keys are proved on the link.
        let id = Keypair::generate_ed25519().public().to_peer_id();
        let mdns = mdns::tokio::Behaviour::new(config, id)?;
        let announcing = listen.map(|listen| {
            IfWatcher::new().map(|interfaces| Announcing {
                listen,
                listener_id: ListenerId::next(),
                interfaces,
            })
        });
        Ok(Discovery { mdns, id, announcing: announcing.transpose()?, announcers: BTreeMap::new() })
    }

    /// The next addresses that were announced, or whose announcements have lapsed.
    pub async fn next(&mut self) -> Vec<Notice> {
        let (found, is_announced) = match poll_fn(|context| self.poll(context)).await {
            mdns::Event::Discovered(found) => (found, true),
            mdns::Event::Expired(found) => (found, false),
        };
        let notices = found.into_iter().filter_map(|(announcer, address)| {
            let address = daemon_address(&address)?;
            if is_announced {
                self.announcers.insert(address, announcer);
                Some(Notice::Discovered(address.to_string()))
            } else if self.announcers.get(&address) == Some(&announcer) {
                self.announcers.remove(&address);
                Some(Notice::Unannounced(address.to_string()))
            } else {
                None
            }
        });
        notices.collect()
    }

    fn poll(&mut self, context: &mut Context<'_>) -> Poll<mdns::Event> {
        while let Some(Announcing { listen, listener_id, interfaces }) = &mut self.announcing
            && let Poll::Ready(Ok(event)) = interfaces.poll_if_event(context)
        {
            let (IfEvent::Up(network) | IfEvent::Down(network)) = event;
            let Some(addr) = &announced_address(network.addr(), *listen) else { continue };
            let listener_id = *listener_id;
            self.mdns.on_swarm_event(match event {
                IfEvent::Up(_) => FromSwarm::NewListenAddr(NewListenAddr { listener_id, addr }),
                IfEvent::Down(_) => FromSwarm::ExpiredListenAddr(ExpiredListenAddr { listener_id, addr }),
            });
        }
        loop {
            if let ToSwarm::GenerateEvent(event) = std::task::ready!(self.mdns.poll(context)) {
                return Poll::Ready(event);
            }
        }
    }
}

/// What a daemon on `listen` announces on the interface with `ip`, if anything.
pub(crate) fn announced_address(ip: IpAddr, listen: SocketAddr) -> Option<Multiaddr> {
    let is_covered = !ip.is_loopback() && (listen.ip().is_unspecified() || listen.ip() == ip);
    let parts = [ip.into(), Protocol::Udp(listen.port()), Protocol::QuicV1, Protocol::Dns(MARK.into())];
    (is_covered && ip.is_ipv4()).then(|| Multiaddr::from_iter(parts))
}

fn daemon_address(address: &Multiaddr) -> Option<SocketAddr> {
    match &address.iter().collect::<Vec<_>>()[..] {
        [Protocol::Ip4(ip), Protocol::Udp(port), Protocol::QuicV1, Protocol::Dns(mark), ..]
            if mark == MARK =>
        {
            Some((*ip, *port).into())
        }
        _ => None,
    }
}

/// Tells the node what is found, for as long as it runs.
pub(crate) async fn run(listen: SocketAddr, also_broadcasts: bool, inbox: Inbox) {
    let started = Discovery::start(Some(listen)).and_then(|discovery| {
        if also_broadcasts {
            tokio::spawn(broadcast::run(IfWatcher::new()?, listen, discovery.id));
        }
        Ok(discovery)
    });
    match started {
        Ok(mut discovery) => loop {
            for notice in discovery.next().await {
                inbox.notify(notice).await;
            }
        },
        Err(error) => {
            let text = format!("mDNS cannot start ({error}), so only `network.peers` and callers are linked");
            tracing::error!("{text}");
            inbox.notify(Notice::Warning { topic: "mdns".to_owned(), text: Some(text) }).await;
        }
    }
}
