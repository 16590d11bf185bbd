//! A compiled module behind the seam.

use std::sync::Arc;

use aggd_core::{
    Batch, BatchValues, DeviceId, Diagnostic, Export, Input, Outcome, Program, RoundError, Runner, State,
    TreeEntry,
};

use crate::bytecode::Unit;
use crate::machine::{self, Memory, Workspace};
use crate::{describe, ir};

/// Compiles a module. It fails only if the program is too large.
pub fn compile(module: ir::Module) -> Result<Arc<dyn Program>, Diagnostic> {
    Ok(Arc::new(FieldProgram(Arc::new(crate::compile::unit(module, None)?))))
}

struct FieldProgram(Arc<Unit>);

impl Program for FieldProgram {
    fn start(&self) -> State {
        Box::new(Memory::default())
    }

    fn runner(&self) -> Box<dyn Runner> {
        Box::new(FieldRunner { unit: Arc::clone(&self.0), workspace: Workspace::new(&self.0) })
    }

    fn copy(&self, state: &State) -> Option<State> {
        Some(Box::new(state.downcast_ref::<Memory>()?.clone()))
    }

    fn describe(&self, export: &Export, reader: DeviceId) -> Vec<TreeEntry> {
        describe::entries(&self.0, export, reader)
    }
}

struct FieldRunner {
    unit: Arc<Unit>,
    workspace: Workspace,
}

impl Runner for FieldRunner {
    fn round(
        &mut self,
        input: &Input<'_>,
        state: &mut State,
        export: &mut Export,
        outcome: &mut Outcome,
    ) -> Result<(), RoundError> {
        let memory = state.downcast_mut().ok_or_else(|| RoundError::new("the state is another program's"))?;
        machine::round(&self.unit, &mut self.workspace, input, memory, export, outcome)
            .map_err(RoundError::from)
    }

    fn flat_width(&self) -> usize {
        self.workspace.plan.flat_width()
    }

    fn flatten(&self, export: &Export, flat: &mut [f64]) {
        self.workspace.plan.flatten(export, flat);
    }

    fn batch(&mut self, batch: &mut Batch<'_>) -> Option<BatchValues> {
        self.workspace.plan.batch(batch)
    }
}
