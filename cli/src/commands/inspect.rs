//! `aggctl inspect`

use std::collections::BTreeMap;
use std::process::ExitCode;

use aggd_client::unpacked;
use aggd_core::text::printable;
use aggd_proto::wire;
use serde_json::json;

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
    /// Also show the places inside the standard library
    #[arg(long)]
    library: bool,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let (program, trees) = options.connect().await?.inspect(&args.target, args.name.as_deref()).await?;
    match options.json {
        true => output::print(as_json(&program, &trees[0], &trees[1..]))?,
        false => output::print(as_text(&program, &trees, args.library))?,
    };
    Ok(ExitCode::SUCCESS)
}

pub(super) fn as_json(
    program: &wire::ProgramReport,
    own: &wire::Tree,
    neighbors: &[wire::Tree],
) -> serde_json::Value {
    let entry = |entry: &wire::TreeEntry| {
        let has_source = !entry.file.is_empty();
        json!({
            "path": entry.path,
            "construct": entry.construct,
            "file": has_source.then_some(&entry.file),
            "line": has_source.then_some(entry.line),
            "column": has_source.then_some(entry.column),
            "source": has_source.then_some(&entry.text),
            "value": unpacked(&entry.value),
        })
    };
    let entries = |tree: &wire::Tree| tree.entries.iter().map(entry).collect::<Vec<_>>();
    let neighbor = |tree: &wire::Tree| json!({ "name": tree.name, "id": tree.id, "age_ms": tree.age_micros as f64 / 1e3, "tree": entries(tree) });
    let outputs: BTreeMap<_, _> =
        program.outputs.iter().map(|output| (&output.name, unpacked(&output.value))).collect();
    json!({
        "name": own.name,
        "id": own.id,
        "program": program.name,
        "version": program.version,
        "round": program.round,
        "value": program.value.as_deref().map(unpacked),
        "outputs": outputs,
        "error": output::unless_empty(&program.error),
        "tree": entries(own),
        "neighbors": neighbors.iter().map(neighbor).collect::<Vec<_>>(),
    })
}

/// The result, then a paragraph for each place with every tree's value there. The first tree is the node's own.
pub(super) fn as_text(program: &wire::ProgramReport, trees: &[wire::Tree], with_library: bool) -> String {
    // A simulated program has no version.
    let version = if program.version == 0 { String::new() } else { format!("version {}, ", program.version) };
    let title = format!("{} on {}: {version}round {}", program.name, trees[0].name, program.round);
    let mut lines = vec![printable(&title).into_owned()];
    lines.extend(program.value.as_deref().map(|value| format!("value: {}", unpacked(value))));
    lines.extend(
        program
            .outputs
            .iter()
            .map(|out| format!("output {}: {}", printable(&out.name), unpacked(&out.value))),
    );
    lines.extend(output::unless_empty(&program.error).map(|error| output::said_by(&["error"], error)));
    let mut places: Vec<&wire::TreeEntry> = Vec::new();
    let mut values: BTreeMap<&str, BTreeMap<usize, &[u8]>> = BTreeMap::new();
    for (index, tree) in trees.iter().enumerate() {
        for entry in &tree.entries {
            let known = values.entry(&entry.path).or_insert_with(|| {
                places.push(entry);
                BTreeMap::new()
            });
            known.insert(index, &entry.value);
        }
    }
    let (folded, places): (Vec<_>, Vec<_>) =
        places.into_iter().partition(|it| !with_library && aggd_lang::is_library(&it.file));
    for place in places {
        let source = format!(" at {}:{}:{}", place.file, place.line, place.column);
        let heading = format!(
            "{}{} [{}]",
            place.construct,
            if place.file.is_empty() { "" } else { &source },
            place.path
        );
        lines.push(format!("\n{}", printable(&heading)));
        lines.extend(output::unless_empty(&place.text).map(|text| format!("  | {}", printable(text))));
        let rows = trees.iter().enumerate().map(|(index, tree)| {
            let value = values.get(place.path.as_str()).and_then(|values| values.get(&index));
            vec![
                tree.name.clone(),
                if index == 0 { "own".to_owned() } else { format!("{} ms", tree.age_micros / 1000) },
                value.map_or("(not aligned)".to_owned(), |value| unpacked(value).to_string()),
            ]
        });
        lines.extend(output::table(&["NODE", "AGE", "VALUE"], rows).lines().map(|line| format!("  {line}")));
    }
    if !folded.is_empty() {
        lines.push(format!(
            "\n{} inside the library: --library shows them, and `aggctl explain` sums them up",
            output::counted(folded.len(), "place")
        ));
    }
    lines.join("\n")
}
