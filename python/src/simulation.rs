//! A simulation, and what is recorded of it. No call holds the GIL while it waits or computes.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use aggd::sim::{Animation, Rows};
use aggd::{DeviceId, Position, Value};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::errors::{Error, Result};
use crate::program::Program;
use crate::scenario::Scenario;
use crate::threads;
use crate::values::{Column, Columns, Plain};

/// After this long Python gets a turn, to see Ctrl-C and to show progress.
const SLICE: Duration = Duration::from_millis(50);

#[pyclass(frozen, module = "aggd._native")]
pub(crate) struct Simulation {
    state: Mutex<State>,
    threads: usize,
}

struct State {
    simulation: aggd::Simulation,
    /// With the n of "each nth round".
    rows: Option<(Rows, u32)>,
    animation: Option<Animation>,
}

#[derive(IntoPyObject)]
struct Stats {
    rounds: u32,
    settled_at: Option<u32>,
    device_rounds: u64,
    failed_rounds: u64,
    first_failure: Option<String>,
    rejected: u64,
    events_delivered: u64,
    events_undelivered: u64,
}

impl State {
    fn step(&mut self) -> Result<bool> {
        let mut added = Ok(());
        let has_run = match &mut self.rows {
            None => self.simulation.step()?,
            Some((rows, every)) => self.simulation.step_observed(|device, time| {
                if added.is_ok() && device.rounds.is_multiple_of(*every) {
                    added = rows.add(&device, time);
                }
            })?,
        };
        added?;
        if let Some(animation) = self.animation.as_mut().filter(|_| has_run) {
            animation.record(&self.simulation)?;
        }
        Ok(has_run)
    }
}

impl Simulation {
    fn read<T: Send>(&self, py: Python<'_>, look: impl FnOnce(&State) -> T + Send) -> Result<T> {
        py.detach(|| Ok(look(&*self.state.lock().map_err(|_| Error::poisoned())?)))
    }

    fn change<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut State) -> Result<T> + Send,
    ) -> Result<T> {
        py.detach(|| {
            threads::run(self.threads, || work(&mut *self.state.lock().map_err(|_| Error::poisoned())?))
        })
    }
}

#[pymethods]
impl Simulation {
    /// With `every` it keeps the rows of each such round, and with a `title` an animation.
    #[new]
    fn new(
        py: Python<'_>,
        program: &Program,
        scenario: &Scenario,
        threads: usize,
        every: Option<u32>,
        title: Option<&str>,
    ) -> Result<Simulation> {
        let start = || Ok(aggd::Simulation::new(program.0.program.clone(), &scenario.0)?);
        let simulation = py.detach(|| threads::run(threads, start))?;
        let (rows, animation) = (every.map(|every| (Rows::default(), every)), title.map(Animation::new));
        Ok(Simulation { state: Mutex::new(State { simulation, rows, animation }), threads })
    }

    /// Runs up to `most` steps, for about a [`SLICE`], and gives how many.
    fn advance(&self, py: Python<'_>, most: u32) -> Result<u32> {
        self.change(py, |state| {
            let (start, mut done) = (Instant::now(), 0);
            while done < most && (done == 0 || start.elapsed() < SLICE) && state.step()? {
                done += 1;
            }
            Ok(done)
        })
    }

    fn set_sensors(&self, py: Python<'_>, name: &str, values: Vec<(DeviceId, Plain)>) -> Result<()> {
        py.detach(|| {
            let simulation = &mut self.state.lock().map_err(|_| Error::poisoned())?.simulation;
            Ok(values.into_iter().try_for_each(|(id, value)| simulation.set_sensor(id, name, value.0))?)
        })
    }

    fn set_positions(&self, py: Python<'_>, ids: Vec<DeviceId>, to: PyReadonlyArray2<'_, f64>) -> Result<()> {
        let position = |row: numpy::ndarray::ArrayView1<'_, f64>| -> Position {
            std::array::from_fn(|axis| row.get(axis).copied().unwrap_or(0.0))
        };
        let moves = Vec::from_iter(ids.into_iter().zip(to.as_array().outer_iter().map(position)));
        self.change(py, |state| Ok(state.simulation.set_positions(moves)?))
    }

    fn set_up(&self, py: Python<'_>, ids: Vec<DeviceId>, up: bool) -> Result<()> {
        self.change(py, |state| Ok(ids.into_iter().try_for_each(|id| state.simulation.set_up(id, up))?))
    }

    fn length(&self, py: Python<'_>) -> Result<u32> {
        self.read(py, |state| state.simulation.length())
    }

    fn ids(&self, py: Python<'_>) -> Result<Column> {
        self.read(py, |state| Column::Integers(state.simulation.devices().map(|it| it.id as i64).collect()))
    }

    fn names(&self, py: Python<'_>) -> Result<Vec<String>> {
        self.read(py, |state| state.simulation.devices().map(|it| it.name.to_owned()).collect())
    }

    fn up(&self, py: Python<'_>) -> Result<Column> {
        self.read(py, |state| Column::Booleans(state.simulation.devices().map(|it| it.up).collect()))
    }

    fn values(&self, py: Python<'_>) -> Result<Column> {
        self.read(py, |state| Column::of(state.simulation.devices().map(|it| it.value)))
    }

    fn outputs(&self, py: Python<'_>) -> Result<Columns> {
        self.read(py, |state| {
            let (devices, null) = (state.simulation.devices(), Value::Null);
            let mut columns = BTreeMap::new();
            for (name, _) in devices.clone().flat_map(|it| it.outputs) {
                let column = || Column::of(devices.clone().map(|it| it.output(name).unwrap_or(&null)));
                columns.entry(name).or_insert_with(column);
            }
            columns.into_iter().map(|(name, column)| (name.to_string(), column)).collect()
        })
    }

    fn errors(&self, py: Python<'_>) -> Result<BTreeMap<DeviceId, String>> {
        self.read(py, |state| {
            state.simulation.devices().filter_map(|it| Some((it.id, it.error?.to_string()))).collect()
        })
    }

    fn positions(&self, py: Python<'_>) -> Result<Column> {
        self.read(py, |state| Column::positions(state.simulation.devices().map(|it| it.position)))
    }

    /// The two ends of each link in turn, as places among the devices.
    fn links(&self, py: Python<'_>) -> Result<Column> {
        let ends = |(a, b): (usize, usize)| [a as i64, b as i64];
        self.read(py, |state| Column::Integers(state.simulation.links().flat_map(ends).collect()))
    }

    fn stats(&self, py: Python<'_>) -> Result<Stats> {
        let stats = self.read(py, |state| state.simulation.stats().clone())?;
        let describe =
            |it: aggd::sim::Failure| format!("round {} of device {}:\n{}", it.round, it.id, it.error);
        Ok(Stats {
            rounds: stats.steps,
            settled_at: (1..stats.steps).contains(&stats.last_change).then_some(stats.last_change),
            device_rounds: stats.device_rounds,
            failed_rounds: stats.failed_rounds,
            first_failure: stats.first_failure.map(describe),
            rejected: stats.rejected,
            events_delivered: stats.events_delivered,
            events_undelivered: stats.events_undelivered,
        })
    }

    /// Each column with its title, if rows are kept.
    fn rows(&self, py: Python<'_>) -> Result<Option<Columns>> {
        self.read(py, |state| state.rows.as_ref().map(|(rows, _)| columns(rows)))
    }

    /// The page, and the same in an `<iframe>`, if one is kept.
    fn animation(&self, py: Python<'_>) -> Result<Option<(String, String)>> {
        self.read(py, |state| state.animation.as_ref().map(|it| (it.html(), it.iframe())))
    }
}

fn columns(rows: &Rows) -> Columns {
    let axis = |axis: usize| {
        Column::Numbers(rows.position.iter().map(|it| it.map_or(f64::NAN, |at| at[axis])).collect())
    };
    let text = |text: Option<&aggd::Text>| text.cloned().map_or(Value::Null, Value::Text);
    let fixed = [
        Column::Integers(rows.round.iter().copied().map(i64::from).collect()),
        Column::Numbers(rows.time.clone()),
        Column::Integers(rows.id.iter().map(|&id| id as i64).collect()),
        Column::Objects(rows.id.iter().map(|id| text(rows.names.get(id))).collect()),
        axis(0),
        axis(1),
        axis(2),
        Column::flat(rows.value.iter()),
        Column::Objects(rows.error.iter().map(|error| text(error.as_ref())).collect()),
    ];
    let outputs = rows.outputs.iter().map(|(name, cells)| (Rows::title(name), Column::flat(cells.iter())));
    Rows::TITLES.map(str::to_owned).into_iter().zip(fixed).chain(outputs).collect()
}
