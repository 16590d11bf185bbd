//! Puts a probe around each `let`, sensor, output and library call of the user's own files.

use std::collections::BTreeMap;
use std::mem;

use aggd_core::{Role, Sources, Span, Text, Value};
use aggd_vm::ir::{Expr, Function, Kind, Module};

use super::record::{BEGIN, CALL, ROUTE, VALUE};
use crate::files::is_library;
use crate::names::{content, mention};

/// Nobody reads more than this, and each costs a search of its source file.
const MOST_POINTS: usize = 2_000;
/// Every route in the library of `.fc` is chosen by this function.
const ROUTER: &str = "chooseRoute";

/// What is probed, in the order of the source, each with the number that its probes report under.
pub(super) type Points = BTreeMap<(Span, Role, Text), usize>;

pub(super) fn insert(module: &mut Module, layout_at: &dyn Fn(Span) -> Value) -> Points {
    let Module { functions, sources, main, .. } = module;
    let in_library = |span: Span| is_library(sources.name(span.file));
    // Protelis puts the module before the name.
    let name = |function: &Function| function.name.rsplit(':').next().map(Text::from);
    let library_names = functions.iter().map(|it| name(it).filter(|_| in_library(it.body.span))).collect();
    let mut prober = Prober { sources, library_names, layout_at, points: Points::new() };
    functions.iter_mut().for_each(|function| prober.visit(&mut function.body));
    let body = &mut functions[main.0 as usize].body;
    let begin = Kind::Native(&BEGIN, vec![]).at(body.span);
    wrap(body, |body| Kind::Block(vec![begin, body]));
    prober.points
}

struct Prober<'a> {
    sources: &'a Sources,
    /// By function; none for the user's.
    library_names: Vec<Option<Text>>,
    layout_at: &'a dyn Fn(Span) -> Value,
    points: Points,
}

impl Prober<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        let (span, mention, callee) = (expr.span, mention(expr), self.library_callee(expr));
        stacker::maybe_grow(256 * 1024, 2 * 1024 * 1024, || {
            expr.operands_mut().into_iter().for_each(|operand| self.visit(operand));
        });
        if is_library(self.sources.name(span.file)) {
            if callee.is_some_and(|name| name == ROUTER) {
                let layout = Kind::Const((self.layout_at)(span)).at(span);
                wrap(expr, |call| Kind::Native(&ROUTE, vec![call, layout]));
            }
        } else if let Some(mention) = mention {
            let probed = if mention.role == Role::Output { content(expr) } else { Some(expr) };
            if let Some(probed) = probed {
                self.probe(probed, span, mention.role, mention.name.unwrap_or_default());
            }
        } else if let Some(name) = callee {
            self.probe(expr, span, Role::Call, name);
        } else if let Kind::Let(_, value) = &mut expr.kind
            && value.span != span
            && !matches!(value.kind, Kind::Function(_))
            && let Some(name) = declared_name(&self.sources.text(span.file)[self.sources.range(span)])
        {
            self.probe(value, span, Role::Let, name.into());
        }
    }

    fn library_callee(&self, expr: &Expr) -> Option<Text> {
        let Kind::Call(callee, _) = &expr.kind else { return None };
        let Kind::Function(id) = callee.kind else { return None };
        self.library_names[id.0 as usize].clone()
    }

    fn probe(&mut self, expr: &mut Expr, span: Span, role: Role, name: Text) {
        let next = self.points.len();
        // What the compiler made up is written nowhere.
        if next < MOST_POINTS && span.start < span.end {
            let number = *self.points.entry((span, role, name)).or_insert(next);
            let [layout, number] =
                [(self.layout_at)(span), Value::Int(number as i64)].map(|it| Kind::Const(it).at(span));
            let native = if role == Role::Call { &CALL } else { &VALUE };
            wrap(expr, |probed| Kind::Native(native, vec![probed, layout, number]));
        }
    }
}

/// A `Let` that the user wrote spans its name, or its whole statement.
fn declared_name(source: &str) -> Option<&str> {
    let is_in_name = |letter: char| !letter.is_whitespace() && !"(){}[]=;,.".contains(letter);
    let name = match source.split_once(char::is_whitespace) {
        Some(("let", rest)) => rest.trim_start().split(|letter| !is_in_name(letter)).next()?,
        _ => source,
    };
    (name != "_" && !name.is_empty() && name.chars().all(is_in_name)).then_some(name)
}

fn wrap(expr: &mut Expr, around: impl FnOnce(Expr) -> Kind) {
    let inner = mem::replace(&mut expr.kind, Kind::Const(Value::Null)).at(expr.span);
    expr.kind = around(inner);
}
