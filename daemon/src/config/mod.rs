//! `node.toml`: what each key means, and its default.

mod layers;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use aggd_core::{Position, Value, text};
use aggd_node::{Neighborhood, Rounds};
use aggd_proto::{Token, check_name};
use anyhow::{Context, bail};

use crate::files::{read_text, shown};
use crate::logging;
use crate::transport::{DEFAULT_PORT, with_port};
use layers::Layers;

/// Every key. One that ends in `*` takes names of the user's choosing.
const KEYS: &[&str] = &[
    "name",
    "state_dir",
    "position",
    "fleet.token",
    "fleet.token_file",
    "network.listen",
    "network.mdns",
    "network.mdns_broadcast",
    "network.peers",
    "neighbors.radius",
    "neighbors.allow",
    "neighbors.max",
    "neighbors.timeout",
    "rounds.period",
    "rounds.reactive",
    "rounds.min_period",
    "sensors.*",
    "actuators.*",
    "mqtt.broker",
    "mqtt.username",
    "mqtt.password",
    "mqtt.password_file",
    "http.listen",
    "log.format",
];
const SHORTEST_TIME: Duration = Duration::from_millis(1);
const LONGEST_TIME: Duration = Duration::from_secs(24 * 3600);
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
    /// What is allowed and may not do what was meant.
    pub(crate) warnings: Vec<String>,
}

impl Config {
    /// Reads `file`, or else `node.toml` if there is one, under this process's environment.
    pub(crate) fn load(file: Option<&Path>) -> anyhow::Result<Config> {
        let layers = Layers::read(file, KEYS)?;
        let name = name(&layers)?;
        Ok(Config {
            state_dir: state_dir(&layers)?,
            position: position(&layers)?,
            listen: address(&layers, "network.listen", "0.0.0.0:4747")?
                .unwrap_or((Ipv4Addr::UNSPECIFIED, DEFAULT_PORT).into()),
            mdns: layers.get("network.mdns", "true or false")?.unwrap_or(true),
            mdns_broadcast: layers.get("network.mdns_broadcast", "true or false")?.unwrap_or(false),
            peers: peers(&layers)?,
            neighbors: neighbors(&layers)?,
            rounds: rounds(&layers)?,
            devices: devices(&layers, &name)?,
            http: address(&layers, "http.listen", "127.0.0.1:4748")?,
            log_format: layers.get("log.format", "\"text\" or \"json\"")?.unwrap_or_default(),
            token: token(&layers)?,
            warnings: loosely_accented_devices(&layers)?,
            name,
        })
    }
}

fn name(layers: &Layers) -> anyhow::Result<String> {
    let Some(name) = layers.get::<String>("name", "text")? else {
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        return match check_name(&host) {
            Ok(()) => Ok(host),
            Err(why) => bail!("the host name cannot name this node: {why}; set `name`"),
        };
    };
    check_name(name.trim()).map_err(|why| layers.error("name", why))?;
    Ok(name.trim().to_owned())
}

fn state_dir(layers: &Layers) -> anyhow::Result<PathBuf> {
    // systemd separates several directories with colons.
    let from_systemd = std::env::var_os("STATE_DIRECTORY")
        .and_then(|list| std::env::split_paths(&list).find(|path| !path.as_os_str().is_empty()));
    Ok(layers.path("state_dir")?.or(from_systemd).unwrap_or_else(|| layers.beside_file("state")))
}

fn position(layers: &Layers) -> anyhow::Result<Option<Position>> {
    const EXPECTED: &str = "two or three numbers, such as [3.0, 4.5]";
    let Some(numbers) = layers.list::<f64>("position", EXPECTED)? else { return Ok(None) };
    match numbers[..] {
        [x, y] | [x, y, _] if numbers.iter().all(|number| number.is_finite()) => {
            Ok(Some([x, y, numbers.get(2).copied().unwrap_or(0.0)]))
        }
        _ => Err(layers.error("position", format_args!("expected {EXPECTED}"))),
    }
}

fn token(layers: &Layers) -> anyhow::Result<Token> {
    const INLINE: &str = "fleet.token";
    const IN_FILE: &str = "fleet.token_file";
    let inline = layers.get::<String>(INLINE, "text")?;
    let (key, text) = match (inline, layers.path(IN_FILE)?) {
        (Some(_), Some(_)) if layers.is_overridden(INLINE) == layers.is_overridden(IN_FILE) => {
            return Err(layers.error(IN_FILE, "there is a `token` too; keep one of them"));
        }
        (Some(text), file) if file.is_none() || layers.is_overridden(INLINE) => (INLINE, text),
        (_, Some(file)) if file.to_string_lossy().contains("aggd1.") && !file.exists() => {
            return Err(layers.error(IN_FILE, "this is a token, not a file; call the key `token`"));
        }
        (_, Some(file)) => {
            (IN_FILE, read_text(&file, TOKEN_FILE_BYTES).with_context(|| layers.place(IN_FILE))?)
        }
        (_, None) => bail!(
            "{} has no `token` or `token_file` under [fleet]; `aggctl init` writes a node.toml with one, and \
             `aggctl token new` prints another",
            shown(layers.file())
        ),
    };
    Token::parse(&text).map_err(|why| {
        layers.error(
            key,
            format_args!("this is not a join token: {why}; copy it again from `aggctl token new`"),
        )
    })
}

fn address(layers: &Layers, key: &str, example: &str) -> anyhow::Result<Option<SocketAddr>> {
    let expected = format!("an IP address and a port, such as \"{example}\"");
    let parse = |text: String| {
        text.trim().parse().map_err(|_| layers.error(key, format_args!("expected {expected}")))
    };
    layers.get(key, &expected)?.map(parse).transpose()
}

fn peers(layers: &Layers) -> anyhow::Result<Vec<String>> {
    const KEY: &str = "network.peers";
    let peers = layers.list::<String>(KEY, "a list such as [\"hall.local:4747\"]")?.unwrap_or_default();
    if peers.len() > aggd_node::limits::LINKS {
        return Err(layers.error(KEY, format_args!("the limit is {} peers", aggd_node::limits::LINKS)));
    }
    let refuse = |peer: &str, why| layers.error(KEY, format_args!("{:?}: {why}", text::shortened(peer, 40)));
    peers.iter().map(|peer| with_port(peer).map_err(|why| refuse(peer, why))).collect()
}

fn neighbors(layers: &Layers) -> anyhow::Result<Neighborhood> {
    let radius = layers.get::<f64>("neighbors.radius", "a number")?;
    if radius.is_some_and(|radius| radius.is_nan() || radius < 0.0) {
        return Err(layers.error("neighbors.radius", "expected a number that is not negative"));
    }
    let allow = layers.list::<String>("neighbors.allow", "a list of names, such as [\"kitchen\"]")?;
    let allow = allow.map(|names| names.iter().map(|name| name.trim().to_owned()).collect());
    let max = layers.get::<f64>("neighbors.max", "a whole number")?;
    let limit = aggd_node::limits::LINKS;
    if max.is_some_and(|max| max.fract() != 0.0 || !(2.0..=limit as f64).contains(&max)) {
        let why = format!("expected a whole number from 2 to {limit}; with fewer, no fleet stays connected");
        return Err(layers.error("neighbors.max", &why));
    }
    let max = max.map(|max| max as usize);
    Ok(Neighborhood { radius, allow, max, timeout: duration(layers, "neighbors.timeout")? })
}

fn rounds(layers: &Layers) -> anyhow::Result<Rounds> {
    let default = Rounds::default();
    let period = duration(layers, "rounds.period")?.unwrap_or(default.period);
    let min_period = duration(layers, "rounds.min_period")?.unwrap_or(default.min_period.min(period));
    if min_period > period {
        return Err(layers.error("rounds.min_period", "it is longer than `period`"));
    }
    let reactive = layers.get("rounds.reactive", "true or false")?.unwrap_or(default.reactive);
    Ok(Rounds { period, reactive, min_period })
}

fn duration(layers: &Layers, key: &str) -> anyhow::Result<Option<Duration>> {
    const EXPECTED: &str = "a time with its unit, from \"1ms\" to \"24h\"";
    let parse = |text: String| {
        let time = humantime::parse_duration(text.trim()).ok();
        time.filter(|time| (SHORTEST_TIME..=LONGEST_TIME).contains(time))
            .ok_or_else(|| layers.error(key, format_args!("expected {EXPECTED}")))
    };
    layers.get(key, EXPECTED)?.map(parse).transpose()
}

/// A program would not find these, and would go on with its fallback.
fn loosely_accented_devices(layers: &Layers) -> anyhow::Result<Vec<String>> {
    let mut warnings = Vec::new();
    for section in ["sensors", "actuators"] {
        let names = layers.table(section)?.into_keys();
        warnings.extend(names.filter(|name| text::loose_accent(name).is_some()).map(|name| {
            format!("{}: this name has {}", layers.place(&format!("{section}.{name}")), text::LOOSE_ACCENT)
        }));
    }
    Ok(warnings)
}

fn devices(layers: &Layers, name: &str) -> anyhow::Result<aggd_devices::Config> {
    let section = |section: &str| {
        let entries = layers.table(section)?.into_iter().map(|(name, entry)| {
            let refuse = |why: String| layers.error(&format!("{section}.{name}"), why);
            check_name(&name).map_err(|why| refuse(format!("this cannot be a name: {why}")))?;
            // In TOML a key that is added at the end of the file belongs to the last section.
            if ["name", "state_dir"].contains(&name.as_str()) {
                return Err(refuse(format!("`{name}` belongs at the top, before any section")));
            }
            Ok((name.as_str().into(), entry.try_deserialize().map_err(|error| refuse(error.to_string()))?))
        });
        entries.collect::<anyhow::Result<Vec<_>>>().map(Value::record)
    };
    let host = aggd_devices::Host { name, directory: &layers.beside_file("") };
    aggd_devices::Config::parse(&section("sensors")?, &section("actuators")?, &section("mqtt")?, host)
        .map_err(|error| layers.error(&error.key, error.message))
}
