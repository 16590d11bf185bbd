//! Lays a file out in the one style. It moves only white space and drops optional separators, so the meaning stays.

mod layout;
mod printer;
mod tree;

use aggd_core::{Diagnostic, FileId};

use super::parser::parse;

/// Gives the syntax errors of a file that has any.
pub(crate) fn format(file: FileId, source: &str) -> Result<String, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let syntax = parse(file, source, &mut errors);
    if !errors.is_empty() {
        return Err(errors);
    }
    let (nodes, end) = tree::build(file, source, &syntax).map_err(|error| vec![error])?;
    Ok(printer::print(&layout::file(&nodes, &end)))
}
