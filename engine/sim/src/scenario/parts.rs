//! What a scenario is made of.

use std::ops::Range;

use aggd_core::{DeviceId, Event, Position, Sensors, Span, Text};
use aggd_settings::Placed;

/// A pattern of devices, with ids from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// Columns and rows at unit spacing; id = row × columns + column.
    Grid(usize, usize),
    /// This many along the x axis, at unit spacing.
    Line(usize),
    /// This many at random, by default one to each unit of area.
    Random(usize),
}

#[derive(Clone, Debug)]
pub(crate) enum Length {
    Rounds(u32),
    Order(Vec<Placed<DeviceId>>),
}

#[derive(Clone, Debug)]
pub(crate) enum Reach {
    Radius(f64),
    Links(Vec<[Placed<DeviceId>; 2]>),
}

/// Where the devices come from, besides `[[node]]`.
#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Pattern(Placement),
    /// A CSV file that the caller has yet to read.
    File(String),
    Table(Vec<Node>),
}

/// Times are in seconds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timing {
    pub(crate) asynchronous: bool,
    pub(crate) period: Option<f64>,
    pub(crate) jitter: Option<Placed<f64>>,
    pub(crate) drift: Option<Placed<f64>>,
    pub(crate) loss: Option<Placed<f64>>,
    pub(crate) loss_by_distance: Option<Placed<Vec<[f64; 2]>>>,
    pub(crate) burst: Option<Placed<f64>>,
    pub(crate) retry: Option<Placed<f64>>,
    pub(crate) delay: Option<Placed<[f64; 2]>>,
    pub(crate) expiry: Option<Placed<f64>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Mobility {
    pub(crate) model: Option<Placed<Model>>,
    pub(crate) speed: Option<Placed<[f64; 2]>>,
    pub(crate) pause: Option<Placed<[f64; 2]>>,
    pub(crate) block: Option<Placed<f64>>,
    pub(crate) diffusion: Option<Placed<f64>>,
    pub(crate) flight: Option<Placed<f64>>,
    pub(crate) alpha: Option<Placed<f64>>,
    pub(crate) output: Option<Placed<Text>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Model {
    Waypoint,
    Streets,
    Brownian,
    Levy,
    Velocity,
    #[serde(rename = "none")]
    Still,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    pub(crate) id: DeviceId,
    pub(crate) place: Span,
    pub(crate) name: Option<Placed<Text>>,
    pub(crate) position: Option<Position>,
    pub(crate) sensors: Sensors,
    pub(crate) down: bool,
    pub(crate) fixed: bool,
    pub(crate) period: Option<Placed<f64>>,
}

/// A device, as a file refers to it.
#[derive(Clone, Debug)]
pub(crate) enum Who {
    Id(DeviceId),
    Name(Text),
}

/// Some devices. None is every device.
pub(crate) type Group = Option<Vec<Placed<Who>>>;

/// A `[[link]]`.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub(crate) place: Option<Span>,
    pub(crate) from: Group,
    pub(crate) to: Group,
    pub(crate) is_two_way: bool,
    pub(crate) rounds: Range<u32>,
    pub(crate) at_place: Option<Span>,
    pub(crate) up: bool,
    pub(crate) loss: Option<Placed<f64>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Change {
    pub(crate) at: u32,
    pub(crate) at_place: Span,
    pub(crate) nodes: Group,
    pub(crate) sensors: Sensors,
    pub(crate) position: Option<Position>,
    pub(crate) up: Option<bool>,
    pub(crate) raise: Vec<Placed<Event>>,
}

impl Placement {
    pub(crate) fn devices(self) -> u64 {
        match self {
            Placement::Grid(columns, rows) => (columns as u64).saturating_mul(rows as u64),
            Placement::Line(devices) | Placement::Random(devices) => devices as u64,
        }
    }
}

/// The value of a setting, or its default.
pub(crate) fn setting_or<T: Copy>(setting: &Option<Placed<T>>, default: T) -> T {
    setting.as_ref().map_or(default, |setting| setting.value)
}
