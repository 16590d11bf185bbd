//! Runs tables of programs. A row is `program ==> expected`, and may go on in lines that start with `..`.
//!
//! `;` separates the devices' values and `|` the rounds. Numbers are rounded to three decimals.
//! `fails: words` expects a round to fail with those words, and `refused: words` the program not to compile.

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Program, Value};
use aggd_lang::{Compiled, Report};
use aggd_testkit::Network;

/// `at` picks by device and `when` by round, staying at the last item.
const HELPERS: &str = "
    def id() = self.getDeviceUID().getId()
    def tick() = rep (n <- 0) { n + 1 }
    def at(items) = items.get(id())
    def when(items) = items.get(java::lang::Math::min(tick(), items.size()) - 1)
";

pub(crate) fn build_with(source: &str, files: &[(&str, &str)]) -> Result<Compiled, Report> {
    let files: BTreeMap<String, String> =
        files.iter().map(|&(path, text)| (path.into(), text.into())).collect();
    aggd_lang::build("main.pt", source, &files)
}

pub(crate) fn program(source: &str) -> Arc<dyn Program> {
    build_with(source, &[]).unwrap_or_else(|report| panic!("{report}")).program
}

#[derive(Clone, Copy)]
enum Layout {
    Line(usize, f64),
    Grid(usize, usize, f64),
}

/// Where the rows of a table run.
pub(crate) struct Bench {
    layout: Layout,
    prelude: String,
    unchecked_rounds: usize,
    files: &'static [(&'static str, &'static str)],
}

/// One device, and the programs as they are written.
pub(crate) fn alone() -> Bench {
    Bench { layout: Layout::Line(1, 1.0), prelude: String::new(), unchecked_rounds: 0, files: &[] }
}

/// A chain of devices, with the helpers defined.
pub(crate) fn line(size: usize, spacing: f64) -> Bench {
    Bench { layout: Layout::Line(size, spacing), prelude: HELPERS.into(), ..alone() }
}

pub(crate) fn grid(width: usize, height: usize, radius: f64) -> Bench {
    Bench { layout: Layout::Grid(width, height, radius), ..line(0, 0.0) }
}

impl Bench {
    /// `modules` are separated by spaces, and lack their `protelis:`.
    pub(crate) fn importing(self, modules: &str) -> Bench {
        let imports: String =
            modules.split(' ').map(|module| format!("import protelis:{module}\n")).collect();
        Bench { prelude: imports + &self.prelude, ..self }
    }

    /// Checks from this round on.
    pub(crate) fn in_round(self, round: usize) -> Bench {
        Bench { unchecked_rounds: round - 1, ..self }
    }

    pub(crate) fn beside(self, files: &'static [(&'static str, &'static str)]) -> Bench {
        Bench { files, ..self }
    }

    #[track_caller]
    pub(crate) fn check(&self, table: &str) {
        let lines: Vec<&str> = table.trim().lines().map(str::trim).collect();
        let mut wrong = Vec::new();
        for row in lines.join("\n").replace("\n..", "").lines() {
            let (source, expected) = row.rsplit_once(" ==> ").unwrap_or_else(|| panic!("no arrow in {row}"));
            let got = self.outcome(source, expected.split(" | ").count());
            let is_right = match ["fails: ", "refused: "].into_iter().find(|mark| expected.starts_with(mark))
            {
                Some(mark) => got.starts_with(mark) && got.contains(&expected[mark.len()..]),
                None => got == expected,
            };
            wrong.extend((!is_right).then(|| format!("{row}\n    got {got}")));
        }
        assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
    }

    fn outcome(&self, source: &str, rounds: usize) -> String {
        // The semicolon keeps a row that starts with a bracket from continuing the last helper.
        let program = match build_with(&format!("{};\n{source}", self.prelude), self.files) {
            Ok(compiled) => compiled.program,
            Err(report) => return format!("refused: {report}"),
        };
        let mut network = match self.layout {
            Layout::Line(size, spacing) => Network::line(program, size, spacing),
            Layout::Grid(width, height, radius) => Network::grid(program, width, height, radius),
        };
        let history = (0..self.unchecked_rounds + rounds).map(|_| network.run(1));
        match history.collect::<Result<Vec<_>, _>>() {
            Ok(history) => {
                Vec::from_iter(history[self.unchecked_rounds..].iter().map(|all| shown(all))).join(" | ")
            }
            Err(error) => format!("fails: {error}"),
        }
    }
}

pub(crate) fn shown(values: &[Value]) -> String {
    Vec::from_iter(values.iter().map(|value| rounded(value).to_string())).join("; ").replace("Infinity", "∞")
}

fn rounded(value: &Value) -> Value {
    match value {
        Value::Number(number) => Value::Number((number * 1000.0).round() / 1000.0),
        Value::Tuple(items) => Value::tuple(items.iter().map(rounded)),
        _ => value.clone(),
    }
}
