//! Expressions and conditions. The grammar parenthesizes every operation; the usual precedence works too.

use aggd_core::{Diagnostic, Span, Value};

use super::ast::{Expr, Kind, Operator};
use super::tokens::Token;
use super::{Parsed, Parser, check_depth};
use crate::math::{Arithmetic, Comparison};

const COMPARISON: u8 = 3;
const PREFIX: u8 = 6;

/// The operator that a token is, and how tightly it binds.
fn infix(token: Token) -> Option<(Operator, u8)> {
    Some(match token {
        Token::Or => (Operator::Or, 1),
        Token::And => (Operator::And, 2),
        Token::In => (Operator::In, COMPARISON),
        Token::Equal => (Operator::Compare(Comparison::Equal), COMPARISON),
        Token::NotEqual => (Operator::Compare(Comparison::NotEqual), COMPARISON),
        Token::Less => (Operator::Compare(Comparison::Less), COMPARISON),
        Token::AtMost => (Operator::Compare(Comparison::AtMost), COMPARISON),
        Token::Greater => (Operator::Compare(Comparison::Greater), COMPARISON),
        Token::AtLeast => (Operator::Compare(Comparison::AtLeast), COMPARISON),
        Token::Plus => (Operator::Arithmetic(Arithmetic::Add), 4),
        Token::Minus => (Operator::Arithmetic(Arithmetic::Subtract), 4),
        Token::Times => (Operator::Arithmetic(Arithmetic::Multiply), 5),
        Token::Over => (Operator::Arithmetic(Arithmetic::Divide), 5),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.binding_at_least(0)
    }

    /// What follows a `(`. The thesis's listing closes a condition with `;`.
    pub(super) fn rest_of_parentheses(&mut self) -> Parsed<Expr> {
        let inside = self.expression()?;
        self.eat(Token::Semicolon);
        self.expect(Token::Close, "an operator or `)`")?;
        Ok(inside)
    }

    fn binding_at_least(&mut self, least: u8) -> Parsed<Expr> {
        let start = self.span();
        let mut left = self.nested(Self::operand)?;
        while let Some((operator, tightness)) = infix(self.peek()).filter(|infix| infix.1 >= least) {
            self.advance();
            let right = self.binding_at_least(tightness + 1)?;
            left = self.node(Kind::Infix(operator, Box::new([left, right])), start)?;
        }
        Ok(left)
    }

    pub(super) fn operand(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let is_before_number =
            matches!(self.tokens.get(self.next + 1), Some((Token::Integer | Token::Real, _)));
        let kind = if self.eat(Token::Open) {
            return self.rest_of_parentheses();
        } else if self.eat(Token::Not) {
            let tightness = if self.peek() == Token::Open { PREFIX } else { COMPARISON };
            Kind::Not(Box::new(self.binding_at_least(tightness)?))
        } else if !is_before_number && self.eat(Token::Minus) {
            Kind::Negate(Box::new(self.binding_at_least(PREFIX)?))
        } else if self.eat(Token::Me) {
            Kind::Me
        } else if self.eat(Token::You) {
            Kind::You
        } else if self.eat(Token::All) {
            Kind::All
        } else if self.peek() == Token::Label {
            let name = self.name("a name")?;
            match self.peek() {
                Token::Open => Kind::Call(name, self.parenthesized(Self::expression)?),
                _ => Kind::Named(name, self.bracketed(Self::expression)?),
            }
        } else {
            Kind::Literal(self.literal()?)
        };
        self.node(kind, start)
    }

    /// The sign is read with the digits, so that the least integer can be written.
    pub(super) fn literal(&mut self) -> Parsed<Value> {
        let (start, sign) = (self.span(), if self.eat(Token::Minus) { "-" } else { "" });
        let signed = format!("{sign}{}", self.text());
        let value = match self.peek() {
            Token::Integer => signed.parse().ok().map(Value::Int),
            Token::Real => signed.parse().ok().filter(|real: &f64| real.is_finite()).map(Value::Number),
            _ if !sign.is_empty() => return Err(self.unexpected("a number")),
            Token::String => return self.string().map(Value::Text),
            Token::True | Token::False => Some(Value::Bool(self.peek() == Token::True)),
            Token::Null => Some(Value::Null),
            _ => return Err(self.unexpected("a value")),
        };
        self.advance();
        value.ok_or_else(|| Diagnostic::error(self.since(start), "this number does not fit in 64 bits"))
    }

    /// Each link of an operator chain is a level, as it is for the checker and the interpreter.
    pub(super) fn node(&self, kind: Kind, start: Span) -> Parsed<Expr> {
        let operands: &[Expr] = match &kind {
            Kind::Named(_, all) | Kind::Call(_, all) => all,
            Kind::Negate(only) | Kind::Not(only) => std::slice::from_ref(only),
            Kind::Infix(_, pair) => &**pair,
            Kind::Literal(_) | Kind::Me | Kind::You | Kind::All => &[],
        };
        let (height, span) =
            (operands.iter().map(|operand| operand.height + 1).max().unwrap_or(0), self.since(start));
        check_depth(self.depth + height, span)?;
        Ok(Expr { kind, span, height })
    }
}
