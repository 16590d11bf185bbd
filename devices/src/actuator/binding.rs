//! Which program's output an actuator follows.

use std::collections::BTreeMap;

use aggd_core::{Text, Value, closest};
use tokio::sync::watch;

use super::Actuator;

/// What the programs ask of an actuator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Wish {
    Nothing,
    Show(Value),
    /// These two programs both have the output.
    Contested(Text, Text),
    /// No program has had the output, but one has another with this similar name.
    Misspelled(String),
}

/// The node's end of an actuator. Dropping it asks for the safe value and ends the actuator.
pub(crate) struct Binding {
    output: Text,
    program: Option<Text>,
    offers: BTreeMap<Text, Value>,
    /// Whether the output, or one with a similar name, has been seen.
    is_explained: bool,
    wish: watch::Sender<Wish>,
}

impl Binding {
    pub(crate) fn new(actuator: &Actuator) -> (Binding, watch::Receiver<Wish>) {
        let (wish, wishes) = watch::channel(Wish::Nothing);
        let (output, program) = (actuator.output.clone(), actuator.program.clone());
        (Binding { output, program, offers: BTreeMap::new(), is_explained: false, wish }, wishes)
    }

    pub(crate) fn offer(&mut self, program: &str, outputs: &[(Text, Value)]) {
        self.look_for_a_slip(outputs);
        let offer = outputs.iter().find(|(name, _)| *name == self.output).map(|(_, value)| value);
        if self.program.as_ref().is_some_and(|bound| bound != program) || offer == self.offers.get(program) {
            return;
        }
        match offer {
            Some(value) => self.offers.insert(program.into(), value.clone()),
            None => self.offers.remove(program),
        };
        let mut offers = self.offers.iter();
        self.wish.send_replace(match (offers.next(), offers.next()) {
            (Some((first, _)), Some((second, _))) => Wish::Contested(first.clone(), second.clone()),
            (Some((_, value)), None) => Wish::Show(value.clone()),
            (None, _) => Wish::Nothing,
        });
    }

    fn look_for_a_slip(&mut self, outputs: &[(Text, Value)]) {
        let names = || outputs.iter().map(|output| output.0.as_str());
        self.is_explained = self.is_explained || names().any(|name| name == self.output);
        if !self.is_explained
            && let Some(similar) = closest(&self.output, names())
        {
            self.is_explained = true;
            self.wish.send_replace(Wish::Misspelled(similar.to_owned()));
        }
    }
}

impl Drop for Binding {
    fn drop(&mut self) {
        self.wish.send_replace(Wish::Nothing);
    }
}
