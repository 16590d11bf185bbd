//! A compiled field program, with what only its source can tell.

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{
    DeviceId, Diagnostic, Explanation, Export, Input, Names, Program, Runner, Sources, State, TreeEntry,
};
use aggd_vm::ir::Module;

use crate::files::{Files, Hosted};
use crate::host::Host;
use crate::language::{self, FRONT_END_STACK_BYTES};
use crate::{explain, names};

struct Annotated {
    machine: Arc<dyn Program>,
    names: Names,
    /// Their texts are shared with the machine.
    sources: Sources,
    host: Host,
}

pub(crate) fn compile(module: Module, host: Host) -> Result<Arc<dyn Program>, Diagnostic> {
    let (names, sources) = (names::of(&module), module.sources.clone());
    Ok(Arc::new(Annotated { machine: aggd_vm::compile(module)?, names, sources, host }))
}

impl Program for Annotated {
    fn start(&self) -> State {
        self.machine.start()
    }

    fn runner(&self) -> Box<dyn Runner> {
        self.machine.runner()
    }

    fn describe(&self, export: &Export, reader: DeviceId) -> Vec<TreeEntry> {
        self.machine.describe(export, reader)
    }

    fn copy(&self, state: &State) -> Option<State> {
        self.machine.copy(state)
    }

    fn names(&self) -> Names {
        self.names.clone()
    }

    fn explain(&self, input: &Input<'_>, state: &State) -> Option<Explanation> {
        let texts: BTreeMap<_, _> =
            self.sources.iter().map(|(name, text)| (name.into(), text.into())).collect();
        let loader = Hosted(&texts, &self.host);
        let (mut files, (name, text)) = (Files::new(&loader), self.sources.iter().next()?);
        let entry = files.add_entry(name, text).ok()?;
        stacker::grow(FRONT_END_STACK_BYTES, || {
            let (module, layout_at) = language::lower(entry, &mut files, &mut Vec::new())?;
            explain::round(module, &layout_at, input, self.machine.copy(state)?)
        })
    }
}
