//! The settings that a rule may change while a node runs. None of them can cut a node off: the links that hold
//! the fleet together do not depend on who its neighbors are.

use std::time::Duration;

use aggd_core::text::printable;
use aggd_core::{Value, did_you_mean};

use crate::limits;
use crate::settings::{Neighborhood, Rounds};

/// The keys of `aggctl config`.
const KEYS: [&str; 8] = [
    "neighbors.radius",
    "neighbors.allow",
    "neighbors.max",
    "neighbors.timeout",
    "rounds.period",
    "rounds.reactive",
    "rounds.min_period",
    "log.level",
];
/// Every host of the fleet obeys a rule at once, so these are higher than in `node.toml`.
const SHORTEST_PERIOD: Duration = Duration::from_millis(10);
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(100);
const LONGEST_TIME: Duration = Duration::from_secs(24 * 3600);

/// Why a rule cannot give a setting a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum SettingError {
    #[error("`{}` is no setting that a rule may change; {}", printable(.0), key_hint(.0))]
    UnknownKey(String),
    #[error("{key}: expected {expected}")]
    Value { key: String, expected: &'static str },
    #[error("rounds.min_period is longer than rounds.period")]
    MinPeriodOverPeriod,
}

fn key_hint(key: &str) -> String {
    did_you_mean(key, KEYS).unwrap_or(format!("those are {}, and all else is in node.toml", KEYS.join(", ")))
}

/// What rules make of a node's settings.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Tuning {
    pub(crate) neighbors: Neighborhood,
    pub(crate) rounds: Rounds,
    pub(crate) log_level: Option<tracing::Level>,
}

/// Checks the values that one `config` gives. Null, which removes a rule, fits every key.
pub fn check_settings<'a>(
    settings: impl IntoIterator<Item = (&'a str, &'a Value)>,
) -> Result<(), SettingError> {
    let rounds = Rounds { period: Duration::MAX, ..Rounds::default() };
    let mut tuning = Tuning { rounds, ..Tuning::default() };
    for (key, value) in settings {
        if *value != Value::Null || !KEYS.contains(&key) {
            tuning.set(key, value)?;
        }
    }
    if tuning.rounds.min_period > tuning.rounds.period {
        Err(SettingError::MinPeriodOverPeriod)
    } else {
        Ok(())
    }
}

impl Tuning {
    pub(crate) fn set(&mut self, key: &str, value: &Value) -> Result<(), SettingError> {
        let Tuning { neighbors, rounds, log_level } = self;
        let text = if let Value::Text(text) = value { text.trim() } else { "" };
        let time =
            |least| humantime::parse_duration(text).ok().filter(|it| (least..=LONGEST_TIME).contains(it));
        let (outcome, expected) = match key {
            "neighbors.radius" => (
                value.as_number().filter(|far| *far >= 0.0).map(|far| neighbors.radius = Some(far)),
                "a number that is not negative",
            ),
            "neighbors.allow" => (
                names(value).map(|names| neighbors.allow = Some(names)),
                "a list of names, such as '[\"kitchen\"]'",
            ),
            "neighbors.max" => {
                let is_count = |max: &f64| max.fract() == 0.0 && (2.0..=limits::LINKS as f64).contains(max);
                let max = value.as_number().filter(is_count);
                (max.map(|max| neighbors.max = Some(max as usize)), "a whole number from 2 to 1000")
            }
            "neighbors.timeout" => (
                time(SHORTEST_TIMEOUT).map(|time| neighbors.timeout = Some(time)),
                "a time with its unit, from 100ms to 24h",
            ),
            "rounds.period" => (
                time(SHORTEST_PERIOD).map(|time| rounds.period = time),
                "a time with its unit, from 10ms to 24h",
            ),
            "rounds.min_period" => (
                time(SHORTEST_PERIOD).map(|time| rounds.min_period = time),
                "a time with its unit, from 10ms to 24h",
            ),
            "rounds.reactive" => (
                matches!(value, Value::Bool(_)).then(|| rounds.reactive = *value == true.into()),
                "true or false",
            ),
            "log.level" => {
                (level_named(text).map(|level| *log_level = Some(level)), "error, warn, info, debug or trace")
            }
            _ => return Err(SettingError::UnknownKey(key.to_owned())),
        };
        outcome.ok_or_else(|| SettingError::Value { key: key.to_owned(), expected })
    }
}

/// The level of the log that `name` spells.
pub fn level_named(name: &str) -> Option<tracing::Level> {
    name.parse().ok().filter(|_| name.chars().all(char::is_alphabetic))
}

fn names(value: &Value) -> Option<Vec<String>> {
    let Value::Tuple(items) = value else { return None };
    items
        .iter()
        .map(|item| if let Value::Text(name) = item { Some(name.trim().to_owned()) } else { None })
        .collect()
}
