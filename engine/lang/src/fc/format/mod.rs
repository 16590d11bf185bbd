//! Lays a file out in the one style. It moves only white space and drops optional separators, so the meaning stays.

mod layout;
mod printer;
#[cfg(test)]
mod tests;
mod tree;

use aggd_core::{Diagnostic, FileId};

use super::parser::parse;

const MOST_PASSES: usize = 8;

/// Gives the syntax errors of a file that has any.
pub(crate) fn format(file: FileId, source: &str) -> Result<String, Vec<Diagnostic>> {
    let mut text = source.to_owned();
    // A break can leave a `/* */` at the end of a line, which keeps what is around it from joining.
    for _ in 0..MOST_PASSES {
        let next = pass(file, &text)?;
        if std::mem::replace(&mut text, next) == text || !text.contains("/*") {
            break;
        }
    }
    Ok(text)
}

fn pass(file: FileId, source: &str) -> Result<String, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let syntax = parse(file, source, &mut errors);
    if !errors.is_empty() {
        return Err(errors);
    }
    let (nodes, end) = tree::build(file, source, &syntax).map_err(|error| vec![error])?;
    Ok(printer::print(&layout::file(&nodes, &end)))
}
