//! Tells the history what has changed.

use aggd_core::{Text, Value};
use aggd_proto::{unpack_value, wire};

use super::Node;
use crate::history::Kind;
use crate::interface::Handle;

/// In place of the program or the name of a series that has none.
static NONE: Text = Text::new();

impl Node {
    pub(super) fn remember_sensors(&mut self) {
        self.history.note_all(self.cx.now, Kind::Sensor, &NONE, self.sensors.current().iter());
    }

    pub(super) fn remember_actuator(&mut self, report: &wire::ActuatorReport) {
        let written = report.written.as_deref().and_then(|packed| unpack_value(packed).ok());
        self.history.note(
            self.cx.now,
            Kind::Actuator,
            &NONE,
            &Text::from(&report.name),
            &written.unwrap_or_default(),
        );
    }

    pub(super) fn remember_holds(&mut self) {
        self.history.note_all(self.cx.now, Kind::Hold, &NONE, self.holds.iter());
    }

    pub(super) fn remember_version(&mut self, name: &str) {
        let name = &Text::from(name);
        let version = self.programs.named(name).map(|(_, it)| Value::Number(it.identity.version as f64));
        if version.is_none() {
            for kind in [Kind::Result, Kind::Output, Kind::Failure] {
                self.history.note_all(self.cx.now, kind, name, std::iter::empty());
            }
        }
        self.history.note(self.cx.now, Kind::Version, name, &NONE, &version.unwrap_or_default());
    }

    /// While a program fails it has no result and no outputs.
    pub(super) fn remember_program(&mut self, handle: Handle) {
        let program = self.programs.get(handle).filter(|it| !it.identity.is_staged && self.history.is_on());
        let Some(program) = program else { return };
        let (now, name) = (self.cx.now, &program.identity.name);
        let (result, outputs, failure) = match program.outcome() {
            Ok((None, _)) => return,
            Ok((Some(result), outputs)) => (result, outputs, Value::Null),
            Err(error) => (&Value::Null, &[][..], Value::text(error)),
        };
        self.history.note(now, Kind::Result, name, &NONE, result);
        self.history.note(now, Kind::Failure, name, &NONE, &failure);
        self.history.note_all(now, Kind::Output, name, outputs.iter().map(|(name, it)| (name, it)));
    }
}
