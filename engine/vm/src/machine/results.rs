//! Runs the main block, and makes plain data of its result and outputs.

use std::mem;

use aggd_core::{Text, Value, limits};

use super::{Machine, context, sharing};
use crate::Fault;
use crate::bytecode::Chunk;

impl Machine<'_> {
    #[inline(always)]
    pub(super) fn main(&mut self, chunk: &Chunk, result: &mut Value) -> Result<(), Fault> {
        self.run(self.unit, chunk, None, 0, result)?;
        let is_plain = |value: &Value| matches!(value, Value::Number(_) | Value::Bool(_));
        if self.outputs.len() == self.output_count
            && is_plain(result)
            && self.outputs.iter().all(|output| is_plain(&output.1))
            && self.work.store.is_empty()
        {
            return Ok(());
        }
        self.publish(mem::take(result)).map(|plain| *result = plain).map_err(|fault| {
            match chunk.spans.last() {
                Some(&span) => fault.through(&self.unit.map, chunk.function, span),
                None => fault,
            }
        })
    }

    /// Makes plain data of the result and the outputs.
    #[inline(never)]
    fn publish(&mut self, result: Value) -> Result<Value, Fault> {
        for index in 0..self.work.store.len() {
            if let Some((name, value)) = self.work.store.entry(index) {
                self.output(&name, value)?;
            }
        }
        self.outputs.drain(self.output_count..).for_each(|(_, mut stale)| self.work.pool.recycle(&mut stale));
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
        let semantics = self.unit.semantics();
        let presented = semantics.present(&context::Site { machine: self, place: None }, &value)?;
        sharing::lasting(&presented, role)
    }

    /// An earlier round's outputs are overwritten, since a name costs more to copy than to compare.
    #[inline(never)]
    pub(super) fn output(&mut self, name: &Text, value: Value) -> Result<(), Fault> {
        self.budget.spend(self.output_count as u64)?;
        let index = self.outputs[..self.output_count].iter().position(|output| output.0 == *name);
        let index = index.unwrap_or(self.output_count);
        if index == limits::OUTPUTS {
            return Err(Fault::new(format!("a round may have at most {} outputs", limits::OUTPUTS)));
        }
        self.output_count = self.output_count.max(index + 1);
        let Some((old_name, old_value)) = self.outputs.get_mut(index) else {
            self.outputs.reserve_exact(1);
            self.outputs.push((name.clone(), value));
            return Ok(());
        };
        if old_name != name {
            old_name.clone_from(name);
            self.are_outputs_as_before = false;
        }
        self.work.pool.replace(old_value, value);
        Ok(())
    }
}
