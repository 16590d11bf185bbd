//! A measured figure and its target.

use std::fmt;
use std::time::Duration;

/// A small run only shows that a measure works.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Size {
    Small,
    Full,
}

impl Size {
    pub(crate) fn pick<T>(self, small: T, full: T) -> T {
        if self == Size::Small { small } else { full }
    }
}

pub(crate) struct Figure {
    what: String,
    value: f64,
    unit: &'static str,
    limit: Option<f64>,
}

impl Figure {
    pub(crate) fn new(what: impl Into<String>, value: f64, unit: &'static str) -> Figure {
        Figure { what: what.into(), value, unit, limit: None }
    }

    /// The median of `times`, held to `limit_ms`, and the longest.
    pub(crate) fn of_times(what: &str, mut times: Vec<Duration>, limit_ms: f64) -> Vec<Figure> {
        times.sort_unstable();
        let (count, ms) = (times.len(), |index: usize| times[index].as_secs_f64() * 1e3);
        vec![
            Figure::new(format!("{what}, median of {count}"), ms(count / 2), "ms").at_most(limit_ms),
            Figure::new(format!("{what}, longest"), ms(count - 1), "ms"),
        ]
    }

    pub(crate) fn at_most(self, limit: f64) -> Figure {
        Figure { limit: Some(limit), ..self }
    }

    pub(crate) fn is_met(&self) -> bool {
        self.limit.is_none_or(|limit| self.value <= limit)
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Figure { what, value, unit, limit } = self;
        write!(f, "{what:66} {value:9.2} {unit}")?;
        match limit {
            Some(limit) => write!(f, " (at most {limit}: {})", if self.is_met() { "met" } else { "MISSED" }),
            None => Ok(()),
        }
    }
}
