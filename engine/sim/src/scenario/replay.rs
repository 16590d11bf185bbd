//! Positions and sensors over time, from CSV files.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use aggd_core::{DeviceId, Diagnostic, FileId, Position, Sensors, Span, Text, Value};
use aggd_settings::Placed;
use unicode_normalization::UnicodeNormalization;

use super::parts::Node;
use super::table::{self, Row, RowError};
use crate::limits;

/// A number of seconds from here on counts from 1970.
const UNIX_TIMES: f64 = 1e9;
const TIME: &str = "seconds from 0, or a date and time such as 2026-01-31T18:00:00Z";

#[derive(Clone, Debug, Default)]
pub(crate) struct Replay {
    /// Files that the caller has yet to read.
    pub(crate) wanted: Vec<Placed<String>>,
    pub(crate) entries: Arc<Vec<Entry>>,
    /// The devices that the entries name, for a scenario that declares none.
    pub(crate) cast: Vec<Node>,
    /// The earliest date, which is the start of the run.
    epoch: f64,
}

/// One row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Entry {
    pub(crate) place: Span,
    when: When,
    pub(crate) id: Option<DeviceId>,
    pub(crate) name: Option<Text>,
    pub(crate) position: Option<Position>,
    pub(crate) up: Option<bool>,
    pub(crate) sensors: Sensors,
}

#[derive(Clone, Copy, Debug)]
enum When {
    Round(f64),
    Seconds(f64),
    Date(f64),
}

impl Default for When {
    fn default() -> When {
        When::Round(1.0)
    }
}

impl Replay {
    pub(super) fn of_files(wanted: Vec<Placed<String>>) -> Replay {
        Replay { wanted, ..Replay::default() }
    }

    pub(super) fn add(
        &mut self,
        file: FileId,
        text: &str,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let entries = read(file, text, warnings)?;
        warnings.extend(lookalike(&entries).into_iter().chain(odd_value(&entries)));
        Arc::make_mut(&mut self.entries).extend(entries);
        let dates = self
            .entries
            .iter()
            .filter_map(|entry| if let When::Date(date) = entry.when { Some(date) } else { None });
        self.epoch = dates.fold(f64::INFINITY, f64::min);
        self.cast = cast(&self.entries);
        Ok(())
    }

    /// When an entry happens, in periods.
    pub(crate) fn moment(&self, entry: &Entry, period: f64) -> f64 {
        match entry.when {
            When::Round(round) => round,
            When::Seconds(seconds) => seconds / period,
            When::Date(date) => ((date - self.epoch) * 1e6).round() / 1e6 / period,
        }
    }

    /// The first round that sees an entry.
    pub(crate) fn round(&self, entry: &Entry, period: f64) -> u32 {
        (self.moment(entry, period) * (1.0 - 1e-12)).ceil().max(1.0) as u32
    }
}

/// A device is known by its name, or else its id. One that has only a name gets the lowest id that is free.
fn cast(entries: &[Entry]) -> Vec<Node> {
    let id_of = |entry: &Entry| {
        entry.id.or_else(|| entry.name.as_ref()?.parse().ok().filter(|&id| id <= limits::LAST_ID))
    };
    let taken: BTreeSet<DeviceId> = entries.iter().filter_map(id_of).collect();
    let mut free = (0..).filter(|id| !taken.contains(id));
    let (mut names, mut nodes) = (BTreeSet::new(), BTreeMap::new());
    for entry in entries.iter().filter(|entry| entry.name.as_ref().is_none_or(|name| names.insert(name))) {
        let id = id_of(entry).or_else(|| free.next()).unwrap_or_default();
        let node = nodes.entry(id).or_insert_with(|| Node { id, place: entry.place, ..Node::default() });
        node.name =
            node.name.take().or(entry.name.clone().map(|value| Placed { value, place: Some(entry.place) }));
    }
    nodes.into_values().collect()
}

/// Two spellings of one name would quietly make two devices.
fn lookalike(entries: &[Entry]) -> Option<Diagnostic> {
    let (mut seen, mut spellings) = (BTreeSet::new(), BTreeMap::new());
    let mut names = entries.iter().filter_map(|entry| Some((entry.name.as_ref()?, entry.place)));
    names.find_map(|(name, place)| {
        seen.insert(name).then_some(())?;
        let letters = String::from_iter(name.nfkd().filter(|it| it.is_alphanumeric())).to_lowercase();
        let (other, first) = spellings.insert(letters, (name, place))?;
        let message = format!("\"{name}\" is not the same name as \"{other}\"");
        Some(Diagnostic::warning(place, message).related(first, "the other"))
    })
}

/// Such as `n/a` among numbers, which would fail a round far from its cause.
fn odd_value(entries: &[Entry]) -> Option<Diagnostic> {
    let mut kinds = BTreeMap::new();
    entries.iter().find_map(|entry| {
        entry.sensors.iter().filter(|sensor| *sensor.1 != Value::Null).find_map(|(name, value)| {
            let (kind, first) = *kinds.entry(name).or_insert((value.kind(), entry.place));
            let message =
                (kind != value.kind()).then(|| format!("the sensor `{name}` is {} here", value.kind()))?;
            Some(Diagnostic::warning(entry.place, message).related(first, format!("and {kind} here")))
        })
    })
}

enum Column {
    Time,
    Round,
    Id,
    Name,
    Coordinate(usize),
    Up,
    /// As `aggctl history` writes it: this names the sensor, and the column at that index has its value.
    Series(usize),
    Sensor(Text),
    Skipped,
}

fn columns(header: &Row) -> Vec<Column> {
    let find = |wanted: &str| header.cells.iter().position(|title| title.eq_ignore_ascii_case(wanted));
    let values = find("series").and(find("value"));
    let column = |title: &str| match (title.to_lowercase().as_str(), values) {
        ("time", _) => Column::Time,
        ("round", _) if find("time").is_none() => Column::Round,
        ("id", _) => Column::Id,
        ("name" | "node", _) => Column::Name,
        ("x", _) => Column::Coordinate(0),
        ("y", _) => Column::Coordinate(1),
        ("z", _) => Column::Coordinate(2),
        ("up", _) => Column::Up,
        ("series", Some(values)) => Column::Series(values),
        ("value", Some(_)) | ("round" | "", _) => Column::Skipped,
        _ => Column::Sensor(title.into()),
    };
    header.cells.iter().map(column).collect()
}

fn read(file: FileId, text: &str, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Entry>, Diagnostic> {
    let is_header = |row: &Row| row.has_any(&["time", "round"]) && row.has_any(&["id", "node", "name"]);
    let (header, delimiter) = table::header(file, text, is_header).ok_or_else(|| {
        Diagnostic::error(
            Span::new(file, 0..0),
            "the table has no header with `time` or `round`, and `id` or `node`",
        )
        .hint("start it with a line such as `time,id,x,y`")
    })?;
    header.refuse_repeats()?;
    let (columns, mut marks, mut entries) = (columns(&header), table::DecimalMarks::default(), Vec::new());
    for row in table::rows_below(&header, text, delimiter) {
        marks.check(&row)?;
        entries.push(entry(&row, &header, &columns).map_err(|error| row.error(error))?);
    }
    let is_like_a_row = |row: &Row| row.span > header.span && row.cells.len() == header.cells.len();
    let skipped = table::comments(file, text, delimiter).find(is_like_a_row);
    warnings.extend(skipped.map(|row| Diagnostic::warning(row.span, table::SKIPPED)));
    if entries.is_empty() {
        return Err(Diagnostic::error(header.span, "the table has no rows below its header"));
    }
    Ok(entries)
}

fn entry(row: &Row, header: &Row, columns: &[Column]) -> Result<Entry, RowError> {
    row.check_length(columns.len())?;
    let (mut entry, mut axes) = (Entry { place: row.span, ..Entry::default() }, [None; 3]);
    let cell_at = |index| row.cells.get(index).unwrap_or("");
    for (index, (column, title)) in columns.iter().zip(&header.cells).enumerate() {
        let cell = cell_at(index);
        let wrong = |wanted| RowError::Wrong { title: title.into(), wanted, cell: cell.into() };
        match column {
            Column::Time => entry.when = time(cell)?.ok_or_else(|| wrong(TIME))?,
            Column::Round => {
                let round = table::whole(cell)?.ok_or_else(|| wrong("a whole number from 0"))?;
                entry.when = When::Round(round as f64);
            }
            Column::Series(_) if cell.is_empty() => return Err(wrong("a sensor's name")),
            _ if cell.is_empty() => {}
            Column::Id => entry.id = Some(table::whole(cell)?.ok_or_else(|| wrong("a whole number from 0"))?),
            Column::Name => entry.name = Some(unguarded(cell).into()),
            Column::Coordinate(axis) => {
                axes[*axis] = Some(table::coordinate(cell)?.ok_or_else(|| wrong("a number within ±1e15"))?);
            }
            Column::Up => {
                entry.up = Some(match value(cell)? {
                    Value::Bool(up) => up,
                    Value::Number(digit @ (0.0 | 1.0)) => digit == 1.0,
                    _ => return Err(wrong("true or false")),
                });
            }
            Column::Series(values) => {
                drop(entry.sensors.insert(unguarded(cell).into(), value(cell_at(*values))?))
            }
            Column::Sensor(name) => drop(entry.sensors.insert(name.clone(), value(cell)?)),
            Column::Skipped => {}
        }
    }
    entry.position = match axes {
        [Some(x), Some(y), z] => Some([x, y, z.unwrap_or(0.0)]),
        [None, None, None] => entry.sensors.get("position").and_then(point),
        _ => return Err(RowError::HalfAPosition),
    };
    if entry.id.is_none() && entry.name.is_none() { Err(RowError::NoDevice) } else { Ok(entry) }
}

fn time(cell: &str) -> Result<Option<When>, RowError> {
    if let Some(seconds) = table::number(cell)? {
        let when = if seconds < UNIX_TIMES { When::Seconds(seconds) } else { When::Date(seconds) };
        return Ok((0.0..f64::INFINITY).contains(&seconds).then_some(when));
    }
    let unzoned = || jiff::tz::Offset::UTC.to_timestamp(cell.parse().ok()?).ok();
    let date = cell.parse::<jiff::Timestamp>().ok().or_else(unzoned);
    Ok(date.map(|date| When::Date(date.as_duration().as_secs_f64())))
}

fn value(cell: &str) -> Result<Value, RowError> {
    match cell.starts_with(['[', '{']).then(|| serde_json::from_str(cell)) {
        Some(Ok(value)) => Ok(value),
        _ if cell.is_empty() => Ok(Value::Null),
        _ => table::sensor(unguarded(cell)),
    }
}

/// Without the apostrophe that keeps a spreadsheet from running text as a formula.
fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.trim_start().starts_with(['=', '+', '-', '@'])).unwrap_or(cell)
}

/// On a daemon, the sensor `position` moves the node.
fn point(value: &Value) -> Option<Position> {
    let axis = |item: &Value| item.as_number().filter(|at| at.abs() <= limits::DISTANCE);
    super::keys::point(&value.items()?.iter().map(axis).collect::<Option<Vec<_>>>()?)
}
