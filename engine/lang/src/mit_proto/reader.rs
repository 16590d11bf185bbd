//! Turns text into forms.

use std::rc::Rc;

use aggd_core::{Diagnostic, FileId, Span, limits};
use logos::Logos;

const LONGEST_TOKEN: usize = 256;

/// An s-expression.
#[derive(Clone, Debug)]
pub(super) struct Form {
    pub(super) syntax: Syntax,
    pub(super) span: Span,
}

#[derive(Clone, Debug)]
pub(super) enum Syntax {
    Number(f64),
    Truth(bool),
    /// A quoted name, as spelled.
    Symbol(Rc<str>),
    /// In lower case.
    Name(Rc<str>),
    List(Rc<[Form]>),
}

impl Form {
    pub(super) fn name(&self) -> Option<&Rc<str>> {
        if let Syntax::Name(name) = &self.syntax { Some(name) } else { None }
    }

    pub(super) fn list(&self) -> Option<&[Form]> {
        if let Syntax::List(items) = &self.syntax { Some(items) } else { None }
    }

    /// The name that starts a list, and the rest of the list.
    pub(super) fn headed(&self) -> Option<(&str, &[Form])> {
        let (head, rest) = self.list()?.split_first()?;
        Some((head.name()?, rest))
    }
}

#[derive(Logos)]
#[logos(skip r"\s+")]
#[logos(skip(r";[^\n]*", allow_greedy = true))]
enum Token {
    #[token("(")]
    Open,
    #[token("'(")]
    OpenQuoted,
    #[token(")")]
    Close,
    #[regex(r"[^\s();][^\s()]*")]
    Word,
}

/// A list whose closing parenthesis has not come yet.
struct Unclosed {
    start: Span,
    is_quoted: bool,
    items: Vec<Form>,
}

impl Unclosed {
    fn close(self, end: Span) -> Form {
        Form { syntax: Syntax::List(self.items.into()), span: self.start.to(end) }
    }
}

/// Whether `source` asks for the semantics of the paper.
pub(super) fn is_core(source: &str) -> bool {
    let first_line = source.trim_start().lines().next().unwrap_or("");
    let words: String = first_line.trim_start_matches(';').split_whitespace().collect();
    first_line.starts_with(';') && words.eq_ignore_ascii_case("semantics:core")
}

/// The top-level forms of a file. As in the original, unbalanced parentheses do not stop a program.
pub(super) fn read(
    file: FileId,
    source: &str,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Form>, Diagnostic> {
    refuse_schema(file, source)?;
    let (mut top, mut open) = (Vec::new(), Vec::<Unclosed>::new());
    let mut span = Span::new(file, 0..0);
    for (token, range) in Token::lexer(source).spanned() {
        span = Span::new(file, range.clone());
        let in_quote = open.last().is_some_and(|list| list.is_quoted);
        let form = match token {
            Ok(token @ (Token::Open | Token::OpenQuoted)) => {
                if open.len() == limits::SYNTAX_DEPTH {
                    let message = format!("parentheses nest more than {} deep", limits::SYNTAX_DEPTH);
                    return Err(Diagnostic::error(span, message));
                }
                let is_quoted = in_quote || matches!(token, Token::OpenQuoted);
                let head = is_quoted.then(|| Form { syntax: Syntax::Name("tup".into()), span });
                open.push(Unclosed { start: span, is_quoted, items: head.into_iter().collect() });
                continue;
            }
            Ok(Token::Close) => {
                let Some(list) = open.pop() else {
                    warnings.push(Diagnostic::warning(span, "this `)` closes nothing, and is ignored"));
                    continue;
                };
                list.close(span)
            }
            Ok(Token::Word) | Err(()) => Form { syntax: word(&source[range], in_quote, span)?, span },
        };
        open.last_mut().map_or(&mut top, |list| &mut list.items).push(form);
    }
    if let Some(list) = open.last() {
        warnings.push(Diagnostic::warning(list.start, "this `(` is closed only by the end of the file"));
    }
    while let Some(list) = open.pop() {
        open.last_mut().map_or(&mut top, |outer| &mut outer.items).push(list.close(span));
    }
    Ok(top)
}

fn word(token: &str, in_quote: bool, span: Span) -> Result<Syntax, Diagnostic> {
    if token.len() > LONGEST_TOKEN {
        return Err(Diagnostic::error(span, format!("this word is longer than {LONGEST_TOKEN} bytes")));
    }
    let text = token.trim_start_matches('\'');
    let is_number = text.starts_with(|first: char| first.is_ascii_digit() || first == '-')
        && text.chars().skip(1).all(|next| next.is_ascii_digit() || next == '.')
        && text.contains(|any: char| any.is_ascii_digit());
    Ok(match text {
        "" => return Err(Diagnostic::error(span, "a quote must be followed by a name, a number or a list")),
        "#t" | "#T" => Syntax::Truth(true),
        "#f" | "#F" => Syntax::Truth(false),
        _ if is_number => Syntax::Number(
            text.parse().map_err(|_| Diagnostic::error(span, "this number has more than one point"))?,
        ),
        _ if text.starts_with('"') => return Err(Diagnostic::error(span, "MIT Proto has no strings")),
        _ if in_quote || text.len() < token.len() => Syntax::Symbol(text.into()),
        _ => Syntax::Name(text.to_lowercase().into()),
    })
}

/// Protocol Buffers schemas have the same extension.
fn refuse_schema(file: FileId, source: &str) -> Result<(), Diagnostic> {
    const OPENINGS: [&str; 9] =
        ["syntax", "edition", "package", "import", "option", "message", "enum", "service", "extend"];
    let mut rest = source.trim_start();
    while let Some((_, end)) = [("//", "\n"), ("/*", "*/")].iter().find(|(start, _)| rest.starts_with(start))
    {
        rest = rest.split_once(end).map_or("", |(_, after)| after).trim_start();
    }
    let first = rest.split(|next: char| next.is_whitespace() || matches!(next, '=' | '"')).next();
    let Some(keyword) = first.filter(|word| OPENINGS.contains(word)) else { return Ok(()) };
    let start = source.len() - rest.len();
    let message = "this is a Protocol Buffers schema, not an MIT Proto program";
    Err(Diagnostic::error(Span::new(file, start..start + keyword.len()), message)
        .hint("here .proto means the Lisp-like language MIT Proto, as in `(distance-to (sense 1))`"))
}
