//! Closures and calls. Fast code inlines a call wherever it knows the callee.

use aggd_core::Value;

use super::state::{Emitter, Frame, Known};
use crate::bytecode::General;
use crate::form::{Form, Operand};
use crate::ir::FunctionId;

/// Marks the number of a function that `eval` made. Such a closure holds its program's text first, so
/// that any device can call it.
pub(crate) const EVALUATED: u32 = 1 << 31;
const DEEPEST_INLINING: usize = 32;

impl Emitter<'_> {
    pub(super) fn closure(&mut self, function: FunctionId) -> Known {
        let captures =
            self.source.usage.captures(function).iter().map(|&var| (var, self.binding(var))).collect();
        self.closures.push((function, captures));
        Known::local(Form::Closure(self.closures.len() - 1))
    }

    pub(super) fn packed_closure(&mut self, closure: usize) -> Operand {
        let (function, captures) = (self.closures[closure].0, self.captures(closure));
        let captures = self.list(captures);
        self.compute(|to| General::Closure { to, function, captures })
    }

    fn captures(&mut self, closure: usize) -> Vec<u32> {
        let homes = Vec::from_iter(self.closures[closure].1.iter().map(|(_, binding)| binding.home));
        homes.into_iter().map(|home| home.unwrap_or_else(|| self.operand(Value::Null)).0).collect()
    }

    pub(super) fn function_number(&self, closure: usize) -> u32 {
        self.closures[closure].0.0 | if self.source.is_evaluated { EVALUATED } else { 0 }
    }

    /// With `is_in_place`, the callee's places lie among the caller's.
    pub(super) fn call(&mut self, callee: &Known, args: &[Known], place: u32, is_in_place: bool) -> Known {
        match callee.form {
            Form::Closure(closure) if is_in_place && self.may_inline(callee, args.len()) => {
                self.inline(closure, args, |this, body| {
                    let outer = std::mem::replace(&mut this.first_place, place);
                    let value = body(this);
                    this.first_place = outer;
                    value
                })
            }
            Form::Closure(closure) if self.may_inline(callee, args.len()) => {
                let key = Value::Int(self.function_number(closure).into());
                self.inline(closure, args, |this, body| this.shared_subtree(key, place, body))
            }
            Form::Closure(closure) if is_in_place => {
                let mut operands = Vec::from_iter(args.iter().map(|arg| self.boxed(arg).0));
                operands.extend(self.captures(closure));
                let (function, args) = (self.closures[closure].0, self.list(operands));
                Known::any(self.compute(|to| General::CallInPlace { to, function, args, place }))
            }
            _ => {
                let (callee, args) = (self.boxed(callee), self.boxed_list(args));
                Known::any(self.compute(|to| General::Call { to, callee, args, place }))
            }
        }
    }

    pub(super) fn may_inline(&self, callee: &Known, args: usize) -> bool {
        let Form::Closure(closure) = callee.form else { return false };
        let id = self.closures[closure].0;
        self.is_fast()
            && callee.is_local()
            && self.source.module.functions[id.0 as usize].params.len() == args
            && self.source.usage.expressions(id) <= self.allowance
            && self.frames.len() < DEEPEST_INLINING
            && self.frames.iter().all(|frame| frame.function != id)
    }

    /// Binds a closure's variables, and has `enter` compile its body.
    fn inline(
        &mut self,
        closure: usize,
        args: &[Known],
        enter: impl FnOnce(&mut Self, &dyn Fn(&mut Self) -> Known) -> Known,
    ) -> Known {
        let (id, captures) = self.closures[closure].clone();
        let function = &self.source.module.functions[id.0 as usize];
        self.frames.push(Frame { function: id, bindings: captures.into_iter().collect() });
        function.params.iter().zip(args).for_each(|(&param, arg)| self.declare(param, arg.clone()));
        let value = enter(self, &|this| this.expr(&function.body));
        self.frames.pop();
        value
    }
}
