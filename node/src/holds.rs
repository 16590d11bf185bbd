//! Actuators that an operator holds by hand, each for a time.
//!
//! A host has no clock, so what is saved is the time that is left. A hold does not run down while the host is off.

use std::collections::BTreeMap;
use std::time::Duration;

use aggd_core::{Text, Value, text};
use aggd_proto::{Message, pack_value, unpack_value, wire};

use crate::effects::Effects;
use crate::interface::{Action, Time};
use crate::limits;
use crate::timers::Timer;

pub(crate) const FILE: &str = "holds";
/// A pulled plug lengthens a hold by the time since it was saved: this at most, or a hundredth of a long hold.
const SAVE_PAUSE: Duration = Duration::from_secs(60);
/// After a start, so that a hold ends even on a host that keeps crashing.
const FIRST_SAVE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct Holds {
    /// The value, and when it ends.
    held: BTreeMap<Text, (Value, Time)>,
    save_at: Time,
}

impl Holds {
    pub(crate) fn restore(cx: &mut Effects, saved: &BTreeMap<String, Vec<u8>>) -> Holds {
        let file = saved.get(FILE).and_then(|bytes| wire::Holds::decode(&**bytes).ok());
        let mut holds = Holds { held: BTreeMap::new(), save_at: FIRST_SAVE };
        for wire::Hold { actuator, value, millis } in file.unwrap_or_default().holds {
            holds.set(cx, &actuator, unpack_value(&value).unwrap_or_default(), Duration::from_millis(millis));
        }
        holds
    }

    /// Null ends the hold.
    pub(crate) fn set(&mut self, cx: &mut Effects, actuator: &str, value: Value, time: Duration) {
        let (name, value) = (text::printable(actuator), Some(value).filter(|value| *value != Value::Null));
        match &value {
            Some(value) => {
                tracing::info!("the actuator {name} is held at {value} for {} s", time.as_secs());
                self.held.insert(actuator.into(), (value.clone(), cx.now + time.min(limits::HOLD_TIME)));
            }
            None if self.held.remove(actuator).is_some() => tracing::info!("the actuator {name} is let go"),
            None => return,
        }
        cx.act(Action::Hold { actuator: actuator.to_owned(), value });
        cx.wake(Timer::Holds, cx.now);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Text, &Value)> + Clone {
        self.held.iter().map(|(actuator, (value, _))| (actuator, value))
    }

    pub(crate) fn left(&self, actuator: &str, now: Time) -> Option<Duration> {
        self.held.get(actuator).map(|(_, end)| end.saturating_sub(now))
    }

    /// Ends the holds that have had their time. Says whether the file is to be saved.
    pub(crate) fn advance(&mut self, cx: &mut Effects) -> bool {
        let over =
            Vec::from_iter(self.held.iter().filter(|(_, held)| held.1 <= cx.now).map(|it| it.0.clone()));
        over.iter().for_each(|actuator| self.set(cx, actuator, Value::Null, Duration::ZERO));
        let Some(end) = self.held.values().map(|held| held.1).min() else { return !over.is_empty() };
        let is_due = self.save_at <= cx.now;
        cx.wake(Timer::Holds, if is_due { cx.now } else { end.min(self.save_at) });
        is_due || !over.is_empty()
    }

    /// The content of the file, which is about to be saved.
    pub(crate) fn file(&mut self, now: Time) -> Vec<u8> {
        let soonest = self.held.values().map(|held| held.1.saturating_sub(now)).min();
        self.save_at = now + SAVE_PAUSE.max(soonest.unwrap_or_default() / 100);
        let holds = self.held.iter().map(|(actuator, (value, end))| wire::Hold {
            actuator: actuator.to_string(),
            value: pack_value(value),
            millis: end.saturating_sub(now).as_millis() as u64,
        });
        wire::Holds { holds: holds.collect() }.encode_to_vec()
    }
}
