//! The table of special forms, and those that bind names.

use std::ops::RangeInclusive;

use aggd_core::{Diagnostic, Span};
use aggd_vm::ir::Reduction;

use super::lower::Lowerer;
use super::reader::Form;
use super::scope::{Context, Operand};
use super::typed::{Lowered, Typed};
use super::{branches, hood, names, state};

/// One use of a special form. The number of its parts has been checked.
pub(super) struct Use<'u> {
    pub(super) name: &'static str,
    pub(super) parts: &'u [Form],
    pub(super) span: Span,
    pub(super) context: &'u Context,
}

type Rule = fn(&mut Lowerer<'_, '_>, &Use<'_>) -> Lowered;

pub(super) struct Special {
    name: &'static str,
    /// How its parts are written, for messages.
    usage: &'static str,
    parts: RangeInclusive<usize>,
    rule: Rule,
}

const fn form(name: &'static str, usage: &'static str, parts: RangeInclusive<usize>, rule: Rule) -> Special {
    Special { name, usage, parts, rule }
}

const ANY: usize = usize::MAX;

static FORMS: &[Special] = &[
    form("def", "name (params) body...", 3..=ANY, define),
    form("defstruct", "name 0 members...", 2..=ANY, define),
    form("let", "((name value)...) body...", 2..=ANY, bind),
    form("let*", "((name value)...) body...", 2..=ANY, bind),
    form("all", "forms...", 1..=ANY, all),
    form("par", "forms...", 1..=ANY, all),
    form("null", "form", 1..=1, null),
    form("if", "test then else", 3..=3, branches::if_else),
    form("where", "test then else", 3..=3, branches::if_else),
    form("and", "a b...", 2..=ANY, branches::short_circuit),
    form("or", "a b...", 2..=ANY, branches::short_circuit),
    form("select", "index forms...", 2..=ANY, branches::select),
    form("case", "value (key form)...", 2..=ANY, branches::case),
    form("cond", "(test form)...", 1..=ANY, branches::cond),
    form("rep", "variable init update", 3..=3, state::rep),
    form("letfed", "((variable init update)...) body...", 2..=ANY, state::letfed),
    form("seq", "streams...", 1..=ANY, state::seq),
    form("loop", "streams...", 1..=ANY, state::seq),
    form("nbr", "value", 1..=1, hood::nbr),
    form("min-hood", "value [key-function]", 1..=2, |this, it| hood::reduce(this, it, Reduction::Min)),
    form("max-hood", "value [key-function]", 1..=2, |this, it| hood::reduce(this, it, Reduction::Max)),
    form("sum-hood", "value", 1..=1, |this, it| hood::reduce(this, it, Reduction::Sum)),
    form("any-hood", "value", 1..=1, |this, it| hood::reduce(this, it, Reduction::Any)),
    form("all-hood", "value", 1..=1, |this, it| hood::reduce(this, it, Reduction::All)),
    form("min-hood+", "value", 1..=1, |this, it| hood::reduce(this, it, Reduction::Min)),
    form("max-hood+", "value", 1..=1, |this, it| hood::reduce(this, it, Reduction::Max)),
    form("any-hood+", "value", 1..=1, |this, it| hood::reduce(this, it, Reduction::Any)),
    form("all-hood+", "value", 1..=1, |this, it| hood::reduce(this, it, Reduction::All)),
    form("int-hood", "value", 1..=1, hood::integrate),
    form("fold-hood", "function init local-value", 3..=3, hood::fold),
    form("fold-hood*", "function init value", 3..=3, hood::fold),
    form("fold-hood-plus", "reducer mapper local-value", 3..=3, hood::fold_plus),
    form("fold-hood-plus*", "reducer value", 2..=2, hood::fold_plus),
];

pub(super) fn find(name: &str) -> Option<&'static Special> {
    FORMS.iter().find(|special| special.name == name)
}

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    FORMS.iter().map(|special| special.name)
}

/// Whether no `def` can replace `name`.
pub(super) fn is_reserved(name: &str) -> bool {
    find(name).is_some() || matches!(name, "fun" | "lambda" | "+" | "*" | "tup" | "mux")
}

impl Special {
    pub(super) fn lower(
        &self,
        this: &mut Lowerer<'_, '_>,
        parts: &[Form],
        span: Span,
        context: &Context,
    ) -> Lowered {
        let it = Use { name: self.name, parts, span, context };
        if !self.parts.contains(&parts.len()) {
            return Err(it.malformed(span));
        }
        this.spend(parts.len(), span)?;
        (self.rule)(this, &it)
    }
}

impl Use<'_> {
    /// The error for a part, at `span`, that is not written as it should be.
    pub(super) fn malformed(&self, span: Span) -> Diagnostic {
        let (name, usage) = (self.name, find(self.name).map_or("", |special| special.usage));
        Diagnostic::error(span, format!("`{name}` is written `({name} {usage})`"))
    }
}

fn define(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    this.spend(it.parts[1].list().map_or(0, <[_]>::len), it.span)?;
    this.define(names::definitions(it.name, it.parts, it.span)?, &it.context.scope, it.parts[0].span);
    Ok(Typed::number(0.0, it.span))
}

fn bind(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    let (mut inside, mut steps) = (it.context.clone(), Vec::new());
    for binding in it.parts[0].list().ok_or_else(|| it.malformed(it.parts[0].span))? {
        let Some([name, value]) = binding.list() else { return Err(it.malformed(binding.span)) };
        let (span, name) = (name.span, name.name().ok_or_else(|| it.malformed(name.span))?);
        let earlier_steps = steps.len();
        let operand = match this.operand(value, if it.name == "let*" { &inside } else { it.context })? {
            Operand::Value(value) => Operand::Value(this.keep(value, &mut steps)),
            function => function,
        };
        steps[earlier_steps..].iter_mut().for_each(|declaration| declaration.span = span);
        this.bind(&mut inside.scope, name, operand);
    }
    Ok(this.body(&it.parts[1..], it.span, &inside)?.after(steps))
}

fn all(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    this.body(it.parts, it.span, it.context)
}

/// The form is compiled for its shape, and never run.
fn null(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    Ok(Typed::zero(&this.value(&it.parts[0], it.context)?.shape, it.span))
}
