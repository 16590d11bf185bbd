//! `nbr` and the hood forms.

use aggd_core::Span;
use aggd_vm::ir::{BinaryOp, Kind, Members, Reduction};

use super::forms::Use;
use super::lower::Lowerer;
use super::natives::{device, members};
use super::reader::Form;
use super::scope::{Callee, Context};
use super::shape::Shape;
use super::typed::{Lowered, Need, Typed};

/// The argument is evaluated in the scope outside the hood form. A name that is bound only inside the
/// form is an error in the original; here it is allowed, as in the neo dialect.
pub(super) fn nbr(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    let mut context = it.context.once();
    if let Some(outside) = &it.context.outside_hood {
        let newest_outside = outside.bindings().next().map_or(0, |binding| binding.serial);
        for binding in it.context.scope.bindings().take_while(|binding| binding.serial > newest_outside) {
            this.spend(1, it.span)?;
            if let Some(hidden) = this.find(&binding.name, outside, it.span)? {
                this.bind(&mut context.scope, &binding.name, hidden);
            }
        }
    }
    sent(this.value(&it.parts[0], &context)?, it.span)
}

fn sent(value: Typed, span: Span) -> Lowered {
    let Typed { expr, shape, .. } = value.checked_local("a value that is sent to the neighbors")?;
    Ok(Typed::local(Kind::Nbr(Box::new(expr)), shape, span).field_if(true))
}

/// `min-hood` and its kin, with or without `+`.
pub(super) fn reduce(this: &mut Lowerer<'_, '_>, it: &Use<'_>, reduction: Reduction) -> Lowered {
    let (field, user) = (member_values(this, it, &it.parts[0])?, format!("`{}`", it.name));
    if let Some(key) = it.parts.get(1) {
        return extreme_by_key(this, it, field.numeric(), key, reduction);
    }
    let skips_self = it.name.ends_with('+');
    let field = match reduction {
        Reduction::Any | Reduction::All if field.shape == Shape::Truth || this.is_core(it.span) => {
            this.test(field, it.span)?
        }
        Reduction::Min | Reduction::Max if !skips_self => field.numeric(),
        Reduction::Sum => field.checked(Need::Summable, &user)?,
        _ => field.checked(Need::Scalar, &user)?,
    };
    if !skips_self {
        return Ok(reduced(field, reduction, members_of(this, it), it.span));
    }
    let shape = field.shape.clone();
    Ok(reduced(
        Typed::native(&members::APART, [field], shape, it.span),
        reduction,
        Members::Neighbors,
        it.span,
    ))
}

pub(super) fn integrate(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    let sum = reduce(this, it, Reduction::Sum)?;
    let (shape, area) = (sum.shape.clone(), Typed::native(&device::AREA, [], Shape::Scalar, it.span));
    Ok(Typed::binary(BinaryOp::Mul, [area, sum], shape, it.span))
}

/// `fold-hood` and `fold-hood*`.
pub(super) fn fold(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    let (span, once) = (it.span, it.context.once());
    let function = this.operand(&it.parts[0], &once)?.function()?;
    let init = this.value(&it.parts[1], &once)?.checked_local("the initial value of a fold")?.numeric();
    let field = match it.name {
        "fold-hood" => sent(this.value(&it.parts[2], &once)?, span)?,
        _ => member_values(this, it, &it.parts[2])?,
    };
    let field = field.numeric();
    let are_scalars = init.shape == Shape::Scalar && field.shape == Shape::Scalar;
    match (known_reduction(this, &function)?.filter(|_| are_scalars), init.as_number()) {
        (Some(Reduction::Sum), _) => {
            let sum = reduced(field, Reduction::Sum, members_of(this, it), span);
            Ok(Typed::binary(BinaryOp::Add, [init, sum], Shape::Scalar, span))
        }
        (Some(reduction @ Reduction::Min), Some(f64::INFINITY))
        | (Some(reduction @ Reduction::Max), Some(f64::NEG_INFINITY)) => {
            Ok(reduced(field, reduction, members_of(this, it), span))
        }
        _ => fold_by_calls(this, it, &function, field, Some(init)),
    }
}

/// `fold-hood-plus` and `fold-hood-plus*`.
pub(super) fn fold_plus(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    let once = it.context.once();
    let reducer = this.operand(&it.parts[0], &once)?.function()?;
    let field = match it.parts.get(2) {
        Some(value) => {
            let mapper = this.operand(&it.parts[1], &once)?.function()?;
            let heard = sent(this.value(value, &once)?, it.span)?;
            map_members(this, it, &mapper, heard)?
        }
        None => member_values(this, it, &it.parts[1])?.numeric(),
    };
    match known_reduction(this, &reducer)? {
        Some(reduction) if field.shape == Shape::Scalar && !this.is_core(it.span) => {
            Ok(reduced(field, reduction, Members::PlusSelf, it.span))
        }
        _ => fold_by_calls(this, it, &reducer, field, None),
    }
}

fn members_of(this: &Lowerer<'_, '_>, it: &Use<'_>) -> Members {
    if this.is_core(it.span) { Members::Neighbors } else { Members::PlusSelf }
}

fn counts_self(this: &Lowerer<'_, '_>, it: &Use<'_>) -> Typed {
    Typed::truth(members_of(this, it) == Members::PlusSelf, it.span)
}

/// In the paper a hood form's argument is an expression like any other.
fn per_member(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Context {
    this.instances.note_neighbors();
    let is_per_member = !this.is_core(it.span);
    let outside_hood = is_per_member.then(|| it.context.scope.clone());
    Context { is_per_member, outside_hood, ..it.context.once() }
}

fn member_values(this: &mut Lowerer<'_, '_>, it: &Use<'_>, form: &Form) -> Lowered {
    let context = per_member(this, it);
    Ok(this.value(form, &context)?.spread())
}

fn map_members(this: &mut Lowerer<'_, '_>, it: &Use<'_>, function: &Callee, field: Typed) -> Lowered {
    let context = per_member(this, it);
    Ok(this.call_on_values(function, [field], it.span, &context)?.numeric().spread())
}

fn reduced(field: Typed, reduction: Reduction, members: Members, span: Span) -> Typed {
    Typed::local(Kind::Hood(reduction, members, Box::new(field.expr)), field.shape, span)
}

fn extreme_by_key(
    this: &mut Lowerer<'_, '_>,
    it: &Use<'_>,
    field: Typed,
    key: &Form,
    reduction: Reduction,
) -> Lowered {
    let (span, mut steps) = (it.span, Vec::new());
    let (field, key) = (this.keep(field, &mut steps), this.operand(key, it.context)?.function()?);
    let (shape, keys) = (field.shape.clone(), map_members(this, it, &key, field.clone())?);
    let wants_least = Typed::truth(reduction == Reduction::Min, span);
    let args = [Typed::tuple([keys, field], span), counts_self(this, it), wants_least];
    Ok(Typed::native(&members::EXTREME_BY_KEY, args, shape, span).field_if(false).after(steps))
}

fn fold_by_calls(
    this: &mut Lowerer<'_, '_>,
    it: &Use<'_>,
    function: &Callee,
    field: Typed,
    init: Option<Typed>,
) -> Lowered {
    let samples = [init.as_ref().unwrap_or(&field), &field].map(|like| Typed::zero(&like.shape, like.span()));
    let context = per_member(this, it);
    let (function, result) = this.function_value(function, &samples, it.span, &context)?;
    let args = [function, counts_self(this, it)].into_iter().chain(init).chain([field]);
    Ok(Typed::native(&members::FOLD, args, result.shape, it.span).field_if(false))
}

/// The reduction that folding with `function` amounts to. Besides the primitives, this knows the
/// paper's own definition of a minimum: `(def min (a b) (if (< a b) a b))`.
fn known_reduction(this: &mut Lowerer<'_, '_>, function: &Callee) -> Lowered<Option<Reduction>> {
    let name = match function {
        Callee::Primitive(primitive) => primitive.name(),
        Callee::Closure(lambda, scope) if scope.bindings().next().is_none() => {
            let are_params = |forms: &[Form]| forms.iter().map(Form::name).eq(lambda.params.iter().map(Some));
            let ([a, b], [body]) = (&lambda.params[..], &lambda.body[..]) else { return Ok(None) };
            let Some(("if" | "mux", [test, choices @ ..])) = body.headed() else { return Ok(None) };
            let Some((order @ ("<" | ">"), compared)) = test.headed() else { return Ok(None) };
            if a == b || !are_params(compared) || !are_params(choices) {
                return Ok(None);
            }
            match this.global(order, test.span)? {
                Some(Callee::Primitive(_)) if order == "<" => "min",
                Some(Callee::Primitive(_)) => "max",
                _ => "",
            }
        }
        _ => "",
    };
    Ok(match name {
        "min" => Some(Reduction::Min),
        "max" => Some(Reduction::Max),
        "+" => Some(Reduction::Sum),
        _ => None,
    })
}
