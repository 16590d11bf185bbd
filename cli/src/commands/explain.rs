//! `aggctl explain`

use std::process::ExitCode;

use aggd_client::{ExplainedFile, Explanation, Note, listed};
use aggd_core::text::printable;

use crate::options::{self, Options};
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The node's name or id
    #[arg(value_name = "NODE")]
    target: String,
    /// The program [default: the only one]
    #[arg(value_parser = options::name)]
    name: Option<String>,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let explanation = options.connect().await?.explain(&args.target, args.name.as_deref()).await?;
    output::print(if options.json { serde_json::to_string(&explanation)? } else { as_text(&explanation) })?;
    if explanation.files.is_empty() && explanation.error.is_none() {
        output::note(
            "This program cannot show its values line by line; `aggctl inspect` shows what it exports.",
        );
    }
    Ok(ExitCode::SUCCESS)
}

fn as_text(it: &Explanation) -> String {
    let title = format!("{} on {}: version {}, round {}", it.program, it.name, it.version, it.round);
    let mut lines = vec![printable(&title).into_owned()];
    it.files.iter().for_each(|file| lines.extend(annotated(file)));
    lines.push(String::new());
    lines.extend(it.value.as_ref().map(|value| format!("value: {}", output::cell(Some(value)))));
    lines.extend(
        it.outputs
            .iter()
            .map(|(name, value)| format!("output {}: {}", printable(name), output::cell(Some(value)))),
    );
    lines.extend(it.actuators.iter().map(|actuator| {
        let remark = actuator.remark.as_ref().map(|remark| format!("  ({remark})")).unwrap_or_default();
        let written = output::cell(actuator.written.as_ref());
        printable(&format!("actuator {}: {written}{remark}", actuator.name)).into_owned()
    }));
    lines.extend(it.error.as_ref().map(|error| output::said_by(&["error"], error)));
    lines.join("\n")
}

/// A line of source, with its notes in words. Safe on a terminal.
#[derive(serde::Serialize)]
pub(super) struct Line {
    text: String,
    notes: Vec<String>,
}

pub(super) fn lines(file: &ExplainedFile) -> Vec<Line> {
    let mut notes = file.notes.iter().peekable();
    let lines = (1..).zip(file.text.lines()).map(|(number, text)| {
        let own = std::iter::from_fn(|| notes.next_if(|note| note.line <= number));
        Line {
            text: output::source_line(text),
            notes: own.map(|note| printable(&described(note)).into()).collect(),
        }
    });
    lines.collect()
}

fn annotated(file: &ExplainedFile) -> Vec<String> {
    let width = file.text.lines().count().to_string().len();
    let mut all = vec![String::new(), printable(&file.name).into_owned()];
    for (number, line) in (1..).zip(lines(file)) {
        all.push(format!("{number:width$} | {}", line.text).trim_end().to_owned());
        all.extend(line.notes.iter().map(|note| format!("{:width$} :     {note}", "")));
    }
    all
}

fn described(note: &Note) -> String {
    let subject = match note.kind {
        "let" => note.name.clone(),
        "call" => format!("{}(…)", note.name),
        kind => format!("{kind} {}", note.name),
    };
    let Some(value) = &note.value else { return format!("{subject} is not reached") };
    let mut line = format!("{subject} = {}", output::cell(Some(value)));
    if let Some(neighbors) = &note.neighbors {
        let entries = Vec::from_iter(
            neighbors.iter().map(|(name, value)| format!("{name}: {}", output::cell(Some(value)))),
        );
        line += &match entries.is_empty() {
            true => " here, with no neighbor aligned".to_owned(),
            false => format!(" here; {}", listed(entries.iter().map(String::as_str))),
        };
    }
    line.extend(note.remark.as_ref().map(|remark| format!("  ({remark})")));
    line
}
