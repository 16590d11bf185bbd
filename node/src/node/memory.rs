//! Tells the history what has changed.

use aggd_core::Value;
use aggd_proto::{unpack_value, wire};

use super::Node;
use crate::history::Kind;
use crate::interface::Handle;

impl Node {
    pub(super) fn remember_sensors(&mut self) {
        let values = self.sensors.current().iter().map(|(name, value)| (name.as_str(), value));
        self.history.note_all(self.cx.now, Kind::Sensor, "", values);
    }

    pub(super) fn remember_actuator(&mut self, report: &wire::ActuatorReport) {
        let written = report.written.as_deref().and_then(|packed| unpack_value(packed).ok());
        self.history.note(self.cx.now, Kind::Actuator, "", &report.name, &written.unwrap_or_default());
    }

    pub(super) fn remember_holds(&mut self) {
        self.history.note_all(self.cx.now, Kind::Hold, "", self.holds.iter());
    }

    pub(super) fn remember_version(&mut self, name: &str) {
        let version = self.programs.named(name).map(|(_, it)| Value::Number(it.identity.version as f64));
        if version.is_none() {
            for kind in [Kind::Result, Kind::Output, Kind::Failure] {
                self.history.note_all(self.cx.now, kind, name, std::iter::empty());
            }
        }
        self.history.note(self.cx.now, Kind::Version, name, "", &version.unwrap_or_default());
    }

    /// While a program fails it has no result and no outputs.
    pub(super) fn remember_program(&mut self, handle: Handle) {
        let program = self.programs.get(handle).filter(|it| !it.identity.is_staged && self.history.is_on());
        let Some(program) = program else { return };
        let (now, name) = (self.cx.now, program.identity.name.as_str());
        let (result, outputs, failure) = match program.outcome() {
            Ok((None, _)) => return,
            Ok((Some(result), outputs)) => (result, outputs, Value::Null),
            Err(error) => (&Value::Null, &[][..], Value::text(error)),
        };
        self.history.note(now, Kind::Result, name, "", result);
        self.history.note(now, Kind::Failure, name, "", &failure);
        self.history.note_all(now, Kind::Output, name, outputs.iter().map(|(name, it)| (name.as_str(), it)));
    }
}
