//! The links that `[[link]]` makes, cuts and weakens.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::layout::Layout;
use crate::scenario::Group;
use crate::{Cause, Error, limits};

#[derive(Default)]
pub(crate) struct Wiring {
    /// In the order written.
    entries: Vec<Entry>,
    /// The entries that each device listens by.
    by_reader: BTreeMap<u32, Vec<u32>>,
    /// The rounds in which an entry begins or ends.
    turning_points: BTreeSet<u32>,
}

/// One direction of a `[[link]]`.
struct Entry {
    /// Sorted.
    senders: Vec<u32>,
    rounds: Range<u32>,
    up: bool,
    loss: Option<f64>,
}

impl Entry {
    fn has(&self, sender: u32) -> bool {
        self.senders.binary_search(&sender).is_ok()
    }
}

impl Wiring {
    pub(crate) fn new(layout: &Layout<'_>) -> Result<Wiring, Error> {
        let (mut wiring, mut ends) = (Wiring::default(), 0);
        for link in &layout.scenario.links {
            let (from, to) = (members(layout, &link.from)?, members(layout, &link.to)?);
            ends += from.len() + to.len();
            if ends > limits::LINK_ENDS {
                return Err(layout.scenario.error(link.place, Cause::TooManyLinkEnds));
            }
            wiring.turning_points.extend([link.rounds.start, link.rounds.end]);
            for (senders, readers) in
                [(&from, &to), (&to, &from)].into_iter().take(if link.is_two_way { 2 } else { 1 })
            {
                for &reader in readers {
                    wiring.by_reader.entry(reader).or_default().push(wiring.entries.len() as u32);
                }
                let (rounds, loss) = (link.rounds.clone(), link.loss.as_ref().map(|loss| loss.value));
                wiring.entries.push(Entry { senders: senders.clone(), rounds, up: link.up, loss });
            }
        }
        Ok(wiring)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(crate) fn changes_in(&self, round: u32) -> bool {
        self.turning_points.contains(&round)
    }

    /// Adds to and takes from the devices that `reader` hears. `measured` gives a new one its distance.
    pub(crate) fn amend(
        &self,
        reader: usize,
        round: u32,
        row: &mut Vec<(u32, f64)>,
        measured: impl Fn(u32) -> (u32, f64),
    ) {
        let mut made = BTreeSet::new();
        for entry in self.in_force(reader, round) {
            if entry.up {
                made.extend(&entry.senders);
            } else {
                made.retain(|&sender| !entry.has(sender));
                row.retain(|heard| !entry.has(heard.0));
            }
        }
        row.retain(|heard| !made.contains(&heard.0));
        row.extend(made.into_iter().map(measured));
    }

    /// The loss that is set for one direction of one link.
    pub(crate) fn loss(&self, sender: usize, reader: usize, round: u32) -> Option<f64> {
        self.in_force(reader, round)
            .rev()
            .filter(|entry| entry.has(sender as u32))
            .find_map(|entry| entry.loss)
    }

    fn in_force(&self, reader: usize, round: u32) -> impl DoubleEndedIterator<Item = &Entry> {
        let numbers = self.by_reader.get(&(reader as u32)).into_iter().flatten();
        numbers
            .map(|&number| &self.entries[number as usize])
            .filter(move |entry| entry.rounds.contains(&round))
    }
}

fn members(layout: &Layout<'_>, group: &Group) -> Result<Vec<u32>, Error> {
    Ok(layout.members(group)?.into_iter().map(|index| index as u32).collect())
}
