//! `aggctl query`

use std::collections::BTreeSet;
use std::process::ExitCode;

use aggd_client::{Client, Field, Point};
use aggd_core::{Value, text};

use crate::options::{self, Options};
use crate::output;
use crate::selector::Where;

#[derive(clap::Args)]
#[group(id = "query")]
pub(crate) struct Args {
    /// The program [default: the only one]
    #[arg(value_parser = options::name)]
    name: Option<String>,
    /// Show this named output instead of the result
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
    /// Show the staged version's values beside the live ones
    #[arg(long)]
    staged: bool,
    #[command(flatten)]
    filter: Where,
}

impl Args {
    pub(super) async fn field(&self, client: &mut Client) -> anyhow::Result<Field> {
        let mut field = client.query(self.name.as_deref(), &self.filter.selector(), self.staged).await?;
        self.output.iter().try_for_each(|output| field.select(output))?;
        Ok(field)
    }
}

pub(super) fn is_whole(field: &Field) -> bool {
    field.unreachable.is_empty() && field.too_old.is_empty()
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let field = args.field(&mut options.connect().await?).await?;
    output::print(if options.json { serde_json::to_string(&field)? } else { table(&field) })?;
    Ok(output::exit_code(is_whole(&field)))
}

/// For people: a table, then what is wrong.
pub(super) fn table(field: &Field) -> String {
    let outputs = if field.output.is_some() { BTreeSet::new() } else { field.output_names() };
    let header = ["NODE", "ROUND", field.output.as_deref().unwrap_or("VALUE")];
    let rows = field.nodes.iter().map(|node| {
        let failing = if node.error.is_some() && node.version.is_some() { " (failed)" } else { "" };
        let start =
            [node.name.clone(), format!("{}{failing}", node.round), beside(node, |it| it.value.as_ref())];
        start.into_iter().chain(outputs.iter().map(|&name| beside(node, |it| it.outputs.get(name)))).collect()
    });
    let mut title = format!("{}, version {}", text::printable(&field.program), field.version);
    title.extend(field.staged_version.map(|version| format!(" -> staged version {version}")));
    let mut lines = vec![title, output::table(&header.iter().chain(&outputs).collect::<Vec<_>>(), rows)];
    lines.extend(field.staged_version.map(|_| differences(field)));
    let said = field.nodes.iter().flat_map(|node| remarks(field, node).map(|remark| (&*node.name, remark)));
    lines.extend(output::grouped(said));
    lines.extend(output::unreachable(&field.unreachable));
    lines.extend(output::too_old(&field.too_old, "a staged version"));
    lines.join("\n")
}

/// The live value, and the staged one if that is another.
fn beside<'a>(node: &'a Point, value: impl Fn(&'a Point) -> Option<&'a Value>) -> String {
    match node.staged.as_deref().map(&value).filter(|staged| *staged != value(node)) {
        Some(staged) => format!("{} -> {}", output::cell(value(node)), output::cell(staged)),
        None => output::cell(value(node)),
    }
}

fn differences(field: &Field) -> String {
    let differs = |node: &&Point| {
        node.staged
            .as_ref()
            .is_some_and(|it| it.value != node.value || field.output.is_none() && it.outputs != node.outputs)
    };
    match field.nodes.iter().filter(differs).count() {
        0 => "the staged version gives the same on every node".to_owned(),
        count => {
            format!("the staged version differs on {count} of {}", output::counted(field.nodes.len(), "node"))
        }
    }
}

fn remarks(field: &Field, node: &Point) -> impl Iterator<Item = String> {
    let older = node.version.filter(|&version| version != field.version);
    let count = |count: u64, what: &str| (count > 0).then(|| format!("{what}: {count}"));
    let remarks = [
        node.error.clone().filter(|_| node.staged.is_none() || node.version.is_some()),
        node.staged
            .as_ref()
            .and_then(|staged| Some(format!("the staged version: {}", staged.error.as_ref()?))),
        node.stale.then(|| match node.error {
            Some(_) => {
                "its values are stale: they are from its last good round, and drive no actuator".to_owned()
            }
            None => "its values are stale: its round has not ended".to_owned(),
        }),
        node.warming_up
            .then(|| "it is still hearing its neighbors, so its outputs reach no actuator yet".to_owned()),
        older.map(|version| format!("it still runs version {version}")),
        count(node.rejected, "neighbors' entries or events refused"),
        count(node.undeliverable, "events that could not be delivered"),
    ];
    let staged =
        node.staged.iter().flat_map(|staged| &staged.warnings).map(|it| format!("the staged version: {it}"));
    remarks.into_iter().flatten().chain(node.warnings.iter().cloned()).chain(staged)
}
