//! Devices from a CSV file, as a spreadsheet saves it.

use std::ops::Range;

use aggd_core::{Diagnostic, FileId, Severity, Span, Text, Value};
use aggd_settings::Placed;
use csv::StringRecord;

use super::parts::Node;
use crate::limits;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// A title or notes may stand above the header.
const HEADER_WITHIN_ROWS: usize = 50;
/// Comments that are looked at for a header or a device.
const COMMENTS_READ: usize = 200;
pub(super) const SKIPPED: &str = "every row that starts with `#` is skipped as a comment";

/// Why a row is no device.
#[derive(Debug, thiserror::Error)]
pub(super) enum RowError {
    #[error("this row names no device")]
    NoDevice,
    #[error("a position needs both `x` and `y`")]
    HalfAPosition,
    #[error("this row has {cells} cells, but the header has {columns}")]
    TooLong { cells: usize, columns: usize },
    #[error("`{title}` must be {wanted}, not \"{cell}\"")]
    Wrong { title: String, wanted: &'static str, cell: String },
    #[error("\"{0}\" is in a column that has no title")]
    Untitled(String),
    #[error("a cell is over the size limit")]
    LargeCell,
    #[error("\"{cell}\" could be {} or {}; write the one you mean", cell.replace(*mark, other), cell.replace(*mark, ""))]
    Ambiguous { cell: String, mark: char, other: &'static str },
}

enum Column {
    Id,
    Name,
    Coordinate(usize),
    Sensor(Text),
    Unnamed,
}

impl Column {
    fn titled(title: &str) -> Column {
        match title.to_lowercase().as_str() {
            "id" => Column::Id,
            "name" => Column::Name,
            "x" => Column::Coordinate(0),
            "y" => Column::Coordinate(1),
            "z" => Column::Coordinate(2),
            "" => Column::Unnamed,
            _ => Column::Sensor(title.into()),
        }
    }
}

pub(super) struct Row {
    pub(super) cells: StringRecord,
    pub(super) span: Span,
}

impl Row {
    pub(super) fn error(&self, error: RowError) -> Diagnostic {
        Diagnostic::error(self.span, error.to_string())
    }

    pub(super) fn has_any(&self, titles: &[&str]) -> bool {
        self.cells.iter().any(|cell| titles.iter().any(|title| cell.eq_ignore_ascii_case(title)))
    }

    /// For a header.
    pub(super) fn refuse_repeats(&self) -> Result<(), Diagnostic> {
        let mut titles = std::collections::BTreeSet::new();
        let repeat =
            self.cells.iter().find(|title| !title.is_empty() && !titles.insert(title.to_lowercase()));
        repeat.map_or(Ok(()), |title| {
            Err(Diagnostic::error(self.span, format!("two columns are called `{title}`")))
        })
    }

    pub(super) fn check_length(&self, columns: usize) -> Result<(), RowError> {
        let fits = self.cells.iter().skip(columns).all(str::is_empty);
        fits.then_some(()).ok_or(RowError::TooLong { cells: self.cells.len(), columns })
    }
}

/// The rows in `bytes` that are neither empty nor comments. Text is UTF-8 and rows may be ragged, so none fails.
fn rows(
    file: FileId,
    text: &str,
    bytes: Range<usize>,
    delimiter: u8,
    comment: Option<u8>,
) -> impl Iterator<Item = Row> {
    let (part, mut builder) = (&text[bytes.clone()], csv::ReaderBuilder::new());
    builder.delimiter(delimiter).has_headers(false).flexible(true).comment(comment);
    let records = builder.from_reader(part.as_bytes()).into_records().map_while(Result::ok);
    records.filter_map(move |cells| {
        let from = bytes.start + cells.position()?.byte() as usize;
        let is_row = |line: &Range<usize>| !line.is_empty() && Some(text.as_bytes()[line.start]) != comment;
        let span = Span::new(file, lines(text, from).find(is_row)?);
        let cells: StringRecord = cells.iter().map(|cell| unquoted(cell.trim())).collect();
        // A table that is copied from Markdown ends in a fence.
        cells.iter().any(|cell| !matches!(cell, "" | "```")).then_some(Row { cells, span })
    })
}

/// The rows after `header`, which may be repeated among them.
pub(super) fn rows_below<'a>(header: &'a Row, text: &'a str, delimiter: u8) -> impl Iterator<Item = Row> {
    let rest = header.span.end as usize..text.len();
    rows(header.span.file, text, rest, delimiter, Some(b'#')).filter(|row| row.cells != header.cells)
}

/// The bytes of each line after `from`, without its ending.
fn lines(text: &str, from: usize) -> impl Iterator<Item = Range<usize>> {
    text.get(from..).unwrap_or("").split(['\n', '\r']).scan(from, |next, line| {
        let start = std::mem::replace(next, *next + line.len() + 1);
        Some(start..start + line.len())
    })
}

/// The first lines that start with `#`, each read as a row.
pub(super) fn comments(file: FileId, text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let lines = lines(text, 0).filter(|line| text[line.clone()].starts_with('#')).take(COMMENTS_READ);
    lines.filter_map(move |line| rows(file, text, line, delimiter, None).next())
}

/// The header and the delimiter. Failing a plain one, it may be `#,x,y`, or `# x,y` as NumPy writes it.
pub(super) fn header(file: FileId, text: &str, is_header: fn(&Row) -> bool) -> Option<(Row, u8)> {
    let plain = |delimiter| {
        let mut first = rows(file, text, 0..text.len(), delimiter, Some(b'#')).take(HEADER_WITHIN_ROWS);
        Some((first.find(is_header)?, delimiter))
    };
    let uncommented = |row: Row| {
        let first = Some(row.cells[0].trim_start_matches(['#', ' '])).filter(|title| !title.is_empty());
        Row { cells: [first.unwrap_or("#")].into_iter().chain(row.cells.iter().skip(1)).collect(), ..row }
    };
    let commented =
        |delimiter| Some((comments(file, text, delimiter).map(uncommented).find(is_header)?, delimiter));
    DELIMITERS.into_iter().find_map(plain).or_else(|| DELIMITERS.into_iter().find_map(commented))
}

/// A space before the opening quote keeps the CSV reader from removing the quotes.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}

pub(super) fn read(
    file: FileId,
    text: &str,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Node>, Diagnostic> {
    let (header, delimiter) = header(file, text, |row| row.has_any(&["x"]) && row.has_any(&["y"]))
        .ok_or_else(|| {
            Diagnostic::error(Span::new(file, 0..0), "the table has no header with the columns `x` and `y`")
                .hint("start it with a line such as `id,x,y`")
        })?;
    header.refuse_repeats()?;
    let columns: Vec<Column> = header.cells.iter().map(Column::titled).collect();
    // Spreadsheets capitalize what is typed, and a program that asks for `source` would get nothing.
    warnings.extend(columns.iter().find_map(|column| match column {
        Column::Sensor(name) if name.starts_with(char::is_uppercase) => {
            let message = format!("this sets the sensor `{name}`, which is not `{}`", name.to_lowercase());
            Some(Diagnostic::warning(header.span, message))
        }
        _ => None,
    }));

    let (mut nodes, mut marks) = (Vec::new(), DecimalMarks::default());
    for row in rows_below(&header, text, delimiter) {
        marks.check(&row)?;
        if nodes.len() == limits::DEVICES {
            let message = format!("the table has more devices than the limit of {}", limits::DEVICES);
            return Err(Diagnostic::error(row.span, message));
        }
        let node = node(&row, &header.cells, &columns, nodes.len() as u64);
        nodes.push(node.map_err(|error| row.error(error))?);
    }
    let mut below = comments(file, text, delimiter).filter(|row| row.span > header.span);
    let skipped = below.find(|row| node(row, &header.cells, &columns, 0).is_ok()).map(|first| {
        Diagnostic::warning(first.span, SKIPPED)
            .hint(format!("if it is a device, put quotes around \"{}\"", &first.cells[0]))
    });
    if nodes.is_empty() {
        let empty = || Diagnostic::error(header.span, "the table has no rows below its header");
        return Err(skipped.map_or_else(empty, |warning| Diagnostic { severity: Severity::Error, ..warning }));
    }
    warnings.extend(skipped);
    Ok(nodes)
}

fn node(row: &Row, titles: &StringRecord, columns: &[Column], row_number: u64) -> Result<Node, RowError> {
    let mut node = Node { id: row_number, place: row.span, ..Node::default() };
    let mut position = [0.0; 3];
    row.check_length(columns.len())?;
    for (index, (column, title)) in columns.iter().zip(titles).enumerate() {
        let cell = row.cells.get(index).unwrap_or("");
        let wrong = |wanted| RowError::Wrong { title: title.into(), wanted, cell: cell.into() };
        match column {
            Column::Id => node.id = whole(cell)?.ok_or_else(|| wrong("a whole number from 0"))?,
            Column::Coordinate(2) if cell.is_empty() => {}
            Column::Coordinate(axis) => {
                position[*axis] = coordinate(cell)?.ok_or_else(|| wrong("a number within ±1e15"))?;
            }
            _ if cell.is_empty() => {}
            Column::Name => node.name = Some(Placed { value: cell.into(), place: Some(row.span) }),
            Column::Sensor(name) => drop(node.sensors.insert(name.clone(), sensor(cell)?)),
            // Data frames save their row numbers in a first column with no title.
            Column::Unnamed if index == 0 => {}
            Column::Unnamed => return Err(RowError::Untitled(cell.into())),
        }
    }
    Ok(Node { position: Some(position), ..node })
}

/// In a table with decimal commas, `1.200` may mean 1200.
#[derive(Default)]
pub(super) struct DecimalMarks {
    has_commas: bool,
    doubtful: Option<Diagnostic>,
}

impl DecimalMarks {
    pub(super) fn check(&mut self, row: &Row) -> Result<(), Diagnostic> {
        for cell in &row.cells {
            self.has_commas |= cell.contains(',') && matches!(number(cell), Ok(Some(_)));
            if self.doubtful.is_none() && !cell.contains(',') && number(&cell.replace('.', ",")).is_err() {
                self.doubtful =
                    Some(row.error(RowError::Ambiguous { cell: cell.into(), mark: '.', other: "," }));
            }
        }
        self.doubtful.take_if(|_| self.has_commas).map_or(Ok(()), Err)
    }
}

pub(super) fn whole(cell: &str) -> Result<Option<u64>, RowError> {
    let is_whole = |number: &f64| number.fract() == 0.0 && (0.0..=limits::LAST_ID as f64).contains(number);
    Ok(number(cell)?.filter(is_whole).map(|number| number as u64))
}

pub(super) fn coordinate(cell: &str) -> Result<Option<f64>, RowError> {
    Ok(number(cell)?.filter(|coordinate| coordinate.abs() <= limits::DISTANCE))
}

pub(super) fn sensor(cell: &str) -> Result<Value, RowError> {
    let value = match cell.to_lowercase().parse() {
        Ok(truth) => Value::Bool(truth),
        Err(_) => number(cell)?.map_or_else(|| Value::text(cell), Value::Number),
    };
    Some(value).filter(Value::is_within_limits).ok_or(RowError::LargeCell)
}

/// Reads a decimal point or a decimal comma, but does not guess at `1,234`.
pub(super) fn number(cell: &str) -> Result<Option<f64>, RowError> {
    let plain = cell.replace('\u{2212}', "-");
    let Ok(number) = plain.replacen(',', ".", 1).parse::<f64>() else { return Ok(None) };
    let may_be_thousands = plain.split_once(',').is_some_and(|(_, decimals)| decimals.len() == 3);
    if may_be_thousands && (1.0..1000.0).contains(&number.abs()) {
        return Err(RowError::Ambiguous { cell: cell.into(), mark: ',', other: "." });
    }
    Ok(Some(number))
}
