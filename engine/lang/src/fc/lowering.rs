//! A checked program, with its records [erased](super::erase), to the IR.
//!
//! Functions are numbered in the order that they are first met from the main block. Those numbers and
//! the order of the aggregate constructs are part of the wire format.

use std::collections::{BTreeMap, VecDeque};

use aggd_core::{Span, Value};
use aggd_vm::ir::{self, Delivery, FunctionId, UnaryOp, Var};

use super::ast::{Construct, Def, DefId, Expr, Function, Kind, Pattern, Stateful, Target};
use super::builtins::{Builtin, Form};
use super::program::Program;

/// The function that a round runs.
pub(super) const MAIN: FunctionId = FunctionId(0);

/// The main block and every function that it can reach. With `reads_height`, coordinates always come in threes.
pub(super) fn functions(program: &Program, reads_height: bool) -> Vec<ir::Function> {
    let mut lowering = Lowering { defs_in_source: &program.defs, reads_height, ..Lowering::default() };
    lowering.reserve();
    let body = lowering.expr(&program.main);
    lowering.functions[0] = Some(ir::Function { name: String::new(), params: vec![], body });
    while let Some((id, def)) = lowering.waiting.pop_front() {
        let def = &program.defs[def];
        lowering.define(id, &def.name.text, &def.function);
    }
    lowering.functions.into_iter().flatten().collect()
}

#[derive(Default)]
struct Lowering<'a> {
    defs_in_source: &'a [Def],
    reads_height: bool,
    functions: Vec<Option<ir::Function>>,
    defs: BTreeMap<DefId, FunctionId>,
    waiting: VecDeque<(FunctionId, DefId)>,
    /// One function for each built-in that is used as a value, so that equal built-ins align.
    wrappers: BTreeMap<&'static str, FunctionId>,
    /// By declaration and name, since the copies of a `let` differ only in name.
    variables: BTreeMap<(Span, String), Var>,
    variable_count: u32,
}

impl Lowering<'_> {
    fn expr(&mut self, expr: &Expr) -> ir::Expr {
        let kind = match &expr.kind {
            Kind::Const(value) => ir::Kind::Const(value.clone()),
            Kind::Name(text, target) => self.name(text, target.get(), expr.span),
            Kind::Tuple(items) => tuple(self.all(items)),
            Kind::Call(callee, args) => self.call(callee, args, expr.span),
            Kind::Lambda(function) => {
                let id = self.reserve();
                self.define(id, "a lambda", function);
                ir::Kind::Function(id)
            }
            Kind::If(parts) => ir::Kind::If(Box::new(parts.each_ref().map(|part| self.expr(part)))),
            Kind::Nbr(sent) => ir::Kind::Nbr(Box::new(self.expr(sent))),
            Kind::Stateful(stateful) => self.stateful(stateful, expr.span),
            Kind::Block(..) => return self.body(vec![], expr),
            Kind::Record(_) | Kind::Update(..) | Kind::Select(_) => unreachable!("records are erased first"),
        };
        kind.at(expr.span)
    }

    fn all(&mut self, exprs: &[Expr]) -> Vec<ir::Expr> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn name(&mut self, text: &str, target: Target, span: Span) -> ir::Kind {
        match target {
            Target::Variable(declaration) => ir::Kind::Var(self.variables[&(declaration, text.to_owned())]),
            Target::Def(def) if self.defs_in_source[def].is_constant => {
                ir::Kind::Call(Box::new(self.def(def).at(span)), vec![])
            }
            Target::Def(def) => self.def(def),
            Target::Builtin(&Builtin { form: Form::Constant(number), .. }) => ir::Kind::Const(number.into()),
            Target::Builtin(builtin) => ir::Kind::Function(self.wrapper(builtin, span)),
            Target::Unknown => unreachable!("a program with an unknown name is not lowered"),
        }
    }

    fn def(&mut self, def: DefId) -> ir::Kind {
        ir::Kind::Function(self.defs.get(&def).copied().unwrap_or_else(|| {
            let id = self.reserve();
            self.defs.insert(def, id);
            self.waiting.push_back((id, def));
            id
        }))
    }

    fn wrapper(&mut self, builtin: &'static Builtin, span: Span) -> FunctionId {
        if let Some(&id) = self.wrappers.get(builtin.name) {
            return id;
        }
        let id = self.reserve();
        self.wrappers.insert(builtin.name, id);
        let params: Vec<Var> = builtin.params.iter().map(|_| self.fresh()).collect();
        let args = params.iter().map(|&param| ir::Kind::Var(param).at(span)).collect();
        let body = self.apply(builtin, args, span).at(span);
        self.functions[id.0 as usize] = Some(ir::Function { name: builtin.name.to_owned(), params, body });
        id
    }

    fn call(&mut self, callee: &Expr, args: &[Expr], span: Span) -> ir::Kind {
        let Target::Builtin(builtin) = callee.target() else {
            return ir::Kind::Call(Box::new(self.expr(callee)), self.all(args));
        };
        if let ("get", [tuple, index]) = (builtin.name, args)
            && let Some(index) = index.as_index()
        {
            return ir::Kind::Get(Box::new(self.expr(tuple)), index);
        }
        let args = self.all(args);
        self.apply(builtin, args, span)
    }

    fn apply(&self, builtin: &'static Builtin, args: Vec<ir::Expr>, span: Span) -> ir::Kind {
        let mut args = args.into_iter();
        let mut next = || args.next().unwrap_or(ir::Kind::Const(Value::Null).at(span));
        match &builtin.form {
            Form::Constant(number) => ir::Kind::Const((*number).into()),
            Form::Unary(op) => match (op, next()) {
                (UnaryOp::Negate, ir::Expr { kind: ir::Kind::Const(Value::Number(number)), .. }) => {
                    ir::Kind::Const(Value::Number(-number))
                }
                (_, operand) => ir::Kind::Unary(*op, Box::new(operand)),
            },
            Form::Binary(op) => ir::Kind::Binary(*op, Box::new([next(), next()])),
            Form::Mux => ir::Kind::Mux(Box::new([next(), next(), next()])),
            Form::Hood(reduction, members) => ir::Kind::Hood(*reduction, *members, Box::new(next())),
            Form::Local => ir::Kind::Local(Box::new(next())),
            Form::Sensor(sensor) => ir::Kind::Sensor(*sensor),
            Form::Native(native) => ir::Kind::Native(native, args.collect()),
            Form::Spatial(native) => {
                ir::Kind::Native(native, vec![ir::Kind::Const(self.reads_height.into()).at(span)])
            }
        }
    }

    fn stateful(&mut self, stateful: &Stateful, span: Span) -> ir::Kind {
        let (init, mut steps) = (self.expr(&stateful.init), Vec::new());
        let var = self.declare(&stateful.param, &mut steps);
        let share = |init, body, delivery| {
            ir::Kind::Share(Box::new(ir::Share { heard: var, own: None, init, body, delivery }))
        };
        match stateful.construct {
            Construct::Rep => {
                ir::Kind::Rep(Box::new(ir::Rep { var, init, body: self.body(steps, &stateful.body) }))
            }
            Construct::Share => share(init, self.body(steps, &stateful.body), Delivery::Broadcast),
            Construct::Exchange => {
                let (result, pair) = (self.fresh(), self.lets(&stateful.body, &mut steps));
                // A literal pair is never built: that would lift a local result to the level of `send`.
                let [kept, sent] = match &pair.kind {
                    Kind::Tuple(items) if items.len() == 2 => [self.expr(&items[0]), self.expr(&items[1])],
                    _ => {
                        let whole = self.fresh();
                        steps.push(assign(whole, self.expr(pair)));
                        [0, 1].map(|index| item(whole, index, pair.span))
                    }
                };
                steps.push(assign(result, kept));
                let exchange = share(init, sequence(steps, sent), Delivery::Exchange).at(span);
                ir::Kind::Block(vec![exchange, ir::Kind::Var(result).at(span)])
            }
        }
    }

    fn define(&mut self, id: FunctionId, name: &str, function: &Function) {
        let mut steps = Vec::new();
        let params = function.params.iter().map(|param| self.declare(param, &mut steps)).collect();
        let body = self.body(steps, &function.body);
        self.functions[id.0 as usize] = Some(ir::Function { name: name.to_owned(), params, body });
    }

    /// `steps`, then `body`.
    fn body(&mut self, mut steps: Vec<ir::Expr>, body: &Expr) -> ir::Expr {
        let last = self.lets(body, &mut steps);
        sequence(steps, self.expr(last))
    }

    /// Adds the `let`s that `expr` starts with to `steps`, and gives the rest.
    fn lets<'e>(&mut self, mut expr: &'e Expr, steps: &mut Vec<ir::Expr>) -> &'e Expr {
        while let Kind::Block(lets, last) = &expr.kind {
            for (pattern, value) in lets {
                let value = self.expr(value);
                self.bind(pattern, value, steps);
            }
            expr = last;
        }
        expr
    }

    fn bind(&mut self, pattern: &Pattern, value: ir::Expr, steps: &mut Vec<ir::Expr>) {
        let mut unpacking = Vec::new();
        let span = if let Pattern::Name(name) = pattern { name.span } else { value.span };
        steps.push(ir::Kind::Let(self.declare(pattern, &mut unpacking), Box::new(value)).at(span));
        steps.append(&mut unpacking);
    }

    /// A variable for the whole of `pattern`. Adds the steps that take it apart.
    fn declare(&mut self, pattern: &Pattern, steps: &mut Vec<ir::Expr>) -> Var {
        let whole = self.fresh();
        match pattern {
            Pattern::Name(name) => drop(self.variables.insert((name.span, name.text.clone()), whole)),
            Pattern::Record(..) => unreachable!("records are erased first"),
            Pattern::Tuple(parts, span) => {
                for (index, part) in (0..).zip(parts) {
                    if !matches!(part, Pattern::Name(name) if name.text == "_") {
                        self.bind(part, item(whole, index, *span), steps);
                    }
                }
            }
        }
        whole
    }

    fn fresh(&mut self) -> Var {
        self.variable_count += 1;
        Var(self.variable_count - 1)
    }

    fn reserve(&mut self) -> FunctionId {
        self.functions.push(None);
        FunctionId(self.functions.len() as u32 - 1)
    }
}

fn assign(var: Var, value: ir::Expr) -> ir::Expr {
    let span = value.span;
    ir::Kind::Let(var, Box::new(value)).at(span)
}

fn item(tuple: Var, index: u32, span: Span) -> ir::Expr {
    ir::Kind::Get(Box::new(ir::Kind::Var(tuple).at(span)), index).at(span)
}

fn sequence(mut steps: Vec<ir::Expr>, last: ir::Expr) -> ir::Expr {
    if steps.is_empty() {
        return last;
    }
    let span = last.span;
    steps.push(last);
    ir::Kind::Block(steps).at(span)
}

/// A tuple of constants is built once, not in every round.
fn tuple(items: Vec<ir::Expr>) -> ir::Kind {
    let constants = items.iter().map(|item| match &item.kind {
        ir::Kind::Const(value) => Some(value.clone()),
        _ => None,
    });
    match constants.collect::<Option<_>>().map(Value::Tuple) {
        Some(constant) if constant.is_within_limits() => ir::Kind::Const(constant),
        _ => ir::Kind::Tuple(items),
    }
}
