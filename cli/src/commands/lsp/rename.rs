//! Renames a variable, a constant or a function, also in the files that import it.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

use aggd_files::shown;
use aggd_lang::editing::{self, Outline, Sort};
use anyhow::{Context, bail, ensure};
use serde_json::{Map, Value, json};

use super::documents::{Document, Documents};
use super::lookup::meaning;
use super::text::{self, Position};
use crate::walk;

pub(super) fn edits(
    document: &Document,
    position: Position,
    new: &str,
    documents: &Documents,
) -> anyhow::Result<Value> {
    let word = text::word_at(&document.text, text::offset(&document.text, position));
    let outline = documents.outline(document);
    ensure!(outline.is_whole, "mend the syntax errors first, since they may hide a use");
    let mention =
        outline.mentions.iter().find(|mention| mention.range == word).filter(|_| !document.is_of_library());
    let target = &outline.declarations
        [mention.context("only your own variables, constants and functions can be renamed")?.declaration];
    ensure!(editing::is_name(new) && new != "_", "`{new}` cannot be a name");
    let (name, bytes) = target.place.clone().context("a built-in cannot be renamed")?;
    let home = documents.named(document, &name)?;

    let mut paths = BTreeSet::from([document.path.clone(), home.path.clone()]);
    if target.sort != Sort::Variable {
        paths.extend(possible_importers(&[&document.path, &home.path], documents)?);
    }
    let (mut changes, stem) = (Map::new(), home.path.file_stem().unwrap_or_default().to_string_lossy());
    for file in paths.iter().filter_map(|path| documents.read(path).ok()) {
        if !file.text.contains(&target.name)
            || file.path != home.path && !file.text.contains(&*stem)
            || new == target.name
        {
            continue;
        }
        let outline = documents.outline(&file);
        ensure!(
            outline.is_whole,
            "mend the syntax errors in {} first, since they may hide a use",
            shown(&file.path)
        );
        let is_target = |place: &(String, Range<usize>)| {
            place.1 == bytes && documents.find(&file, &place.0).as_ref() == Some(&home.path)
        };
        let Some(index) = outline.declarations.iter().position(|it| it.place.as_ref().is_some_and(is_target))
        else {
            continue;
        };
        let edits = edits_in(&file, &outline, index, new)?;
        if file.path != home.path && !edits.is_empty() && new.starts_with('_') {
            bail!("{} uses it, and a name that starts with `_` is private", shown(&file.path));
        }
        changes.extend((!edits.is_empty()).then(|| (file.uri, edits.into())));
    }
    Ok(json!({ "changes": changes }))
}

/// The open files, and those in the projects of `known`.
fn possible_importers(known: &[&Path], documents: &Documents) -> anyhow::Result<Vec<PathBuf>> {
    let mut paths = Vec::from_iter(documents.iter().filter(|it| it.is_fc()).map(|it| it.path.clone()));
    for directory in BTreeSet::from_iter(
        known.iter().filter_map(|path| documents.project_of(path)).filter(|it| it.is_dir()),
    ) {
        paths.extend(walk::files_under(directory, "fc")?);
    }
    Ok(paths)
}

fn edits_in(file: &Document, outline: &Outline, index: usize, new: &str) -> anyhow::Result<Vec<Value>> {
    let (target, source) = (&outline.declarations[index], &file.text);
    let mentions = Vec::from_iter(outline.mentions.iter().filter(|mention| mention.declaration == index));
    // From the start of its own line, for the other names of its pattern.
    let declared_at =
        mentions.first().map_or(0, |first| source[..first.range.start].rfind('\n').unwrap_or(0));
    let reach = target.scope.start.min(declared_at)..target.scope.end;
    let mut rivals = source.match_indices(new).map(|found| found.0).filter(|at| reach.contains(at));
    let is_name = |word: Range<usize>| word.len() == new.len() && meaning(outline, source, &word).is_some();
    if rivals.any(|at| is_name(text::word_at(source, at))) {
        bail!("`{new}` already means something else in {}", shown(&file.path));
    }
    let edit = |mention: &&editing::Mention| {
        let label = if mention.is_label { format!("{}: ", target.name) } else { String::new() };
        text::edit(source, mention.range.clone(), &(label + new))
    };
    Ok(mentions.iter().map(edit).collect())
}
