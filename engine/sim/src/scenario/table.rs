//! Devices from a CSV file, as a spreadsheet saves it.

use aggd_core::{Diagnostic, FileId, Span, Text, Value};
use csv::StringRecord;

use super::field::Read;
use super::{Node, Placed};
use crate::limits;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// A title or notes may stand above the header.
const HEADER_WITHIN_ROWS: usize = 50;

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

struct Row {
    cells: StringRecord,
    span: Span,
}

impl Row {
    fn is_header(&self) -> bool {
        ["x", "y"].iter().all(|axis| self.cells.iter().any(|cell| cell.eq_ignore_ascii_case(axis)))
    }
}

/// The rows that are neither empty nor comments. Text is UTF-8 and rows may be ragged, so none fails.
fn rows(file: FileId, text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).comment(Some(b'#'));
    let records = builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
    records.filter_map(move |cells| {
        let rest = text.get(cells.position()?.byte() as usize..)?.trim_start_matches(['\n', '\r']);
        let start = text.len() - rest.len();
        let span = Span::new(file, start..start + rest.find('\n').unwrap_or(rest.len()));
        let cells: StringRecord = cells.iter().map(|cell| unquoted(cell.trim())).collect();
        cells.iter().any(|cell| !cell.is_empty()).then_some(Row { cells, span })
    })
}

/// A space before the opening quote keeps the CSV reader from removing the quotes.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}

pub(super) fn read(file: FileId, text: &str, warnings: &mut Vec<Diagnostic>) -> Read<Vec<Node>> {
    let found = DELIMITERS.into_iter().find_map(|delimiter| {
        let mut rows = rows(file, text, delimiter);
        let header = rows.by_ref().take(HEADER_WITHIN_ROWS).find(Row::is_header)?;
        Some((header, rows))
    });
    let (header, rows) = found.ok_or_else(|| {
        Diagnostic::error(Span::new(file, 0..0), "the table has no header with the columns `x` and `y`")
            .hint("start it with a line such as `id,x,y`")
    })?;
    let mut titles = std::collections::BTreeSet::new();
    let mut named = header.cells.iter().filter(|title| !title.is_empty());
    if let Some(title) = named.find(|title| !titles.insert(title.to_lowercase())) {
        return Err(Diagnostic::error(header.span, format!("two columns are called `{title}`")));
    }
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
    for row in rows.filter(|row| row.cells != header.cells) {
        marks.check(&row)?;
        if nodes.len() == limits::DEVICES {
            let message = format!("the table has more devices than the limit of {}", limits::DEVICES);
            return Err(Diagnostic::error(row.span, message));
        }
        let node = node(&row, &header.cells, &columns, nodes.len() as u64);
        nodes.push(node.map_err(|message| Diagnostic::error(row.span, message))?);
    }
    if nodes.is_empty() {
        return Err(Diagnostic::error(header.span, "the table has no rows below its header"));
    }
    Ok(nodes)
}

fn node(row: &Row, titles: &StringRecord, columns: &[Column], row_number: u64) -> Result<Node, String> {
    let mut node = Node { id: row_number, place: row.span, ..Node::default() };
    let mut position = [0.0; 3];
    if row.cells.iter().skip(columns.len()).any(|cell| !cell.is_empty()) {
        return Err(format!("this row has {} cells, but the header has {}", row.cells.len(), columns.len()));
    }
    for (index, (column, title)) in columns.iter().zip(titles).enumerate() {
        let cell = row.cells.get(index).unwrap_or("");
        let wrong = |wanted: &str| format!("`{title}` must be {wanted}, not \"{cell}\"");
        match column {
            Column::Id => {
                let is_id = |id: &f64| id.fract() == 0.0 && (0.0..=limits::LAST_ID as f64).contains(id);
                node.id = number(cell)?.filter(is_id).ok_or_else(|| wrong("a whole number from 0"))? as u64;
            }
            Column::Coordinate(2) if cell.is_empty() => {}
            Column::Coordinate(axis) => {
                let coordinate = number(cell)?.filter(|coordinate| coordinate.abs() <= limits::DISTANCE);
                position[*axis] = coordinate.ok_or_else(|| wrong("a number within ±1e15"))?;
            }
            _ if cell.is_empty() => {}
            Column::Name => node.name = Some(Placed { value: cell.into(), place: Some(row.span) }),
            Column::Sensor(name) => drop(node.sensors.insert(name.clone(), sensor(cell)?)),
            // Data frames save their row numbers in a first column with no title.
            Column::Unnamed if index == 0 => {}
            Column::Unnamed => return Err(format!("\"{cell}\" is in a column that has no title")),
        }
    }
    Ok(Node { position: Some(position), ..node })
}

/// In a table with decimal commas, `1.200` may mean 1200.
#[derive(Default)]
struct DecimalMarks {
    has_commas: bool,
    doubtful: Option<Diagnostic>,
}

impl DecimalMarks {
    fn check(&mut self, row: &Row) -> Read<()> {
        for cell in &row.cells {
            self.has_commas |= cell.contains(',') && matches!(number(cell), Ok(Some(_)));
            if self.doubtful.is_none() && !cell.contains(',') && number(&cell.replace('.', ",")).is_err() {
                let message = format!(
                    "\"{cell}\" could be {} or {}; write the one you mean",
                    cell.replace('.', ","),
                    cell.replace('.', "")
                );
                self.doubtful = Some(Diagnostic::error(row.span, message));
            }
        }
        self.doubtful.take_if(|_| self.has_commas).map_or(Ok(()), Err)
    }
}

fn sensor(cell: &str) -> Result<Value, String> {
    let value = match cell.to_lowercase().parse() {
        Ok(truth) => Value::Bool(truth),
        Err(_) => number(cell)?.map_or_else(|| Value::text(cell), Value::Number),
    };
    Some(value).filter(Value::is_within_limits).ok_or_else(|| "a cell is over the size limit".to_owned())
}

/// Reads a decimal point or a decimal comma, but does not guess at `1,234`.
fn number(cell: &str) -> Result<Option<f64>, String> {
    let plain = cell.replace('\u{2212}', "-");
    let Ok(number) = plain.replacen(',', ".", 1).parse::<f64>() else { return Ok(None) };
    let may_be_thousands = plain.split_once(',').is_some_and(|(_, decimals)| decimals.len() == 3);
    if may_be_thousands && (1.0..1000.0).contains(&number.abs()) {
        let (decimal, whole) = (cell.replace(',', "."), cell.replace(',', ""));
        return Err(format!("\"{cell}\" could be {decimal} or {whole}; write the one you mean"));
    }
    Ok(Some(number))
}
