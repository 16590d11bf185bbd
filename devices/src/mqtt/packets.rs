//! The few packets that a node needs, in either version of the protocol.

use std::fmt::Debug;
use std::time::Duration;

use bytes::{Buf, BytesMut};
use rumqttc::mqttbytes::v4 as v3;
use rumqttc::v5::mqttbytes::v5;

use super::error::MqttError;
use crate::limits::VALUE_BYTES;

/// The broker takes a node for dead after one and a half times this.
pub(super) const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// Of a longer packet only this much is kept, which is enough to tell its sensor.
const KEPT_BYTES: usize = 32 * 1024;
/// [`KEPT_BYTES`] as a packet's header has it.
const KEPT_LENGTH: [u8; 3] = [0x80, 0x80, 0x02];
/// One request is under way at a time.
const PACKET_ID: u16 = 1;
/// How a broker that knows only 3.1.1 answers a later version.
const VERSION_REFUSAL: [u8; 4] = [0x20, 2, 0, 1];
pub(super) const PING: [u8; 2] = [0xC0, 0];
pub(super) const DISCONNECT: [u8; 2] = [0xE0, 0];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Message {
    pub(crate) topic: String,
    pub(crate) payload: Vec<u8>,
    pub(crate) retain: bool,
}

impl Message {
    pub(crate) fn new(topic: &str, payload: &str, retain: bool) -> Message {
        Message { topic: topic.to_owned(), payload: payload.into(), retain }
    }
}

#[derive(Debug)]
pub(super) enum Incoming {
    Welcome,
    Message(Message),
    /// To a message or a subscription; with the reason if that is refused.
    Answer(Result<(), String>),
    Other,
}

/// Only in version 5 does a broker say that it refuses a message.
#[derive(Clone, Copy, Debug)]
pub(super) enum Version {
    V5,
    V311,
}

impl Version {
    pub(super) fn connect(
        self,
        id: &str,
        login: Option<&(String, String)>,
        will: Option<Message>,
    ) -> Result<BytesMut, MqttError> {
        let keep_alive = KEEP_ALIVE.as_secs() as u16;
        match self {
            Version::V5 => write_v5(v5::Packet::Connect(
                v5::Connect { keep_alive, client_id: id.to_owned(), clean_start: true, properties: None },
                will.map(|it| v5::LastWill::new(it.topic, it.payload, V5_ONCE, it.retain, None)),
                login.map(|(user, password)| v5::Login::new(user, password)),
            )),
            Version::V311 => write_v3(v3::Packet::Connect(v3::Connect {
                keep_alive,
                last_will: will.map(|it| v3::LastWill::new(it.topic, it.payload, V3_ONCE, it.retain)),
                login: login.map(|(user, password)| v3::Login::new(user, password)),
                ..v3::Connect::new(id)
            })),
        }
    }

    pub(super) fn publish(self, message: Message) -> Result<BytesMut, MqttError> {
        let (Message { topic, payload, retain }, pkid) = (message, PACKET_ID);
        match self {
            Version::V5 => write_v5(v5::Packet::Publish(v5::Publish {
                retain,
                pkid,
                ..v5::Publish::new(topic, V5_ONCE, payload, None)
            })),
            Version::V311 => write_v3(v3::Packet::Publish(v3::Publish {
                retain,
                pkid,
                ..v3::Publish::new(topic, V3_ONCE, payload)
            })),
        }
    }

    /// At QoS 0: only the newest reading counts.
    pub(super) fn subscribe(self, filter: &str) -> Result<BytesMut, MqttError> {
        let pkid = PACKET_ID;
        match self {
            Version::V5 => write_v5(v5::Packet::Subscribe(v5::Subscribe {
                pkid,
                ..v5::Subscribe::new(v5::Filter::new(filter, rumqttc::v5::mqttbytes::QoS::AtMostOnce), None)
            })),
            Version::V311 => write_v3(v3::Packet::Subscribe(v3::Subscribe {
                pkid,
                ..v3::Subscribe::new(filter, rumqttc::QoS::AtMostOnce)
            })),
        }
    }
}

const V5_ONCE: rumqttc::v5::mqttbytes::QoS = rumqttc::v5::mqttbytes::QoS::AtLeastOnce;
const V3_ONCE: rumqttc::QoS = rumqttc::QoS::AtLeastOnce;

fn write_v5(packet: v5::Packet) -> Result<BytesMut, MqttError> {
    let mut bytes = BytesMut::new();
    packet.write(&mut bytes, None).map(|_| bytes).map_err(malformed)
}

fn write_v3(packet: v3::Packet) -> Result<BytesMut, MqttError> {
    let mut bytes = BytesMut::new();
    packet.write(&mut bytes, usize::MAX).map(|_| bytes).map_err(malformed)
}

fn malformed(cause: impl ToString) -> MqttError {
    MqttError::Malformed(cause.to_string())
}

fn named(code: impl Debug) -> String {
    format!("{code:?}")
}

/// Cuts what has arrived into packets.
#[derive(Default)]
pub(super) struct Decoder {
    pub(super) buffer: BytesMut,
    /// What is still to come of an oversized packet.
    unwanted: usize,
}

impl Decoder {
    /// None until more has arrived.
    pub(super) fn next(&mut self, version: Version) -> Result<Option<Incoming>, MqttError> {
        let skipped = self.unwanted.min(self.buffer.len());
        self.buffer.advance(skipped);
        self.unwanted -= skipped;
        let Some(digits) = self.buffer.iter().skip(1).take(4).position(|digit| digit & 0x80 == 0) else {
            return if self.buffer.len() > 4 { Err(malformed("a wrong length")) } else { Ok(None) };
        };
        let header = digits + 2;
        let length =
            self.buffer[1..header].iter().rfold(0, |sum, digit| sum << 7 | usize::from(digit & 0x7F));
        if self.buffer.len() < header + length.min(KEPT_BYTES) {
            return Ok(None);
        }
        let mut packet = self.buffer.split_to(header + length.min(KEPT_BYTES));
        self.unwanted = length.saturating_sub(KEPT_BYTES);
        if self.unwanted > 0 {
            packet = BytesMut::from(&[&packet[..1], &KEPT_LENGTH, &packet[header..]].concat()[..]);
        }
        let mut incoming = match version {
            _ if packet[..] == VERSION_REFUSAL => return Err(MqttError::VersionRefused),
            _ if packet[..] == DISCONNECT => return Err(MqttError::Closed),
            Version::V5 => read_v5(packet)?,
            Version::V311 => read_v3(packet)?,
        };
        // Whatever was cut must still be seen as too long.
        if let (Incoming::Message(message), 1..) = (&mut incoming, self.unwanted) {
            message.payload.resize(VALUE_BYTES + 1, 0);
        }
        Ok(Some(incoming))
    }
}

fn read_v5(mut packet: BytesMut) -> Result<Incoming, MqttError> {
    use v5::ConnectReturnCode::{BadUserNamePassword, NotAuthorized, Success, UnsupportedProtocolVersion};
    Ok(match v5::Packet::read(&mut packet, None).map_err(malformed)? {
        v5::Packet::ConnAck(answer) => match answer.code {
            Success => Incoming::Welcome,
            NotAuthorized | BadUserNamePassword => return Err(MqttError::LoginRefused),
            UnsupportedProtocolVersion => return Err(MqttError::VersionRefused),
            code => return Err(MqttError::ConnectionRefused(named(code))),
        },
        v5::Packet::Publish(v5::Publish { topic, payload, retain, .. }) => {
            let topic = String::from_utf8_lossy(&topic).into_owned();
            Incoming::Message(Message { topic, payload: payload.to_vec(), retain })
        }
        v5::Packet::PubAck(answer) => Incoming::Answer(match answer.reason {
            v5::PubAckReason::Success | v5::PubAckReason::NoMatchingSubscribers => Ok(()),
            reason => Err(named(reason)),
        }),
        v5::Packet::SubAck(answer) => Incoming::Answer(match answer.return_codes.first() {
            Some(v5::SubscribeReasonCode::Success(_)) | None => Ok(()),
            Some(reason) => Err(named(reason)),
        }),
        v5::Packet::Disconnect(notice) => return Err(MqttError::Dismissed(named(notice.reason_code))),
        _ => Incoming::Other,
    })
}

fn read_v3(mut packet: BytesMut) -> Result<Incoming, MqttError> {
    use v3::ConnectReturnCode::{BadUserNamePassword, NotAuthorized, Success};
    Ok(match v3::Packet::read(&mut packet, usize::MAX).map_err(malformed)? {
        v3::Packet::ConnAck(answer) => match answer.code {
            Success => Incoming::Welcome,
            NotAuthorized | BadUserNamePassword => return Err(MqttError::LoginRefused),
            code => return Err(MqttError::ConnectionRefused(named(code))),
        },
        v3::Packet::Publish(v3::Publish { topic, payload, retain, .. }) => {
            Incoming::Message(Message { topic, payload: payload.to_vec(), retain })
        }
        v3::Packet::PubAck(_) => Incoming::Answer(Ok(())),
        v3::Packet::SubAck(answer) => Incoming::Answer(match answer.return_codes.first() {
            Some(v3::SubscribeReasonCode::Success(_)) | None => Ok(()),
            Some(reason) => Err(named(reason)),
        }),
        _ => Incoming::Other,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_oversized_message_is_cut_and_the_next_is_whole_however_they_arrive() {
        for (version, chunk) in [(Version::V5, 1), (Version::V5, 500_000), (Version::V311, 1000)] {
            let messages = [Message::new("a", &"9".repeat(100_000), false), Message::new("é", "7", true)];
            let stream = messages.clone().map(|message| version.publish(message).unwrap().to_vec()).concat();
            let (mut decoder, mut seen) = (Decoder::default(), Vec::new());
            for bytes in stream.chunks(chunk) {
                decoder.buffer.extend_from_slice(bytes);
                while let Some(Incoming::Message(message)) = decoder.next(version).unwrap() {
                    seen.push(message);
                }
            }
            assert_eq!(seen, [Message::new("a", &"9".repeat(VALUE_BYTES + 1), false), messages[1].clone()]);
        }
    }

    #[test]
    fn any_short_packet_is_read_or_refused() {
        let bytes = [0, 1, 2, 0x0B, 0x1F, 0x26, 0xFF];
        for (version, kind) in (0..16).flat_map(|kind| [(Version::V5, kind), (Version::V311, kind)]) {
            for (length, index) in
                (0..=4).flat_map(|length| (0..7usize.pow(length)).map(move |it| (length, it)))
            {
                let mut decoder = Decoder::default();
                decoder.buffer.extend([kind << 4, length as u8]);
                decoder.buffer.extend((0..length).map(|place| bytes[index / 7usize.pow(place) % 7]));
                assert!(!matches!(decoder.next(version), Ok(None)));
            }
        }
    }
}
