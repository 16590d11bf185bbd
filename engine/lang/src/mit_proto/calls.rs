//! Calls. A function is lowered once for each way in which it is called.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use aggd_core::{Diagnostic, Span};
use aggd_vm::ir::{Function, FunctionId, Kind, Var};

use super::lower::Lowerer;
use super::natives::members;
use super::primitives;
use super::scope::{Callee, CalleeKey, Context, Guard, Lambda, Operand, Scope};
use super::shape::Shape;
use super::typed::{self, Lowered, Typed};

/// An error inside a function shows this many of the calls that led to it.
const CALLS_SHOWN: usize = 3;

#[derive(Clone, PartialEq, Eq, Hash)]
enum ArgumentKey {
    Value(Shape, bool),
    Function(CalleeKey),
}

/// All that the lowering of a function's body depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    callee: CalleeKey,
    args: Vec<ArgumentKey>,
    is_per_member: bool,
    guard_is_field: Option<bool>,
}

/// A function as lowered for one [`Key`]. After its own parameters it takes the guard, if there is
/// one, and then `dt`, if it needs it.
#[derive(Clone)]
struct Instance {
    id: FunctionId,
    shape: Shape,
    is_field: bool,
    reads_dt: bool,
    is_recursive: bool,
    reads_neighbors: bool,
}

impl Instance {
    /// A recursive call is emitted before it is known whether the body reads `dt`.
    fn takes_dt(&self) -> bool {
        self.reads_dt || self.is_recursive
    }
}

#[derive(Default)]
pub(super) struct Instances {
    finished: HashMap<Key, Instance>,
    /// Outermost first.
    in_progress: Vec<(Key, Instance)>,
}

impl Instances {
    /// After a definition, a body may mean something else.
    pub(super) fn forget(&mut self) {
        self.finished = HashMap::new();
    }

    /// Notes that the function being lowered works on fields.
    pub(super) fn note_neighbors(&mut self) {
        if let Some((_, instance)) = self.in_progress.last_mut() {
            instance.reads_neighbors = true;
        }
    }

    fn find(&mut self, key: &Key) -> Option<Instance> {
        if let Some(instance) = self.finished.get(key) {
            return Some(instance.clone());
        }
        let start = self.in_progress.iter().position(|(open, _)| open == key)?;
        self.in_progress[start..].iter_mut().for_each(|(_, instance)| instance.is_recursive = true);
        Some(self.in_progress[start].1.clone())
    }
}

/// A call of a `def` or a `fun`.
#[derive(Clone, Copy)]
struct Site<'s> {
    lambda: &'s Rc<Lambda>,
    scope: &'s Scope,
    span: Span,
}

pub(super) fn check_count(
    name: &str,
    allowed: RangeInclusive<usize>,
    given: usize,
    span: Span,
) -> Lowered<()> {
    let wanted = match (*allowed.start(), *allowed.end()) {
        _ if allowed.contains(&given) => return Ok(()),
        (1, 1) => "1 argument".to_owned(),
        (least, most) if least == most => format!("{least} arguments"),
        (least, _) => format!("{least} or more arguments"),
    };
    Err(Diagnostic::error(span, format!("`{name}` takes {wanted}, but got {given}")))
}

impl Lowerer<'_, '_> {
    pub(super) fn call(
        &mut self,
        callee: &Callee,
        args: Vec<Operand>,
        span: Span,
        context: &Context,
    ) -> Lowered {
        let values = |args: Vec<Operand>| args.into_iter().map(Operand::value).collect::<Lowered<Vec<_>>>();
        self.spend(args.len(), span)?;
        match callee {
            Callee::Primitive(primitive) => primitive.lower(self, args, span, context),
            Callee::Constructor(name, members) => {
                check_count(name, *members..=*members, args.len(), span)?;
                Ok(Typed::tuple(values(args)?, span))
            }
            Callee::Accessor(name, index) => {
                check_count(name, 1..=1, args.len(), span)?;
                let index = Typed::number((*index).into(), span);
                primitives::element(name, values(args)?.remove(0), index, span, context)
            }
            Callee::Closure(lambda, scope) => {
                check_count(&lambda.name, lambda.params.len()..=lambda.params.len(), args.len(), span)?;
                self.call_closure(Site { lambda, scope, span }, args, context)
            }
        }
    }

    pub(super) fn call_on_values(
        &mut self,
        callee: &Callee,
        args: impl IntoIterator<Item = Typed>,
        span: Span,
        context: &Context,
    ) -> Lowered {
        self.call(callee, args.into_iter().map(Operand::Value).collect(), span, context)
    }

    /// `callee` as a run-time function for a native to call with values like `samples`, and its result.
    pub(super) fn function_value(
        &mut self,
        callee: &Callee,
        samples: &[Typed],
        span: Span,
        context: &Context,
    ) -> Lowered<(Typed, Typed)> {
        let params: Vec<_> = samples.iter().map(|_| self.var()).collect();
        let args = samples.iter().zip(&params).map(|(sample, &param)| sample.held_in(param));
        let body = self.call_on_values(callee, args, span, context)?.numeric();
        let result = Typed::zero(&body.shape, span).field_if(body.is_field);
        let id = self.add_function(Function { name: "fun".to_owned(), params, body: body.expr });
        Ok((Typed::local(Kind::Function(id), Shape::Unknown, span), result))
    }

    /// On fields both branches of an `if` run, so a recursion would never end. A recursive function is
    /// therefore called once for each member, or, if it reads neighbors itself, as outside a hood form.
    fn call_closure(&mut self, site: Site<'_>, args: Vec<Operand>, context: &Context) -> Lowered {
        let may_recurse =
            !matches!(&*site.lambda.name, "fun" | "lambda") && !self.files.is_library(site.lambda.span.file);
        if may_recurse && (context.is_per_member || args.iter().any(Operand::is_field)) {
            let entry = |arg: &Operand| match arg {
                Operand::Value(value) => Operand::Value(Typed::zero(&value.shape, value.span())),
                function => function.clone(),
            };
            let instance =
                self.instance(site, &args.iter().map(entry).collect::<Vec<_>>(), &context.once())?;
            if instance.is_recursive && instance.reads_neighbors {
                return self.call_directly(site, args, &context.once());
            } else if instance.is_recursive {
                return Ok(self.call_for_each_member(&instance, args, site.span, context));
            }
        }
        self.call_directly(site, args, context)
    }

    fn call_directly(&mut self, site: Site<'_>, args: Vec<Operand>, context: &Context) -> Lowered {
        let instance = self.instance(site, &args, context)?;
        if instance.reads_neighbors {
            self.instances.note_neighbors();
        }
        let mut passed: Vec<Typed> = value_arguments(args).map(|arg| self.wrapped(arg)).collect();
        passed.extend(self.guard(context, site.span));
        passed.extend(instance.takes_dt().then(|| self.dt(context, site.span)));
        let callee = Box::new(Kind::Function(instance.id).at(site.span));
        let call = Kind::Call(callee, typed::expressions(passed).0);
        Ok(Typed::local(call, instance.shape, site.span).field_if(instance.is_field))
    }

    fn call_for_each_member(
        &mut self,
        instance: &Instance,
        args: Vec<Operand>,
        span: Span,
        context: &Context,
    ) -> Typed {
        let function = Typed::local(Kind::Function(instance.id), Shape::Unknown, span);
        let guard = self.guard(context, span).unwrap_or_else(|| Typed::truth(true, span));
        let leading = [function, guard, Typed::zero(&instance.shape, span)];
        let all = leading.into_iter().chain(value_arguments(args)).chain([self.dt(context, span)]);
        Typed::native(&members::CALL_EACH, all, instance.shape.clone(), span)
    }

    fn instance(&mut self, site: Site<'_>, args: &[Operand], context: &Context) -> Lowered<Instance> {
        let argument_key = |arg: &Operand| match arg {
            Operand::Value(value) => ArgumentKey::Value(value.shape.clone(), value.is_field),
            Operand::Function(callee, _) => ArgumentKey::Function(callee.key()),
        };
        let key = Key {
            callee: Callee::Closure(site.lambda.clone(), site.scope.clone()).key(),
            args: args.iter().map(argument_key).collect(),
            is_per_member: context.is_per_member,
            guard_is_field: context.guard.map(|guard| guard.is_field),
        };
        if let Some(instance) = self.instances.find(&key) {
            return Ok(instance);
        }
        let (name, body) = (site.lambda.name.to_string(), Kind::Block(Vec::new()).at(site.span));
        let id = self.add_function(Function { name, params: Vec::new(), body });
        let (inside, mut params) = self.parameters(site, args, context);
        let unfinished = Instance {
            id,
            shape: Shape::Unknown,
            is_field: false,
            reads_dt: false,
            is_recursive: false,
            reads_neighbors: false,
        };
        self.instances.in_progress.push((key.clone(), unfinished.clone()));
        let body = self.body(&site.lambda.body, site.lambda.span, &inside);
        let noted = self.instances.in_progress.pop().map_or(unfinished, |(_, noted)| noted);
        let body = body.map_err(|error| self.through_call(error, site))?;
        let Typed { expr, shape, is_field } = if noted.is_recursive { body.numeric() } else { body };
        let instance = Instance { shape, is_field, reads_dt: self.wanted.contains(&inside.dt), ..noted };
        params.extend(instance.takes_dt().then_some(inside.dt));
        let function = &mut self.functions[id.0 as usize];
        (function.params, function.body) = (params, expr);
        self.instances.finished.insert(key, instance.clone());
        Ok(instance)
    }

    /// The context inside a function, and its parameters but for `dt`.
    fn parameters(&mut self, site: Site<'_>, args: &[Operand], context: &Context) -> (Context, Vec<Var>) {
        let (mut scope, mut params) = (site.scope.clone(), Vec::new());
        for (name, arg) in site.lambda.params.iter().zip(args) {
            let operand = match arg {
                Operand::Value(value) => {
                    let param = self.var();
                    params.push(param);
                    Operand::Value(self.unwrapped(value.held_in(param)))
                }
                function => function.clone(),
            };
            self.bind(&mut scope, name, operand);
        }
        let guard = context.guard.map(|outer| Guard { var: self.var(), ..outer });
        params.extend(guard.map(|guard| guard.var));
        let is_per_member = context.is_per_member;
        (Context { scope, dt: self.var(), is_per_member, guard, outside_hood: None }, params)
    }

    /// Adds a call to an error from inside the callee. A fault in the library is its caller's.
    fn through_call(&self, error: Diagnostic, site: Site<'_>) -> Diagnostic {
        let name = &site.lambda.name;
        if self.files.is_library(site.span.file) {
            error
        } else if self.files.is_library(error.primary.span.file) {
            Diagnostic::error(site.span, format!("`{name}` cannot take these arguments"))
                .related(error.primary.span, error.message)
        } else if error.related.len() < CALLS_SHOWN && site.span != error.primary.span {
            error.related(site.span, format!("in this call of `{name}`"))
        } else {
            error
        }
    }

    pub(super) fn dt(&mut self, context: &Context, span: Span) -> Typed {
        self.wanted.insert(context.dt);
        Typed::local(Kind::Var(context.dt), Shape::Scalar, span)
    }

    pub(super) fn guard(&mut self, context: &Context, span: Span) -> Option<Typed> {
        let Guard { var, is_field } = context.guard?;
        self.wanted.insert(var);
        Some(Typed::local(Kind::Var(var), Shape::Truth, span).field_if(is_field))
    }
}

/// The arguments that exist at run time.
fn value_arguments(args: Vec<Operand>) -> impl Iterator<Item = Typed> {
    args.into_iter().filter_map(|arg| if let Operand::Value(value) = arg { Some(value) } else { None })
}
