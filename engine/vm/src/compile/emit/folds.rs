//! Turns a field into a local value.

use std::collections::HashMap;

use aggd_core::Span;

use super::state::{Emitter, Known};
use crate::Folding;
use crate::bytecode::{General, Op};
use crate::form::{Cell, ColumnId, Form, Term};
use crate::ir::{BinaryOp, Members, Reduction, Sort};

impl Emitter<'_> {
    pub(super) fn hood(&mut self, reduction: Reduction, members: Members, field: &Known) -> Form {
        let is_logic = matches!(reduction, Reduction::Any | Reduction::All);
        let typed = match (reduction, field.form.term()) {
            _ if !field.is_field => None,
            (_, Some((sort, term))) if sort == if is_logic { Sort::Bool } else { Sort::Number } => {
                Some(self.reduce(reduction, members, term).form(sort))
            }
            (Reduction::Min | Reduction::Max, _) if self.is_fast() => self.extreme(reduction, members, field),
            (Reduction::Sum | Reduction::Mean, None) if self.semantics.is_typed() => {
                self.sum_of_tuples(reduction, members, &field.form)
            }
            _ => None,
        };
        typed.unwrap_or_else(|| match self.general_hood(reduction, members, field) {
            truth if is_logic && self.semantics.is_typed() => self.taken_as(&truth, Sort::Bool),
            other => other,
        })
    }

    fn general_hood(&mut self, reduction: Reduction, members: Members, field: &Known) -> Form {
        let field = self.boxed(field);
        Form::Value(self.compute(|to| General::Hood { to, reduction, members, field }))
    }

    fn reduce(&mut self, reduction: Reduction, members: Members, term: Term) -> Term {
        let column = match term {
            Term::Cell(from) => self.column_of(|to| Op::Spread { to, from }),
            Term::Column(column) => column,
        };
        Term::Cell(self.once(Some(self.scope), Self::cell, |to| Op::Reduce {
            to,
            reduction,
            members,
            column,
        }))
    }

    fn sum_of_tuples(&mut self, reduction: Reduction, members: Members, field: &Form) -> Option<Form> {
        field.leaves().iter().all(|leaf| matches!(leaf.term(), Some((Sort::Number, _)))).then_some(())?;
        // The language says whether it adds such tuples, and whether it starts from 0, which turns -0 into 0.
        let zeros = field.sample(-0.0)?;
        let start = self.semantics.reduce(Reduction::Sum, &[zeros.clone(), zeros.clone()], &zeros).ok()?;
        let start = self.constant(&start);
        let total = field.map(&mut |leaf| match leaf.term() {
            Some((sort, term)) => self.reduce(reduction, members, term).form(sort),
            None => leaf.clone(),
        });
        self.itemwise(BinaryOp::Add, &start, &total)
    }

    /// The least or greatest entry: by its columns where they decide, and else as the language says.
    fn extreme(&mut self, reduction: Reduction, members: Members, field: &Known) -> Option<Form> {
        let form = self.plain(&field.form);
        let leading =
            Vec::from_iter(form.leaves().into_iter().take_while(|leaf| !matches!(leaf, Form::Field(_))));
        let column = |leaf: &&Form| if let Form::Column(_, column) = **leaf { Some(column) } else { None };
        let (keys, are_all) =
            (self.list(leading.iter().filter_map(column)), leading.len() == form.leaves().len());
        let cursor = Some(self.cursor()).filter(|_| keys.len > 0)?;
        let alone = form.sample(0.0).and_then(|own| self.semantics.reduce(reduction, &[], &own).ok());
        let alone = alone.map(|alone| self.constant(&alone)).filter(|alone| alone.is_like(&form));

        let test = |target| Op::Extreme { cursor, reduction, members, keys, are_all, target };
        let by_language = |this: &mut Self, shape: &Form| {
            let best = this.general_hood(reduction, members, field);
            this.conformed(&best, shape)
        };
        let undecided = |this: &mut Self, shape: &Form| match alone.filter(|_| members == Members::Neighbors)
        {
            Some(alone) => {
                let condition = this.count();
                let test = |target| Op::JumpUnless { condition, target };
                this.fork(test, |this| by_language(this, shape), |_, _| alone)
            }
            None => by_language(this, shape),
        };
        Some(self.fork(test, |this| this.entry(&form, cursor), undecided))
    }

    fn cursor(&mut self) -> Cell {
        [self.cell(), self.cell()][0]
    }

    fn entry(&mut self, field: &Form, cursor: Cell) -> Form {
        field.map(&mut |leaf| match *leaf {
            Form::Column(sort, column) => {
                let to = self.cell();
                self.push(Op::Entry { to, column, cursor });
                Form::Cell(sort, to)
            }
            Form::Field(field) => Form::Value(self.compute(|to| General::Entry { to, field, cursor })),
            _ => leaf.clone(),
        })
    }

    pub(super) fn own_entry(&mut self, field: &Known) -> Form {
        let whole = if field.is_field { field.form.clone() } else { Form::Field(self.boxed(field)) };
        whole.map(&mut |leaf| match *leaf {
            Form::Column(sort, column) => Form::Cell(sort, self.cell_of(|to| Op::Own { to, column })),
            Form::Field(field) => Form::Value(self.compute(|to| General::Local { to, field })),
            _ => leaf.clone(),
        })
    }

    /// A fold as a loop with its function inlined. None, and nothing emitted, if that function is not known, or
    /// keeps state or looks at neighbors.
    pub(super) fn fold(&mut self, folding: Folding, args: &[Known], place: u32) -> Option<Known> {
        let (function, field, mark) = (&args[folding.function], &args[folding.field], self.mark());
        let start = folding.start.map(|index| &args[index]);
        (field.is_field && self.may_inline(function, 2) && start.is_none_or(Known::is_local)).then_some(())?;
        let mut is_pure = true;
        let mut combine = |this: &mut Self, so_far: Form, entry: Form| {
            let before = this.mark();
            let next = this.call(function, &[so_far, entry].map(Known::local), place + 1, false);
            // Columns are not written twice. Whatever a general op asks, it does in the subtree of the call.
            let has_rows = this.code[before.code..]
                .iter()
                .any(|(op, _)| matches!(op, Op::Ask | Op::Gather { .. } | Op::GatherFloat { .. }));
            is_pure &= this.states == before.states && next.is_local() && !has_rows;
            this.plain(&next.form)
        };

        let (entries, cursor, before) = (self.plain(&field.form), self.cursor(), self.number(0.0));
        self.push(Op::Copy { to: cursor, from: before });
        let start = start.map(|start| self.plain(&start.form));
        let start = match (start, folding.members) {
            (Some(start), Members::Neighbors) if folding.is_start_a_default => {
                let test = |target| Op::Next { cursor, only: None, steps: 0, target };
                self.fork(test, |this| this.entry(&entries, cursor), |_, _| start)
            }
            (Some(start), Members::Neighbors) => start,
            (Some(start), Members::PlusSelf) => {
                let own = self.own_entry(field);
                combine(self, start, own)
            }
            (None, _) => self.own_entry(field),
        };
        let (_, next, (so_far, top, end, looping)) = self.settle(&start, |this, shape| {
            let (so_far, top, end) = (this.fresh(shape), this.label(), this.label());
            this.transfer(&so_far, &start);
            this.push(Op::Label(top));
            let looping = this.mark();
            this.push(Op::Jump { target: end });
            let entry = this.entry(&entries, cursor);
            (combine(this, so_far.clone(), entry), (so_far, top, end, looping))
        });
        self.transfer(&so_far, &next);
        let turn = &self.code[looping.code + 1..];
        self.code[looping.code].0 =
            Op::Next { cursor, only: filter(turn, &so_far), steps: turn.len() as u32, target: end };
        self.push(Op::Jump { target: top });
        self.push(Op::Label(end));
        self.computed.truncate(looping.computed);
        if !is_pure {
            self.go_back(mark);
        }
        is_pure.then_some(Known::local(so_far))
    }
}

/// The column of booleans without which a `turn` of a fold does nothing but copy the value `so_far` back.
fn filter(turn: &[(Op, Span)], so_far: &Form) -> Option<ColumnId> {
    let is_blank =
        |op: &Op| matches!(op, Op::Label(_) | Op::Entry { .. } | Op::General(General::Entry { .. }));
    let mut ops = turn.iter().map(|(op, _)| *op);
    let Op::JumpUnless { condition, target } = ops.find(|op| !is_blank(op))? else { return None };
    ops.find(|op| *op == Op::Label(target))?;
    // Where what has been copied came from. Cells are numbered apart from registers.
    let mut origins = HashMap::new();
    while let Some(op) = ops.next() {
        let (to, from) = match op {
            Op::Copy { to, from } => ((true, to), (true, from)),
            Op::General(General::Move { to, from }) => ((false, to), (false, from.0)),
            Op::Jump { target } if ops.any(|op| op == Op::Label(target)) => continue,
            Op::Label(_) => continue,
            _ => return None,
        };
        origins.insert(to, origins.get(&from).copied().unwrap_or(from));
    }
    let is_unchanged = |home| origins.get(&home).is_none_or(|origin| *origin == home);
    let are_unchanged = so_far.leaves().into_iter().all(|leaf| match *leaf {
        Form::Cell(_, cell) => is_unchanged((true, cell)),
        Form::Value(register) => is_unchanged((false, register.0)),
        _ => false,
    });
    turn.iter().filter(|_| are_unchanged).find_map(|(op, _)| match *op {
        Op::Entry { to, column, .. } if to == condition => Some(column),
        _ => None,
    })
}
