//! Checked devices behind the seam.

mod evaluate;
mod group;
mod instance;
mod queue;
mod transaction;

use std::collections::BTreeSet;
use std::mem;
use std::sync::Arc;

use aggd_core::{Export, Input, Outcome, Place, Program, RoundError, Runner, Sources, State, Text, Value};

use crate::model::Device;
use instance::{Instance, Round};

/// The sensor that picks one of a file's devices.
const DEVICE_SENSOR: &str = "device";

pub(crate) fn program(devices: Vec<Device>, sources: Sources) -> Arc<dyn Program> {
    Arc::new(EventProgram { devices: devices.into(), sources })
}

#[derive(Clone)]
struct EventProgram {
    devices: Arc<[Device]>,
    sources: Sources,
}

#[derive(Default)]
struct Memory {
    /// With its position among the devices.
    running: Option<(usize, Instance)>,
    last_round_failed: bool,
}

impl Program for EventProgram {
    fn start(&self) -> State {
        Box::new(Memory::default())
    }

    fn runner(&self) -> Box<dyn Runner> {
        Box::new(self.clone())
    }

    fn uses_events(&self) -> bool {
        true
    }

    fn uncontrollables(&self) -> Vec<Text> {
        let all = self.devices.iter().flat_map(|device| &device.uncontrollables);
        all.map(|event| event.name.clone()).collect::<BTreeSet<_>>().into_iter().collect()
    }
}

impl EventProgram {
    /// A file with one device ignores the sensor, which may be meant for another program on the node.
    fn chosen(&self, input: &Input<'_>) -> Result<usize, RoundError> {
        let Some(wanted) = input.sensors.get(DEVICE_SENSOR).filter(|_| self.devices.len() > 1) else {
            return Ok(0);
        };
        let is_wanted = |device: &Device| matches!(wanted, Value::Text(name) if *name == device.name);
        self.devices.iter().position(is_wanted).ok_or_else(|| {
            let names: Vec<&str> = self.devices.iter().map(|device| device.name.as_str()).collect();
            let (wanted, names) = (wanted.to_string(), names.join(", "));
            let wanted = aggd_core::text::shortened(&wanted, 80);
            RoundError::new(format!(
                "the sensor `{DEVICE_SENSOR}` is {wanted}, but the program's devices are {names}"
            ))
        })
    }
}

impl Runner for EventProgram {
    fn round(
        &mut self,
        input: &Input<'_>,
        state: &mut State,
        export: &mut Export,
        outcome: &mut Outcome,
    ) -> Result<(), RoundError> {
        let memory: &mut Memory =
            state.downcast_mut().ok_or_else(|| RoundError::new("the state is another program's"))?;
        let position = self.chosen(input)?;
        let device = &self.devices[position];
        memory.running.take_if(|(running, _)| *running != position);
        let (_, instance) =
            memory.running.get_or_insert_with(|| (position, Instance::new(device, input.name)));
        let mut round = Round { device, instance, input };
        round.run();

        // A failed round sends nothing. So that a fault in every round cannot silence the device, the
        // round after a failure succeeds, and leaves its own fault for the next.
        if !mem::take(&mut memory.last_round_failed)
            && let Some(fault) = round.instance.fault.take()
        {
            memory.last_round_failed = true;
            let place = Place { function: String::new(), location: self.sources.locate(fault.span) };
            return Err(RoundError { message: fault.cause.to_string(), trace: vec![place] });
        }
        export.clear();
        round.report(outcome);
        Ok(())
    }
}
