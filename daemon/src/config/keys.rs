//! The keys of `node.toml`, and the values that each takes.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use aggd_core::{Position, closest};
use aggd_node::limits::LINKS;
use aggd_settings::{keys_of, setting};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::error::Mistake;
use crate::logging;

/// The sections that take names of the user's choosing. `aggd_devices` reads them.
pub(super) const DEVICE_SECTIONS: [&str; 2] = ["sensors", "actuators"];

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Keys {
    pub(super) name: Option<String>,
    pub(super) state_dir: Option<FilePath>,
    pub(super) position: Option<Point>,
    pub(super) fleet: Fleet,
    pub(super) network: Network,
    pub(super) neighbors: Neighbors,
    pub(super) rounds: Rounds,
    sensors: BTreeMap<String, IgnoredAny>,
    actuators: BTreeMap<String, IgnoredAny>,
    pub(super) mqtt: aggd_devices::MqttKeys,
    pub(super) http: Http,
    pub(super) log: Log,
    pub(super) history: History,
}

#[derive(Default, Deserialize)]
pub(super) struct Fleet {
    pub(super) token: Option<String>,
    pub(super) token_file: Option<FilePath>,
}

#[derive(Default, Deserialize)]
pub(super) struct Network {
    pub(super) listen: Option<NodeAddress>,
    pub(super) mdns: Option<bool>,
    pub(super) mdns_broadcast: Option<bool>,
    pub(super) peers: Option<Peers>,
}

#[derive(Default, Deserialize)]
pub(super) struct Neighbors {
    pub(super) radius: Option<Radius>,
    pub(super) allow: Option<Names>,
    pub(super) max: Option<NeighborCount>,
    pub(super) timeout: Option<Time>,
}

#[derive(Default, Deserialize)]
pub(super) struct Rounds {
    pub(super) period: Option<Time>,
    pub(super) reactive: Option<bool>,
    pub(super) min_period: Option<Time>,
}

#[derive(Default, Deserialize)]
pub(super) struct Http {
    pub(super) listen: Option<HttpAddress>,
}

#[derive(Default, Deserialize)]
pub(super) struct Log {
    pub(super) format: Option<logging::Format>,
    pub(super) level: Option<Level>,
}

#[derive(Default, Deserialize)]
pub(super) struct History {
    pub(super) keep: Option<Span>,
}

setting!(pub(super) FilePath(String), "a path", |path: String| (!path.trim().is_empty()).then_some(path));
setting!(pub(super) Point(Position), "two or three numbers, such as [3.0, 4.5]", point);
setting!(pub(super) NodeAddress(SocketAddr), "an IP address and a port, such as \"0.0.0.0:4747\"", address);
setting!(pub(super) HttpAddress(SocketAddr), "an IP address and a port, such as \"127.0.0.1:4748\"", address);
setting!(pub(super) Peers(Vec<String>), "a list such as [\"hall.local:4747\"]", Some);
setting!(pub(super) Radius(f64), "a number that is not negative", |far: f64| (far >= 0.0).then_some(far));
setting!(pub(super) Names(Vec<String>), "a list of names, such as [\"kitchen\"]", |names: Vec<String>| {
    Some(names.iter().map(|name| name.trim().to_owned()).collect())
});
setting!(
    pub(super) NeighborCount(usize),
    format!("a whole number from 2 to {LINKS}; with fewer, no fleet stays connected"),
    |count: u64| (2..=LINKS as u64).contains(&count).then_some(count as usize)
);
setting!(pub(super) Time(Duration), "a time with its unit, from \"1ms\" to \"24h\"", |text: String| {
    let allowed = Duration::from_millis(1)..=Duration::from_secs(24 * 3600);
    humantime::parse_duration(text.trim()).ok().filter(|time| allowed.contains(time))
});
setting!(pub(super) Span(Duration), "a time with its unit, from \"0s\" to \"365d\"", |text: String| {
    humantime::parse_duration(text.trim()).ok().filter(|time| time.as_secs() <= 365 * 24 * 3600)
});
setting!(pub(super) Level(tracing::Level), "error, warn, info, debug or trace", |name: String| {
    aggd_node::level_named(name.trim())
});

fn point(numbers: Vec<f64>) -> Option<Position> {
    let ([x, y] | [x, y, _]) = numbers[..] else { return None };
    Some([x, y, numbers.get(2).copied().unwrap_or(0.0)]).filter(|point| point.iter().all(|at| at.is_finite()))
}

fn address(text: String) -> Option<SocketAddr> {
    text.trim().parse().ok()
}

/// Every key that takes a value, with its section and a dot before it.
pub(super) fn all() -> Vec<String> {
    let dotted = |&top: &&str| match keys_of::<Keys>(&[top]) {
        [] if !DEVICE_SECTIONS.contains(&top) => vec![top.to_owned()],
        names => names.iter().map(|name| format!("{top}.{name}")).collect(),
    };
    keys_of::<Keys>(&[]).iter().flat_map(dotted).collect()
}

/// What to say of a dotted `key` that there is not.
pub(super) fn unknown(key: &str) -> Mistake {
    let (all, (section, name)) = (all(), key.rsplit_once('.').unwrap_or(("", key)));
    let siblings = Some(keys_of::<Keys>(&[section])).filter(|keys| !section.is_empty() && !keys.is_empty());
    let siblings = siblings.unwrap_or(keys_of::<Keys>(&[])).iter().copied();
    // The right name in the wrong section, or a variable with one underscore too few.
    let moved =
        all.iter().find(|known| known.rsplit('.').next() == Some(name) || known.replace('.', "_") == key);
    match moved.map(|known| known.split_once('.').ok_or(known)) {
        Some(Ok((section, name))) => Mistake::OtherSection { section: section.into(), name: name.into() },
        Some(Err(name)) => Mistake::NotAtTop(name.clone()),
        None => match closest(name, siblings.clone()).or(closest(key, all.iter().map(String::as_str))) {
            Some(meant) => Mistake::Misspelled(meant.into()),
            None => Mistake::Unknown(siblings.map(String::from).collect()),
        },
    }
}
