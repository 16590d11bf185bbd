//! From text to a syntax tree. Parsing stops at the first error.

pub(crate) mod ast;
mod declarations;
mod expressions;
mod handlers;
mod tokens;

use aggd_core::{Diagnostic, FileId, Span, limits};
use logos::Logos;

use ast::{Device, Name};
use tokens::Token;

type Parsed<T> = Result<T, Diagnostic>;

pub(crate) fn parse(file: FileId, source: &str) -> Parsed<Vec<Device>> {
    let lexed = Token::lexer(source)
        .spanned()
        .map(|(token, range)| (token.unwrap_or(Token::Stray), Span::new(file, range)));
    let end = source.trim_end().len();
    let tokens = lexed.chain([(Token::EndOfFile, Span::new(file, end..end))]).collect();
    let mut parser = Parser { source, tokens, next: 0, depth: 0 };
    let mut devices = vec![parser.device()?];
    while parser.peek() != Token::EndOfFile {
        devices.push(parser.device()?);
    }
    Ok(devices)
}

struct Parser<'s> {
    source: &'s str,
    /// The last is the end of the file, and is never passed.
    tokens: Vec<(Token, Span)>,
    next: usize,
    depth: usize,
}

impl<'s> Parser<'s> {
    fn peek(&self) -> Token {
        self.tokens[self.next].0
    }

    fn span(&self) -> Span {
        self.tokens[self.next].1
    }

    fn text(&self) -> &'s str {
        &self.source[self.span().start as usize..self.span().end as usize]
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.next.saturating_sub(1)].1)
    }

    fn advance(&mut self) -> Span {
        let span = self.span();
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        span
    }

    fn eat(&mut self, token: Token) -> bool {
        let is_there = self.peek() == token;
        if is_there {
            self.advance();
        }
        is_there
    }

    fn expect(&mut self, token: Token, wanted: &str) -> Parsed<Span> {
        if self.peek() == token { Ok(self.advance()) } else { Err(self.unexpected(wanted)) }
    }

    /// Takes the `end` of the construct that starts at `opening`.
    fn close(&mut self, opening: Span, wanted: &str) -> Parsed<Span> {
        self.expect(Token::End, wanted).map_err(|error| error.related(opening, "this is still open"))
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = match self.peek() {
            Token::EndOfFile => "the end of the file".to_owned(),
            Token::Stray if self.text().starts_with(['"', '“']) => "a string that is not closed".to_owned(),
            _ => format!("`{}`", aggd_core::text::shortened(self.text(), 40)),
        };
        Diagnostic::error(self.span(), format!("expected {wanted}, but found {found}"))
    }

    fn name(&mut self, wanted: &str) -> Parsed<Name> {
        let text = self.text();
        let span = self.expect(Token::Label, wanted)?;
        Ok(Name { text: short_text(text, span)?, span })
    }

    /// The content of the string token that is next.
    fn string(&mut self) -> Parsed<aggd_core::Text> {
        let mut quoted = self.text().chars();
        quoted.next();
        quoted.next_back();
        short_text(quoted.as_str(), self.advance())
    }

    /// Items between commas, up to and including `closing`.
    fn separated<T>(
        &mut self,
        closing: Token,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(closing) {
            if !items.is_empty() {
                self.expect(Token::Comma, if closing == Token::Close { "`,` or `)`" } else { "`,` or `]`" })?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Items in parentheses, if there are parentheses.
    fn parenthesized<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.eat(Token::Open) { self.separated(Token::Close, item) } else { Ok(Vec::new()) }
    }

    /// Items in brackets, written `[1, 2]` or `[1][2]`.
    fn bracketed<T>(&mut self, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while self.eat(Token::OpenBracket) {
            if self.peek() == Token::CloseBracket {
                return Err(self.unexpected("a number"));
            }
            items.extend(self.separated(Token::CloseBracket, &item)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.depth += 1;
        check_depth(self.depth, self.span())?;
        let parsed = inside(self);
        self.depth -= 1;
        parsed
    }
}

fn check_depth(depth: usize, span: Span) -> Parsed<()> {
    if depth <= limits::SYNTAX_DEPTH {
        return Ok(());
    }
    Err(Diagnostic::error(span, format!("this nests more than {} deep", limits::SYNTAX_DEPTH)))
}

fn short_text(text: &str, span: Span) -> Parsed<aggd_core::Text> {
    let most = crate::limits::STRING_BYTES;
    if text.len() <= most {
        Ok(text.into())
    } else {
        Err(Diagnostic::error(span, format!("this is longer than {most} bytes")))
    }
}
