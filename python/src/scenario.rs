//! A scenario, built up from texts.

use std::path::PathBuf;

use aggd::DeviceId;
use pyo3::prelude::*;

use crate::errors::Result;
use crate::values::Plain;

#[pyclass(frozen, module = "aggd._native")]
pub(crate) struct Scenario(pub(crate) aggd::Scenario);

#[pyfunction]
pub(crate) fn read_text(py: Python<'_>, path: PathBuf) -> Result<String> {
    Ok(py.detach(|| aggd::sim::read_table(&path))?)
}

#[pymethods]
impl Scenario {
    #[new]
    fn new() -> Scenario {
        Scenario(aggd::Scenario::default())
    }

    /// `read` takes the path of a table, and gives its name and its text.
    fn with_toml(&self, py: Python<'_>, name: &str, text: &str, read: Py<PyAny>) -> Result<Scenario> {
        let table =
            |path: &str| -> Result<_> { Ok(Python::attach(|py| read.call1(py, (path,))?.extract(py))?) };
        py.detach(|| self.0.clone().with_toml(name, text)?.with_tables(table).map(Scenario))
    }

    /// Without an id, a sensor is every device's.
    fn with_sensors(&self, sensors: Vec<(Option<DeviceId>, String, Plain)>) -> Scenario {
        Scenario(sensors.into_iter().fold(self.0.clone(), |scenario, (id, name, Plain(value))| match id {
            Some(id) => scenario.sensor(id, &name, value),
            None => scenario.sensor_everywhere(&name, value),
        }))
    }

    fn seed(&self) -> u64 {
        self.0.current_seed()
    }

    fn program_file(&self) -> Option<&str> {
        self.0.program_file()
    }

    fn warnings(&self, program: &crate::program::Program) -> Vec<String> {
        self.0.warnings_for(&program.0.bundle)
    }
}
