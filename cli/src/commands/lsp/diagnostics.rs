//! A file's errors and warnings, as an editor shows them.

use aggd_core::{Diagnostic, FileId, Label};
use serde_json::{Value, json};

use super::documents::{Document, Documents};
use super::text;

const MOST_SHOWN: usize = 200;
const OWN: FileId = FileId(0);

pub(super) fn of(document: &Document, documents: &Documents) -> Vec<Value> {
    let report = aggd_lang::editing::check(&document.name(), &document.text, &documents.imports(document));
    let range = |label: &Label| text::range(&document.text, report.sources.range(label.span));
    let convert = |each: &Diagnostic| {
        let lines = [Some(&each.message), Some(&each.primary.text), each.hint.as_ref()].into_iter().flatten();
        let mut message =
            Vec::from_iter(lines.map(String::as_str).filter(|line| !line.is_empty())).join("\n");
        let mut related = each.related.iter().filter(|label| label.span.file == OWN);
        let place = if each.primary.span.file == OWN {
            range(&each.primary)
        } else {
            message = format!("{}: {message}", report.sources.locate(each.primary.span));
            related.next().map_or(text::range("", 0..0), range)
        };
        let related = related
            .map(|it| json!({ "location": { "uri": document.uri, "range": range(it) }, "message": it.text }));
        json!({
            "range": place,
            "severity": if each.is_error() { 1 } else { 2 },
            "source": "aggctl",
            "message": message,
            "relatedInformation": Vec::from_iter(related),
        })
    };
    let shown = report.diagnostics.iter().filter(|each| each.is_error() || each.primary.span.file == OWN);
    shown.take(MOST_SHOWN).map(convert).collect()
}
