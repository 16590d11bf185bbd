//! Sensors: a source of readings, and the feed that makes values of them.

mod clock;
mod decoding;
mod feed;
mod json;
mod one_wire;
mod source;

use std::sync::Arc;

pub(crate) use self::clock::Clock;
pub(crate) use self::decoding::{Decoding, Kind, Words};
use self::feed::Feed;
pub(crate) use self::feed::{READINGS_UNTIL_STALE, Sensor};
pub(crate) use self::source::{GPIO_RECHECK, Source};
use crate::board::Board;
use crate::mqtt::Client;

pub(crate) async fn run(sensor: Sensor, source: Source, client: Option<Client>, board: Arc<Board>) {
    let topic = if let Source::Mqtt(topic) = &source { Some(topic.as_str()) } else { None };
    let feed = Feed::new(&sensor, topic, board);
    tokio::join!(source.run(&feed, client), feed.expire());
}
