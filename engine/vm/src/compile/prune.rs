//! Drops the ops whose results nothing reads, and turns labels into positions.

use std::collections::{HashMap, HashSet};

use aggd_core::Span;

use crate::bytecode::{General, List, Op, Tables};
use crate::form::{Form, Operand, Term};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Home {
    Cell(u32),
    Column(u32),
    Register(u32),
}

use Home::{Cell, Column, Register};

/// With `is_whole_round`, no code runs but this and what it calls.
pub(super) fn unread(code: &mut Vec<(Op, Span)>, tables: &mut Tables, result: &Form, is_whole_round: bool) {
    let calls = |op: &Op| match op {
        Op::General(General::Native { native, .. }) => native.has_place,
        other => matches!(other, Op::General(General::Call { .. } | General::CallInPlace { .. })),
    };
    // A lambda from another round or device looks its variables up by their declaration.
    let keeps_shared = !is_whole_round || code.iter().any(|(op, _)| calls(op));
    let (mut live, mut is_needed) = (HashSet::<Home>::from_iter(homes(result)), vec![false; code.len()]);
    let mut has_grown = true;
    // A fold reads what a later op has written, which takes another pass.
    while std::mem::take(&mut has_grown) {
        for (&(op, _), is_needed) in code.iter().zip(&mut is_needed).rev().filter(|pair| !*pair.1) {
            let (written, read) = uses(op, tables);
            let is_kept = keeps_shared && matches!(op, Op::General(General::NewShared { .. }));
            if is_kept || written.is_empty() || written.iter().any(|home| live.contains(home)) {
                live.extend(read);
                (*is_needed, has_grown) = (true, true);
            }
        }
    }
    let mut verdicts = is_needed.into_iter();
    code.retain(|_| verdicts.next().unwrap_or_default());
    tables.numbers.retain(|&(cell, _)| live.contains(&Cell(cell)));
}

pub(super) fn resolve_labels(code: Vec<(Op, Span)>) -> (Vec<Op>, Vec<Span>) {
    let (mut ops, mut spans, mut positions) = (Vec::new(), Vec::new(), HashMap::new());
    for (index, &(op, span)) in code.iter().enumerate() {
        let mut labels = code[index + 1..].iter().take_while(|next| matches!(next.0, Op::Label(_)));
        match op {
            Op::Label(label) => drop(positions.insert(label, ops.len() as u32)),
            Op::Jump { target } if labels.any(|next| next.0 == Op::Label(target)) => {}
            _ => {
                ops.push(op);
                spans.push(span);
            }
        }
    }
    ops.iter_mut().filter_map(Op::target).for_each(|target| *target = positions[target]);
    (ops, spans)
}

fn homes(form: &Form) -> Vec<Home> {
    let home = |leaf: &Form| match *leaf {
        Form::Value(operand) | Form::Field(operand) | Form::Any(operand) => Some(Register(operand.0)),
        _ => leaf.term().map(|(_, term)| of_term(term)),
    };
    form.leaves().into_iter().filter_map(home).collect()
}

fn of_term(term: Term) -> Home {
    match term {
        Term::Cell(cell) => Cell(cell),
        Term::Column(column) => Column(column),
    }
}

/// What an op writes, and what it reads. One that does anything else, or that may fail, is said to write nothing.
fn uses(op: Op, tables: &Tables) -> (Vec<Home>, Vec<Home>) {
    let form = |form| homes(tables.form(form));
    let listed = |list, home: fn(u32) -> Home| tables.list(list).iter().copied().map(home).collect();
    let (written, read) = match op {
        Op::Copy { to, from } => (Some(Cell(to)), vec![Cell(from)]),
        Op::Apply { to, left, right, .. } | Op::Math { to, left, right, .. } => {
            (Some(Cell(to)), vec![Cell(left), Cell(right)])
        }
        Op::Pick { to, condition, first, second } => {
            (Some(Cell(to)), [condition, first, second].map(Cell).into())
        }
        Op::Sensor { to, .. } => (Some(Cell(to)), vec![]),
        Op::Measure { to, .. } => (Some(Column(to)), vec![]),
        Op::Spread { to, from } => (Some(Column(to)), vec![Cell(from)]),
        Op::Zip { to, left, right, .. } | Op::ZipMath { to, left, right, .. } => {
            (Some(Column(to)), [left, right].map(of_term).into())
        }
        Op::Select { to, condition, first, second } => {
            (Some(Column(to)), [condition, first, second].map(of_term).into())
        }
        Op::Reduce { to, column, .. } | Op::Own { to, column } | Op::Entry { to, column, .. } => {
            (Some(Cell(to)), vec![Column(column)])
        }
        Op::Unpack { to, from } => return (form(to), vec![Register(from.0)]),
        Op::JumpUnless { condition: cell, .. }
        | Op::Next { cursor: cell, .. }
        | Op::GatherFloat { own: cell, .. }
        | Op::BroadcastFloat { from: cell, .. } => (None, vec![Cell(cell)]),
        Op::Extreme { keys, .. } => (None, listed(keys, Column)),
        Op::Keep { cells, .. } => (None, listed(cells, Cell)),
        Op::Gather { own: from, .. } | Op::Broadcast { from, .. } | Op::Output { from, .. } => {
            (None, form(from))
        }
        Op::General(General::Pack { to, from }) => (Some(Register(to)), form(from)),
        Op::General(General::PackColumn { to, from, .. }) => (Some(Register(to)), vec![Column(from)]),
        Op::General(op) => {
            (written_by(op), Vec::from_iter(read_by(op, tables).iter().map(|it| Register(it.0))))
        }
        Op::Sense { .. }
        | Op::Label(_)
        | Op::Jump { .. }
        | Op::EnterBranch { .. }
        | Op::LeaveBranch
        | Op::Ask
        | Op::RequireAll
        | Op::RequireApart
        | Op::Restore { .. } => (None, vec![]),
    };
    (written.into_iter().collect(), read)
}

fn written_by(op: General) -> Option<Home> {
    match op {
        General::UnpackColumn { to, .. } => Some(Column(to)),
        General::Move { to, .. }
        | General::NewShared { to, .. }
        | General::Tuple { to, .. }
        | General::Closure { to, .. }
        | General::Entry { to, .. } => Some(Register(to)),
        _ => None,
    }
}

fn read_by(op: General, tables: &Tables) -> Vec<Operand> {
    let listed = |list: List| tables.list(list).iter().copied().map(Operand);
    match op {
        General::Move { from, .. }
        | General::Restrict { from, .. }
        | General::UnpackColumn { from, .. }
        | General::RequireField { field: from }
        | General::Truth { from, .. }
        | General::NewShared { from, .. }
        | General::ReadShared { shared: from, .. }
        | General::Get { from, .. }
        | General::Unary { from, .. }
        | General::EnterKey { key: from, .. }
        | General::Nbr { from, .. }
        | General::Recall { init: from, .. }
        | General::Remember { from, .. }
        | General::Hear { init: from, .. }
        | General::OwnShare { init: from, .. }
        | General::Hood { field: from, .. }
        | General::Local { field: from, .. }
        | General::Entry { field: from, .. } => vec![from],
        General::WriteShared { shared: left, from: right, .. }
        | General::Binary { left, right, .. }
        | General::Send { from: left, init: right, .. } => vec![left, right],
        General::Mux { condition, first, second, .. } => vec![condition, first, second],
        General::Tuple { items, .. }
        | General::Closure { captures: items, .. }
        | General::CallInPlace { args: items, .. }
        | General::Native { args: items, .. } => listed(items).collect(),
        General::Call { callee, args, .. } => listed(args).chain([callee]).collect(),
        General::Pack { .. } | General::PackColumn { .. } | General::LeaveKey => Vec::new(),
    }
}
