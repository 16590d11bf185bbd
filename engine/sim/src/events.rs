//! Carries events between the devices that a chain of links joins.

use aggd_core::{Audience, Event, Raised};

use crate::device::Record;
use crate::limits;
use crate::rosters::Group;
use crate::world::World;

/// Counts the events that it carries, each recipient apart.
#[derive(Default)]
pub(crate) struct Post {
    pub(crate) delivered: u64,
    pub(crate) undelivered: u64,
    /// Deliveries in this step. Every inbox is emptied about once a step, so this bounds their memory.
    pub(crate) pending: usize,
}

impl Post {
    /// Puts each event in its recipients' inboxes: by sender, and for each sender in the order raised.
    pub(crate) fn deliver(
        &mut self,
        raised: &mut Vec<(usize, Raised)>,
        world: &World,
        devices: &mut [Record],
    ) {
        raised.sort_by_key(|(sender, _)| *sender);
        for (sender, Raised { name, values, audience }) in raised.drain(..) {
            let event = Event { name, values, sender: Some(world.names.get(sender).into()) };
            let Some(group) = world.rosters.group(sender) else { continue };
            for recipient in self.recipients(group, audience).into_iter().filter(|&to| to != sender) {
                if self.pending == limits::PENDING_EVENTS {
                    self.undelivered += 1;
                    continue;
                }
                devices[recipient].extra().inbox.push(event.clone());
                self.pending += 1;
                self.delivered += 1;
            }
        }
    }

    fn recipients(&mut self, group: &Group, audience: Audience) -> Vec<usize> {
        let Audience::Only(mut names) = audience else {
            let included = group.members.iter().zip(&group.names).filter(|(_, name)| audience.includes(name));
            return included.map(|(&member, _)| member).collect();
        };
        names.sort_unstable();
        names.dedup();
        let found = names.iter().filter_map(|name| group.names.binary_search(name).ok());
        let reached: Vec<usize> = found.map(|rank| group.members[rank]).collect();
        self.undelivered += (names.len() - reached.len()) as u64;
        reached
    }
}
