//! Writes a syntax tree as source that parses to the same tree.
//!
//! Code stays on its line where it can, so that an old node's errors point to the right place.

use aggd_core::{FileId, Span, Value};

use super::names::Names;
use crate::fc::ast::{DefId, Expr, Kind, Pattern, Target};
use crate::fc::builtins::NEGATE;
use crate::fc::lexer::{precedence, quote};
use crate::fc::program::Program;

/// How tightly the forms that are not infix bind, beside [`precedence`].
const LAMBDA: isize = -1;
const PREFIX: isize = 100;
const PRIMARY: isize = 101;

#[derive(Default)]
pub(super) struct Printed {
    pub(super) text: String,
    /// Whether it uses a name otherwise than the source did.
    pub(super) differs: bool,
}

pub(super) struct Printer<'a, 'n> {
    program: &'a Program,
    names: &'a mut Names<'n>,
    /// Where each line of the source ends.
    line_ends: Vec<u32>,
    line: usize,
    out: Printed,
}

impl<'a, 'n> Printer<'a, 'n> {
    pub(super) fn new(program: &'a Program, names: &'a mut Names<'n>, source: &str) -> Printer<'a, 'n> {
        let line_ends = source.match_indices('\n').map(|(at, _)| at as u32).collect();
        Printer { program, names, line_ends, line: 0, out: Printed::default() }
    }

    pub(super) fn file(mut self, file: FileId) -> Printed {
        let program = self.program;
        for (name, _) in &program.modules[&file].imports {
            self.reach(name.span);
            self.write(&format!("import {}; ", quote(&name.text)));
        }
        let mut defs: Vec<DefId> =
            (0..program.defs.len()).filter(|&def| program.defs[def].name.span.file == file).collect();
        defs.sort_by_key(|&def| program.defs[def].name.span);
        defs.into_iter().for_each(|def| self.def(def));
        if program.main.span.file == file {
            self.block(&program.main);
        }
        self.write("\n");
        self.out
    }

    fn def(&mut self, id: DefId) {
        let def = &self.program.defs[id];
        self.reach(def.name.span);
        self.write("def ");
        self.name(&def.name.text, self.names.of_def(id));
        self.list("(", &def.function.params, Self::pattern, ") ");
        self.braced(&def.function.body);
        self.write(" ");
    }

    fn braced(&mut self, body: &Expr) {
        self.write("{ ");
        self.block(body);
        self.write(" }");
    }

    /// `body`, where `let`s need no braces of their own.
    fn block(&mut self, body: &Expr) {
        let Kind::Block(lets, last) = &body.kind else { return self.expr(body) };
        for (pattern, value) in lets {
            self.reach(match pattern {
                Pattern::Name(name) => name.span,
                Pattern::Tuple(_, span) | Pattern::Record(_, span) => *span,
            });
            self.write("let ");
            self.pattern(pattern);
            self.write(" = ");
            self.expr(value);
            self.write("; ");
        }
        self.expr(last);
    }

    fn expr(&mut self, expr: &Expr) {
        self.reach(expr.span);
        match &expr.kind {
            Kind::Const(Value::Text(text)) => self.write(&quote(text)),
            Kind::Const(Value::Number(f64::INFINITY)) => self.write("infinity"),
            Kind::Const(value) => self.write(&value.to_string()),
            Kind::Name(text, target) => self.reference(text, target.get()),
            Kind::Tuple(items) => self.list("[", items, Self::expr, "]"),
            Kind::Call(callee, args) => self.call(callee, args),
            Kind::Lambda(function) => {
                self.list("(", &function.params, Self::pattern, ") => ");
                self.expr(&function.body);
            }
            Kind::If(parts) => {
                self.list("if (", &parts[..1], Self::expr, ") ");
                self.braced(&parts[1]);
                self.write(" else ");
                self.braced(&parts[2]);
            }
            Kind::Nbr(sent) => {
                self.write("nbr");
                self.braced(sent);
            }
            Kind::Stateful(stateful) => {
                self.write(stateful.construct.keyword());
                self.list(" (", std::slice::from_ref(&stateful.init), Self::expr, ") { ");
                self.list("(", std::slice::from_ref(&stateful.param), Self::pattern, ") => ");
                self.block(&stateful.body);
                self.write(" }");
            }
            Kind::Block(..) => self.braced(expr),
            Kind::Record(_) | Kind::Update(..) | Kind::Select(_) => unreachable!("records are erased first"),
        }
    }

    fn reference(&mut self, text: &str, target: Target) {
        match target {
            Target::Variable(declaration) => self.variable(declaration, text),
            Target::Def(def) => {
                self.name(text, self.names.of_def(def));
                if self.program.defs[def].is_constant {
                    self.out.differs = true;
                    self.write("()");
                }
            }
            Target::Builtin(builtin) if builtin.is_operator() => self.write(&format!("({text})")),
            Target::Builtin(_) | Target::Unknown => self.write(text),
        }
    }

    fn call(&mut self, callee: &Expr, args: &[Expr]) {
        match (operator(callee), args) {
            (Some((symbol, PREFIX)), [operand]) => {
                self.write(symbol);
                self.operand(operand, PREFIX);
            }
            (Some((symbol, level)), [left, right]) => {
                self.operand(left, level);
                self.write(&format!(" {symbol} "));
                self.operand(right, level + 1);
            }
            _ => {
                self.operand(callee, PRIMARY);
                self.list("(", args, Self::expr, ")");
            }
        }
    }

    /// `expr`, in parentheses unless it binds at least as tightly as `level`.
    fn operand(&mut self, expr: &Expr, level: isize) {
        let binds = match &expr.kind {
            Kind::Lambda(_) => LAMBDA,
            Kind::Call(callee, _) => operator(callee).map_or(PRIMARY, |(_, level)| level),
            _ => PRIMARY,
        };
        if binds < level {
            self.list("(", std::slice::from_ref(expr), Self::expr, ")")
        } else {
            self.expr(expr)
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        match pattern {
            Pattern::Name(name) => self.variable(name.span, &name.text),
            Pattern::Tuple(items, _) => self.list("[", items, Self::pattern, "]"),
            Pattern::Record(..) => unreachable!("records are erased first"),
        }
    }

    fn variable(&mut self, declaration: Span, text: &str) {
        let new = self.names.of_variable(declaration, text);
        self.name(text, new);
    }

    fn name(&mut self, written: &str, new: Option<String>) {
        self.out.differs |= new.is_some();
        self.write(new.as_deref().unwrap_or(written));
    }

    fn list<T>(&mut self, open: &str, items: &[T], item: fn(&mut Self, &T), close: &str) {
        self.write(open);
        for (index, each) in items.iter().enumerate() {
            self.write(if index == 0 { "" } else { ", " });
            item(self, each);
        }
        self.write(close);
    }

    /// Goes down to the line where `span` starts.
    fn reach(&mut self, span: Span) {
        while self.line_ends.get(self.line).is_some_and(|&end| end < span.start) {
            self.line += 1;
            self.write("\n");
        }
    }

    fn write(&mut self, text: &str) {
        self.out.text.push_str(text);
    }
}

/// The symbol of an operator, and how tightly it binds.
fn operator(callee: &Expr) -> Option<(&'static str, isize)> {
    let Target::Builtin(builtin) = callee.target() else { return None };
    match builtin.name {
        NEGATE => Some(("-", PREFIX)),
        "!" => Some(("!", PREFIX)),
        name => Some((name, precedence(name)? as isize)),
    }
}
