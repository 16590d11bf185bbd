//! Records, their parts and their patterns.

use aggd_core::{Diagnostic, Span};

use super::expression::name;
use super::{Parsed, Parser};
use crate::fc::ast::{Expr, Identifier, Kind, Part, Pattern};
use crate::fc::lexer::{Token, unquote};
use crate::fc::order::Label;

/// Labels are compared, and quoted in messages, many times.
const LABEL_BYTES: usize = 100;

impl Parser<'_> {
    /// Whether these braces cannot be a block. `{x}` is one; `{x,}` is a record.
    pub(super) fn is_at_record(&self) -> bool {
        let (first, second) = (self.ahead(1), self.ahead(2).text);
        self.is_at("{")
            && (first.text == ".." || second == ":" || (first.token == Token::Name && second == ","))
    }

    pub(super) fn record(&mut self) -> Parsed<Kind> {
        self.braced(|parser| {
            let original = parser.eat("..").then(|| parser.expression()).transpose()?;
            if original.is_some() && !parser.eat(",") {
                return Err(parser.expected("`,`").hint("name the parts to change: `{..r, width: 5}`"));
            }
            let parts = parser.parts(|parser| parser.part(Self::expression, |it| name(&it.text, it.span)))?;
            Ok(match original {
                Some(original) => Kind::Update(Box::new(original), parts),
                None => Kind::Record(parts),
            })
        })
    }

    pub(super) fn record_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.peek().span;
        let parts = self.braced(|parser| parser.parts(|parser| parser.part(Self::pattern, Pattern::Name)))?;
        Ok(Pattern::Record(parts, start.to(self.last_span())))
    }

    /// The `.label` after `record`.
    pub(super) fn selection(&mut self, record: Expr) -> Parsed<Kind> {
        self.advance();
        let (label, span) = self.label()?;
        Ok(Kind::Select(Box::new(Part { label, span, value: record })))
    }

    /// At least one part, sorted by label.
    fn parts<T>(&mut self, part: fn(&mut Self) -> Parsed<Part<T>>) -> Parsed<Vec<Part<T>>> {
        let mut parts = self.items("}", part)?;
        if parts.is_empty() {
            return Err(self.expected("the name of a part"));
        }
        parts.sort_by(|a, b| a.label.cmp(&b.label));
        if let Some([first, second]) = parts.windows(2).find(|pair| pair[0].label == pair[1].label) {
            let error =
                Diagnostic::error(second.span, format!("the part `{}` is named twice", second.label.0));
            return Err(error.related(first.span, "first here"));
        }
        Ok(parts)
    }

    /// `label: value`, or a name that is both.
    fn part<T>(&mut self, value: fn(&mut Self) -> Parsed<T>, short: fn(Identifier) -> T) -> Parsed<Part<T>> {
        let is_name = self.peek().token == Token::Name;
        let (label, span) = self.label()?;
        let value = if is_name && matches!(self.peek().text, "," | "}") {
            short(Identifier { text: label.0.to_string(), span })
        } else {
            self.expect(":").map_err(|error| error.hint("a part is written `name: value`"))?;
            value(self)?
        };
        Ok(Part { label, span, value })
    }

    /// Keywords and quoted text are labels too, since the keys of a sensor's JSON may be anything.
    fn label(&mut self) -> Parsed<(Label, Span)> {
        self.has_new_syntax = true;
        let text = match self.peek().token {
            Token::Name | Token::Keyword => self.peek().text.to_owned(),
            Token::Text => unquote(self.peek())?,
            _ if self.is_at("..") => {
                let hint = "`..r` goes first in a copy; a pattern leaves parts out without it";
                return Err(self.expected("the name of a part").hint(hint));
            }
            _ => return Err(self.expected("the name of a part")),
        };
        if text.len() > LABEL_BYTES {
            return Err(Diagnostic::error(
                self.peek().span,
                format!("a label may have at most {LABEL_BYTES} bytes"),
            ));
        }
        Ok((Label(text.into()), self.advance().span))
    }
}
