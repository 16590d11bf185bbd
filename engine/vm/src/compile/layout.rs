//! Numbers the places of an export. These rules are part of the wire format.
//!
//! A function's constructs are numbered in source order, each after its operands, which is
//! the order in which a round fills them. `if`, `nbr`, `rep`,
//! `share`, `Align` and a call through a subtree take one place; a native that has a place takes two,
//! the second for the functions that it calls. The body of an `Align` is numbered afresh from 0.
//! A call by name that is not recursive takes as many places as its callee, if the limits below allow.

use std::collections::HashMap;

use aggd_core::{Diagnostic, Span, limits};

use super::usage::Usage;
use crate::ir::{Delivery, Expr, FunctionId, Kind, Module};
use crate::with_stack;

/// A callee with more places gets a subtree, so that calls that double cannot exhaust the numbers.
const LARGEST_CALLEE_IN_PLACE: u32 = 1024;
/// Once a level has this many places, further callees with places get subtrees too.
const CROWDED_LEVEL: u32 = 8192;

/// The places of one function, or of one `Align` body.
#[derive(Debug, Default)]
pub(crate) struct Layout {
    size: u32,
    /// Each construct with its first place, in ascending order.
    entries: Vec<(u32, Construct, Span)>,
}

/// What stands at a place.
#[derive(Debug)]
pub(crate) enum Construct {
    /// A construct with one slot, by name.
    Slot(&'static str),
    Native(&'static str),
    Call,
    CallInPlace(FunctionId),
    Align(Layout),
}

impl Layout {
    /// The construct that `place` belongs to, and how far into it `place` is.
    pub(crate) fn at(&self, place: u32) -> Option<(&Construct, Span, u32)> {
        let after = self.entries.partition_point(|entry| entry.0 <= place);
        let (first, construct, span) = self.entries[..after].last().filter(|_| place < self.size)?;
        Some((construct, *span, place - first))
    }
}

/// The layout of each function, by number.
pub(crate) type Layouts = Vec<Layout>;

/// Where each expression that has places starts, by the expression's address.
#[derive(Default)]
pub(super) struct Placements(HashMap<usize, Placement>);

#[derive(Clone, Copy, Default)]
pub(super) struct Placement {
    pub(super) first: u32,
    /// The callee, for a call whose places lie among the caller's.
    pub(super) callee: Option<FunctionId>,
}

impl Placements {
    pub(super) fn of(&self, expr: &Expr) -> Placement {
        self.0.get(&std::ptr::from_ref(expr).addr()).copied().unwrap_or_default()
    }
}

pub(super) fn number(module: &Module, usage: &Usage) -> Result<(Layouts, Placements), Diagnostic> {
    let layouts = module.functions.iter().map(|_| Layout::default()).collect();
    let mut numbering = Numbering { module, usage, layouts, placements: Placements::default() };
    for &function in &usage.reachable {
        let mut layout = Layout::default();
        numbering.walk(&module.functions[function.0 as usize].body, function, &mut layout)?;
        numbering.layouts[function.0 as usize] = layout;
    }
    Ok((numbering.layouts, numbering.placements))
}

struct Numbering<'a> {
    module: &'a Module,
    usage: &'a Usage,
    layouts: Layouts,
    placements: Placements,
}

impl Numbering<'_> {
    fn walk(&mut self, expr: &Expr, function: FunctionId, layout: &mut Layout) -> Result<(), Diagnostic> {
        let mut operands = expr.operands();
        if matches!(expr.kind, Kind::Align(_)) {
            operands.pop();
        }
        with_stack(|| operands.into_iter().try_for_each(|operand| self.walk(operand, function, layout)))?;
        let taken = match &expr.kind {
            Kind::If(_) => Some((Construct::Slot("if"), 1)),
            Kind::Nbr(_) => Some((Construct::Slot("nbr"), 1)),
            Kind::Rep(_) => Some((Construct::Slot("rep"), 1)),
            Kind::Share(share) if share.delivery == Delivery::Exchange => {
                Some((Construct::Slot("exchange"), 1))
            }
            Kind::Share(_) => Some((Construct::Slot("share"), 1)),
            Kind::Native(native, _) if native.has_place => Some((Construct::Native(native.name), 2)),
            Kind::Call(callee, args) => Some(self.call(callee, args.len(), function, layout)),
            Kind::Align(parts) => {
                let mut inner = Layout::default();
                with_stack(|| self.walk(&parts[1], function, &mut inner))?;
                Some((Construct::Align(inner), 1))
            }
            _ => None,
        };
        if let Some((construct, size)) = taken {
            let callee = if let Construct::CallInPlace(callee) = construct { Some(callee) } else { None };
            self.placements
                .0
                .insert(std::ptr::from_ref(expr).addr(), Placement { first: layout.size, callee });
            layout.entries.extend((size > 0).then_some((layout.size, construct, expr.span)));
            layout.size += size;
        }
        if layout.size as usize > limits::EXPORT_SLOTS {
            let message = format!(
                "this function has more than {} branches and aggregate constructs",
                limits::EXPORT_SLOTS
            );
            return Err(Diagnostic::error(expr.span, message).hint("split it into several functions"));
        }
        Ok(())
    }

    fn call(&self, callee: &Expr, args: usize, caller: FunctionId, layout: &Layout) -> (Construct, u32) {
        let Kind::Function(callee) = callee.kind else { return (Construct::Call, 1) };
        let size = self.layouts[callee.0 as usize].size;
        let fits = size == 0 || (size <= LARGEST_CALLEE_IN_PLACE && layout.size + size <= CROWDED_LEVEL);
        // A wrong argument count is left to the general call, which reports it if it is ever reached.
        let is_complete = self.module.functions[callee.0 as usize].params.len() == args;
        if fits && is_complete && !self.usage.is_recursive_call(caller, callee) {
            (Construct::CallInPlace(callee), size)
        } else {
            (Construct::Call, 1)
        }
    }
}
