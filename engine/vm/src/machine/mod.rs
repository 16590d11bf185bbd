//! The machine that runs one round.

mod alignment;
mod batch;
mod bridge;
mod budget;
mod call;
mod cells;
mod columns;
mod context;
mod exec;
mod frame;
mod gather;
mod hood;
mod loops;
mod memory;
mod plan;
mod pointwise;
mod pool;
mod results;
mod round;
mod sharing;
mod store;
mod unpack;

use aggd_core::{Input, Keeping, Text, Value};

use crate::Semantics;
use crate::bytecode::Unit;
use alignment::Alignment;
use budget::Budget;
use cells::{Cells, Miss};
use columns::Columns;
pub(crate) use memory::Memory;
use pool::Pool;
pub(crate) use round::{Workspace, round};
use store::Store;

#[derive(Default)]
struct Scratch {
    columns: Columns,
    pool: Pool,
    variables: Vec<call::Cell>,
    evaluated: call::EvalCache,
    /// The device's store as this round changes it.
    store: Store,
}

/// One round in progress.
struct Machine<'a> {
    unit: &'a Unit,
    semantics: &'a dyn Semantics,
    input: &'a Input<'a>,
    work: &'a mut Scratch,
    cells: &'a mut Cells,
    alignment: Alignment<'a>,
    outputs: &'a mut Vec<(Text, Value)>,
    kept: &'a mut Vec<Keeping>,
    budget: Budget,
    random: Option<fastrand::Rng>,
    is_first_round: bool,
    /// Whether to leave out every entry that differs in shape from the device's own.
    is_wary: bool,
    /// Whether any neighbor's entry was more than numbers and booleans in the expected shape.
    heard_other_shapes: bool,
    rejected: u32,
    /// Why kernels ended the round, if they did.
    missed: Option<Miss>,
}
