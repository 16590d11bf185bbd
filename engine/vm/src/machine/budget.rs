//! What one round may spend. Nothing here reads a clock, so a round fails alike on every machine.

use aggd_core::{Items, Value, limits};

use crate::Fault;

/// About one for each instruction, and for each entry of a field outside the loops over numbers.
const STEPS: u64 = 10_000_000;
/// Bytes of tuples, text and fields made, whether or not they are kept. Fields of numbers get as much again.
pub(super) const BYTES: u64 = 64 * 1024 * 1024;
/// Calls in progress.
const DEPTH: u32 = 10_000;

/// What a tuple takes besides its items.
const TUPLE_BYTES: u64 = 64;
pub(super) const VALUE_BYTES: u64 = size_of::<Value>() as u64;

/// What has been spent.
#[derive(Default)]
pub(super) struct Budget {
    steps: u64,
    bytes: u64,
    depth: u32,
}

impl Budget {
    #[inline]
    pub(super) fn spend(&mut self, steps: u64) -> Result<(), Fault> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > STEPS { Err(out_of_steps()) } else { Ok(()) }
    }

    /// Pays for looking through `value`.
    #[inline]
    pub(super) fn read(&mut self, value: &Value) -> Result<(), Fault> {
        self.spend(1 + u64::from(value.weight()) / 8)
    }

    #[inline]
    pub(super) fn allocate(&mut self, bytes: u64) -> Result<(), Fault> {
        self.bytes += bytes;
        self.hold(0)
    }

    /// Checks that `bytes` fit beside what has been allocated.
    #[inline]
    pub(super) fn hold(&self, bytes: u64) -> Result<(), Fault> {
        if self.bytes + bytes > BYTES { Err(out_of_memory()) } else { Ok(()) }
    }

    /// Checks and pays for a value that code outside the machine may just have built.
    #[inline]
    pub(super) fn accept(&mut self, value: Value) -> Result<Value, Fault> {
        let is_new = match &value {
            Value::Text(_) => true,
            other => match other.items() {
                Some(items) => items.is_unique(),
                None => return Ok(value),
            },
        };
        check_size(&value)?;
        self.allocate(if is_new { u64::from(value.weight()) * VALUE_BYTES } else { 0 })?;
        Ok(value)
    }

    /// Checks and pays for the items of a tuple or a closure, `new` of which were just made.
    #[inline]
    pub(super) fn accept_items(&mut self, items: &Items, new: usize) -> Result<(), Fault> {
        if !items.is_within_limits() {
            return Err(too_large(&Value::Tuple(items.clone())));
        }
        self.allocate(TUPLE_BYTES + new as u64 * VALUE_BYTES)
    }

    #[inline]
    pub(super) fn descend(&mut self, registers: usize) -> Result<(), Fault> {
        if self.depth == DEPTH {
            return Err(too_deep());
        }
        self.allocate(registers as u64 * VALUE_BYTES)?;
        self.depth += 1;
        Ok(())
    }

    #[inline]
    pub(super) fn ascend(&mut self, registers: usize) {
        self.bytes -= registers as u64 * VALUE_BYTES;
        self.depth -= 1;
    }
}

#[inline]
pub(super) fn check_size(value: &Value) -> Result<(), Fault> {
    if value.is_within_limits() { Ok(()) } else { Err(too_large(value)) }
}

#[cold]
fn too_large(value: &Value) -> Fault {
    Fault::new(if value.depth() > limits::VALUE_DEPTH {
        format!("this value is too large: it nests more than {} deep", limits::VALUE_DEPTH)
    } else {
        format!("this value is too large: the memory limit for one value is {} parts", limits::VALUE_WEIGHT)
    })
}

#[cold]
fn too_deep() -> Fault {
    Fault::new(format!("calls nest more than {DEPTH} deep; does a recursion never end?"))
}

#[cold]
fn out_of_steps() -> Fault {
    Fault::new(format!("the round used up its budget of {STEPS} steps"))
}

#[cold]
pub(super) fn out_of_memory() -> Fault {
    Fault::new(format!("the round used up its budget of {} MiB of memory", BYTES >> 20))
}
