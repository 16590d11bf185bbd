//! What one round may spend. Nothing here reads a clock, so a round fails alike on every machine.

use aggd_core::{Value, limits};

use crate::Fault;

/// About one for each instruction and for each entry of a field that is touched.
const STEPS: u64 = 10_000_000;
/// Bytes of fields, tuples and text made, whether or not they are kept.
const BYTES: u64 = 64 * 1024 * 1024;
/// Calls in progress.
const DEPTH: u32 = 10_000;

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

    #[inline]
    pub(super) fn descend(&mut self) -> Result<(), Fault> {
        if self.depth == DEPTH {
            return Err(Fault::new(format!(
                "calls nest more than {DEPTH} deep; does a recursion never end?"
            )));
        }
        self.depth += 1;
        Ok(())
    }

    #[inline]
    pub(super) fn ascend(&mut self) {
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
fn out_of_steps() -> Fault {
    Fault::new(format!("the round used up its budget of {STEPS} steps"))
}

#[cold]
fn out_of_memory() -> Fault {
    Fault::new(format!("the round used up its budget of {} MiB of memory", BYTES >> 20))
}
