//! A client's side of mDNS: libp2p's, without a swarm.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddrV4;
use std::task::{Poll, ready};

use libp2p::identity::Keypair;
use libp2p::mdns;
use libp2p::swarm::{NetworkBehaviour, ToSwarm};

use super::packet::daemon_address;

/// Asks every network that this host is on for daemons. It stops asking once anyone has answered.
pub struct Search(mdns::tokio::Behaviour);

impl Search {
    /// Sends the first query.
    pub fn start() -> io::Result<Search> {
        let id = Keypair::generate_ed25519().public().to_peer_id();
        mdns::tokio::Behaviour::new(mdns::Config::default(), id).map(Search)
    }

    /// The next addresses that are found.
    pub async fn next(&mut self) -> Vec<SocketAddrV4> {
        poll_fn(|context| {
            loop {
                if let ToSwarm::GenerateEvent(mdns::Event::Discovered(found)) = ready!(self.0.poll(context)) {
                    return Poll::Ready(
                        found.iter().filter_map(|it| Some(daemon_address(&it.1)?.0)).collect(),
                    );
                }
            }
        })
        .await
    }
}
