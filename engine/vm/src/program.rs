//! A compiled module behind the seam.

use std::sync::Arc;

use aggd_core::{
    Batch, DeviceId, Diagnostic, Export, Input, Outcome, Program, RoundError, Routes, Runner, State,
    TreeEntry,
};

use crate::compile::Unit;
use crate::machine::{Memory, Round, Workspace};
use crate::{describe, ir};

/// Compiles a module. It fails only if the program is too large.
pub fn compile(module: ir::Module) -> Result<Arc<dyn Program>, Diagnostic> {
    Ok(Arc::new(FieldProgram(Arc::new(Unit::new(module, None)?))))
}

struct FieldProgram(Arc<Unit>);

impl Program for FieldProgram {
    fn start(&self) -> State {
        Box::new(Memory::default())
    }

    fn runner(&self) -> Box<dyn Runner> {
        Box::new(FieldRunner { unit: Arc::clone(&self.0), workspace: Workspace::default() })
    }

    fn copy(&self, state: &State) -> Option<State> {
        let mut memory = state.downcast_ref::<Memory>()?.clone();
        memory.unflatten(&self.0);
        Some(Box::new(memory))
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
        self.workspace.round(&self.unit, Round { input, memory, export, outcome }).map_err(RoundError::from)
    }

    fn batch(&mut self, batch: &mut Batch<'_>) -> bool {
        self.workspace.batch(&self.unit, batch)
    }

    fn routes(&mut self) -> Option<&mut Routes> {
        Some(&mut self.workspace.routes)
    }
}
