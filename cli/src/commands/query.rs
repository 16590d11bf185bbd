//! `aggctl query`

use std::collections::BTreeSet;
use std::process::ExitCode;

use aggd_client::{Client, Field, Point};
use aggd_core::{Value, text};

use crate::options::{self, Options};
use crate::output;

/// A table shows this much of a value. JSON has it all.
const CELL_CHARACTERS: usize = 400;

#[derive(clap::Args)]
#[group(id = "query")]
pub(crate) struct Args {
    /// The program [default: the only one]
    #[arg(value_parser = options::name)]
    name: Option<String>,
    /// Show this named output instead of the result
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
}

impl Args {
    pub(super) async fn field(&self, client: &mut Client) -> anyhow::Result<Field> {
        let mut field = client.query(self.name.as_deref()).await?;
        self.output.iter().try_for_each(|output| field.select(output))?;
        Ok(field)
    }
}

pub(super) fn render(field: &Field, json: bool) -> anyhow::Result<String> {
    Ok(if json { serde_json::to_string(field)? } else { table(field) })
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let field = args.field(&mut options.connect().await?).await?;
    output::print(render(&field, options.json)?)?;
    Ok(output::exit_code(field.unreachable.is_empty()))
}

/// For people: a table, then what is wrong.
pub(super) fn table(field: &Field) -> String {
    let outputs = if field.output.is_some() { BTreeSet::new() } else { field.output_names() };
    let header = ["NODE", "ROUND", field.output.as_deref().unwrap_or("VALUE")];
    let cell = |value: Option<&Value>| match value {
        Some(value) => text::shortened(&value.to_string(), CELL_CHARACTERS).into_owned(),
        None => "-".to_owned(),
    };
    let rows = field.nodes.iter().map(|node| {
        let failing = if node.error.is_some() && node.version.is_some() { " (failed)" } else { "" };
        let start = [node.name.clone(), format!("{}{failing}", node.round), cell(node.value.as_ref())];
        start.into_iter().chain(outputs.iter().map(|&name| cell(node.outputs.get(name)))).collect()
    });
    let title = format!("{}, version {}", text::printable(&field.program), field.version);
    let mut lines = vec![title, output::table(&header.iter().chain(&outputs).collect::<Vec<_>>(), rows)];
    let said = field.nodes.iter().flat_map(|node| remarks(field, node).map(|remark| (&*node.name, remark)));
    lines.extend(output::grouped(said));
    lines.extend(output::unreachable(&field.unreachable));
    lines.join("\n")
}

fn remarks(field: &Field, node: &Point) -> impl Iterator<Item = String> {
    let older = node.version.filter(|&version| version != field.version);
    let count = |count: u64, what: &str| (count > 0).then(|| format!("{what}: {count}"));
    let remarks = [
        node.error.clone(),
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
    remarks.into_iter().flatten()
}
