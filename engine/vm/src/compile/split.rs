//! Gives each item of a tuple written inside `nbr` a place of its own. This is part of the wire format.
//!
//! The tuple is then never built: its items are sent as they are, and read straight into columns.

use std::mem;

use crate::ir::{Expr, Kind};

/// A longer tuple stays whole, as it would in a field.
const LONGEST_SPLIT: usize = 8;

/// Turns every `nbr{[a, b]}` in `body` into `[nbr{a}, nbr{b}]`.
pub(super) fn sent_tuples(body: &mut Expr) {
    let mut waiting = vec![body];
    while let Some(expr) = waiting.pop() {
        if let Kind::Nbr(sent) = &mut expr.kind
            && let Kind::Tuple(items) = &mut sent.kind
            && (1..=LONGEST_SPLIT).contains(&items.len())
        {
            let each = mem::take(items).into_iter().map(|item| Kind::Nbr(Box::new(item)).at(expr.span));
            expr.kind = Kind::Tuple(each.collect());
        }
        waiting.extend(expr.operands_mut());
    }
}
