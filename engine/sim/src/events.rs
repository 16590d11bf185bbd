//! Carries events between the devices that a chain of links joins.

use aggd_core::{Audience, Event, Raised, Text};

use crate::device::Record;
use crate::limits;
use crate::world::World;

const UNREACHED: u32 = u32::MAX;

/// The groups of devices that can reach each other. Empty for a program without events.
#[derive(Default)]
pub(crate) struct Rosters {
    group_of: Vec<u32>,
    groups: Vec<Group>,
}

/// Both lists are in the order of the names.
struct Group {
    names: Vec<Text>,
    members: Vec<usize>,
}

impl Rosters {
    /// A device that is down relays nothing.
    pub(crate) fn new(world: &World, devices: &[Record]) -> Rosters {
        let mut rosters = Rosters { group_of: vec![UNREACHED; devices.len()], groups: Vec::new() };
        for start in 0..devices.len() {
            if !devices[start].up || rosters.group_of[start] != UNREACHED {
                continue;
            }
            let (number, mut members, mut visited) = (rosters.groups.len() as u32, vec![start], 0);
            rosters.group_of[start] = number;
            while let Some(&member) = members.get(visited) {
                visited += 1;
                for (next, _) in world.links.of(member) {
                    if devices[next].up && rosters.group_of[next] == UNREACHED {
                        rosters.group_of[next] = number;
                        members.push(next);
                    }
                }
            }
            members.sort_unstable_by_key(|&member| world.names.get(member));
            let names = members.iter().map(|&member| world.names.get(member).into()).collect();
            rosters.groups.push(Group { names, members });
        }
        rosters
    }

    #[inline]
    fn group(&self, index: usize) -> Option<&Group> {
        self.groups.get(*self.group_of.get(index)? as usize)
    }

    #[inline]
    pub(crate) fn of(&self, index: usize) -> &[Text] {
        self.group(index).map_or(&[], |group| &group.names)
    }
}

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
