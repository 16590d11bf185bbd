//! `node.toml`: what each key means, and its default.

mod error;
mod keys;
mod layers;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use aggd_core::{Position, text};
use aggd_files::{read_text, shown};
use aggd_net::transport::{DEFAULT_PORT, with_port};
use aggd_node::{Neighborhood, Rounds};
use aggd_proto::{Token, check_name};
use aggd_settings::Item;

use crate::logging;
pub(crate) use error::Error;
use error::Mistake;
use keys::{DEVICE_SECTIONS, Keys, Time};
use layers::Layers;

const HISTORY: Duration = Duration::from_secs(24 * 3600);
const TOKEN_FILE_BYTES: usize = 16 * 1024;

/// The settings, checked and with their defaults. It holds the token, so it has no `Debug`.
pub(crate) struct Config {
    pub(crate) name: String,
    pub(crate) state_dir: PathBuf,
    pub(crate) position: Option<Position>,
    pub(crate) token: Token,
    pub(crate) listen: SocketAddr,
    pub(crate) mdns: bool,
    pub(crate) mdns_broadcast: bool,
    pub(crate) peers: Vec<String>,
    pub(crate) neighbors: Neighborhood,
    pub(crate) rounds: Rounds,
    pub(crate) devices: aggd_devices::Config,
    pub(crate) http: Option<SocketAddr>,
    pub(crate) log_format: logging::Format,
    pub(crate) log_level: tracing::Level,
    pub(crate) history: Duration,
    /// What is allowed and may not do what was meant.
    pub(crate) warnings: Vec<String>,
}

impl Config {
    /// Reads `file`, or else `node.toml` if there is one, under this process's environment. A value of the
    /// wrong kind that can be converted, such as `radius = true`, is an error if `strict`, and else a warning.
    pub(crate) fn load(file: Option<&Path>, strict: bool) -> Result<Config, Error> {
        let (layers, merged) = Layers::read(file)?;
        let (keys, doubts) = merged.read_loosely::<Keys>().map_err(|error| layers.explain(error))?;
        let mut doubts: Vec<Error> = doubts.into_iter().map(|doubt| layers.explain(doubt)).collect();
        let Keys { network, neighbors, .. } = keys;
        let peers = peers(&layers, network.peers.map(keys::Peers::get).unwrap_or_default(), &mut doubts)?;
        if strict && !doubts.is_empty() {
            return Err(doubts.remove(0));
        }
        let name = name(&layers, keys.name)?;
        check_device_names(&layers, &merged, &mut doubts)?;
        let host = aggd_devices::Host { name: &name, directory: layers.directory() };
        Ok(Config {
            state_dir: state_dir(&layers, keys.state_dir)?,
            position: keys.position.map(keys::Point::get),
            listen: network
                .listen
                .map_or((Ipv4Addr::UNSPECIFIED, DEFAULT_PORT).into(), keys::NodeAddress::get),
            mdns: network.mdns.unwrap_or(true),
            mdns_broadcast: network.mdns_broadcast.unwrap_or(false),
            peers,
            neighbors: Neighborhood {
                radius: neighbors.radius.map(keys::Radius::get),
                allow: neighbors.allow.map(keys::Names::get),
                max: neighbors.max.map(keys::NeighborCount::get),
                timeout: neighbors.timeout.map(Time::get),
            },
            rounds: rounds(&layers, keys.rounds)?,
            devices: aggd_devices::Config::parse(&merged, keys.mqtt, host)
                .map_err(|error| layers.error(&error.key, Mistake::Device(error.mistake)))?,
            http: keys.http.listen.map(keys::HttpAddress::get),
            log_format: keys.log.format.unwrap_or_default(),
            log_level: keys.log.level.map_or(tracing::Level::INFO, keys::Level::get),
            history: keys.history.keep.map_or(HISTORY, keys::Span::get),
            token: token(&layers, keys.fleet)?,
            warnings: doubts.iter().map(Error::to_string).collect(),
            name,
        })
    }
}

fn name(layers: &Layers, given: Option<String>) -> Result<String, Error> {
    let Some(name) = given else {
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        return check_name(&host).map(|()| host).map_err(|why| Error::HostName { why });
    };
    check_name(name.trim()).map_err(|why| layers.error("name", Mistake::NodeName(why)))?;
    Ok(name.trim().to_owned())
}

fn state_dir(layers: &Layers, given: Option<keys::FilePath>) -> Result<PathBuf, Error> {
    // systemd separates several directories with colons.
    let from_systemd = std::env::var_os("STATE_DIRECTORY")
        .and_then(|list| std::env::split_paths(&list).find(|path| !path.as_os_str().is_empty()));
    let given = given.map(|path| layers.path("state_dir", &path.0)).transpose()?;
    Ok(given.or(from_systemd).unwrap_or_else(|| layers.directory().join("state")))
}

fn token(layers: &Layers, fleet: keys::Fleet) -> Result<Token, Error> {
    const INLINE: &str = "fleet.token";
    const IN_FILE: &str = "fleet.token_file";
    let refuse_file = |mistake| layers.error(IN_FILE, mistake);
    let (key, text) =
        match (fleet.token, fleet.token_file.map(|path| layers.path(IN_FILE, &path.0)).transpose()?) {
            (Some(_), Some(_)) if layers.is_overridden(INLINE) == layers.is_overridden(IN_FILE) => {
                return Err(refuse_file(Mistake::TwoTokens));
            }
            (Some(text), file) if file.is_none() || layers.is_overridden(INLINE) => (INLINE, text),
            (_, Some(file)) if file.to_string_lossy().contains("aggd1.") && !file.exists() => {
                return Err(refuse_file(Mistake::TokenAsFile));
            }
            (_, Some(file)) => (
                IN_FILE,
                read_text(&file, TOKEN_FILE_BYTES).map_err(Mistake::TokenFile).map_err(refuse_file)?,
            ),
            (_, None) => return Err(Error::NoToken { file: shown(&layers.file) }),
        };
    Token::parse(&text).map_err(|why| layers.error(key, Mistake::NotAToken(why)))
}

fn peers(layers: &Layers, peers: Vec<String>, doubts: &mut Vec<Error>) -> Result<Vec<String>, Error> {
    let refuse = |mistake| layers.error("network.peers", mistake);
    if peers.len() > aggd_node::limits::LINKS {
        return Err(refuse(Mistake::TooManyPeers));
    }
    doubts.extend(peers.iter().find_map(|peer| peer.parse().ok()).map(Mistake::NumberAsPeer).map(refuse));
    let wrong = |peer: &str, why| refuse(Mistake::Peer { peer: text::shortened(peer, 40).into(), why });
    peers.iter().map(|peer| with_port(peer).map_err(|why| wrong(peer, why))).collect()
}

fn rounds(layers: &Layers, given: keys::Rounds) -> Result<Rounds, Error> {
    let default = Rounds::default();
    let period = given.period.map_or(default.period, Time::get);
    let min_period = given.min_period.map_or(default.min_period.min(period), Time::get);
    if min_period > period {
        return Err(layers.error("rounds.min_period", Mistake::MinPeriodOverPeriod));
    }
    Ok(Rounds { period, reactive: given.reactive.unwrap_or(default.reactive), min_period })
}

fn check_device_names(layers: &Layers, merged: &Item, warnings: &mut Vec<Error>) -> Result<(), Error> {
    for device in DEVICE_SECTIONS.iter().filter_map(|section| merged.get(section)).flat_map(Item::entries) {
        let (name, error) = (device.place.name.as_str(), |mistake| layers.error(&device.place.key, mistake));
        check_name(name).map_err(|why| error(Mistake::DeviceName(why)))?;
        // In TOML a key that is added at the end of the file belongs to the last section.
        if ["name", "state_dir"].contains(&name) {
            return Err(error(Mistake::TopKeyAsDevice(name.to_owned())));
        }
        // A program would not find it, and would go on with its fallback.
        warnings.extend(text::loose_accent(name).map(|_| error(Mistake::LooseAccent)));
    }
    Ok(())
}
