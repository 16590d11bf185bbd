//! Sensors: a source of readings, and the feed that makes values of them.

mod decoding;
mod feed;
mod source;

use std::sync::Arc;

use aggd_core::DeviceId;

pub(crate) use self::decoding::{Decoding, Kind};
use self::feed::Feed;
pub(crate) use self::feed::Sensor;
pub(crate) use self::source::Source;
use crate::board::Board;
use crate::mqtt;

pub(crate) async fn run(sensor: Sensor, source: Source, node: DeviceId, board: Arc<Board>) {
    let (feed, client_id) = (Feed::new(&sensor, board), mqtt::client_id(node, "sensor", &sensor.name));
    tokio::join!(source.run(&feed, &client_id), feed.expire());
}
