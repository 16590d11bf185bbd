//! From the syntax tree to the IR.

mod calls;
mod globals;
mod scopes;

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{Diagnostic, Span, Value};
use aggd_vm::Native;
use aggd_vm::ir::{
    BinaryOp, Delivery, Expr, Function, FunctionId, Kind, Members, Rep, Sensor, Share, UnaryOp, Var,
};

use super::Role;
use super::modules::{Module, Modules};
use super::runtime::object::Object;
use super::runtime::{constructs, device};
use super::syntax::{Definition, Evolution, Form, Hood, Name, Node};
use scopes::Scopes;

/// Each unknown name is compared with every known one, so only the first few get a suggestion.
const MOST_SUGGESTIONS: usize = 20;

/// What a program asks of the platform.
#[derive(Default)]
pub(super) struct Needs {
    /// Why the first release cannot run it.
    pub(super) too_new: Vec<Diagnostic>,
    /// The paths of the host's members that it names.
    pub(super) hosted: BTreeSet<String>,
    /// Each Java import that gives nothing, with its first use.
    pub(super) missed: BTreeMap<Span, Span>,
}

/// All the functions of a program, and which is its main block: the definitions, the main block, and then
/// the lambdas, each after those inside it.
pub(super) fn program(
    modules: &Modules,
    role: Role,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Vec<Function>, FunctionId, Needs) {
    let (all, entry) = (modules.all(), &modules.all()[0]);
    let definitions: Vec<(&Module, &Definition)> = all
        .iter()
        .flat_map(|module| module.file.definitions.iter().map(move |each| (module, each)))
        .collect();
    let mut lowering = Lowering {
        modules,
        module: entry,
        definitions: &definitions,
        has_collections: all.iter().any(|module| module.makes_collections),
        scopes: Scopes::default(),
        lambdas: Vec::new(),
        suggestions: 0,
        needs: Needs::default(),
        diagnostics,
    };
    let mut body = lowering.block(&entry.file.main);
    if role == Role::Program && !is_local(&body) {
        body = checked(&constructs::RESULT, body);
    }
    let mut functions: Vec<_> =
        definitions.iter().map(|(module, each)| lowering.definition(module, each)).collect();
    functions.push(Function { name: String::new(), params: Vec::new(), body });
    functions.append(&mut lowering.lambdas);
    (functions, FunctionId(definitions.len() as u32), lowering.needs)
}

struct Lowering<'a> {
    modules: &'a Modules,
    /// The one being lowered.
    module: &'a Module,
    /// By function number.
    definitions: &'a [(&'a Module, &'a Definition)],
    has_collections: bool,
    scopes: Scopes<'a>,
    lambdas: Vec<Function>,
    suggestions: usize,
    needs: Needs,
    diagnostics: &'a mut Vec<Diagnostic>,
}

impl<'a> Lowering<'a> {
    fn definition(&mut self, module: &'a Module, definition: &'a Definition) -> Function {
        self.module = module;
        let (params, body) = self.function(&definition.params, &definition.body);
        let prefix = module.file.module.as_ref().map_or(String::new(), |name| format!("{}:", name.text));
        Function { name: prefix + &definition.name.text, params, body }
    }

    fn function(&mut self, params: &'a [Name], body: &'a [Node]) -> (Vec<Var>, Expr) {
        self.scoped(|this| (params.iter().map(|param| this.declare(param)).collect(), this.block(body)))
    }

    fn lambda(&mut self, params: Option<&'a [Name]>, body: &'a [Node], span: Span) -> Kind {
        let is_implicit = params.is_none();
        let (params, body) = match params {
            Some(params) => self.function(params, body),
            None => self.scoped(|this| {
                let (it, body) = (this.scopes.declare("it"), this.block(body));
                (Vec::from_iter(this.scopes.is_used(it).then_some(it)), body)
            }),
        };
        let ignores_argument = is_implicit && params.is_empty();
        self.lambdas.push(Function { name: "lambda".to_owned(), params, body });
        let function = Kind::Function(FunctionId((self.definitions.len() + self.lambdas.len()) as u32));
        if ignores_argument { Kind::Native(&constructs::BLOCK, vec![function.at(span)]) } else { function }
    }

    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.open();
        let result = work(self);
        self.scopes.close();
        result
    }

    fn declare(&mut self, name: &'a Name) -> Var {
        if self.scopes.is_in_innermost(&name.text) {
            let warning = Diagnostic::warning(name.span, format!("`{}` is already declared here", name.text));
            self.warn(warning.hint("from here on the name means the new variable"));
        }
        self.scopes.declare(&name.text)
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.diagnostics.extend((!self.module.is_library).then_some(warning));
    }

    fn block(&mut self, statements: &'a [Node]) -> Expr {
        self.scoped(|this| this.statements(statements))
    }

    /// A side of a `mux`, which may be null as long as it is not chosen.
    fn choice(&mut self, statements: &'a [Node]) -> Expr {
        match statements {
            [only] if !matches!(only.form, Form::Let(..)) => self.scoped(|this| this.nullable(only)),
            _ => self.block(statements),
        }
    }

    /// A block whose variables stay in scope after it.
    fn statements(&mut self, statements: &'a [Node]) -> Expr {
        let Some((last, others)) = statements.split_last() else { return unit().at(Span::default()) };
        if let Form::Let(..) = last.form {
            let warning = Diagnostic::warning(last.span, "this block ends in a declaration");
            self.warn(warning.hint("its value is the value declared"));
        }
        let mut all = self.nullables(others);
        let value = self.value(last);
        if all.is_empty() {
            return value;
        }
        all.push(value);
        Kind::Block(all).at(last.span)
    }

    /// An expression in a position where null is an error.
    fn value(&mut self, node: &'a Node) -> Expr {
        calls::without_null(self.nullable(node))
    }

    fn values(&mut self, nodes: impl IntoIterator<Item = &'a Node>) -> Vec<Expr> {
        nodes.into_iter().map(|node| self.value(node)).collect()
    }

    fn nullables(&mut self, nodes: &'a [Node]) -> Vec<Expr> {
        nodes.iter().map(|node| self.nullable(node)).collect()
    }

    fn nullable(&mut self, node: &'a Node) -> Expr {
        let span = node.span;
        let kind = match &node.form {
            Form::Let(name, value) => self.declaration(name, value),
            Form::Assign(name, value) => self.assignment(name, value),
            Form::When(condition, body) => {
                let (condition, mut body) = (self.value(condition), self.scoped(|this| this.nullables(body)));
                body.push(unit().at(span));
                Kind::If(Box::new([condition, Kind::Block(body).at(span), unit().at(span)]))
            }
            Form::Literal(value) => Kind::Const(value.clone()),
            Form::Name(name) => self.name(name, span),
            Form::SelfHandle => Kind::Native(&device::SELF, Vec::new()),
            Form::Env => Kind::Const(Object::Env.into()),
            Form::Tuple(items) => Kind::Tuple(self.values(items)),
            Form::Lambda(params, body) => self.lambda(params.as_deref(), body, span),
            Form::Unary(op, operand) => match (op, self.value(operand)) {
                (UnaryOp::Negate, Expr { kind: Kind::Const(Value::Number(number)), .. }) => {
                    Kind::Const(Value::Number(-number))
                }
                (_, operand) => Kind::Unary(*op, Box::new(operand)),
            },
            Form::Binary(op, sides) => {
                calls::binary(*op, sides.each_ref().map(|side| self.operand(*op, side)))
            }
            Form::Call(callee, args) => self.call(callee, args, span),
            Form::Method(callee, name, args) if name == "apply" => self.call(callee, args, span),
            Form::Method(receiver, name, args) => self.method(receiver, name, args, span),
            Form::If(condition, first, second) => {
                let parts = [self.value(condition), self.block(first), self.block(second)];
                let is_plain = parts[1..].iter().all(is_local);
                let branches = Kind::If(Box::new(parts));
                if is_plain { branches } else { checked(&constructs::NOT_A_FIELD, branches.at(span)).kind }
            }
            Form::Mux(condition, first, second) => {
                Kind::Mux(Box::new([self.nullable(condition), self.choice(first), self.choice(second)]))
            }
            Form::Nbr(body) => Kind::Nbr(Box::new(self.block(body))),
            Form::Rep(name, evolution) => self.evolution(evolution, span, |this, init| {
                let (var, body) = (this.declare(name), this.statements(&evolution.body));
                Kind::Rep(Box::new(Rep { var, init, body }))
            }),
            Form::Share(own, heard, evolution) => self.evolution(evolution, span, |this, init| {
                let (own, heard) = (own.as_ref().map(|name| this.declare(name)), this.declare(heard));
                let body = this.statements(&evolution.body);
                Kind::Share(Box::new(Share { heard, own, init, body, delivery: Delivery::AsInit }))
            }),
            Form::Hood(hood, members, field) => self.hood(*hood, *members, field),
            Form::CustomHood(members, operands) => {
                let native = if *members == Members::PlusSelf {
                    &constructs::HOOD_PLUS_SELF
                } else {
                    &constructs::HOOD
                };
                Kind::Native(native, self.values(operands.iter().rev()))
            }
            Form::AlignedMap(operands) => {
                Kind::Native(&constructs::ALIGNED_MAP, self.values(operands.iter()))
            }
            Form::Eval(text) => Kind::Native(&constructs::EVAL, vec![self.value(text)]),
        };
        kind.at(span)
    }

    fn operand(&mut self, op: BinaryOp, node: &'a Node) -> Expr {
        if matches!(op, BinaryOp::Eq | BinaryOp::Ne) {
            return self.nullable(node);
        }
        let operand = self.value(node);
        // The oldest spelling of the ranges still means them where the library's function is imported.
        match (&node.form, &operand.kind) {
            (Form::Name(name), Kind::Function(function))
                if name == "nbrRange" && self.definitions[function.0 as usize].0.is_library =>
            {
                Kind::Sensor(Sensor::Range).at(node.span)
            }
            _ => operand,
        }
    }

    /// A lambda sees the variable that it is bound to, so that it can call itself.
    fn declaration(&mut self, name: &'a Name, value: &'a Node) -> Kind {
        if !matches!(value.form, Form::Lambda(..)) {
            let value = Box::new(self.value(value));
            return Kind::Let(self.declare(name), value);
        }
        let (var, lambda) = (self.declare(name), Box::new(self.value(value)));
        if !self.scopes.is_used(var) {
            return Kind::Let(var, lambda);
        }
        let steps = [Kind::Let(var, Box::new(unit().at(name.span))), Kind::Assign(var, lambda)];
        Kind::Block(steps.map(|step| step.at(name.span)).into())
    }

    fn assignment(&mut self, name: &'a Name, value: &'a Node) -> Kind {
        let value = Box::new(self.value(value));
        self.scopes.find(&name.text).map(|var| Kind::Assign(var, value)).unwrap_or_else(|| {
            let error =
                Diagnostic::error(name.span, format!("there is no variable `{}` to assign to", name.text));
            self.diagnostics.push(error.hint(format!("declare it with `let {} = …`", name.text)));
            unit()
        })
    }

    fn name(&mut self, name: &str, span: Span) -> Kind {
        if let Some(var) = self.scopes.find(name) {
            if name == "it" && self.scopes.declarations(name) > 1 {
                let warning =
                    Diagnostic::warning(span, "this `it` belongs to the innermost of several lambdas");
                self.warn(warning.hint("name the parameter, as in `{ x -> … }`"));
            }
            return Kind::Var(var);
        }
        match (self.modules.resolve(self.module, name), name) {
            (Some(global), _) => self.global(global, name, span),
            (None, "Infinity") => Kind::Const(f64::INFINITY.into()),
            (None, "pi") => Kind::Const(std::f64::consts::PI.into()),
            (None, "e") => Kind::Const(std::f64::consts::E.into()),
            (None, "nbrRange") => Kind::Sensor(Sensor::Range),
            (None, _) => {
                let error = match name {
                    "it" => Diagnostic::error(span, "`it` means something only inside a `{ … }` lambda"),
                    _ if self.may_suggest() => {
                        self.modules.unknown(self.module, name, span, &self.scopes.names())
                    }
                    _ => Diagnostic::error(span, format!("unknown name `{name}`")),
                };
                self.diagnostics.push(error);
                if let Some(import) = self.module.open_ended_import() {
                    self.needs.missed.entry(import).or_insert(span);
                }
                unit()
            }
        }
    }

    fn may_suggest(&mut self) -> bool {
        self.suggestions += 1;
        self.suggestions <= MOST_SUGGESTIONS
    }

    /// A `rep` or a `share`, which `construct` makes from its initial value, and then its `yield`.
    fn evolution(
        &mut self,
        evolution: &'a Evolution,
        span: Span,
        construct: impl FnOnce(&mut Self, Expr) -> Kind,
    ) -> Kind {
        let init = self.value(&evolution.init);
        self.scoped(|this| {
            let construct = construct(this, init);
            match &evolution.yielded {
                Some(yielded) => Kind::Block(vec![construct.at(span), this.block(yielded)]),
                None => construct,
            }
        })
    }

    fn hood(&mut self, hood: Hood, members: Members, field: &'a Node) -> Kind {
        let field = self.value(field);
        match (hood, members) {
            (Hood::Reduce(reduction), _) => Kind::Hood(reduction, members, Box::new(field)),
            (Hood::Local, _) => Kind::Local(Box::new(field)),
            (Hood::Union, Members::Neighbors) => Kind::Native(&constructs::UNION_HOOD, vec![field]),
            (Hood::Union, Members::PlusSelf) => Kind::Native(&constructs::UNION_HOOD_PLUS_SELF, vec![field]),
        }
    }
}

fn unit() -> Kind {
    Kind::Const(Object::Unit.into())
}

/// `value`, passed through a native that blames the same place.
fn checked(check: &'static Native, value: Expr) -> Expr {
    let span = value.span;
    Kind::Native(check, vec![value]).at(span)
}

/// Whether `expr` is certainly not a field, so that no check is needed.
fn is_local(expr: &Expr) -> bool {
    match &expr.kind {
        // A branch that may give a field has a check around its `if`.
        Kind::Const(_) | Kind::Function(_) | Kind::Hood(..) | Kind::Local(_) | Kind::Rep(_) | Kind::If(_) => {
            true
        }
        Kind::Native(native, _) => std::ptr::eq(*native, &constructs::NOT_A_FIELD),
        Kind::Share(share) => is_local(&share.init),
        Kind::Block(all) => all.last().is_none_or(is_local),
        Kind::Tuple(_) | Kind::Unary(..) | Kind::Binary(..) | Kind::Mux(_) => {
            expr.operands().into_iter().all(is_local)
        }
        _ => false,
    }
}
