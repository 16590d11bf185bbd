//! `docs/library.md` says what the modules' comments say.

const PAGE: &str = include_str!("../../../../../docs/library.md");

macro_rules! modules {
    ($($name:literal),*) => { [$(include_str!(concat!("../../../library/fc/", $name, ".fc"))),*] };
}

const MODULES: [&str; 12] = modules!(
    "collection",
    "election",
    "fleet",
    "gossip",
    "replication",
    "routing",
    "spatial",
    "spreading",
    "swarm",
    "temporal",
    "time",
    "vectors"
);

/// The table row for a function, made from the comment above it. The page lists papers apart.
fn row(comment: &str, signature: &str) -> String {
    let text = Vec::from_iter(comment.lines().map(|line| line.trim_start_matches("// "))).join(" ");
    let (text, _paper) = text.split_once(" Paper: ").unwrap_or((&text, ""));
    let cells = text.replace('|', "\\|").replace(" Recovery: ", " | ").replace(" Cost: ", " | ");
    format!("\n| `{signature}` | {} |\n", cells.strip_prefix("Result: ").unwrap_or(&cells))
}

#[test]
fn every_public_function_has_the_row_that_its_comment_gives() {
    let paragraphs = MODULES.iter().flat_map(|module| module.split("\n\n"));
    let public =
        paragraphs.filter_map(|each| each.split_once("\ndef ")).filter(|(_, def)| !def.starts_with('_'));
    let rows =
        Vec::from_iter(public.map(|(comment, def)| row(comment, def.split(" {").next().unwrap_or(def))));
    for row in &rows {
        assert!(PAGE.contains(row), "docs/library.md should have:{row}");
    }
    assert_eq!(PAGE.matches("\n| `").count(), rows.len());
}
