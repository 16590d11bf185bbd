//! The kernels for each op.

use aggd_core::Value;

use super::Rewriter;
use crate::bytecode::{Op, Operand, Register};
use crate::ir::{BinaryOp, Delivery, Reduction, Sensor, UnaryOp};
use crate::kernel::Sort::{Bool, Number};
use crate::kernel::Term::{Column, Scalar};
use crate::kernel::{Cell, Kernel, PLACES, Reading, Sort, Term};
use crate::native::{Sense, Shortcut};

fn cell_of(place: u32) -> Option<Cell> {
    (place < PLACES).then_some(place as Cell)
}

impl Rewriter<'_> {
    /// None if the op has to stay.
    pub(super) fn rewrite(&mut self, op: Op) -> Option<()> {
        let (to, term, sort) = match op {
            Op::Unary { to, op: UnaryOp::Negate, from } if self.sort_of(from) == Some(Number) => {
                let (from, factor) = (self.term(from, Number), self.constant(-1.0));
                (to, self.binary(BinaryOp::Mul, from, factor), Number)
            }
            Op::Unary { to, op: UnaryOp::Not, from } if self.sort_of(from) == Some(Bool) => {
                let (one, from) = (self.constant(1.0), self.term(from, Bool));
                (to, self.binary(BinaryOp::Sub, one, from), Bool)
            }
            Op::Binary { to, op, left, right } => {
                let sort = self.sort_of(left).or(self.sort_of(right))?;
                let applies = if sort == Bool { op.is_logic() } else { op.takes_numbers() };
                let [left, right] = applies.then(|| self.terms([(left, sort), (right, sort)]))??;
                (to, self.binary(op, left, right), if op.is_arithmetic() { Number } else { Bool })
            }
            Op::Mux { to, condition, first, second } => {
                let sort = self.sort_of(first).or(self.sort_of(second))?;
                let terms = self.terms([(condition, Bool), (first, sort), (second, sort)])?;
                (to, self.mux(terms), sort)
            }
            Op::Sensor { to, sensor } => {
                let kernel = |to| Kernel::Sensor { to, sensor };
                let is_field = matches!(sensor, Sensor::Range | Sensor::Lag);
                (to, if is_field { self.fill(kernel) } else { Scalar(self.compute(kernel)) }, Number)
            }

            Op::Native { to, native, args, .. } => {
                let (term, sort) = self.shortcut(native.shortcut?, to, self.chunk.list(args))?;
                (to, term, sort)
            }

            Op::Hood { to, reduction, members, field } => {
                let sort = if matches!(reduction, Reduction::Any | Reduction::All) { Bool } else { Number };
                let column = self.column(field, sort)?;
                (to, Scalar(self.compute(|to| Kernel::Hood { to, reduction, members, column })), sort)
            }
            Op::Extreme { to, reduction, members, items } => {
                let &[first, second] = self.chunk.list(items) else { return None };
                let columns = [self.column(first, Number)?, self.column(second, Number)?];
                let cell = self.compute(|to| Kernel::Extreme { to, reduction, members, columns });
                self.define(to, Scalar(cell), Number);
                (to + 1, Scalar(self.cell()), Number)
            }
            Op::Local { to, field } => {
                let sort = self.sort_of(field)?;
                let column = self.column(field, sort)?;
                (to, Scalar(self.compute(|to| Kernel::Local { to, column })), sort)
            }

            Op::Nbr { to, from, place } => {
                let (place, sort) = (cell_of(place)?, self.sort_of(from).unwrap_or(Number));
                let from = self.scalar(from, sort)?;
                self.gathered.insert(place, (sort, self.origin));
                self.emit(Kernel::Nbr { place, sort, from });
                (to, Column(place), sort)
            }
            Op::Hear { to, init, place, delivery } if delivery != Delivery::Exchange => {
                let (place, sort, init) = self.state(place, init)?;
                self.gathered.insert(place, (sort, self.origin));
                self.emit(Kernel::Hear { place, sort, init, origin: self.origin });
                (to, Column(place), sort)
            }
            Op::OwnShare { to, place, .. } => {
                let column = cell_of(place)?;
                let sort = *self.states.get(&column)?;
                (to, Scalar(self.compute(|to| Kernel::Local { to, column })), sort)
            }
            Op::Recall { to, init, place } => {
                let (place, sort, init) = self.state(place, init)?;
                self.emit(Kernel::Recall { place, sort, init, origin: self.origin });
                (to, Scalar(place), sort)
            }
            Op::Send { from, place, .. } => {
                let (place, sort, from) = self.next_state(place, from)?;
                self.emit(Kernel::Send { place, sort, from });
                return Some(());
            }
            Op::Remember { from, place } => {
                let (place, sort, from) = self.next_state(place, from)?;
                self.emit(Kernel::Remember { place, sort, from });
                return Some(());
            }
            _ => return None,
        };
        self.define(to, term, sort);
        Some(())
    }

    fn binary(&mut self, op: BinaryOp, left: Term, right: Term) -> Term {
        match (left, right) {
            (Scalar(left), Scalar(right)) => {
                Scalar(self.compute(|to| Kernel::Binary { to, op, left, right }))
            }
            _ => self.fill(|to| Kernel::Zip { to, op, left, right }),
        }
    }

    fn shortcut(&mut self, shortcut: Shortcut, result: Register, args: &[Operand]) -> Option<(Term, Sort)> {
        let (&first, &last) = args.first().zip(args.last())?;
        let sort = self.sort_of(first).or(self.sort_of(last));
        let term = match shortcut {
            Shortcut::Senses(sense) => return self.sense(sense, result, args),
            Shortcut::Math(function) => {
                match self.terms([(first, sort.and(Some(Number))?), (last, Number)])? {
                    [Scalar(left), Scalar(right)] => {
                        Scalar(self.compute(|to| Kernel::Math { to, function, left, right }))
                    }
                    [left, right] => self.fill(|to| Kernel::ZipMath { to, function, left, right }),
                }
            }
            Shortcut::KeepsLocal => Scalar(self.scalar(first, sort?)?),
            Shortcut::KeepsWhenApart => {
                let term = self.term(first, sort?);
                self.emit(Kernel::RequireApart);
                term
            }
        };
        Some((term, sort?))
    }

    /// Without a fallback to tell, a reading is guessed to be a number unless it is used as a condition.
    fn sense(&mut self, sense: Sense, result: Register, args: &[Operand]) -> Option<(Term, Sort)> {
        let args = args.iter().map(|&arg| self.value_of(arg)).collect::<Option<Vec<_>>>()?;
        let (Some(Value::Text(name)), fallback) = (args.first(), args.get(1).copied()) else { return None };
        let tests_it = |op: &Op| {
            matches!(*op, Op::Mux { condition, .. } | Op::JumpUnless { condition, .. } | Op::EnterBranch { condition, .. }
                if condition == Operand::register(result))
        };
        let sort = match sense(None, fallback) {
            Some(absent) => Sort::of(absent)?,
            None if self.chunk.ops.iter().any(tests_it) => Bool,
            None => Number,
        };
        let (reading, origin) = (self.readings.len() as u32, self.origin);
        self.readings.push(Reading { sense, name: name.clone(), fallback: fallback.cloned() });
        Some((Scalar(self.compute(|to| Kernel::Sense { to, sort, reading, origin })), sort))
    }

    fn mux(&mut self, terms: [Term; 3]) -> Term {
        match terms {
            [Scalar(condition), Scalar(first), Scalar(second)] => {
                Scalar(self.compute(|to| Kernel::Mux { to, condition, first, second }))
            }
            [Scalar(from), first, second] => {
                let condition = self.fill(|to| Kernel::Spread { to, from });
                self.mux([condition, first, second])
            }
            [Column(condition), first, second] => {
                self.fill(|to| Kernel::Select { to, condition, first, second })
            }
        }
    }

    fn scalar(&mut self, operand: Operand, sort: Sort) -> Option<Cell> {
        if let [Scalar(cell)] = self.terms([(operand, sort)])? { Some(cell) } else { None }
    }

    /// An operand is never guessed to be a column.
    fn column(&mut self, operand: Operand, sort: Sort) -> Option<Cell> {
        self.sort_of(operand).filter(|&known| known == sort)?;
        if let Column(cell) = self.term(operand, sort) { Some(cell) } else { None }
    }

    /// Expects the state at `place` to be of the sort of `init` in every round.
    fn state(&mut self, place: u32, init: Operand) -> Option<(Cell, Sort, Cell)> {
        let (place, sort) = (cell_of(place)?, self.sort_of(init)?);
        let init = self.scalar(init, sort)?;
        self.states.insert(place, sort);
        Some((place, sort, init))
    }

    fn next_state(&mut self, place: u32, from: Operand) -> Option<(Cell, Sort, Cell)> {
        let place = cell_of(place)?;
        let sort = *self.states.get(&place)?;
        Some((place, sort, self.scalar(from, sort)?))
    }
}
