//! Where variables are kept, and when reading one restricts a field.

use aggd_core::Value;

use super::state::{BODY, Binding, Emitter, Known};
use crate::bytecode::General;
use crate::compile::{Argument, Signature};
use crate::form::{Form, Operand};
use crate::ir::{FunctionId, Var};

impl Emitter<'_> {
    /// Binds a chunk's parameters and captures, which are in its first registers.
    pub(super) fn receive(&mut self, id: FunctionId, signature: &Signature) {
        let (params, usage) = (&self.source.module.functions[id.0 as usize].params, &self.source.usage);
        let all = params.iter().chain(usage.captures(id));
        self.tables.registers = all.clone().count() as u32;
        for (index, &var) in all.enumerate() {
            let home = Operand(index as u32);
            let (value, entries) = match signature.argument(index) {
                Argument::Any => (Known::any(home), None),
                Argument::Local(None) => (Known::local(Form::Value(home)), None),
                Argument::Local(Some(sort)) => (Known::local(self.taken_as(&Form::Value(home), sort)), None),
                Argument::Field(entries) => (Known::field(Form::Field(home)), entries),
            };
            let binding = if index < params.len() {
                self.binding_for(var, value)
            } else {
                let value = (!usage.is_shared(var)).then_some(value);
                Binding { value, home: Some(home), scope: self.scope, entries }
            };
            self.bind(var, Binding { entries, ..binding });
        }
        self.scope = BODY;
    }

    pub(super) fn declare(&mut self, var: Var, value: Known) {
        let binding = self.binding_for(var, value);
        self.bind(var, binding);
    }

    fn binding_for(&mut self, var: Var, value: Known) -> Binding {
        let usage = &self.source.usage;
        // What a lambda captures is packed here, once, and a field with the neighbors of this scope. Fast code
        // drops that again if the lambda is only ever inlined.
        let is_packed = usage.is_captured(var) || usage.is_assigned(var);
        let home = is_packed.then(|| match self.boxed(&value) {
            from if usage.is_shared(var) => self.compute(|to| General::NewShared { to, from, var }),
            from if usage.is_assigned(var) => self.compute(|to| General::Move { to, from }),
            packed => packed,
        });
        Binding { value: (!usage.is_assigned(var)).then_some(value), home, scope: self.scope, entries: None }
    }

    pub(super) fn bind(&mut self, var: Var, binding: Binding) {
        self.frames.last_mut().map(|frame| frame.bindings.insert(var, binding));
    }

    pub(super) fn binding(&mut self, var: Var) -> Binding {
        let found = self.frames.last().and_then(|frame| frame.bindings.get(&var)).cloned();
        found.unwrap_or_else(|| {
            let value = Some(Known::local(self.constant(&Value::Null)));
            Binding { value, home: None, scope: self.scope, entries: None }
        })
    }

    pub(super) fn read(&mut self, var: Var) -> Known {
        let binding = self.binding(var);
        let Some(value) = binding.value else {
            let (from, is_shared) = (binding.home.unwrap_or_default(), self.source.usage.is_shared(var));
            return Known::any(self.compute(|to| match is_shared {
                true => General::ReadShared { to, shared: from, var },
                false => General::Restrict { to, from },
            }));
        };
        if value.is_local() || binding.scope == self.scope {
            return value;
        }
        if value.is_field {
            self.ask();
        }
        let mut restricted = |from| {
            Operand(self.once(Some(self.scope), Self::register, |to| General::Restrict { to, from }.into()))
        };
        let form = value.form.map(&mut |leaf| match *leaf {
            Form::Field(field) => Form::Field(restricted(field)),
            Form::Any(any) => Form::Any(restricted(any)),
            _ => leaf.clone(),
        });
        let value = Known { form, is_field: value.is_field };
        binding.entries.map_or(value.clone(), |sort| self.known_as(&value, sort))
    }

    pub(super) fn assign(&mut self, var: Var, value: &Known) {
        let (from, Some(home)) = (self.boxed(value), self.binding(var).home) else { return };
        self.push(match self.source.usage.is_shared(var) {
            true => General::WriteShared { shared: home, from, var },
            false => General::Move { to: home.0, from },
        });
    }
}
