//! The state of a compilation, and the lowering of atoms, lists and whole programs.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use aggd_core::{Diagnostic, FileId, Span};
use aggd_vm::ir::{BinaryOp, Expr, Function, FunctionId, Kind, Var};

use super::calls::Instances;
use super::names::Globals;
use super::natives::{device, members};
use super::reader::{self, Form, Syntax};
use super::scope::{Callee, Context, Lambda, Operand, Scope};
use super::shape::Shape;
use super::typed::{Lowered, Need, Typed};
use super::{forms, primitives};
use crate::files::Files;

/// The work of one compilation, in forms. A function counts once for each set of argument shapes.
const MOST_FORMS: usize = 300_000;
/// Forms in progress, through calls and along the clauses of a `cond`, a `case` or a `select`.
const DEEPEST: usize = 2000;
/// Steps that are much cheaper than a form, such as passing one binding in a look-up.
const SMALL_STEPS_PER_FORM: usize = 32;

pub(super) struct Lowerer<'a, 'f> {
    pub(super) files: &'a mut Files<'f>,
    pub(super) warnings: &'a mut Vec<Diagnostic>,
    pub(super) globals: Globals,
    pub(super) instances: Instances,
    pub(super) functions: Vec<Function>,
    /// The LEDs that the program may set.
    pub(super) leds: BTreeSet<&'static str>,
    /// The variables for `dt` and guards that something reads. The others are never computed.
    pub(super) wanted: HashSet<Var>,
    symbols: HashMap<Rc<str>, f64>,
    is_core: bool,
    vars: u32,
    bindings: u32,
    depth: usize,
    small_steps: usize,
}

/// Gives every function, and the one that a round runs.
pub(super) fn program(
    entry: FileId,
    files: &mut Files<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Lowered<(Vec<Function>, FunctionId)> {
    let source = files.sources().text(entry);
    let (is_core, forms) = (reader::is_core(source), reader::read(entry, source, warnings)?);
    let mut lowerer = Lowerer {
        files,
        warnings,
        globals: Globals::of_program(entry, &forms),
        instances: Instances::default(),
        functions: Vec::new(),
        leds: BTreeSet::new(),
        wanted: HashSet::new(),
        symbols: HashMap::new(),
        is_core,
        vars: 0,
        bindings: 0,
        depth: 0,
        small_steps: 0,
    };
    let body = lowerer.main(&forms, Span::new(entry, 0..0))?.expr;
    let main = lowerer.add_function(Function { name: String::new(), params: Vec::new(), body });
    Ok((lowerer.functions, main))
}

impl Lowerer<'_, '_> {
    /// The result is the last form that is not a definition.
    fn main(&mut self, forms: &[Form], start: Span) -> Lowered {
        if forms.is_empty() {
            return Err(Diagnostic::error(start, "the file has no expression"));
        }
        let (scope, dt) = (Scope::default(), self.var());
        let context = Context { scope, dt, is_per_member: false, guard: None, outside_hood: None };
        let (mut steps, mut result) = (Vec::new(), Typed::number(0.0, start));
        for form in forms {
            let value = self.value(form, &context)?;
            if !matches!(form.headed(), Some(("def" | "defstruct", _))) {
                steps.push(std::mem::replace(&mut result, value).expr);
            }
        }
        let result = result.checked_local("the program's result")?.numeric().after(steps);
        let mut opening: Vec<Expr> = self.leds.iter().map(|led| primitives::led_off(led, start)).collect();
        if self.wanted.contains(&dt) {
            opening.push(Typed::native(&device::DT, [], Shape::Scalar, start).declaring(dt));
        }
        Ok(result.after(opening))
    }

    pub(super) fn value(&mut self, form: &Form, context: &Context) -> Lowered {
        self.operand(form, context)?.value()
    }

    pub(super) fn operand(&mut self, form: &Form, context: &Context) -> Lowered<Operand> {
        let span = form.span;
        let operand = match &form.syntax {
            Syntax::Number(number) => Operand::Value(Typed::number(*number, span)),
            Syntax::Truth(truth) => Operand::Value(Typed::truth(*truth, span)),
            Syntax::Symbol(symbol) => Operand::Value(self.symbol(symbol, span)),
            Syntax::Name(name) => self.named(name, span, &context.scope)?,
            Syntax::List(items) => self.deeper(span, |this| this.list(items, span, context))?,
        };
        let parts = if let Operand::Value(value) = &operand { value.shape.parts() } else { 0 };
        self.spend(SMALL_STEPS_PER_FORM + parts, span)?;
        if operand.is_field() {
            self.instances.note_neighbors();
        }
        Ok(operand)
    }

    fn list(&mut self, items: &[Form], span: Span, context: &Context) -> Lowered<Operand> {
        let Some((head, rest)) = items.split_first() else {
            return Err(
                Diagnostic::error(span, "`()` is not an expression").hint("the empty tuple is `(tup)`")
            );
        };
        let callee = match head.name() {
            None => self.operand(head, context)?.function()?,
            Some(name) => match self.find(name, &context.scope, span)? {
                Some(Operand::Function(callee, _)) => callee,
                _ if matches!(&**name, "fun" | "lambda") => {
                    self.spend(items.len() + rest.first().and_then(Form::list).map_or(0, <[_]>::len), span)?;
                    let lambda = Lambda::parse(name.clone(), rest, span)?;
                    return Ok(Operand::Function(Callee::Closure(lambda, context.scope.clone()), span));
                }
                variable => match (forms::find(name), variable) {
                    (Some(special), _) => {
                        return Ok(Operand::Value(special.lower(self, rest, span, context)?.at(span)));
                    }
                    (None, None) => self.required_global(name, head.span, &context.scope)?,
                    (None, Some(variable)) => {
                        self.global(name, head.span)?.map_or_else(|| variable.function(), Ok)?
                    }
                },
            },
        };
        if let Some(reading) = primitives::named_sensor(self, &callee, rest, span) {
            return Ok(Operand::Value(reading));
        }
        let args = rest.iter().map(|arg| self.operand(arg, context)).collect::<Lowered<_>>()?;
        Ok(Operand::Value(self.call(&callee, args, span, context)?.at(span)))
    }

    /// Evaluates each form, and gives the last one's value.
    pub(super) fn body(&mut self, forms: &[Form], span: Span, context: &Context) -> Lowered {
        let mut values = forms.iter().map(|form| self.value(form, context)).collect::<Lowered<Vec<_>>>()?;
        let last = values.pop().ok_or_else(|| Diagnostic::error(span, "an expression is missing here"))?;
        Ok(last.after(values.into_iter().map(|value| value.expr).collect()))
    }

    /// Symbols are numbered as they are first compiled.
    pub(super) fn symbol(&mut self, spelling: &Rc<str>, span: Span) -> Typed {
        let next = self.symbols.len() as f64;
        Typed::number(*self.symbols.entry(spelling.clone()).or_insert(next), span)
    }

    /// Whether the form at `span` follows the paper. The library never does.
    pub(super) fn is_core(&self, span: Span) -> bool {
        self.is_core && !self.files.is_library(span.file)
    }

    /// Whether `value` counts as true in the form at `span`.
    pub(super) fn test(&self, value: Typed, span: Span) -> Lowered {
        if value.shape == Shape::Truth {
            return Ok(value);
        }
        let (op, bound) = if self.is_core(span) { (BinaryOp::Eq, 1.0) } else { (BinaryOp::Ne, 0.0) };
        let (at, value) = (value.span(), value.checked(Need::Scalar, "a test")?);
        Ok(Typed::binary(op, [value, Typed::number(bound, at)], Shape::Truth, at))
    }

    pub(super) fn var(&mut self) -> Var {
        self.vars += 1;
        Var(self.vars - 1)
    }

    /// Adds the step that computes `value`, and gives an expression for it that can be used many times.
    pub(super) fn keep(&mut self, value: Typed, steps: &mut Vec<Expr>) -> Typed {
        if matches!(value.expr.kind, Kind::Const(_) | Kind::Var(_)) {
            return value;
        }
        let var = self.var();
        let kept = self.unwrapped(value.held_in(var));
        steps.push(self.wrapped(value).declaring(var));
        kept
    }

    /// The machine restricts a variable's field to the branch that reads it, and the paper does not. So
    /// under the paper's rules a variable holds its field inside a tuple.
    pub(super) fn wrapped(&self, value: Typed) -> Typed {
        if !(self.is_core && value.is_field) {
            return value;
        }
        let (shape, span) = (value.shape.clone(), value.span());
        Typed::native(&members::WRAP, [value], shape, span)
    }

    pub(super) fn unwrapped(&self, variable: Typed) -> Typed {
        if !(self.is_core && variable.is_field) {
            return variable;
        }
        let (shape, span) = (variable.shape.clone(), variable.span());
        Typed { shape, ..variable.item(0, span) }
    }

    pub(super) fn bind(&mut self, scope: &mut Scope, name: &Rc<str>, operand: Operand) {
        self.bindings += 1;
        *scope = scope.with(name.clone(), operand, self.bindings);
    }

    /// What a local name stands for, as written at `span`.
    pub(super) fn find(&mut self, name: &str, scope: &Scope, span: Span) -> Lowered<Option<Operand>> {
        let mut passed = 0;
        let found = scope.bindings().inspect(|_| passed += 1).find(|binding| *binding.name == *name);
        self.spend(passed, span)?;
        Ok(found.map(|binding| match binding.operand.clone() {
            Operand::Value(value) => Operand::Value(value.at(span)),
            Operand::Function(callee, _) => Operand::Function(callee, span),
        }))
    }

    pub(super) fn add_function(&mut self, function: Function) -> FunctionId {
        self.functions.push(function);
        FunctionId(self.functions.len() as u32 - 1)
    }

    pub(super) fn deeper<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Lowered<T>) -> Lowered<T> {
        if self.depth == DEEPEST {
            return Err(Diagnostic::error(
                span,
                format!("forms, clauses and calls nest more than {DEEPEST} deep"),
            )
            .hint("a recursive function must not make a new function or a larger tuple at each call"));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    pub(super) fn spend(&mut self, small_steps: usize, span: Span) -> Lowered<()> {
        self.small_steps += small_steps;
        if self.small_steps <= MOST_FORMS * SMALL_STEPS_PER_FORM {
            return Ok(());
        }
        Err(Diagnostic::error(span, format!("the program expands to more than {MOST_FORMS} forms")))
    }
}
