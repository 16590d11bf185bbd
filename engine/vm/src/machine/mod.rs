//! The machine that runs one round.

mod alignment;
mod batch;
mod budget;
mod call;
mod columns;
mod context;
mod exec;
mod frame;
mod gather;
mod general;
mod hood;
mod loops;
mod memory;
mod packing;
mod pointwise;
mod pool;
mod results;
mod round;
mod sharing;
mod store;

use aggd_core::{Input, Keeping, Text, Value};

use crate::compile::Unit;
use alignment::Alignment;
use budget::Budget;
use columns::Columns;
pub(crate) use memory::Memory;
use pool::Pool;
pub(crate) use round::{Round, Workspace};
use store::Store;

#[derive(Default)]
struct Scratch {
    columns: Columns,
    pool: Pool,
    variables: Vec<call::Cell>,
    evaluated: call::EvalCache,
    /// The device's store as this round changes it.
    store: Store,
    /// The flat states as this round leaves them.
    floats: Vec<f64>,
    /// Where the columns start that tuples are being compared by.
    keys: Vec<u32>,
}

/// One round in progress.
struct Machine<'a> {
    unit: &'a Unit,
    input: &'a Input<'a>,
    work: &'a mut Scratch,
    /// The flat states of the previous round.
    floats: &'a [f64],
    alignment: Alignment<'a>,
    /// The first `output_count` are this round's.
    outputs: &'a mut Vec<(Text, Value)>,
    output_count: usize,
    /// Whether none of those has taken the place of another name.
    are_outputs_as_before: bool,
    kept: &'a mut Vec<Keeping>,
    budget: Budget,
    random: Option<fastrand::Rng>,
    is_first_round: bool,
    /// Whether to leave out every entry that differs in shape from the device's own.
    is_wary: bool,
    /// Whether any neighbor's entry was more than numbers and booleans in the expected shape.
    heard_other_shapes: bool,
    rejected: u32,
    is_fast: bool,
    /// Noted apart from the fault, since a native may carry on after one.
    has_missed: bool,
    general_steps: u64,
}
