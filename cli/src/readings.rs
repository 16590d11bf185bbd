//! The CSV file that `history` and `watch` write: a row for each reading.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::time::SystemTime;

use aggd_core::{DeviceId, Value};
use aggd_files::shown;
use anyhow::Context;

use crate::cells::{text_cell, value_cell};
use crate::clock;

pub(crate) struct Readings {
    rows: csv::Writer<Box<dyn Write>>,
    name: String,
}

/// Whether `path` stands for standard output.
pub(crate) fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

impl Readings {
    pub(crate) fn create(path: &Path) -> anyhow::Result<Readings> {
        let name = shown(path).to_string();
        let out: Box<dyn Write> = match is_stdout(path) {
            true => Box::new(io::stdout()),
            false => Box::new(File::create(path).with_context(|| format!("cannot write {name}"))?),
        };
        let mut readings = Readings { rows: csv::Writer::from_writer(out), name };
        readings.rows.write_record(["time", "node", "id", "series", "value"])?;
        Ok(readings)
    }

    /// A failure shows in [`Readings::flush`].
    pub(crate) fn add(
        &mut self,
        time: SystemTime,
        (node, id): (&str, DeviceId),
        series: &str,
        value: &Value,
    ) {
        let row =
            [&clock::exact(time), &*text_cell(node), &id.to_string(), &text_cell(series), &value_cell(value)];
        let _ = self.rows.write_record(row);
    }

    /// Says whether anyone still reads the rows.
    pub(crate) fn flush(&mut self) -> anyhow::Result<bool> {
        match self.rows.flush() {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
            flushed => flushed.map(|()| true).with_context(|| format!("cannot write {}", self.name)),
        }
    }
}
