//! A file's tokens, nested by their brackets, each with the comments before it.

use std::collections::BTreeSet;

use aggd_core::{Diagnostic, FileId};

use crate::fc::ast::{Expr, File, Kind, Pattern};
use crate::fc::lexer::{Token, precedence, tokenize_with_comments};

#[derive(Clone, Copy)]
pub(super) struct Comment<'a> {
    pub(super) text: &'a str,
    /// The line breaks between it and what comes before.
    pub(super) breaks: usize,
    pub(super) ends_line: bool,
}

pub(super) struct Word<'a> {
    pub(super) token: Token,
    pub(super) text: &'a str,
    pub(super) comments: Vec<Comment<'a>>,
    /// The line breaks just before it.
    pub(super) breaks: usize,
    /// How tightly it binds, if it stands between two operands.
    pub(super) infix: Option<usize>,
}

pub(super) enum Node<'a> {
    Word(Word<'a>),
    Group(Group<'a>),
}

pub(super) struct Group<'a> {
    pub(super) open: Word<'a>,
    pub(super) inside: Vec<Node<'a>>,
    pub(super) close: Word<'a>,
    /// Braces that are no record's.
    pub(super) is_block: bool,
}

impl<'a> Node<'a> {
    pub(super) fn first(&self) -> &Word<'a> {
        match self {
            Node::Word(word) => word,
            Node::Group(group) => &group.open,
        }
    }

    pub(super) fn is(&self, text: &str) -> bool {
        self.first().text == text
    }

    pub(super) fn block(&self) -> Option<&Group<'a>> {
        if let Node::Group(group) = self { group.is_block.then_some(group) } else { None }
    }

    /// Whether `test` holds for a word in it.
    pub(super) fn has(&self, test: &impl Fn(&Word<'_>) -> bool) -> bool {
        match self {
            Node::Word(word) => test(word),
            Node::Group(it) => {
                test(&it.open) || it.inside.iter().any(|node| node.has(test)) || test(&it.close)
            }
        }
    }
}

/// What only the parser knows of a token, by where it starts.
#[derive(Default)]
struct Roles {
    records: BTreeSet<u32>,
    infix: BTreeSet<u32>,
}

impl Roles {
    fn of(file: &File) -> Roles {
        let mut roles = Roles::default();
        file.defs.iter().flat_map(|def| &def.function.params).for_each(|param| roles.pattern(param));
        let bodies = file.defs.iter().map(|def| &def.function.body).chain(&file.main);
        bodies.flat_map(Expr::descendants).for_each(|expr| roles.expr(expr));
        roles
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            Kind::Record(_) | Kind::Update(..) => _ = self.records.insert(expr.span.start),
            Kind::Call(callee, args)
                if args.first().is_some_and(|left| left.span.start < callee.span.start) =>
            {
                self.infix.insert(callee.span.start);
            }
            other => other.patterns().into_iter().for_each(|pattern| self.pattern(pattern)),
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        self.records.extend(pattern.records().into_iter().map(|(_, span)| span.start));
    }
}

/// The nodes of a file that parses, and its end, which has the last comments.
pub(super) fn build<'a>(
    file: FileId,
    source: &'a str,
    syntax: &File,
) -> Result<(Vec<Node<'a>>, Word<'a>), Diagnostic> {
    let roles = Roles::of(syntax);
    let (mut nodes, mut outer) = (Vec::<Node<'a>>::new(), Vec::new());
    let (mut comments, mut end) = (Vec::<Comment<'a>>::new(), 0);
    for lexeme in tokenize_with_comments(file, source)? {
        let (token, text, start) = (lexeme.token, lexeme.text, lexeme.span.start);
        let breaks = source[end..start as usize].matches('\n').count();
        end = lexeme.span.end as usize;
        comments.last_mut().into_iter().for_each(|last| last.ends_line = breaks > 0);
        if token == Token::Comment {
            comments.push(Comment { text: text.trim_end(), breaks, ends_line: true });
            continue;
        }
        let infix = precedence(text).filter(|_| roles.infix.contains(&start));
        let word = Word { token, text, comments: std::mem::take(&mut comments), breaks, infix };
        match text {
            "(" | "[" | "{" => {
                outer.push((word, text == "{" && !roles.records.contains(&start), std::mem::take(&mut nodes)))
            }
            ")" | "]" | "}" => {
                let Some((open, is_block, before)) = outer.pop() else { continue };
                let mut inside = std::mem::replace(&mut nodes, before);
                let follows_operator = nodes.last().is_some_and(|last| last.first().token == Token::Operator);
                drop_last_separator(&mut inside, open.text == "{" || open.text == "(" && follows_operator);
                nodes.push(Node::Group(Group { open, inside, close: word, is_block }));
            }
            _ => nodes.push(Node::Word(word)),
        }
    }
    Ok((nodes, Word { token: Token::End, text: "", comments, breaks: 0, infix: None }))
}

/// The only comma of `{width,}` and of `-(x,)` means something.
fn drop_last_separator(inside: &mut Vec<Node<'_>>, needs_a_comma: bool) {
    let Some((last, rest)) = inside.split_last() else { return };
    let is_optional =
        last.is(",") && (!needs_a_comma || rest.iter().any(|node| node.is(",") || node.is(":")));
    if (is_optional || last.is(";")) && last.first().comments.is_empty() {
        inside.pop();
    }
}
