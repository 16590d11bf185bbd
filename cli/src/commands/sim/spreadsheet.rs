//! What `--csv` writes for one run: a row for each round of each device.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Seek, Write};

use aggd_core::Text;
use aggd_sim::{Device, Rows};

use crate::cells::{number_cell, text_cell, value_cell};

const MOST_OUTPUTS: usize = 1024;

/// An output may first appear in the last round, so the rows wait in a temporary file for their header.
pub(super) struct Spreadsheet {
    rows: csv::Writer<File>,
    /// The column of each output, in the order of appearance.
    columns: BTreeMap<Text, usize>,
}

impl Spreadsheet {
    pub(super) fn new() -> io::Result<Spreadsheet> {
        let rows = csv::WriterBuilder::new().flexible(true).from_writer(tempfile::tempfile()?);
        Ok(Spreadsheet { rows, columns: BTreeMap::new() })
    }

    pub(super) fn add(&mut self, device: &Device<'_>, time: f64) -> io::Result<()> {
        let mut row = vec![device.rounds.to_string(), number_cell(time), device.id.to_string()];
        row.push(text_cell(device.name).into());
        row.extend(device.position.map(|position| position.map(number_cell)).unwrap_or_default());
        row.push(value_cell(device.value));
        row.push(device.error.map(|error| text_cell(&error.message).into()).unwrap_or_default());
        for (name, value) in device.outputs {
            let next = Rows::TITLES.len() + self.columns.len();
            let column = *self.columns.entry(name.clone()).or_insert(next);
            row.resize(row.len().max(column + 1), String::new());
            row[column] = value_cell(value);
        }
        if self.columns.len() > MOST_OUTPUTS {
            return Err(io::Error::other(format!("--csv has a limit of {MOST_OUTPUTS} different outputs")));
        }
        Ok(self.rows.write_record(row)?)
    }

    pub(super) fn finish(self, out: &mut dyn Write) -> io::Result<()> {
        let mut header = Rows::TITLES.map(String::from).to_vec();
        header.resize(header.len() + self.columns.len(), String::new());
        for (name, column) in self.columns {
            header[column] = text_cell(&Rows::title(&name)).into();
        }
        let mut waiting = self.rows.into_inner().map_err(csv::IntoInnerError::into_error)?;
        waiting.rewind()?;
        let mut out = csv::Writer::from_writer(out);
        out.write_record(&header)?;
        for row in
            csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(waiting).byte_records()
        {
            out.write_record(row?.iter().chain(std::iter::repeat(&b""[..])).take(header.len()))?;
        }
        out.flush()
    }
}
