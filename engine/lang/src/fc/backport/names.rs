//! Names for what erasing made up or copied.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{FileId, Sources, Span};

use crate::fc::ast::DefId;
use crate::fc::builtins::GET;
use crate::fc::erase::MADE_UP;
use crate::fc::lexer::tokenize;
use crate::fc::program::Program;

/// Anything called `get` is renamed too, since it would hide the built-in that takes the parts of records.
pub(super) struct Names<'a> {
    /// Every word of every file.
    taken: BTreeSet<&'a str>,
    made: usize,
    defs: BTreeMap<DefId, String>,
    variables: BTreeMap<(Span, String), String>,
}

impl<'a> Names<'a> {
    pub(super) fn new(program: &Program, sources: &'a Sources) -> Names<'a> {
        let lexemes =
            sources.iter().flat_map(|(_, text)| tokenize(FileId::default(), text).unwrap_or_default());
        let taken = lexemes.map(|lexeme| lexeme.text).collect();
        let mut names = Names { taken, made: 0, defs: BTreeMap::new(), variables: BTreeMap::new() };
        let mut seen = BTreeSet::new();
        for (id, def) in program.defs.iter().enumerate() {
            if !seen.insert(def.name.span) || def.name.text == GET.name {
                let name = names.fresh(&def.name.text);
                names.defs.insert(id, name);
            }
        }
        names
    }

    /// The new name of a `def`, if it needs one.
    pub(super) fn of_def(&self, def: DefId) -> Option<String> {
        self.defs.get(&def).cloned()
    }

    /// The new name of a variable, if it needs one.
    pub(super) fn of_variable(&mut self, declaration: Span, text: &str) -> Option<String> {
        let stem = text.split_once(MADE_UP).map(|(stem, _)| stem).or((text == GET.name).then_some(text))?;
        let key = (declaration, text.to_owned());
        if !self.variables.contains_key(&key) {
            let name = self.fresh(stem);
            self.variables.insert(key.clone(), name);
        }
        self.variables.get(&key).cloned()
    }

    fn fresh(&mut self, stem: &str) -> String {
        loop {
            self.made += 1;
            let name = format!("{stem}_{}", self.made);
            if !self.taken.contains(name.as_str()) {
                return name;
            }
        }
    }
}
