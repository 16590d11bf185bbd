//! Operators, calls and the constructs.

use aggd_core::{Span, Value};

use super::{Parsed, Parser};
use crate::fc::ast::{Construct, Expr, Function, Kind, Stateful, Target};
use crate::fc::builtins::NEGATE;
use crate::fc::lexer::{Lexeme, Token, precedence, unquote};

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|parser| parser.infix(0))
    }

    /// An expression whose operators are at least as tight as `loosest`.
    fn infix(&mut self, loosest: usize) -> Parsed<Expr> {
        let start = self.peek().span;
        let mut left = self.prefix()?;
        while let Some(level) = self.precedence().filter(|&level| level >= loosest) {
            let operator = self.advance();
            let operands = vec![left, self.infix(level + 1)?];
            left = self.node(Kind::Call(Box::new(name(operator.text, operator.span)), operands), start)?;
        }
        Ok(left)
    }

    fn precedence(&self) -> Option<usize> {
        let next = self.peek();
        (next.token == Token::Operator).then(|| precedence(next.text))?
    }

    fn prefix(&mut self) -> Parsed<Expr> {
        let first = self.peek();
        if first.token == Token::Operator && matches!(self.ahead(1).text, "," | ")") && self.is_argument() {
            self.advance();
            return Ok(name(first.text, first.span));
        }
        if self.is_at_prefix_call() {
            let operator = name(self.advance().text, first.span);
            let args = self.list("(", ")", Self::expression)?;
            return self.node(Kind::Call(Box::new(operator), args), first.span);
        }
        if self.eat("-") || self.eat("!") {
            let operator = name(if first.text == "-" { NEGATE } else { first.text }, first.span);
            let operand = self.nested(Self::prefix)?;
            return self.node(Kind::Call(Box::new(operator), vec![operand]), first.span);
        }
        let mut operand = self.primary()?;
        loop {
            let kind = match self.peek().text {
                "(" => Kind::Call(Box::new(operand), self.list("(", ")", Self::expression)?),
                "." => self.selection(operand)?,
                _ => return Ok(operand),
            };
            operand = self.node(kind, first.span)?;
        }
    }

    /// The papers also write `+(a, b)`. Without the comma, `-(a)` is a negation.
    fn is_at_prefix_call(&self) -> bool {
        if self.precedence().is_none() || self.ahead(1).text != "(" {
            return false;
        }
        let mut depth = 0;
        for lexeme in &self.lexemes[self.next + 1..] {
            match lexeme.text {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" if depth == 1 => return false,
                ")" | "]" | "}" => depth -= 1,
                "," if depth == 1 => return true,
                _ => {}
            }
        }
        false
    }

    fn is_argument(&self) -> bool {
        self.next > 0 && matches!(self.lexemes[self.next - 1].text, "," | "(")
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let first = self.peek();
        let kind = match (first.token, first.text) {
            (Token::Name, _) => return Ok(name(self.advance().text, first.span)),
            (Token::Number, _) | (_, "infinity") => {
                let number = first.text.parse().map_err(|_| self.expected("a number"))?;
                self.advance();
                Kind::Const(Value::Number(number))
            }
            (Token::Text, _) => Kind::Const(Value::text(unquote(self.advance())?)),
            (_, "true" | "false") => Kind::Const(Value::Bool(self.advance().text == "true")),
            (_, "[") => Kind::Tuple(self.list("[", "]", Self::expression)?),
            (_, "{") if self.is_at_record() => self.record()?,
            (_, "{") => return self.braced(Self::block),
            (_, "(") if self.is_at_lambda() => {
                let params = self.list("(", ")", Self::pattern)?;
                self.expect("=>")?;
                Kind::Lambda(Box::new(Function { params, body: self.expression()? }))
            }
            (_, "(") => return self.enclosed("(", ")", Self::expression),
            (_, "if") => self.branches()?,
            (_, "nbr") => {
                self.advance();
                if !self.is_at("{") {
                    return Err(self.expected("`{`").hint("`nbr` takes braces: `nbr{x}`"));
                }
                Kind::Nbr(Box::new(self.braced_block()?))
            }
            (_, "rep") => self.stateful(Construct::Rep)?,
            (_, "share") => self.stateful(Construct::Share)?,
            (_, "exchange") => self.stateful(Construct::Exchange)?,
            _ => return Err(self.expected("an expression")),
        };
        self.node(kind, first.span)
    }

    fn is_at_lambda(&self) -> bool {
        let is_in_pattern =
            |at: Lexeme<'_>| at.token == Token::Name || matches!(at.text, "," | "[" | "]" | "{" | "}" | ":");
        let is_label = |offset| self.ahead(offset + 1).text == ":";
        let end = (1..).find(|&offset| !is_in_pattern(self.ahead(offset)) && !is_label(offset)).unwrap_or(1);
        self.ahead(end).text == ")" && self.ahead(end + 1).text == "=>"
    }

    fn branches(&mut self) -> Parsed<Kind> {
        self.advance();
        let condition = self.enclosed("(", ")", Self::expression)?;
        let then = self.braced_block()?;
        let has_else = self.eat("else");
        let otherwise = if has_else && self.is_at("if") {
            self.nested(Self::primary)?
        } else if has_else || self.is_at("{") {
            self.braced_block()?
        } else {
            return Err(self.expected("`else`").hint("an `if` gives a value, so it needs both branches"));
        };
        Ok(Kind::If(Box::new([condition, then, otherwise])))
    }

    fn stateful(&mut self, construct: Construct) -> Parsed<Kind> {
        self.advance();
        let init = self.enclosed("(", ")", Self::expression)?;
        let (param, body) = self.braced(|parser| {
            let form = format!("write `{} (init) {{ (x) => … }}`", construct.keyword());
            let is_bare = parser.is_at("[") || parser.is_at("{") || parser.ahead(1).text == "=>";
            let param = if is_bare { parser.pattern() } else { parser.enclosed("(", ")", Self::pattern) };
            let param = param.map_err(|error| error.hint(&form))?;
            parser.expect("=>").map_err(|error| error.hint(&form))?;
            Ok((param, parser.block()?))
        })?;
        Ok(Kind::Stateful(Box::new(Stateful { construct, init, param, body })))
    }
}

pub(super) fn name(text: &str, span: Span) -> Expr {
    Kind::name(text, Target::Unknown).at(span)
}
