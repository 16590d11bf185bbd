//! Compares the names that a program spells with the fleet's sensors and actuators.

use std::collections::BTreeSet;
use std::fmt;

use aggd_core::closest;
use aggd_core::text::printable;

use crate::view::View;

/// A sensor that no node has, or an output that no actuator follows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unmatched {
    /// Whether it is a sensor.
    pub is_sensor: bool,
    /// As the program spells it.
    pub name: String,
    /// A name that the fleet has and that is close to it.
    pub near: Option<String>,
}

impl fmt::Display for Unmatched {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let start = if self.is_sensor { "no node has the sensor" } else { "no actuator follows the output" };
        write!(out, "{start} `{}`", printable(&self.name))?;
        self.near.iter().try_for_each(|near| write!(out, "; did you mean `{}`?", printable(near)))
    }
}

/// It needs a view with details. An old node does not list its actuators, so with one no output is reported.
pub(crate) fn unmatched<'a>(
    view: &View,
    sensors: impl Iterator<Item = &'a str>,
    outputs: impl Iterator<Item = &'a str>,
) -> Vec<Unmatched> {
    let reports = || view.nodes.iter().map(|node| &node.report);
    let present = reports().flat_map(|it| &it.sensors).map(|sensor| sensor.name.as_str()).collect();
    let followed = reports().flat_map(|it| &it.actuators).map(|actuator| actuator.output.as_str()).collect();
    let outputs = outputs.filter(|_| view.old_names().is_empty());
    [missing(true, &sensors.collect(), &present), missing(false, &outputs.collect(), &followed)].concat()
}

fn missing(is_sensor: bool, spelled: &BTreeSet<&str>, present: &BTreeSet<&str>) -> Vec<Unmatched> {
    let miss = |name: &&str| Unmatched {
        is_sensor,
        name: (*name).to_owned(),
        // A name that the program spells too is no slip for this one.
        near: closest(name, present.difference(spelled).copied()).map(str::to_owned),
    };
    spelled.difference(present).map(miss).collect()
}
