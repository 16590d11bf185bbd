//! Which program's output an actuator follows.

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Text, Value, closest};
use tokio::sync::watch;

use super::payloads::{Actuator, Demand, Doubt};

/// The node's end of an actuator.
pub(crate) struct Binding {
    name: Text,
    /// What an operator holds it at.
    held: Option<Value>,
    output: Text,
    program: Option<Text>,
    offers: BTreeMap<Text, Value>,
    /// Until the output is first seen: each program's output that may be meant.
    similar: Option<BTreeMap<Text, Text>>,
    /// The outputs of all the node's actuators.
    followed: Arc<[Text]>,
    /// Without a safe value, the last one stands, even if it is still to be written.
    keeps_last: bool,
    pub(crate) demand: watch::Sender<Demand>,
}

impl Binding {
    pub(crate) fn new(actuator: &Actuator, followed: Arc<[Text]>) -> Binding {
        Binding {
            name: actuator.name.clone(),
            held: None,
            output: actuator.output.clone(),
            program: actuator.program.clone(),
            offers: BTreeMap::new(),
            similar: Some(BTreeMap::new()),
            followed,
            keeps_last: actuator.safe.is_none(),
            demand: watch::Sender::default(),
        }
    }

    pub(crate) fn offer(&mut self, program: &str, outputs: &[(Text, Value)]) {
        if self.program.as_ref().is_some_and(|bound| bound != program) {
            return;
        }
        let offer = outputs.iter().find(|(name, _)| *name == self.output).map(|(_, value)| value);
        if offer.is_some() {
            self.similar = None;
        }
        let has_changed = match &mut self.similar {
            Some(similar) => {
                replace(similar, program, misspelling(&self.output, outputs, &self.followed).as_ref())
            }
            None => replace(&mut self.offers, program, offer),
        };
        if has_changed {
            self.tell();
        }
    }

    /// With none, the actuator follows the programs again.
    pub(crate) fn hold(&mut self, actuator: &str, value: Option<&Value>) {
        if self.name == actuator {
            self.held = value.cloned();
            self.tell();
        }
    }

    fn tell(&self) {
        let (mut offers, similar) = (self.offers.iter(), self.similar.iter().flatten().next());
        let (value, doubt) = match (offers.next(), offers.next()) {
            (Some((first, _)), Some((second, _))) => {
                (None, Some(Doubt::Contested(first.clone(), second.clone())))
            }
            (Some((_, value)), None) => (Some(value.clone()), None),
            (None, _) => (None, similar.map(|(_, name)| Doubt::Misspelled(name.clone()))),
        };
        self.demand.send_if_modified(|demand| {
            if !demand.is_last {
                demand.value =
                    self.held.clone().or(value).or(demand.value.take().filter(|_| self.keeps_last));
                demand.doubt = doubt;
            }
            !demand.is_last
        });
    }
}

/// Whether this changed the entry.
fn replace<T: Clone + PartialEq>(entries: &mut BTreeMap<Text, T>, program: &str, new: Option<&T>) -> bool {
    match new {
        _ if entries.get(program) == new => return false,
        Some(new) => entries.insert(program.into(), new.clone()),
        None => entries.remove(program),
    };
    true
}

/// An output that another actuator follows is no misspelling, and `fan2` is none of `fan1`.
fn misspelling(wanted: &str, outputs: &[(Text, Value)], followed: &[Text]) -> Option<Text> {
    let digits = |name: &str| name.replace(|c: char| !c.is_ascii_digit(), "");
    let names = outputs.iter().map(|(name, _)| name).filter(|name| !followed.contains(name));
    closest(wanted, names.filter(|name| digits(name) == digits(wanted)).map(Text::as_str)).map(Text::from)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::actuator::encoding::{Encoding, Format};

    /// What `fan1`, which follows the program `cool`, doubts after these rounds.
    fn doubt_after(rounds: &[(&str, &[&str])]) -> Option<Doubt> {
        let encoding =
            Encoding { on: "1".into(), off: "0".into(), scale: 1.0, round: false, format: Format::Plain };
        let actuator = Actuator {
            name: "a".into(),
            output: "fan1".into(),
            program: Some("cool".into()),
            encoding,
            safe: None,
            dwell: Default::default(),
            refresh: None,
        };
        let mut binding = Binding::new(&actuator, ["fan1".into(), "pan1".into()].into());
        for (program, names) in rounds {
            binding.offer(program, &Vec::from_iter(names.iter().map(|&name| (name.into(), true.into()))));
        }
        binding.demand.borrow().doubt.clone()
    }

    #[test]
    fn a_name_that_may_be_right_is_not_called_misspelled() {
        assert_eq!(doubt_after(&[("cool", &["fna1"])]), Some(Doubt::Misspelled("fna1".into())));
        for rounds in [
            &[("other", &["fna1"][..])][..],
            &[("cool", &["fan2"])],
            &[("cool", &["pan1"])],
            &[("cool", &["fna1"]), ("cool", &[])],
            &[("cool", &["fan1"]), ("cool", &["fna1"])],
        ] {
            assert_eq!(doubt_after(rounds), None, "{rounds:?}");
        }
    }
}
