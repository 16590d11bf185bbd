//! The emitter's books: the code so far, the room that it needs, and what it has already computed.

use std::collections::HashMap;

use aggd_core::{Span, Value};

use crate::Semantics;
use crate::bytecode::{FormId, General, List, Op, Tables, Target};
use crate::compile::layout::Placements;
use crate::compile::usage::Usage;
use crate::form::{Cell, ColumnId, Form, Operand, Register};
use crate::ir::{FunctionId, Module, Sort, Var};

/// The parts of the largest tuple that is not built.
pub(super) const WIDEST_FORM: usize = 40;
/// How far back an equal op is looked for.
const REMEMBERED_OPS: usize = 256;

/// A module, with what is known of it as a whole.
pub(in crate::compile) struct Source {
    pub(in crate::compile) module: Module,
    pub(in crate::compile) usage: Usage,
    pub(in crate::compile) placements: Placements,
    /// Whether `eval` made it.
    pub(in crate::compile) is_evaluated: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::compile) enum Mode {
    General,
    /// Fast code for a function that something calls.
    Call,
    /// Fast code for the main block, with no scope around it.
    Round,
}

/// A compiled expression. A field whose parts are the same for every neighbor has no column.
#[derive(Clone, Debug)]
pub(super) struct Known {
    pub(super) form: Form,
    pub(super) is_field: bool,
}

impl Known {
    pub(super) fn local(form: Form) -> Known {
        Known { form, is_field: false }
    }

    pub(super) fn field(form: Form) -> Known {
        Known { form, is_field: true }
    }

    pub(super) fn any(operand: Operand) -> Known {
        Known { form: Form::Any(operand), is_field: false }
    }

    pub(super) fn is_any(&self) -> bool {
        matches!(self.form, Form::Any(_))
    }

    pub(super) fn is_local(&self) -> bool {
        !self.is_field && !self.is_any()
    }
}

/// A branch, an `Align` body or a call with a subtree.
pub(super) type ScopeId = u32;

/// Where a caller's values were made is not known, so they belong to no scope of this chunk.
pub(super) const OUTSIDE: ScopeId = 0;
/// The scope of the chunk's own body.
pub(super) const BODY: ScopeId = 1;

#[derive(Clone)]
pub(super) struct Binding {
    /// None for a variable that has to be read from its home.
    pub(super) value: Option<Known>,
    /// The register of a variable that changes, of a shared one's handle, or of a captured one.
    pub(super) home: Option<Operand>,
    pub(super) scope: ScopeId,
    /// For a field that a caller has passed, the sort of its entries.
    pub(super) entries: Option<Sort>,
}

/// The function being compiled, or one being inlined into it.
pub(super) struct Frame {
    pub(super) function: FunctionId,
    pub(super) bindings: HashMap<Var, Binding>,
}

/// A point to go back to.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub(super) code: usize,
    pub(super) computed: usize,
    flat: usize,
    floats: u32,
    columns: u32,
    pub(super) cells: u32,
    pub(super) asks: usize,
    pub(super) states: usize,
}

pub(super) struct Emitter<'a> {
    pub(super) source: &'a Source,
    pub(super) semantics: &'a dyn Semantics,
    pub(super) mode: Mode,
    pub(super) allowance: usize,
    pub(super) code: Vec<(Op, Span)>,
    pub(super) tables: Tables,
    pub(super) span: Span,
    pub(super) frames: Vec<Frame>,
    /// The function of each [`Form::Closure`], with what it captures.
    pub(super) closures: Vec<(FunctionId, Vec<(Var, Binding)>)>,
    /// Where the places of the innermost frame start.
    pub(super) first_place: u32,
    pub(super) scope: ScopeId,
    /// How many of the open scopes have a subtree.
    pub(super) subtrees: u32,
    /// The ops so far that may ask who is aligned.
    pub(super) asks: usize,
    /// The `rep`s so far.
    pub(super) states: usize,
    /// The ops that are sure to have run, with 0 for their result, each with its scope if that matters, and its result.
    pub(super) computed: Vec<(Op, Option<ScopeId>, u32)>,
    cell_by_bits: HashMap<u64, Cell>,
    number_by_cell: HashMap<Cell, f64>,
    form_ids: HashMap<Form, FormId>,
    /// Labels and scopes are numbered together.
    names: u32,
}

impl<'a> Emitter<'a> {
    pub(super) fn new(source: &'a Source, function: FunctionId, mode: Mode, allowance: usize) -> Emitter<'a> {
        Emitter {
            source,
            semantics: &*source.module.semantics,
            mode,
            allowance,
            code: Vec::new(),
            tables: Tables::default(),
            span: source.module.functions[function.0 as usize].body.span,
            frames: vec![Frame { function, bindings: HashMap::new() }],
            closures: Vec::new(),
            first_place: 0,
            scope: OUTSIDE,
            subtrees: 0,
            asks: 0,
            states: 0,
            computed: Vec::new(),
            cell_by_bits: HashMap::new(),
            number_by_cell: HashMap::new(),
            form_ids: HashMap::new(),
            names: BODY,
        }
    }

    pub(super) fn is_fast(&self) -> bool {
        self.mode != Mode::General
    }

    pub(super) fn push(&mut self, op: impl Into<Op>) {
        let op = op.into();
        self.asks += usize::from(op.may_ask());
        self.code.push((op, self.span));
    }

    /// Notes that an op may send to `place`.
    pub(super) fn will_send(&mut self, place: u32) {
        if self.mode == Mode::Round && self.subtrees == 0 {
            self.tables.slots = self.tables.slots.max(place + 1);
        }
    }

    pub(super) fn mark(&self) -> Mark {
        let Tables { floats, columns, cells, .. } = self.tables;
        let (code, computed, flat) = (self.code.len(), self.computed.len(), self.tables.flat.len());
        Mark { code, computed, flat, floats, columns, cells, asks: self.asks, states: self.states }
    }

    pub(super) fn go_back(&mut self, mark: Mark) {
        self.code.truncate(mark.code);
        self.computed.truncate(mark.computed);
        self.tables.flat.truncate(mark.flat);
        (self.tables.floats, self.tables.columns) = (mark.floats, mark.columns);
        (self.asks, self.states) = (mark.asks, mark.states);
    }

    pub(super) fn label(&mut self) -> Target {
        self.names += 1;
        self.names
    }

    pub(super) fn cell(&mut self) -> Cell {
        next(&mut self.tables.cells)
    }

    pub(super) fn column(&mut self) -> ColumnId {
        next(&mut self.tables.columns)
    }

    pub(super) fn register(&mut self) -> Register {
        next(&mut self.tables.registers)
    }

    /// Emits an op that writes a fresh register.
    pub(super) fn compute(&mut self, op: impl FnOnce(Register) -> General) -> Operand {
        let to = self.register();
        self.push(op(to));
        Operand(to)
    }

    /// The result of an op that depends on nothing but its operands, and perhaps a `scope`. It is emitted, with a
    /// `fresh` result, unless an equal one is sure to have run.
    pub(super) fn once(
        &mut self,
        scope: Option<ScopeId>,
        fresh: fn(&mut Self) -> u32,
        op: impl Fn(u32) -> Op,
    ) -> u32 {
        let (key, mut recent) = (op(0), self.computed.iter().rev().take(REMEMBERED_OPS));
        if let Some(&(.., result)) = recent.find(|known| known.0 == key && known.1 == scope) {
            return result;
        }
        let result = fresh(self);
        self.push(op(result));
        self.computed.push((key, scope, result));
        result
    }

    pub(super) fn cell_of(&mut self, op: impl Fn(Cell) -> Op) -> Cell {
        self.once(None, Self::cell, op)
    }

    pub(super) fn column_of(&mut self, op: impl Fn(ColumnId) -> Op) -> ColumnId {
        self.once(None, Self::column, op)
    }

    pub(super) fn number(&mut self, number: f64) -> Cell {
        if let Some(&cell) = self.cell_by_bits.get(&number.to_bits()) {
            return cell;
        }
        let cell = self.cell();
        self.cell_by_bits.insert(number.to_bits(), cell);
        self.number_by_cell.insert(cell, number);
        self.tables.numbers.push((cell, number));
        cell
    }

    /// What a cell holds, if that is a constant.
    pub(super) fn number_in(&self, cell: Cell) -> Option<f64> {
        self.number_by_cell.get(&cell).copied()
    }

    pub(super) fn constant(&mut self, value: &Value) -> Form {
        match (value, Sort::of(value)) {
            (_, Some((sort, float))) => Form::Cell(sort, self.number(float)),
            (Value::Tuple(items), _) if !items.is_empty() && value.weight() as usize <= WIDEST_FORM => {
                Form::Tuple(items.iter().map(|item| self.constant(item)).collect())
            }
            _ => Form::Value(self.operand(value.clone())),
        }
    }

    pub(super) fn operand(&mut self, constant: Value) -> Operand {
        self.tables.constants.push(constant);
        Operand::constant(self.tables.constants.len() - 1)
    }

    /// The value of a form, if that is a constant.
    pub(super) fn value_of(&self, form: &Form) -> Option<Value> {
        match form {
            Form::Cell(sort, cell) => self.number_in(*cell).map(|float| sort.value(float)),
            Form::Value(operand) if operand.is_constant() => {
                Some(self.tables.constants[operand.index()].clone())
            }
            Form::Tuple(parts) => {
                let items = parts.iter().map(|part| self.value_of(part)).collect::<Option<_>>()?;
                Some(Value::Tuple(items)).filter(Value::is_within_limits)
            }
            _ => None,
        }
    }

    pub(super) fn list(&mut self, items: impl IntoIterator<Item = u32>) -> List {
        let start = self.tables.lists.len() as u32;
        self.tables.lists.extend(items);
        List { start, len: self.tables.lists.len() as u32 - start }
    }

    pub(super) fn form_id(&mut self, form: &Form) -> FormId {
        *self.form_ids.entry(form.clone()).or_insert_with(|| {
            self.tables.forms.push(form.clone());
            self.tables.forms.len() as FormId - 1
        })
    }
}

fn next(count: &mut u32) -> u32 {
    *count += 1;
    *count - 1
}
