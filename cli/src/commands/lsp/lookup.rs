//! Hover, go to definition, and completion.

use std::collections::BTreeSet;
use std::ops::Range;

use aggd_lang::editing::{Declaration, Outline, Sort};
use serde_json::{Value, json};

use super::documents::{Document, Documents};
use super::text::{self, Position};

fn word_at(document: &Document, position: Position) -> Range<usize> {
    text::word_at(&document.text, text::offset(&document.text, position))
}

/// Whether the word is in a comment or a text, or is the label after a dot.
fn is_no_name(source: &str, word: &Range<usize>) -> bool {
    let before = &source[..word.start];
    !aggd_lang::editing::ends_in_code(before) || before.ends_with('.') && !before.ends_with("..")
}

pub(super) fn meaning<'a>(
    outline: &'a Outline,
    source: &str,
    word: &Range<usize>,
) -> Option<&'a Declaration> {
    let is_label = source[word.end..].starts_with(':');
    outline.at(word.start, &source[word.clone()]).filter(|_| !is_label && !is_no_name(source, word))
}

fn markdown(declaration: &Declaration) -> Value {
    let comment = declaration.comment.replace('<', "\\<").replace(".\n", ".  \n");
    json!({ "kind": "markdown", "value": format!("```fc\n{}\n```\n\n{comment}", declaration.signature).trim_end() })
}

pub(super) fn hover(document: &Document, position: Position, documents: &Documents) -> Option<Value> {
    let (outline, word) = (documents.outline(document), word_at(document, position));
    let contents = markdown(meaning(&outline, &document.text, &word)?);
    Some(json!({ "contents": contents, "range": text::range(&document.text, word) }))
}

pub(super) fn definition(
    document: &Document,
    position: Position,
    documents: &Documents,
) -> anyhow::Result<Option<Value>> {
    let (outline, word) = (documents.outline(document), word_at(document, position));
    let module = outline
        .imports
        .iter()
        .find(|import| import.0.contains(&word.start))
        .map(|import| (import.1.clone(), 0..0));
    let Some((name, bytes)) = module.or_else(|| meaning(&outline, &document.text, &word)?.place.clone())
    else {
        return Ok(None);
    };
    let file = documents.named(document, &name)?;
    Ok(Some(json!({ "uri": file.uri, "range": text::range(&file.text, bytes) })))
}

pub(super) fn completions(document: &Document, position: Position, documents: &Documents) -> Vec<Value> {
    let (source, word) = (&document.text, word_at(document, position));
    if source[..word.start].ends_with("import ") {
        let modules = aggd_lang::editing::library().filter(|module| !module.0.contains('/'));
        return modules
            .map(|module| json!({ "label": module.0.trim_end_matches(".fc"), "kind": 9 }))
            .collect();
    }
    if is_no_name(source, &word) {
        return Vec::new();
    }
    let (outline, mut seen) = (documents.outline(document), BTreeSet::new());
    let (line, gap) = place_for_import(source, &outline);
    let newline = if source.contains("\r\n") { "\r\n" } else { "\n" };
    let visible = outline.visible(word.start).filter(|it| seen.insert(&it.name)).enumerate();
    let items = visible.map(|(rank, it)| {
        let import = |module| text::edit(source, line..line, &format!("import {module}{}", newline.repeat(1 + gap)));
        json!({
            "label": it.name,
            "kind": match it.sort {
                Sort::Function => 3,
                Sort::Variable => 6,
                Sort::Keyword => 14,
                Sort::Constant => 21,
            },
            "detail": it.needs_import.iter().fold(it.signature.clone(), |text, module| format!("{text}  (import {module})")),
            "documentation": markdown(it),
            "sortText": format!("{rank:06}"),
            "additionalTextEdits": Vec::from_iter(it.needs_import.as_ref().map(import)),
        })
    });
    items.collect()
}

/// The start of the line for a new import, and the empty lines to put after it.
fn place_for_import(source: &str, outline: &Outline) -> (usize, usize) {
    let after_last =
        outline.imports.last().and_then(|(name, _)| Some(name.end + source.get(name.end..)?.find('\n')? + 1));
    let heading: usize =
        source.split_inclusive('\n').take_while(|line| line.starts_with("//")).map(str::len).sum();
    // A comment above a `def` is that function's.
    let is_doc = ["def ", "const "].iter().any(|word| source[heading..].starts_with(word));
    after_last.map_or((if is_doc { 0 } else { heading }, 1), |start| (start, 0))
}
