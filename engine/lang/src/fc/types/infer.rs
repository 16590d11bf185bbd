//! The typing rules, but for calls and records.

use std::collections::BTreeMap;

use aggd_core::{Diagnostic, Span, Value};

use super::levels::Level;
use super::rules::Rule;
use super::scheme::{Mention, Scheme};
use super::store::{Evidence, Form, Shape, Signature, Store, Type};
use crate::fc::ast::{Construct, DefId, Expr, Function, Kind, Pattern, Stateful, Target};
use crate::fc::program::Program;

pub(super) struct Checker<'a> {
    pub(super) program: &'a Program,
    pub(super) store: Store,
    defs: BTreeMap<DefId, Scheme>,
    /// Each variable's type, with the number of functions around its declaration.
    variables: BTreeMap<Span, (Scheme, usize)>,
    /// The functions around the expression being checked, outermost first.
    enclosing: Vec<Enclosing>,
}

struct Enclosing {
    captures: Level,
    aggregate: Level,
}

impl<'a> Checker<'a> {
    pub(super) fn new(program: &'a Program) -> Checker<'a> {
        let (defs, variables) = (BTreeMap::new(), BTreeMap::new());
        Checker { program, store: Store::new(), defs, variables, enclosing: Vec::new() }
    }

    /// Checks the main block, and gives the shape of its result.
    pub(super) fn main(&mut self) -> Shape {
        let result = self.expr(&self.program.main);
        self.require_portable(result, Rule::Result, self.program.main.tail().span);
        self.store.solve(0);
        result.shape
    }

    /// Checks `def`s that call each other. Among themselves they have one type each.
    pub(super) fn defs(&mut self, group: &[DefId]) {
        let first = self.store.bounds.len();
        self.store.depth += 1;
        let mut types = Vec::new();
        for &def in group {
            let params = self.unknown_types(self.program.defs[def].function.params.len());
            let function = self.function_type(params).0;
            self.defs.insert(def, Scheme::fixed(function));
            self.store.notes.declared.insert(self.program.defs[def].name.span, function);
            types.push(function);
        }
        for (&def, function) in group.iter().zip(&types) {
            self.function_body(&self.program.defs[def].function, function.shape);
        }
        self.store.depth -= 1;
        let clauses = self.store.solve(first);
        for (&def, function) in group.iter().zip(types) {
            self.defs.insert(def, self.store.generalize(function, &clauses));
        }
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> Type {
        self.store.visit(expr.span);
        if !self.store.afford(1) {
            return self.store.unknown_type();
        }
        match &expr.kind {
            Kind::Const(Value::Bool(_)) => Shape::BOOL.at(Level::LOCAL),
            Kind::Const(Value::Text(_)) => Shape::TEXT.at(Level::LOCAL),
            Kind::Const(_) => Shape::NUMBER.at(Level::LOCAL),
            Kind::Name(_, target) => self.name(target.get(), Mention { name: expr.span, args: &[] }),
            Kind::Tuple(items) => self.tuple(items),
            Kind::Record(parts) => self.record(parts),
            Kind::Update(record, parts) => self.update(record, parts, expr.span),
            Kind::Select(part) => self.select(part),
            Kind::Call(callee, args) => {
                let result = self.call(callee, args, expr.span);
                self.store.note_shape(expr.span, result.shape);
                result
            }
            Kind::Lambda(function) => self.lambda(function, None),
            Kind::If(parts) => self.branches(parts),
            Kind::Nbr(sent) => {
                self.reach(Level::FIELD);
                let value = self.expr(sent);
                self.require_portable(value, Rule::Nbr, sent.tail().span);
                value.shape.at(Level::FIELD)
            }
            Kind::Stateful(stateful) => self.stateful(stateful),
            Kind::Block(..) => {
                let last = self.lets(expr);
                self.expr(last)
            }
        }
    }

    pub(super) fn name(&mut self, target: Target, mention: Mention<'_>) -> Type {
        match target {
            Target::Variable(declaration) => self.variable(declaration, mention),
            Target::Def(def) if self.program.defs[def].is_constant => {
                let function = self.store.instantiate(&self.defs[&def], Mention { args: &[], ..mention });
                let value = self.store.signature(function.shape).map(|signature| signature.result);
                value.unwrap_or_else(|| self.store.unknown_type())
            }
            Target::Def(def) => self.store.instantiate(&self.defs[&def], mention),
            Target::Builtin(builtin) => self.store.builtin_type(builtin, mention),
            Target::Unknown => self.store.unknown_type(),
        }
    }

    fn variable(&mut self, declaration: Span, mention: Mention<'_>) -> Type {
        let (scheme, functions_outside) = &self.variables[&declaration];
        let value = self.store.instantiate(scheme, mention);
        let held = self.store.node(value.shape).captures;
        let capturing = &self.enclosing[*functions_outside..];
        if self.store.afford(capturing.len()) {
            for lambda in capturing {
                self.store.flow(value.level, lambda.captures);
                self.store.flow(held, lambda.captures);
            }
        }
        // This use may meet a function that captures or does more, which says nothing of the other uses.
        let Some(signature) = self.store.signature(value.shape).cloned() else { return value };
        self.store.afford(signature.params.len());
        let aggregate = self.store.unknown_level();
        self.store.flow(signature.aggregate, aggregate);
        let widened = self.store.shape(Form::Function(Signature { aggregate, ..signature }));
        self.store.flow(held, self.store.node(widened).captures);
        widened.at(value.level)
    }

    fn tuple(&mut self, items: &[Expr]) -> Type {
        let (shapes, levels): (Vec<_>, _) =
            items.iter().map(|item| self.expr(item)).map(|item| (item.shape, item.level)).unzip();
        let form = if shapes.is_empty() {
            Form::List(self.store.shape(Form::Unknown), Evidence::Use)
        } else {
            Form::Tuple(shapes)
        };
        self.store.shape(form).at(self.store.levels.join(levels))
    }

    /// Knowing the parameters that the lambda will be given puts errors inside it, where they are clearer.
    pub(super) fn lambda(&mut self, function: &Function, given: Option<Vec<Type>>) -> Type {
        let arity = function.params.len();
        let params = given.filter(|given| given.len() == arity).unwrap_or_else(|| self.unknown_types(arity));
        let lambda = self.function_type(params).0;
        self.function_body(function, lambda.shape);
        lambda
    }

    pub(super) fn unknown_types(&mut self, count: usize) -> Vec<Type> {
        (0..count).map(|_| self.store.unknown_type()).collect()
    }

    pub(super) fn function_type(&mut self, params: Vec<Type>) -> (Type, Signature) {
        let (result, aggregate) = (self.store.unknown_type(), self.store.unknown_level());
        let signature = Signature { params, result, aggregate };
        (self.store.shape(Form::Function(signature.clone())).at(Level::LOCAL), signature)
    }

    fn function_body(&mut self, function: &Function, shape: Shape) {
        let Some(Signature { params, result, aggregate }) = self.store.signature(shape).cloned() else {
            return;
        };
        self.enclosing.push(Enclosing { captures: self.store.node(shape).captures, aggregate });
        function.params.iter().zip(params).for_each(|(pattern, param)| self.declare(pattern, param));
        let body = self.expr(&function.body);
        self.expect(result, body, function.body.tail().span, "as the recursive calls use it", None);
        self.enclosing.pop();
    }

    fn branches(&mut self, [condition, then, otherwise]: &[Expr; 3]) -> Type {
        let test = self.expr(condition);
        self.expect(Shape::BOOL.at(test.level), test, condition.span, "as the condition", None);
        self.store.require_local(test.level, Rule::Condition, condition.span);
        let [first, second] = [then, otherwise].map(|branch| {
            let result = self.expr(branch);
            self.store.require_local(result.level, Rule::Branch, branch.tail().span);
            result.shape.at(Level::LOCAL)
        });
        let reason = Some((then.tail().span, "the first branch"));
        self.expect(first, second, otherwise.tail().span, "in both branches", reason);
        first
    }

    fn stateful(&mut self, Stateful { construct, init, param, body }: &Stateful) -> Type {
        self.reach(Level::FIELD);
        let state = self.expr(init);
        self.require_portable(state, Rule::Init(*construct), init.span);
        let level = if *construct == Construct::Rep { Level::LOCAL } else { Level::FIELD };
        self.declare(param, state.shape.at(level));
        let last = self.lets(body);
        let (result, next, at) = if *construct == Construct::Exchange {
            self.exchanged(last)
        } else {
            let next = self.expr(last);
            self.store.require_local(next.level, Rule::State(*construct), last.span);
            (state.shape.at(Level::LOCAL), next, last.span)
        };
        self.store.require_local(self.store.node(next.shape).captures, Rule::Captures, at);
        let context = format!("as the next state of `{}`", construct.keyword());
        self.expect(state.shape.at(next.level), next, at, &context, Some((init.span, "the initial value")));
        result
    }

    /// The types of `[result, send]`, and where `send` is written.
    fn exchanged(&mut self, pair: &Expr) -> (Type, Type, Span) {
        if let Kind::Tuple(items) = &pair.kind
            && let [result, send] = &items[..]
        {
            return (self.expr(result), self.expr(send), send.span);
        }
        let whole = self.expr(pair);
        let parts = self.unpack(whole, 2, pair.span, "as the `[result, send]` of `exchange`");
        (parts[0], parts[1], pair.span)
    }

    /// Declares the `let`s that `expr` starts with, and gives the rest.
    fn lets<'e>(&mut self, mut expr: &'e Expr) -> &'e Expr {
        while let Kind::Block(lets, last) = &expr.kind {
            lets.iter().for_each(|(pattern, value)| self.binding(pattern, value));
            expr = last;
        }
        expr
    }

    fn binding(&mut self, pattern: &Pattern, value: &Expr) {
        let first = self.store.bounds.len();
        self.store.depth += 1;
        let bound = self.expr(value);
        self.store.depth -= 1;
        match pattern {
            Pattern::Name(name) if self.store.signature(bound.shape).is_some() => {
                let clauses = self.store.solve(first);
                let scheme = self.store.generalize(bound, &clauses);
                self.store.notes.declared.insert(name.span, bound);
                self.variables.insert(name.span, (scheme, self.enclosing.len()));
            }
            _ => {
                self.store.raise(bound.shape, self.store.depth);
                self.store.levels.raise(bound.level, self.store.depth);
                self.declare(pattern, bound);
            }
        }
    }

    fn declare(&mut self, pattern: &Pattern, value: Type) {
        match pattern {
            Pattern::Name(name) => {
                self.store.note_shape(name.span, value.shape);
                self.store.notes.declared.insert(name.span, value);
                self.variables.insert(name.span, (Scheme::fixed(value), self.enclosing.len()));
            }
            Pattern::Tuple(patterns, span) => {
                let parts = self.unpack(value, patterns.len(), *span, "for this pattern");
                patterns.iter().zip(parts).for_each(|(pattern, part)| self.declare(pattern, part));
            }
            Pattern::Record(parts, span) => {
                self.store.visit(*span);
                self.store.note_shape(*span, value.shape);
                let shapes = self.parts_of(value, parts, *span);
                for (part, shape) in parts.iter().zip(shapes) {
                    self.declare(&part.value, shape.at(value.level));
                }
            }
        }
    }

    fn unpack(&mut self, tuple: Type, length: usize, at: Span, context: &str) -> Vec<Type> {
        self.store.visit(at);
        let items: Vec<Shape> = (0..length).map(|_| self.store.shape(Form::Unknown)).collect();
        let expected = self.store.shape(Form::Tuple(items.clone()));
        self.expect(expected.at(tuple.level), tuple, at, context, None);
        items.into_iter().map(|item| item.at(tuple.level)).collect()
    }

    /// Unifies two types, and says whether they agreed. `reason` marks where the expectation comes from.
    pub(super) fn expect(
        &mut self,
        expected: Type,
        found: Type,
        at: Span,
        context: &str,
        reason: Option<(Span, &str)>,
    ) -> bool {
        self.store.at = at;
        let Err(clash) = self.store.unify_types(expected, found) else { return true };
        let error = self.store.mismatch(clash, expected, found, context);
        self.store.report(
            reason.into_iter().fold(error, |error: Diagnostic, (span, text)| error.related(span, text)),
        );
        false
    }

    /// Notes that the enclosing function reaches an aggregate construct, if `aggregate` is a field.
    pub(super) fn reach(&mut self, aggregate: Level) {
        if let Some(function) = self.enclosing.last() {
            self.store.flow(aggregate, function.aggregate);
        }
    }

    /// A value that outlives its round has no field in it.
    fn require_portable(&mut self, value: Type, rule: Rule, at: Span) {
        self.store.require_local(value.level, rule, at);
        self.store.require_local(self.store.node(value.shape).captures, Rule::Captures, at);
    }
}
