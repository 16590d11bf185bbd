//! Parses expressions.

use std::mem;

use aggd_core::{Diagnostic, Span, Value, limits};
use aggd_vm::ir::{BinaryOp, Members, UnaryOp};

use super::{Parsed, Parser, filled, is_reserved};
use crate::protelis::lexer::Class;
use crate::protelis::syntax::{Evolution, Form, Hood, Name, Node};

/// Loosest first. Every level associates to the left.
const LEVELS: [&[BinaryOp]; 7] = {
    use BinaryOp::*;
    [&[Or], &[And], &[Eq, Ne], &[Lt, Le, Gt, Ge], &[Add, Sub], &[Mul, Div, Rem], &[Pow]]
};

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Node> {
        let beside = mem::take(&mut self.height);
        self.depth += 1;
        self.check_nesting()?;
        let node = self.binary(0)?;
        self.depth -= 1;
        self.height = beside.max(self.height + 1);
        Ok(node)
    }

    fn check_nesting(&mut self) -> Parsed<()> {
        if self.depth + self.height <= limits::SYNTAX_DEPTH {
            return Ok(());
        }
        let message = format!("this expression nests more than {} deep", limits::SYNTAX_DEPTH);
        Err(Diagnostic::error(self.peek(0).span, message).hint("name some of its parts with `let`"))
    }

    /// Counts one link of a chain of operators or calls.
    fn add_link(&mut self) -> Parsed<()> {
        self.height += 1;
        self.check_nesting()
    }

    fn binary(&mut self, loosest: usize) -> Parsed<Node> {
        let mut left = self.prefixed()?;
        while let Some((level, op)) = self.operator(loosest).filter(|_| !matches!(left.form, Form::When(..)))
        {
            self.add_link()?;
            let span = self.advance();
            left = Node { form: Form::Binary(op, Box::new([left, self.binary(level + 1)?])), span };
        }
        Ok(left)
    }

    fn operator(&self, loosest: usize) -> Option<(usize, BinaryOp)> {
        (loosest..LEVELS.len())
            .find_map(|level| Some((level, *LEVELS[level].iter().find(|op| self.is_at(op.symbol()))?)))
    }

    fn prefixed(&mut self) -> Parsed<Node> {
        let op = match self.peek(0).spelling {
            "-" => UnaryOp::Negate,
            "!" => UnaryOp::Not,
            _ => return self.postfixed(),
        };
        self.add_link()?;
        let span = self.advance();
        Ok(Node { form: Form::Unary(op, Box::new(self.prefixed()?)), span })
    }

    fn postfixed(&mut self) -> Parsed<Node> {
        let span = self.peek(0).span;
        let mut node = if self.is_at("(") {
            self.parenthesized(span)?
        } else {
            Node { form: self.primary(span)?, span }
        };
        while matches!(self.peek(0).spelling, "." | "(" | "{") && !matches!(node.form, Form::When(..)) {
            self.add_link()?;
            node = if self.eat(".") {
                let Name { text, span } = self.word("the name of a method")?;
                if let Form::SelfHandle = node.form {
                    self.file.methods_of_self.push(Name { text: text.clone(), span });
                }
                Node { form: Form::Method(Box::new(node), text, self.arguments()?), span }
            } else {
                let span = if let Form::Name(_) = node.form { node.span } else { self.peek(0).span };
                Node { form: Form::Call(Box::new(node), self.arguments()?), span }
            };
        }
        Ok(node)
    }

    fn arguments(&mut self) -> Parsed<Vec<Node>> {
        let mut args = match self.peek(0).spelling {
            "(" => self.list("(", ")", Self::expression)?,
            "{" => Vec::new(),
            _ => return Err(self.unexpected("`(`").hint("a dot always calls a method, as in `t.size()`")),
        };
        if self.is_at("{") {
            let span = self.peek(0).span;
            args.push(Node { form: self.braced_lambda()?, span });
        }
        Ok(args)
    }

    /// The operands of the keyword just read.
    fn operands<const N: usize>(&mut self, keyword: Span) -> Parsed<Box<[Node; N]>> {
        let operands = self.list("(", ")", Self::expression)?;
        let (given, plural) = (operands.len(), if N == 1 { "" } else { "s" });
        let message = format!("this takes {N} argument{plural}, but has {given}");
        operands.try_into().map_err(|_| Diagnostic::error(keyword, message))
    }

    fn operand(&mut self, keyword: Span) -> Parsed<Box<Node>> {
        self.operands(keyword).map(|operands| {
            let [only] = *operands;
            Box::new(only)
        })
    }

    fn primary(&mut self, span: Span) -> Parsed<Form> {
        let token = self.peek(0);
        let literal = match (&token.class, token.spelling) {
            (Class::Number(number), _) => Value::Number(*number),
            (Class::Text(text), _) => Value::text(text),
            (_, truth @ ("true" | "false")) => Value::Bool(truth == "true"),
            (Class::Word, word) if is_reserved(word) => return self.construct(span),
            (Class::Word, _) => return self.named(),
            (_, "[") => return self.list("[", "]", Self::expression).map(Form::Tuple),
            (_, "{") => return self.braced_lambda(),
            _ => return Err(self.unexpected("an expression")),
        };
        self.advance();
        Ok(Form::Literal(literal))
    }

    fn named(&mut self) -> Parsed<Form> {
        match self.peek(1).spelling {
            "->" => {
                let param = self.name()?;
                self.arrow_lambda(vec![param])
            }
            "::" => Ok(Form::Name(self.path("::")?.text)),
            _ => Ok(Form::Name(self.path(":")?.text)),
        }
    }

    fn parenthesized(&mut self, opening: Span) -> Parsed<Node> {
        let after = self.after_names(1);
        if self.peek(after).spelling == ")" && self.peek(after + 1).spelling == "->" {
            let params = self.list("(", ")", Self::name)?;
            return Ok(Node { form: self.arrow_lambda(params)?, span: opening });
        }
        self.advance();
        let inner = self.expression()?;
        self.close(")", opening).map(|()| inner)
    }

    /// How far ahead a list of words that starts `ahead` ends.
    fn after_names(&self, mut ahead: usize) -> usize {
        while self.peek(ahead).class == Class::Word && self.peek(ahead + 1).spelling == "," {
            ahead += 2;
        }
        ahead + usize::from(self.peek(ahead).class == Class::Word)
    }

    fn arrow_lambda(&mut self, params: Vec<Name>) -> Parsed<Form> {
        self.expect("->")?;
        Ok(Form::Lambda(Some(params), self.block()?))
    }

    fn braced_lambda(&mut self) -> Parsed<Form> {
        let opening = self.peek(0).span;
        let params = if self.peek(self.after_names(1)).spelling == "->" {
            Some(self.list("{", "->", Self::name)?)
        } else {
            self.advance();
            None
        };
        Ok(Form::Lambda(params, filled(self.statements(opening)?, opening)?))
    }

    /// Whatever starts with a reserved word.
    fn construct(&mut self, span: Span) -> Parsed<Form> {
        let (keyword, is_statement) = (self.peek(0).spelling, self.at == self.statement_start);
        self.advance();
        Ok(match keyword {
            "self" => Form::SelfHandle,
            "env" => Form::Env,
            "if" => self.branches(span, is_statement)?,
            "mux" => {
                let (condition, first) = (self.operand(span)?, self.block()?);
                self.expect("else")?;
                Form::Mux(condition, first, self.block()?)
            }
            "nbr" if self.is_at("{") => Form::Nbr(self.block()?),
            "nbr" => Form::Nbr(vec![*self.operand(span)?]),
            "rep" => {
                let opening = self.expect("(")?;
                Form::Rep(self.name()?, self.evolution(opening)?)
            }
            "share" => {
                let (opening, first) = (self.expect("(")?, self.name()?);
                let (own, heard) = if self.eat(",") { (Some(first), self.name()?) } else { (None, first) };
                Form::Share(own, heard, self.evolution(opening)?)
            }
            "hood" => Form::CustomHood(self.members(), self.operands(span)?),
            "hoodPlusSelf" => Form::CustomHood(Members::PlusSelf, self.operands(span)?),
            "alignedMap" => Form::AlignedMap(self.operands(span)?),
            "eval" => {
                self.file.uses_eval = true;
                Form::Eval(self.operand(span)?)
            }
            _ => match Hood::named(keyword) {
                Some(hood) => Form::Hood(hood, self.members(), self.operand(span)?),
                None => {
                    self.at -= 1;
                    return Err(self.unexpected("an expression"));
                }
            },
        })
    }

    fn members(&mut self) -> Members {
        if self.eat("PlusSelf") { Members::PlusSelf } else { Members::Neighbors }
    }

    fn branches(&mut self, keyword: Span, is_statement: bool) -> Parsed<Form> {
        let (condition, opening) = (self.operand(keyword)?, self.expect("{")?);
        let first = self.statements(opening)?;
        if !self.eat("else") {
            let error = || Diagnostic::error(keyword, "this `if` is used as a value, so it needs an `else`");
            return is_statement.then_some(Form::When(condition, first)).ok_or_else(error);
        }
        if self.is_at("if") {
            return Err(self.unexpected("`{`").hint("Protelis has no `else if`; write `else { if … }`"));
        }
        Ok(Form::If(condition, filled(first, opening)?, self.block()?))
    }

    /// A `rep` or a `share`, from its arrow on.
    fn evolution(&mut self, opening: Span) -> Parsed<Box<Evolution>> {
        self.expect("<-")?;
        let init = self.expression()?;
        self.close(")", opening)?;
        let body = self.block()?;
        let yielded = if self.eat("yield") { Some(self.block()?) } else { None };
        Ok(Box::new(Evolution { init, body, yielded }))
    }
}
