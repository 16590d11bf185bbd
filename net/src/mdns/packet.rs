//! The packets of libp2p's mDNS specification.

use std::net::SocketAddrV4;

use hickory_proto::ProtoError;
use hickory_proto::op::{Message, MessageType, OpCode, Query};
use hickory_proto::rr::rdata::{PTR, TXT};
use hickory_proto::rr::{Name, RData, Record, RecordType};
use libp2p::multiaddr::Protocol;
use libp2p::{Multiaddr, PeerId};

const SERVICE: &str = "_p2p._udp.local.";
const KEY: &str = "dnsaddr=";
/// Every libp2p program shares one service name. This part of an address marks it as a daemon's.
const MARK: &str = "aggd";
/// Longer than a settled fleet of the greatest size leaves between two announcements of one host.
const RECORD_LIFE_SECONDS: u32 = 4500;

/// What a packet says to a daemon.
#[derive(Debug, PartialEq)]
pub(super) enum Packet {
    Query,
    /// A daemon of protocol version 1 gives no session.
    Announcement {
        port: u16,
        session: Option<u64>,
    },
}

pub(super) fn query() -> Result<Vec<u8>, ProtoError> {
    let mut message = Message::new(0, MessageType::Query, OpCode::Query);
    message.add_query(Query::query(Name::from_ascii(SERVICE)?, RecordType::PTR));
    message.to_vec()
}

pub(super) fn announcement(
    address: SocketAddrV4,
    session: u64,
    announcer: PeerId,
) -> Result<Vec<u8>, ProtoError> {
    let (service, instance) =
        (Name::from_ascii(SERVICE)?, Name::from_ascii(format!("{announcer}.{SERVICE}"))?);
    let (ip, port) = (address.ip(), address.port());
    let text = format!("{KEY}/ip4/{ip}/udp/{port}/quic-v1/dns/{MARK}/dns/{session:x}/p2p/{announcer}");
    let text = TXT::try_from(text).map_err(|error| error.to_string())?;
    let mut message = Message::response(0, OpCode::Query);
    message.metadata.authoritative = true;
    message.add_answer(Record::from_rdata(service, RECORD_LIFE_SECONDS, RData::PTR(PTR(instance.clone()))));
    message.add_additional(Record::from_rdata(instance, RECORD_LIFE_SECONDS, RData::TXT(text)));
    message.to_vec()
}

/// None for what is malformed, or is for other services and programs.
pub(super) fn read(bytes: &[u8]) -> Option<Packet> {
    let (message, service) = (Message::from_vec(bytes).ok()?, Name::from_ascii(SERVICE).ok()?);
    if message.metadata.message_type == MessageType::Query {
        return message.queries.iter().any(|query| *query.name() == service).then_some(Packet::Query);
    }
    message.additionals.iter().find_map(|record| {
        let RData::TXT(text) = &record.data else { return None };
        let address = str::from_utf8(text.txt_data.first()?).ok()?.strip_prefix(KEY)?.parse().ok()?;
        daemon_address(&address)
            .map(|(address, session)| Packet::Announcement { port: address.port(), session })
    })
}

/// The address and the session, if `address` is a daemon's.
pub(super) fn daemon_address(address: &Multiaddr) -> Option<(SocketAddrV4, Option<u64>)> {
    let parts: Vec<Protocol<'_>> = address.iter().collect();
    let [Protocol::Ip4(ip), Protocol::Udp(port), Protocol::QuicV1, Protocol::Dns(mark), rest @ ..] =
        &parts[..]
    else {
        return None;
    };
    let session =
        if let [Protocol::Dns(session), ..] = rest { u64::from_str_radix(session, 16).ok() } else { None };
    (mark == MARK).then_some((SocketAddrV4::new(*ip, *port), session))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packets_are_read_back_and_no_cut_one_is() {
        let announcer = libp2p::identity::Keypair::generate_ed25519().public().to_peer_id();
        let announced = announcement("10.0.0.7:4000".parse().unwrap(), u64::MAX, announcer).unwrap();
        assert_eq!(read(&announced), Some(Packet::Announcement { port: 4000, session: Some(u64::MAX) }));
        assert_eq!(read(&query().unwrap()), Some(Packet::Query));
        assert!((0..announced.len()).all(|length| read(&announced[..length]).is_none()));
    }

    #[test]
    fn only_marked_addresses_are_daemons() {
        let read = |text: &str| daemon_address(&text.parse().unwrap());
        assert_eq!(read("/ip4/10.0.0.7/udp/9/quic-v1/dns/aggd"), Some(("10.0.0.7:9".parse().unwrap(), None)));
        assert_eq!(read("/ip4/10.0.0.7/udp/9/quic-v1/dns/other"), None);
        assert_eq!(read("/ip4/10.0.0.7/udp/9/quic-v1"), None);
    }
}
