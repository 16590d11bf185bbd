//! How much a node holds for others. `docs/limits.md` lists these.

use std::time::Duration;

/// Nodes in the map of the fleet.
pub const NODES: usize = 10_000;
/// Connections of one node.
pub const LINKS: usize = 1000;
/// Connections that have not yet proved their membership.
pub const STRANGERS: usize = 512;
/// Addresses that a node remembers.
pub const ADDRESSES: usize = 4096;
/// Programs that run side by side.
pub const PROGRAMS: usize = 64;
/// Signed records of every kind together.
pub const RECORDS: usize = 20_000;
/// Links that a message may cross.
pub const HOPS: u32 = 1000;
/// Requests from `aggctl` that one node works on at a time.
pub const REQUESTS: usize = 256;
/// Bytes in one node's answer.
pub const ANSWER_BYTES: usize = 2 * 1024 * 1024;
/// Bytes in the names and values of the sensors that `aggctl set` has set on one node.
pub const SENSOR_BYTES: usize = 1024 * 1024;
/// Events from one sender that wait for a program's next round.
pub const INBOX_EVENTS: usize = 256;
/// Events for one recipient that are not yet acknowledged.
pub const OUTBOX_EVENTS: usize = 4096;
/// Bytes in the events of one such inbox or outbox.
pub const EVENT_BYTES: usize = 1024 * 1024;
/// Bytes in the value of a sensor that serves as a label.
pub const LABEL_BYTES: usize = 256;
/// Rules that stand.
pub const RULES: usize = 1000;
/// Programs whose kept values a node holds. Beyond that, those that changed longest ago go.
pub const KEPT_PROGRAMS: usize = 4 * PROGRAMS;
/// How long an actuator may be held.
pub const HOLD_TIME: Duration = Duration::from_secs(30 * 24 * 3600);
/// Bytes of history, which all series share equally.
pub const HISTORY_BYTES: usize = 1_900_000;
/// Bytes of history of one series.
pub const HISTORY_SERIES_BYTES: usize = 96 * 1024;
/// Series in a node's history.
pub const HISTORY_SERIES: usize = 400;
/// Bytes after which a page of history, log lines or records ends, so that exports do not wait behind it.
pub const PAGE_BYTES: usize = 48 * 1024;
