//! Results go to standard output and all else to standard error. A closed pipe is no error on either.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use aggd_core::{Value, text};
use anyhow::Context;

/// A table shows this much of a value. JSON has it all.
const CELL_CHARACTERS: usize = 400;

/// Prints a line of results. Says whether anyone still reads them.
pub(crate) fn print(line: impl Display) -> anyhow::Result<bool> {
    write(format_args!("{line}\n"))
}

/// The same without a line break.
pub(crate) fn write(text: impl Display) -> anyhow::Result<bool> {
    let mut out = io::stdout().lock();
    match write!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        written => written.map(|()| true).context("cannot write the result"),
    }
}

/// Prints a line for the person at the terminal.
pub(crate) fn note(line: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{line}");
}

/// Success, or the code for something done on only part of the fleet.
pub(crate) fn exit_code(is_whole: bool) -> ExitCode {
    if is_whole { ExitCode::SUCCESS } else { ExitCode::from(3) }
}

/// Aligned columns. Every cell is made safe for a terminal.
pub(crate) fn table<H: AsRef<str>>(header: &[H], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let safe = |cell: &str| text::printable(cell).into_owned();
    let mut table = comfy_table::Table::new();
    table
        .load_preset(comfy_table::presets::NOTHING)
        .set_header(header.iter().map(|cell| safe(cell.as_ref())));
    table.add_rows(rows.into_iter().map(|row| row.iter().map(|cell| safe(cell)).collect::<Vec<_>>()));
    table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
    table.trim_fmt()
}

/// `what` a node says, which may have several lines, after the names of those who say it. Safe on a terminal.
pub(crate) fn said_by(names: &[&str], what: &str) -> String {
    let lines: Vec<_> = what.lines().map(text::printable).collect();
    format!("{}: {}", text::printable(&names.join(", ")), lines.join("\n  "))
}

/// One paragraph for each thing that is said, naming everyone who says it.
pub(crate) fn grouped<'a>(sayings: impl IntoIterator<Item = (&'a str, String)>) -> Vec<String> {
    let mut groups: Vec<(String, Vec<&str>)> = Vec::new();
    for (name, what) in sayings {
        match groups.iter_mut().find(|group| group.0 == what) {
            Some(group) => group.1.push(name),
            None => groups.push((what, vec![name])),
        }
    }
    groups.iter().map(|(what, names)| said_by(names, what)).collect()
}

/// A line that names the nodes that did not answer, if there are any.
pub(crate) fn unreachable(names: &[String]) -> Option<String> {
    (!names.is_empty()).then(|| said_by(&["unreachable"], &names.join(", ")))
}

/// `count` with `noun`, in the plural if need be.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// None for the empty text that stands for nothing in a message.
pub(crate) fn unless_empty(text: &str) -> Option<&str> {
    (!text.is_empty()).then_some(text)
}

/// A line that names the nodes whose release lacks `what`, if there are any.
pub(crate) fn too_old(names: &[String], what: &str) -> Option<String> {
    (!names.is_empty())
        .then(|| said_by(&[&names.join(", ")], &format!("too old for {what}; upgrade aggd there")))
}

/// A value for a table.
pub(crate) fn cell(value: Option<&Value>) -> String {
    value.map_or("-".to_owned(), |value| text::shortened(&value.to_string(), CELL_CHARACTERS).into_owned())
}

/// Who signed something: the user whom it names, and the grant that its signature proves.
pub(crate) fn author(user: &str, grant: Option<&str>) -> String {
    let user = unless_empty(user).unwrap_or("-");
    grant.map_or(user.to_owned(), |grant| format!("{user} (grant {grant})"))
}

/// A line of a program, safe on a terminal.
pub(crate) fn source_line(line: &str) -> String {
    text::printable(&line.replace('\t', "    ")).into_owned()
}
