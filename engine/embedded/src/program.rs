//! A Rust function behind the seam.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use aggd_core::{
    DeviceId, Export, Input, Outcome, Program, RoundError, Runner, State, TreeEntry, Value, limits,
};
use serde::Serialize;

use crate::round::{Memory, Round};
use crate::{convert, scope};

/// Makes a program of a function, for the simulator or the daemon. A panic in it fails that round alone.
pub fn program<T: Serialize>(function: impl Fn(&Round<'_>) -> T + Send + Sync + 'static) -> Arc<dyn Program> {
    Arc::new(Embedded(Arc::new(move |round| convert::encode(&function(round)))))
}

type Function = dyn Fn(&Round<'_>) -> Result<Value, String> + Send + Sync;

#[derive(Clone)]
struct Embedded(Arc<Function>);

impl Program for Embedded {
    fn start(&self) -> State {
        Box::new(Memory::new())
    }

    fn runner(&self) -> Box<dyn Runner> {
        Box::new(self.clone())
    }

    fn describe(&self, export: &Export, reader: DeviceId) -> Vec<TreeEntry> {
        let (mut entries, mut waiting) = (Vec::new(), vec![(String::new(), export)]);
        while let Some((path, tree)) = waiting.pop() {
            for child in tree.children.iter().rev() {
                let key = if let Value::Text(place) = &child.key {
                    place.to_string()
                } else {
                    child.key.to_string()
                };
                waiting.push((if path.is_empty() { key } else { format!("{path} > {key}") }, &child.tree));
            }
            for (place, slot) in tree.slots.iter().enumerate() {
                // Only a block has more than one.
                let path = if place == 0 { path.clone() } else { format!("{path} > {place}") };
                let entry = |value: &Value| TreeEntry {
                    construct: path.clone(),
                    path,
                    location: None,
                    value: value.clone(),
                };
                entries.extend(slot.read_by(reader).map(entry));
            }
        }
        entries
    }
}

impl Runner for Embedded {
    fn round(
        &mut self,
        input: &Input<'_>,
        state: &mut State,
        export: &mut Export,
        outcome: &mut Outcome,
    ) -> Result<(), RoundError> {
        let memory: &mut Memory =
            state.downcast_mut().ok_or_else(|| RoundError::new("the state is another program's"))?;
        let round = Round::new(input, memory);
        let result = catch_unwind(AssertUnwindSafe(|| (self.0)(&round)));
        // A recorded mistake comes first: it may be what led to the panic.
        let (next, sent, given) = round.finish()?;
        let value = result
            .map_err(panicked)?
            .map_err(|cause| RoundError::new(format!("cannot report the result: {cause}")))?;
        if scope::weight(&sent) > limits::EXPORT_WEIGHT {
            return Err(RoundError::new(format!(
                "the round sends more than {} parts",
                limits::EXPORT_WEIGHT
            )));
        }
        if scope::depth(&sent) > limits::EXPORT_DEPTH {
            return Err(RoundError::new(format!(
                "what the round sends nests more than {} deep",
                limits::EXPORT_DEPTH
            )));
        }
        (*memory, *export, *outcome) = (next, sent, Outcome { value, ..given });
        Ok(())
    }
}

fn panicked(payload: Box<dyn Any + Send>) -> RoundError {
    let message =
        payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
    RoundError::new(format!("the program panicked: {}", message.unwrap_or("no message")))
}
