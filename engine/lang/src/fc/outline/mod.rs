//! What the names in one file mean, for an editor.

mod catalog;
mod mend;

use std::collections::BTreeMap;
use std::ops::Range;

use aggd_core::{FileId, Sources, Span};

use super::ast::{Def, Expr, Identifier, Kind, Pattern, Target};
use super::lexer::{KEYWORDS, Token, tokenize};
use super::program::{Goal, Program};
use super::types::Layouts;
use super::{resolve, types};
use crate::files::{Files, Loader, is_library};

/// The names that one file declares, uses and could use.
#[derive(Default)]
pub struct Outline {
    /// The file's own, those of its imports, the rest of the library's, and the built-ins.
    pub declarations: Vec<Declaration>,
    /// Each name in the file, declarations included, in order.
    pub mentions: Vec<Mention>,
    /// Where each imported module is named, and its file.
    pub imports: Vec<(Range<usize>, String)>,
    /// Whether the file parses. If not, its broken lines are left out.
    pub is_whole: bool,
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Sort {
    Variable,
    Constant,
    Function,
    Keyword,
}

/// Something that has a name.
#[derive(Clone, Debug)]
pub struct Declaration {
    /// That name.
    pub name: String,
    /// What it is.
    pub sort: Sort,
    /// Its file, as a bundle calls that, and the bytes of its name there. A built-in has none.
    pub place: Option<(String, Range<usize>)>,
    /// The name with its type.
    pub signature: String,
    /// The comment above it.
    pub comment: String,
    /// The bytes of the outlined file in which the name means this, unless a later one hides it.
    pub scope: Range<usize>,
    /// The module to import before it can be used.
    pub needs_import: Option<String>,
}

/// One place where a name is written.
pub struct Mention {
    /// Its bytes.
    pub range: Range<usize>,
    /// A position in [`Outline::declarations`].
    pub declaration: usize,
    /// Whether it is also the label of a record's part, as in `{width, height}`.
    pub is_label: bool,
}

const EVERYWHERE: Range<usize> = 0..usize::MAX;

/// Whether `text` can be the name of a variable.
pub(crate) fn is_name(text: &str) -> bool {
    tokenize(FileId::default(), text).is_ok_and(|all| all[0].token == Token::Name && all[0].text == text)
}

pub(crate) fn outline(name: &str, source: &str, loader: &dyn Loader) -> Outline {
    let mut outline = of_files(name, source, loader);
    let is_imported = |file: &str| outline.imports.iter().any(|import| import.1 == file);
    let library = catalog::library().iter().map(|it| Declaration {
        needs_import: it
            .needs_import
            .clone()
            .filter(|_| !it.place.as_ref().is_some_and(|place| is_imported(&place.0))),
        ..it.clone()
    });
    let (imported, others): (Vec<_>, Vec<_>) = library.partition(|it| it.needs_import.is_none());
    let keywords = KEYWORDS.into_iter().chain(["const"]).map(|word| catalog::bare(word, Sort::Keyword));
    let others = others
        .into_iter()
        .filter(|it| it.needs_import.as_ref().is_some_and(|it| !it.starts_with("internal/")));
    outline
        .declarations
        .extend(imported.into_iter().chain(catalog::builtins()).chain(others).chain(keywords));
    outline
}

/// Without the library's names and the built-ins, which [`Outline::at`] finds by their spelling.
fn of_files(name: &str, source: &str, loader: &dyn Loader) -> Outline {
    let mut text = source.to_owned();
    for _ in 0..mend::MOST_MENDS {
        let (mut files, mut errors) = (Files::new(loader), Vec::new());
        let Ok(entry) = files.add_entry(name, &text) else { break };
        if let Some(program) = Program::load(entry, Goal::Check, &mut files, &mut errors) {
            resolve::resolve(&program, &mut errors);
            let (_, layouts) = types::check(&program, &program.recursive_groups(), &mut errors);
            let outline = Outline { is_whole: text == source, ..Outline::default() };
            let (sources, places, labels) = (files.sources(), BTreeMap::new(), Vec::new());
            return Builder { program: &program, sources, layouts, entry, outline, places, labels }.finish();
        }
        let Some(mended) = mend::once(&text, entry, &errors, files.sources()) else { break };
        text = mended;
    }
    Outline::default()
}

impl Outline {
    /// What may be named at `offset`. Of two with one name, the first hides the second.
    pub fn visible(&self, offset: usize) -> impl Iterator<Item = &Declaration> {
        let mut all = Vec::from_iter(
            self.declarations.iter().filter(|it| it.scope.start <= offset && offset <= it.scope.end),
        );
        all.sort_by_key(|it| std::cmp::Reverse(it.scope.start));
        all.into_iter()
    }

    /// What the `word` that starts at `offset` means, also on a line that is broken.
    pub fn at(&self, offset: usize, word: &str) -> Option<&Declaration> {
        match self.mentions.iter().find(|mention| mention.range.start == offset) {
            Some(mention) => self.declarations.get(mention.declaration),
            None => self.visible(offset).find(|it| it.name == word && it.sort != Sort::Keyword),
        }
    }
}

struct Builder<'a> {
    program: &'a Program,
    sources: &'a Sources,
    layouts: Layouts,
    entry: FileId,
    outline: Outline,
    /// The position of each declaration in the outline.
    places: BTreeMap<Span, usize>,
    labels: Vec<Span>,
}

impl Builder<'_> {
    fn finish(mut self) -> Outline {
        let (program, entry) = (self.program, self.entry);
        let imports = &program.modules[&entry].imports;
        self.outline.imports = imports
            .iter()
            .map(|(name, file)| (self.sources.range(name.span), self.sources.name(*file).to_owned()))
            .collect();
        let own = || program.defs.iter().filter(|def| def.name.span.file == entry);
        let is_imported = |def: &&Def| {
            let file = def.name.span.file;
            imports.iter().any(|import| import.1 == file)
                && !is_library(self.sources.name(file))
                && !def.name.text.starts_with('_')
        };
        for def in Vec::from_iter(own().chain(program.defs.iter().filter(is_imported))) {
            let params = Vec::from_iter(def.function.params.iter().map(|param| self.spelled(param)));
            self.declare(
                &def.name,
                if def.is_constant { Sort::Constant } else { Sort::Function },
                &params,
                EVERYWHERE,
            );
        }
        own().for_each(|def| {
            self.variables(&def.function.params, def.name.span.end, def.function.body.span.end)
        });
        let mut uses = Vec::new();
        for expr in own().map(|def| &def.function.body).chain([&program.main]).flat_map(Expr::descendants) {
            let end = if expr.span == program.main.span { u32::MAX } else { expr.span.end };
            match &expr.kind {
                Kind::Block(lets, _) => lets.iter().for_each(|(pattern, value)| {
                    self.variables(std::slice::from_ref(pattern), value.span.end, end)
                }),
                Kind::Lambda(function) => self.variables(&function.params, expr.span.start, end),
                Kind::Stateful(it) => self.variables(std::slice::from_ref(&it.param), it.init.span.end, end),
                Kind::Record(parts) | Kind::Update(_, parts) => {
                    self.labels.extend(parts.iter().map(|part| part.span))
                }
                _ => uses.extend(match expr.target() {
                    Target::Variable(declaration) => Some((expr.span, declaration)),
                    Target::Def(def) => Some((expr.span, program.defs[def].name.span)),
                    _ => None,
                }),
            }
        }
        uses.extend(self.places.keys().filter(|span| span.file == entry).map(|&span| (span, span)));
        uses.sort();
        self.labels.sort();
        let mentions = uses.iter().filter_map(|(span, declaration)| {
            let is_label = self.labels.binary_search(span).is_ok();
            Some(Mention {
                range: self.sources.range(*span),
                declaration: *self.places.get(declaration)?,
                is_label,
            })
        });
        Outline { mentions: mentions.collect(), ..self.outline }
    }

    fn spelled(&self, pattern: &Pattern) -> String {
        let (Pattern::Name(Identifier { span, .. }) | Pattern::Tuple(_, span) | Pattern::Record(_, span)) =
            *pattern;
        self.sources.text(span.file)[self.sources.range(span)].to_owned()
    }

    fn variables(&mut self, patterns: &[Pattern], from: u32, to: u32) {
        self.labels
            .extend(patterns.iter().flat_map(Pattern::records).flat_map(|it| it.0).map(|part| part.span));
        for name in patterns.iter().flat_map(Pattern::names).filter(|name| name.text != "_") {
            self.declare(name, Sort::Variable, &[], from as usize..to as usize);
        }
    }

    fn declare(&mut self, name: &Identifier, sort: Sort, params: &[String], scope: Range<usize>) {
        let (Identifier { text, span }, range) = (name, self.sources.range(name.span));
        self.places.insert(*span, self.outline.declarations.len());
        self.outline.declarations.push(Declaration {
            name: text.clone(),
            sort,
            signature: self
                .layouts
                .declaration(*span, text, params, sort == Sort::Constant)
                .unwrap_or(text.clone()),
            comment: comment_above(&self.sources.text(span.file)[..range.start]),
            place: Some((self.sources.name(span.file).to_owned(), range)),
            scope,
            needs_import: None,
        });
    }
}

/// The `//` lines above the `def`, `const` or `let` that `before` ends in.
fn comment_above(before: &str) -> String {
    let Some(above) = ["def", "const", "let"].iter().find_map(|word| before.trim_end().strip_suffix(word))
    else {
        return String::new();
    };
    let lines = above.trim_end_matches([' ', '\t']).strip_suffix('\n').unwrap_or_default().rsplit('\n');
    let mut lines = Vec::from_iter(
        lines.map_while(|line| Some(line.trim().strip_prefix("//")?.trim_start_matches('/').trim())),
    );
    lines.reverse();
    lines.join("\n")
}
