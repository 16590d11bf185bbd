//! Repeats this node's mDNS response to each subnet's broadcast address, for networks that drop multicast.
//!
//! libp2p listens on port 5353 of every address, so it takes these like any other response.

use std::future::poll_fn;
use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use hickory_proto::op::{Message, OpCode};
use hickory_proto::rr::rdata::{PTR, TXT};
use hickory_proto::rr::{Name, RData, Record};
use if_watch::IpNet;
use if_watch::tokio::IfWatcher;
use libp2p::{Multiaddr, PeerId};

use crate::discovery::{RECORD_LIFE, announced_address};

const SERVICE: &str = "_p2p._udp.local.";
const MDNS_PORT: u16 = 5353;
/// Short enough for `aggctl`, which can only listen on such a network, to hear two during its search.
const INTERVAL: Duration = Duration::from_secs(2);

/// Announces `listen` under `announcer`, whenever an address comes or goes and in between.
pub(crate) async fn run(mut interfaces: IfWatcher, listen: SocketAddr, announcer: PeerId) {
    loop {
        let change = poll_fn(|context| interfaces.poll_if_event(context));
        if let Ok(Err(_)) = tokio::time::timeout(INTERVAL, change).await {
            // A watcher that has failed fails again at once.
            tokio::time::sleep(INTERVAL).await;
        }
        for network in interfaces.iter() {
            if let Err(error) = announce(network, listen, announcer) {
                tracing::debug!("cannot broadcast on {network}: {error}");
            }
        }
    }
}

fn announce(network: &IpNet, listen: SocketAddr, announcer: PeerId) -> anyhow::Result<()> {
    // A /31 or a /32 has no broadcast address.
    let address = announced_address(network.addr(), listen).filter(|_| network.prefix_len() < 31);
    let Some(address) = address else { return Ok(()) };
    let socket = UdpSocket::bind((network.addr(), 0))?;
    socket.set_broadcast(true)?;
    socket.set_nonblocking(true)?;
    socket.send_to(&response(&address, announcer)?, (network.broadcast(), MDNS_PORT))?;
    Ok(())
}

/// The records of libp2p's mDNS specification.
fn response(address: &Multiaddr, announcer: PeerId) -> anyhow::Result<Vec<u8>> {
    let (service, instance) =
        (Name::from_ascii(SERVICE)?, Name::from_ascii(format!("{announcer}.{SERVICE}"))?);
    let life = RECORD_LIFE.as_secs() as u32;
    let text = TXT::try_from(format!("dnsaddr={address}/p2p/{announcer}"))?;
    let mut message = Message::response(0, OpCode::Query);
    message.metadata.authoritative = true;
    message.add_answer(Record::from_rdata(service, life, RData::PTR(PTR(instance.clone()))));
    message.add_additional(Record::from_rdata(instance, life, RData::TXT(text)));
    Ok(message.to_vec()?)
}
