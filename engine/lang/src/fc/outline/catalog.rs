//! The names that every file can have: the library's, and the built-ins.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::{Declaration, EVERYWHERE, Sort, of_files};
use crate::fc::library::LIBRARY;
use crate::fc::{builtins, types};
use crate::files::LIBRARY_PREFIX;

/// It describes the built-ins, so that there is one text for both.
const MANUAL: &str = include_str!("../../../../../docs/language.md");

pub(super) fn bare(name: &str, sort: Sort) -> Declaration {
    let (name, signature, comment) = (name.to_owned(), name.to_owned(), String::new());
    Declaration { name, sort, place: None, signature, comment, scope: EVERYWHERE, needs_import: None }
}

/// The public names of every module.
pub(super) fn library() -> &'static [Declaration] {
    static ALL: LazyLock<Vec<Declaration>> =
        LazyLock::new(|| LIBRARY.iter().flat_map(|(path, text)| of_module(path, text)).collect());
    &ALL
}

fn of_module(path: &str, text: &str) -> Vec<Declaration> {
    let declarations = of_files(path, text, &BTreeMap::new()).declarations.into_iter();
    let public = declarations.filter(|it| it.sort != Sort::Variable && !it.name.starts_with('_'));
    let module = || Some(path.trim_end_matches(".fc").to_owned());
    let moved = |(_, range)| (format!("{LIBRARY_PREFIX}{path}"), range);
    public.map(|it| Declaration { place: it.place.map(moved), needs_import: module(), ..it }).collect()
}

pub(super) fn builtins() -> impl Iterator<Item = Declaration> {
    static ALL: LazyLock<Vec<Declaration>> = LazyLock::new(|| {
        let named = builtins::all().filter(|builtin| super::is_name(builtin.name));
        let declarations = named.map(|builtin| Declaration {
            signature: types::declaration_of(builtin),
            comment: described(builtin.name).unwrap_or_default(),
            ..bare(builtin.name, if builtin.is_constant() { Sort::Constant } else { Sort::Function })
        });
        declarations.collect()
    });
    ALL.iter().cloned()
}

/// The row of the manual's tables that lists `name`.
fn described(name: &str) -> Option<String> {
    let name = if name.ends_with("PlusSelf") { "minHoodPlusSelf" } else { name };
    let rows = MANUAL.split_once("## Built-in functions")?.1.lines();
    let mut rows = rows.filter_map(|row| row.strip_prefix("| ")?.strip_suffix(" |")?.split_once(" | "));
    let (names, meaning) =
        rows.find(|(names, _)| names.split(['`', ' ']).any(|word| word.split('(').next() == Some(name)))?;
    Some(format!("{names}: {meaning}"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_every_built_in() {
        let missing = super::builtins().filter(|it| it.comment.is_empty()).map(|it| it.name);
        assert_eq!(Vec::from_iter(missing), [""; 0]);
    }
}
