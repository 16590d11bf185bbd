//! A run as a table.

use std::collections::BTreeMap;

use aggd_core::{DeviceId, Position, Text, Value};

use crate::{Cause, Device, Error, limits};

/// The rows of `aggctl sim --csv`, column by column. Feed it from [`step_observed`](crate::Simulation::step_observed).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Rows {
    /// The device's own count of rounds.
    pub round: Vec<u32>,
    /// In seconds.
    pub time: Vec<f64>,
    /// The device.
    pub id: Vec<DeviceId>,
    /// The name of each device that has a row.
    pub names: BTreeMap<DeviceId, Text>,
    /// The columns `x`, `y` and `z`.
    pub position: Vec<Option<Position>>,
    /// The result.
    pub value: Vec<Value>,
    /// Why the round failed.
    pub error: Vec<Option<Text>>,
    /// Each output's name and column, in the order of appearance. A row that lacks it has null.
    pub outputs: Vec<(Text, Vec<Value>)>,
}

impl Rows {
    /// The titles of the columns that come before the outputs.
    pub const TITLES: [&str; 9] = ["round", "time", "id", "name", "x", "y", "z", "value", "error"];

    /// The title of an output's column, which is none of [`Rows::TITLES`].
    pub fn title(output: &str) -> String {
        if Rows::TITLES.contains(&output) { format!("output {output}") } else { output.to_owned() }
    }

    /// Adds the round that `device` has just run.
    pub fn add(&mut self, device: &Device<'_>, time: f64) -> Result<(), Error> {
        let row = self.round.len();
        if (row + 1) * (Rows::TITLES.len() + self.outputs.len().max(device.outputs.len())) > limits::CELLS {
            return Err(Cause::TooManyCells.into());
        }
        self.round.push(device.rounds);
        self.time.push(time);
        self.id.push(device.id);
        self.names.entry(device.id).or_insert_with(|| device.name.into());
        self.position.push(device.position);
        self.value.push(device.value.clone());
        self.error.push(device.error.map(|error| error.message.as_str().into()));
        self.outputs.iter_mut().for_each(|column| column.1.push(Value::Null));
        for (name, value) in device.outputs {
            let column = self.outputs.iter().position(|column| column.0 == *name).unwrap_or_else(|| {
                self.outputs.push((name.clone(), vec![Value::Null; row + 1]));
                self.outputs.len() - 1
            });
            self.outputs[column].1[row] = value.clone();
        }
        Ok(())
    }
}
