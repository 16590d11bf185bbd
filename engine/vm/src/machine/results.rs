//! Runs the main block, and makes plain data of its result and outputs.

use std::mem;

use aggd_core::{Text, Value, limits};

use super::{Machine, context, sharing};
use crate::Fault;
use crate::bytecode::Chunk;

impl Machine<'_> {
    #[inline(always)]
    pub(super) fn main(&mut self, specialized: Option<&Chunk>, result: &mut Value) -> Result<(), Fault> {
        self.run_block(self.unit, specialized.map_or_else(|| self.unit.main_chunk(), Ok)?, result)?;
        let is_plain = result.items().is_none() && !result.is_transient();
        if self.missed.is_none() && !(is_plain && self.outputs.is_empty() && self.work.store.is_empty()) {
            *result = self.publish(mem::take(result)).map_err(|fault| self.at_end_of_main(fault))?;
        }
        Ok(())
    }

    /// Makes plain data of the result and the outputs.
    fn publish(&mut self, result: Value) -> Result<Value, Fault> {
        for index in 0..self.work.store.len() {
            if let Some((name, value)) = self.work.store.entry(index) {
                self.output(&name, value)?;
            }
        }
        self.check_outputs()?;
        for index in 0..self.outputs.len() {
            let value = mem::take(&mut self.outputs[index].1);
            self.outputs[index].1 = self.plain(value, "an output")?;
        }
        self.check_outputs()?;
        self.plain(result, "the program's result")
    }

    fn check_outputs(&self) -> Result<(), Fault> {
        if self.outputs.iter().map(|output| u64::from(output.1.weight())).sum::<u64>()
            <= limits::EXPORT_WEIGHT
        {
            return Ok(());
        }
        Err(Fault::new(format!("the outputs have more than {} parts together", limits::EXPORT_WEIGHT)))
    }

    fn plain(&mut self, value: Value, role: &str) -> Result<Value, Fault> {
        if value.items().is_none() && !value.is_transient() {
            return Ok(value);
        }
        let semantics = self.semantics;
        let presented = semantics.present(&context::Site { machine: self, place: None }, &value)?;
        sharing::lasting(&presented, role)
    }

    pub(super) fn output(&mut self, name: &Text, value: Value) -> Result<(), Fault> {
        self.budget.spend(self.outputs.len() as u64)?;
        match self.outputs.iter().position(|output| output.0 == *name) {
            Some(index) => self.outputs[index].1 = value,
            None if self.outputs.len() < limits::OUTPUTS => self.outputs.push((name.clone(), value)),
            None => return Err(Fault::new(format!("a round may have at most {} outputs", limits::OUTPUTS))),
        }
        Ok(())
    }

    #[cold]
    fn at_end_of_main(&self, fault: Fault) -> Fault {
        match self.unit.chunk(self.unit.main).and_then(|chunk| chunk.sites.last()) {
            Some(&site) => fault.through(&self.unit.map, site),
            None => fault,
        }
    }
}
