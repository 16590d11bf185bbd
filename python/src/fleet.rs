//! The operator's connection to a fleet.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use aggd::Value;
use aggd::fleet::{self, Options};
use pyo3::prelude::*;

use crate::errors::{Error, Result};
use crate::program::Program;
use crate::values::{Column, Columns, Plain};

#[pyclass(frozen, module = "aggd._native")]
pub(crate) struct Fleet {
    connection: Mutex<Option<aggd::Fleet>>,
    warnings: Arc<Mutex<Vec<String>>>,
}

#[derive(IntoPyObject)]
struct Rollout {
    version: u64,
    /// Of each node that answered: its name, and why it is not done.
    nodes: Vec<(String, Option<String>)>,
    unreachable: Vec<String>,
}

impl Fleet {
    fn ask<T: Send>(
        &self,
        py: Python<'_>,
        request: impl FnOnce(&mut aggd::Fleet) -> std::result::Result<T, fleet::Error> + Send,
    ) -> Result<T> {
        py.detach(|| {
            let mut connection = self.connection.lock().map_err(|_| Error::poisoned())?;
            Ok(request(connection.as_mut().ok_or_else(Error::closed)?)?)
        })
    }

    fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).extend(warnings);
    }

    fn report(&self, rollout: fleet::Rollout) -> Rollout {
        self.warn(rollout.contested.iter().map(|it| format!("{}: {it}", it.node)));
        let nodes = rollout.nodes.into_iter().map(|it| (it.name, it.problem.map(|why| why.to_string())));
        Rollout { version: rollout.version, nodes: nodes.collect(), unreachable: rollout.unreachable }
    }
}

#[pymethods]
impl Fleet {
    #[new]
    fn new(
        py: Python<'_>,
        node: Option<String>,
        directory: Option<PathBuf>,
        timeout: Duration,
    ) -> Result<Fleet> {
        let warnings = Arc::<Mutex<Vec<String>>>::default();
        let list = warnings.clone();
        let keep = move |it: fleet::Warning| {
            list.lock().unwrap_or_else(PoisonError::into_inner).push(it.to_string())
        };
        let options = Options::default().timeout(timeout).on_warning(keep);
        let options =
            directory.into_iter().fold(node.into_iter().fold(options, Options::node), Options::directory);
        Ok(Fleet { connection: Mutex::new(Some(py.detach(|| aggd::Fleet::connect(&options))?)), warnings })
    }

    fn deploy(&self, py: Python<'_>, name: &str, program: &Program, wait: Duration) -> Result<Rollout> {
        Ok(self.report(self.ask(py, |fleet| fleet.deploy(name, &program.0, wait))?))
    }

    fn undeploy(&self, py: Python<'_>, name: &str, wait: Duration) -> Result<Rollout> {
        Ok(self.report(self.ask(py, |fleet| fleet.undeploy(name, wait))?))
    }

    fn set(&self, py: Python<'_>, node: &str, sensors: BTreeMap<String, Plain>) -> Result<()> {
        let sensors = Vec::from_iter(sensors.iter().map(|(name, value)| (name.as_str(), value.0.clone())));
        let receipt = self.ask(py, |fleet| fleet.set(node, &sensors))?;
        self.warn(
            receipt.unsaved.map(|why| format!("{}: it is in effect, but not saved: {why}", receipt.name)),
        );
        Ok(())
    }

    /// Each column with its title, and the names of the nodes that did not answer.
    fn query(&self, py: Python<'_>, name: &str) -> Result<(Columns, Vec<String>)> {
        let field = self.ask(py, |fleet| fleet.query(name))?;
        let (nodes, null) = (field.nodes.iter(), Value::Null);
        let fixed = [
            ("name", Column::Objects(nodes.clone().map(|it| Value::text(&it.name)).collect())),
            ("id", Column::Integers(nodes.clone().map(|it| it.id as i64).collect())),
            ("version", Column::Integers(nodes.clone().map(|it| it.version.unwrap_or(0) as i64).collect())),
            ("round", Column::Integers(nodes.clone().map(|it| it.round as i64).collect())),
            ("value", Column::flat(nodes.clone().map(|it| it.value.as_ref().unwrap_or(&null)))),
            (
                "error",
                Column::Objects(
                    nodes.clone().map(|it| it.error.as_ref().map_or(Value::Null, Value::text)).collect(),
                ),
            ),
            ("stale", Column::Booleans(nodes.clone().map(|it| it.stale).collect())),
        ];
        let titles = fixed.each_ref().map(|column| column.0);
        let outputs = field.output_names().into_iter().map(|name| {
            let title = if titles.contains(&name) { format!("output {name}") } else { name.to_owned() };
            (title, Column::flat(nodes.clone().map(|it| it.outputs.get(name).unwrap_or(&null))))
        });
        let columns =
            fixed.into_iter().map(|(title, column)| (title.to_owned(), column)).chain(outputs).collect();
        Ok((columns, field.unreachable.clone()))
    }

    /// Those since the last call.
    fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.warnings.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn close(&self, py: Python<'_>) {
        py.detach(|| drop(self.connection.lock().unwrap_or_else(PoisonError::into_inner).take()));
    }
}
