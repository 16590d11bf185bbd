//! What an editor and a formatter need of a file.

use aggd_core::Sources;

pub use crate::fc::{Declaration, Mention, Outline, Sort};
pub use crate::files::LIBRARY_PREFIX;
use crate::files::{Files, Loader};
use crate::language::{FRONT_END_STACK_BYTES, extension};
use crate::report::NO_MAIN_BLOCK;
use crate::{Report, accents, fc};

/// The errors and warnings of a program, or of a module that has only `def`s.
pub fn check(name: &str, source: &str, loader: &dyn Loader) -> Report {
    let (mut files, mut diagnostics) = (Files::new(loader), Vec::new());
    if extension(name) == "fc"
        && let Ok(entry) = files.add_entry(name, source)
        && stacker::grow(FRONT_END_STACK_BYTES, || fc::check_module(entry, &mut files, &mut diagnostics))
    {
        accents::explain(files.sources(), &mut diagnostics);
        return Report::new(files.into_sources(), diagnostics);
    }
    let mut report = crate::build(name, source, loader).map_or_else(|errors| errors, |built| built.warnings);
    report.diagnostics.retain(|each| each.message != NO_MAIN_BLOCK || !source.contains("def"));
    report
}

/// A `.fc` file in the one style, or its syntax errors.
pub fn format(name: &str, source: &str) -> Result<String, Report> {
    let mut sources = Sources::default();
    let file = sources.add(name, source);
    stacker::grow(FRONT_END_STACK_BYTES, || fc::format(file, source))
        .map_err(|errors| Report::new(sources, errors))
}

/// The names in a `.fc` file, which may be broken.
pub fn outline(name: &str, source: &str, loader: &dyn Loader) -> Outline {
    stacker::grow(FRONT_END_STACK_BYTES, || fc::outline(name, source, loader))
}

/// Whether `text` can be the name of something in `.fc`.
pub fn is_name(text: &str) -> bool {
    fc::is_name(text)
}

/// Whether what follows the start of a `.fc` file is outside every comment and text.
pub fn ends_in_code(start: &str) -> bool {
    fc::ends_in_code(start)
}

/// The path and the text of each module of the library of `.fc`.
pub fn library() -> impl Iterator<Item = (&'static str, &'static str)> {
    fc::library_files()
}
