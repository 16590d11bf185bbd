//! Rewrites a main block so that its work on numbers and booleans runs as [kernels](crate::kernel).
//!
//! Sorts are inferred forward from constants and sensors. An operand of unknown sort is guessed to be like
//! the others, and checked when it is loaded. Only ops outside every branch and keyed scope are rewritten,
//! since there all the neighbors are aligned.

mod ops;

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::Value;

use crate::bytecode::{Chunk, List, Op, Operand, Register};
use crate::kernel::{CELLS, COLUMNS, Cell, Kernel, PLACES, Reading, Sort, Term, WIDEST_GATHER};

/// No op needs more new floats, or new columns, than this.
const CELLS_PER_OP: usize = 4;

/// A chunk that gives the same results as the one it was made from, unless a kernel misses.
pub(crate) struct Specialized {
    pub(crate) chunk: Chunk,
    /// What cells must hold before it runs.
    pub(crate) constants: Vec<(Cell, f64)>,
    /// Set if the chunk is nothing but kernels.
    pub(crate) pure: Option<Pure>,
}

/// What it takes to run kernels without the rest of the machine.
pub(crate) struct Pure {
    pub(crate) result: (Cell, Sort),
    /// The length of the export, and the places in it that stay empty.
    pub(crate) slots: usize,
    pub(crate) gaps: Vec<usize>,
    /// What goes into the export, and into the device's memory.
    pub(crate) sent: Vec<Sent>,
    pub(crate) remembered: Vec<Sent>,
}

/// A float that a round leaves at a place.
#[derive(Clone, Copy)]
pub(crate) struct Sent {
    pub(crate) place: Cell,
    pub(crate) sort: Sort,
    pub(crate) from: Cell,
}

#[derive(Clone, Copy)]
struct Typed {
    term: Term,
    sort: Sort,
}

/// None if no work on fields could be rewritten. The ops at the positions in `missed` are left as they are.
pub(crate) fn specialize(chunk: &Chunk, missed: &BTreeSet<u32>) -> Option<Specialized> {
    let mut rewriter = Rewriter::new(chunk);
    let (mut branches_end, mut open_keys) = (0, 0);
    let mut positions = Vec::new();
    for (position, op) in (0..).zip(&chunk.ops) {
        positions.push(rewriter.ops.len() as u32);
        rewriter.origin = position;
        let is_outside = position >= branches_end && open_keys == 0;
        let is_eligible = is_outside && !missed.contains(&position) && rewriter.has_room();
        if !is_eligible || rewriter.rewrite(*op).is_none() {
            op.operands(chunk).into_iter().for_each(|operand| rewriter.store(operand, is_outside));
            rewriter.push(*op);
        }
        match *op {
            Op::Jump { target } | Op::JumpUnless { target, .. } | Op::EnterBranch { target, .. } => {
                branches_end = branches_end.max(target);
            }
            Op::EnterKey { .. } => open_keys += 1,
            Op::LeaveKey => open_keys -= 1,
            _ => {}
        }
    }
    positions.push(rewriter.ops.len() as u32);
    (!rewriter.gathered.is_empty()).then(|| rewriter.finish(&positions))
}

struct Rewriter<'a> {
    chunk: &'a Chunk,
    /// Each with its site. The first is a run of kernels, which will start with the gathering.
    ops: Vec<(Op, u32)>,
    kernels: Vec<Kernel>,
    readings: Vec<Reading>,
    /// The position of the op in hand.
    origin: u32,
    /// How many of each are taken.
    cells: usize,
    columns: usize,
    constants: Vec<(Cell, f64)>,
    typed: BTreeMap<Register, Typed>,
    /// The registers whose value is so far only in a cell.
    unstored: BTreeSet<Register>,
    /// The places to read from the neighbors, each with its origin.
    gathered: BTreeMap<Cell, (Sort, u32)>,
    /// The sort that each `rep` and `share` starts with.
    states: BTreeMap<Cell, Sort>,
}

impl<'a> Rewriter<'a> {
    fn new(chunk: &'a Chunk) -> Rewriter<'a> {
        Rewriter {
            chunk,
            ops: vec![(Op::Kernels(List { start: 0, len: 0 }), chunk.sites.first().copied().unwrap_or(0))],
            kernels: Vec::new(),
            readings: Vec::new(),
            origin: 0,
            cells: PLACES as usize,
            columns: PLACES as usize,
            constants: Vec::new(),
            typed: BTreeMap::new(),
            unstored: BTreeSet::new(),
            gathered: BTreeMap::new(),
            states: BTreeMap::new(),
        }
    }

    fn push(&mut self, op: Op) {
        self.ops.push((op, self.chunk.sites[self.origin as usize]));
    }

    /// Gives the operand's register its value; for good, if every round gets here.
    fn store(&mut self, operand: Operand, is_always_reached: bool) {
        let to = operand.number() as Register;
        if let Some(&Typed { term, sort }) = self.typed.get(&to).filter(|_| self.unstored.contains(&to)) {
            self.push(Op::Store { to, sort, from: term });
        }
        if is_always_reached {
            self.unstored.remove(&to);
        }
    }

    fn emit(&mut self, kernel: Kernel) {
        match self.ops.last_mut() {
            Some((Op::Kernels(run), _)) => run.len += 1,
            _ => self.push(Op::Kernels(List { start: self.kernels.len() as u32, len: 1 })),
        }
        self.kernels.push(kernel);
    }

    fn has_room(&self) -> bool {
        self.cells + CELLS_PER_OP <= CELLS && self.columns + CELLS_PER_OP <= COLUMNS
    }

    fn cell(&mut self) -> Cell {
        self.cells += 1;
        (self.cells - 1) as Cell
    }

    /// Emits a kernel that writes a fresh float.
    fn compute(&mut self, kernel: impl FnOnce(Cell) -> Kernel) -> Cell {
        let to = self.cell();
        self.emit(kernel(to));
        to
    }

    /// Emits a kernel that writes a fresh column.
    fn fill(&mut self, kernel: impl FnOnce(Cell) -> Kernel) -> Term {
        let to = self.columns as Cell;
        self.columns += 1;
        self.emit(kernel(to));
        Term::Column(to)
    }

    fn constant(&mut self, number: f64) -> Term {
        let known = self.constants.iter().find(|known| known.1.to_bits() == number.to_bits());
        Term::Scalar(known.map(|known| known.0).unwrap_or_else(|| {
            let cell = self.cell();
            self.constants.push((cell, number));
            cell
        }))
    }

    fn define(&mut self, register: Register, term: Term, sort: Sort) {
        self.typed.insert(register, Typed { term, sort });
        self.unstored.insert(register);
    }

    fn sort_of(&self, operand: Operand) -> Option<Sort> {
        match self.value_of(operand) {
            Some(constant) => Sort::of(constant),
            None => self.typed.get(&(operand.number() as Register)).map(|typed| typed.sort),
        }
    }

    fn value_of(&self, operand: Operand) -> Option<&'a Value> {
        operand.is_constant().then(|| &self.chunk.constants[operand.index()])
    }

    /// The operands in cells; none, and nothing emitted, if one is known not to be of its sort.
    fn terms<const N: usize>(&mut self, wanted: [(Operand, Sort); N]) -> Option<[Term; N]> {
        let may_be = |&(operand, sort): &(Operand, Sort)| {
            self.sort_of(operand).map_or(!operand.is_constant(), |known| known == sort)
                && wanted.iter().all(|other| other.0 != operand || other.1 == sort)
        };
        wanted.iter().all(may_be).then(|| wanted.map(|(operand, sort)| self.term(operand, sort)))
    }

    fn term(&mut self, operand: Operand, sort: Sort) -> Term {
        if let Some(float) = self.value_of(operand).and_then(|value| sort.float(value)) {
            return self.constant(float);
        }
        let register = operand.number() as Register;
        self.typed.get(&register).map(|typed| typed.term).unwrap_or_else(|| {
            let to = self.cell();
            self.push(Op::Load { to, sort, from: operand, origin: self.origin });
            self.typed.insert(register, Typed { term: Term::Scalar(to), sort });
            Term::Scalar(to)
        })
    }

    /// Finding a neighbor's export costs more than reading one more slot, so places in a row go together.
    fn gathering(&self) -> Vec<Kernel> {
        let mut kernels = Vec::new();
        for (&place, &(sort, origin)) in &self.gathered {
            match (kernels.last_mut(), sort) {
                (Some(Kernel::Gather { place: first, count, .. }), Sort::Number)
                    if *first + *count == place && *count < WIDEST_GATHER =>
                {
                    *count += 1
                }
                (_, Sort::Number) => kernels.push(Kernel::Gather { place, count: 1, origin }),
                (_, Sort::Bool) => kernels.push(Kernel::GatherBools { place, origin }),
            }
        }
        kernels
    }

    fn pure(&self) -> Option<Pure> {
        let &Typed { term: Term::Scalar(cell), sort } =
            self.typed.get(&(self.chunk.result.number() as Register))?
        else {
            return None;
        };
        let is_sent = |place: usize| self.gathered.contains_key(&(place as Cell));
        let slots = usize::from(*self.gathered.last_key_value()?.0) + 1;
        let gaps = (0..slots).filter(|&place| !is_sent(place)).collect();
        let (mut sent, mut remembered) = (Vec::new(), Vec::new());
        for &kernel in &self.kernels {
            match kernel {
                Kernel::Nbr { place, sort, from } | Kernel::Send { place, sort, from } => {
                    sent.push(Sent { place, sort, from })
                }
                Kernel::Remember { place, sort, from } => remembered.push(Sent { place, sort, from }),
                _ => {}
            }
        }
        (self.ops.len() == 1).then_some(Pure { result: (cell, sort), slots, gaps, sent, remembered })
    }

    /// `positions` tells where each original op has gone.
    fn finish(mut self, positions: &[u32]) -> Specialized {
        let (pure, mut kernels) = (self.pure(), self.gathering());
        self.store(self.chunk.result, true);
        let shift = kernels.len() as u32;
        kernels.extend(self.kernels);
        let (mut ops, sites): (Vec<Op>, _) = self.ops.into_iter().unzip();
        for (position, op) in ops.iter_mut().enumerate() {
            match op {
                Op::Kernels(run) if position == 0 => run.len += shift,
                Op::Kernels(run) => run.start += shift,
                Op::Jump { target } | Op::JumpUnless { target, .. } | Op::EnterBranch { target, .. } => {
                    *target = positions[*target as usize];
                }
                _ => {}
            }
        }
        Specialized {
            chunk: Chunk { ops, sites, kernels, readings: self.readings, ..self.chunk.clone() },
            constants: self.constants,
            pure,
        }
    }
}
