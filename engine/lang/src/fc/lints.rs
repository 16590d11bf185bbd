//! Warnings about well-typed programs that rarely do what was meant.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{Diagnostic, Sources, Span, Value};

use super::ast::{Construct, DefId, Expr, Kind, Stateful, Target};
use super::program::Program;

pub(super) fn lint(
    program: &Program,
    groups: &[Vec<DefId>],
    sources: &Sources,
    warnings: &mut Vec<Diagnostic>,
) {
    let (variables, inits, tests) = (BTreeMap::new(), vec![], vec![]);
    let mut linter =
        Linter { program, sources, warnings, variables, inits, tests, recursions: BTreeSet::new() };
    for group in groups {
        let bodies = group.iter().map(|&def| &program.defs[def].function.body);
        for body in bodies.filter(|body| !program.is_library(body.span)) {
            let recurs =
                |expr: &&Expr| matches!(expr.target(), Target::Def(def) if group.binary_search(&def).is_ok());
            linter.recursions.extend(body.descendants().filter(recurs).map(|expr| expr.span));
            linter.expr(body);
        }
    }
    linter.expr(&program.main);
}

/// How an expression uses the enclosing `rep`s and `share`s. Each names the outermost, by its nesting.
#[derive(Clone, Copy, Default)]
struct Uses {
    /// It names the variable of a `rep`.
    rep_variable: Option<usize>,
    /// It depends on a state.
    state: Option<usize>,
    /// It reduces a field that depends on a state.
    gathered: Option<usize>,
}

impl Uses {
    fn and(self, other: Uses) -> Uses {
        self.zip(other, |a, b| a.into_iter().chain(b).min())
    }

    fn zip(self, other: Uses, each: impl Fn(Option<usize>, Option<usize>) -> Option<usize>) -> Uses {
        Uses {
            rep_variable: each(self.rep_variable, other.rep_variable),
            state: each(self.state, other.state),
            gathered: each(self.gathered, other.gathered),
        }
    }
}

struct Linter<'a> {
    program: &'a Program,
    sources: &'a Sources,
    warnings: &'a mut Vec<Diagnostic>,
    variables: BTreeMap<Span, Uses>,
    /// The initial value of each enclosing `rep` or `share`.
    inits: Vec<&'a Expr>,
    /// The condition of each `if` whose second branch encloses the expression.
    tests: Vec<&'a Expr>,
    /// Where a `def` names itself, or one that calls it back.
    recursions: BTreeSet<Span>,
}

impl<'a> Linter<'a> {
    fn expr(&mut self, expr: &'a Expr) -> Uses {
        match &expr.kind {
            Kind::Name(..) => match expr.target() {
                Target::Variable(declaration) => {
                    self.variables.get(&declaration).copied().unwrap_or_default()
                }
                _ => Uses::default(),
            },
            Kind::Stateful(stateful) => self.stateful(stateful),
            Kind::If(parts) => self.branches(parts),
            Kind::Nbr(sent) => {
                let uses = self.expr(sent);
                if uses.rep_variable.is_some() {
                    let warning = Diagnostic::warning(expr.span, "`nbr` of a `rep` variable is a round late")
                        .label("news needs two rounds for each hop")
                        .hint("use `share`, whose variable is already the field of the neighbors' results");
                    self.warnings.push(warning);
                }
                Uses { rep_variable: None, ..uses }
            }
            Kind::Block(lets, last) => {
                let mut gathered = Uses::default();
                for (pattern, value) in lets {
                    let uses = self.expr(value);
                    gathered = gathered.and(Uses { gathered: uses.gathered, ..Uses::default() });
                    let derived = Uses { state: uses.state, ..Uses::default() };
                    self.variables.extend(pattern.names().iter().map(|name| (name.span, derived)));
                }
                self.expr(last).and(gathered)
            }
            Kind::Call(callee, args) => {
                let uses = self.children(expr);
                self.check_source(callee, args);
                let reduces = matches!(callee.target(), Target::Builtin(builtin) if builtin.is_aggregate());
                uses.and(Uses { gathered: uses.state.filter(|_| reduces), ..uses })
            }
            _ => self.children(expr),
        }
    }

    fn children(&mut self, expr: &'a Expr) -> Uses {
        expr.kind.children().into_iter().fold(Uses::default(), |uses, child| uses.and(self.expr(child)))
    }

    fn stateful(&mut self, stateful: &'a Stateful) -> Uses {
        let (init, nesting) = (self.expr(&stateful.init), self.inits.len());
        let rep_variable = (stateful.construct == Construct::Rep).then_some(nesting);
        let own = Uses { rep_variable, state: Some(nesting), gathered: None };
        self.variables.extend(stateful.param.names().iter().map(|name| (name.span, own)));
        self.inits.push(&stateful.init);
        let body = self.expr(&stateful.body);
        self.inits.pop();
        init.and(body.zip(body, |used, _| used.filter(|&used| used < nesting)))
    }

    fn branches(&mut self, [condition, then, otherwise]: &'a [Expr; 3]) -> Uses {
        let (test, first) = (self.expr(condition), self.expr(then));
        // An `if` that ends a recursion must stay one: `mux` would run both sides for ever.
        let (from, to) = (Span { end: 0, ..then.span }, Span { start: otherwise.span.end, ..otherwise.span });
        if self.recursions.range(from..to).next().is_some() {
            return test.and(first).and(self.expr(otherwise));
        }
        self.tests.push(condition);
        let second = self.expr(otherwise);
        self.tests.pop();
        let lopsided = match (first.gathered, second.gathered) {
            (None, Some(state)) => Some((then, otherwise, state)),
            (Some(state), None) => Some((otherwise, then, state)),
            _ => None,
        };
        // A branch that stays at infinity or at the initial value is an obstacle, and is meant to be hidden.
        if let Some((silent, listening, state)) = lopsided
            && !matches!(silent.kind, Kind::Const(Value::Number(f64::INFINITY)))
            && self.inits.get(state).is_some_and(|init| self.text(init) != self.text(silent))
        {
            self.warn_of_hidden_source(condition, listening.span);
        }
        test.and(first).and(second)
    }

    /// Catches `if (source) { 0 } else { distanceTo(source) }`.
    fn check_source(&mut self, callee: &Expr, args: &[Expr]) {
        let Target::Def(def) = callee.target() else { return };
        for (param, arg) in self.program.defs[def].function.params.iter().zip(args) {
            if param.names().iter().any(|name| name.text == "source")
                && let Some(condition) = self.tests.iter().find(|test| self.text(test) == self.text(arg))
            {
                self.warn_of_hidden_source(condition, callee.span);
            }
        }
    }

    fn warn_of_hidden_source(&mut self, condition: &Expr, listening: Span) {
        let warning = Diagnostic::warning(condition.span, "this `if` hides the source from its gradient")
            .related(listening, "this hears only the devices that took the same branch")
            .hint("use `mux(condition, a, b)`, which runs both sides on every device");
        self.warnings.push(warning);
    }

    fn text(&self, expr: &Expr) -> &'a str {
        &self.sources.text(expr.span.file)[self.sources.range(expr.span)]
    }
}
