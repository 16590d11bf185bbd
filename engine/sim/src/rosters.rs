//! Which devices a chain of links joins.

use aggd_core::Text;

use crate::links::Links;
use crate::names::Names;

const UNREACHED: u32 = u32::MAX;

/// The groups of devices that can reach each other. Empty for a program without events.
#[derive(Default)]
pub(crate) struct Rosters {
    group_of: Vec<u32>,
    groups: Vec<Group>,
}

/// Both lists are in the order of the names.
pub(crate) struct Group {
    pub(crate) names: Vec<Text>,
    pub(crate) members: Vec<usize>,
}

impl Rosters {
    /// A device that is down relays nothing, and nor does a one-way link.
    pub(crate) fn new(links: &Links, names: &Names, is_up: &[bool]) -> Rosters {
        let mut rosters = Rosters { group_of: vec![UNREACHED; is_up.len()], groups: Vec::new() };
        for start in 0..is_up.len() {
            if !is_up[start] || rosters.group_of[start] != UNREACHED {
                continue;
            }
            let (number, mut members, mut visited) = (rosters.groups.len() as u32, vec![start], 0);
            rosters.group_of[start] = number;
            while let Some(&member) = members.get(visited) {
                visited += 1;
                for (next, _) in links.of(member).filter(|link| links.hears(link.0, member)) {
                    if is_up[next] && rosters.group_of[next] == UNREACHED {
                        rosters.group_of[next] = number;
                        members.push(next);
                    }
                }
            }
            members.sort_unstable_by_key(|&member| names.get(member));
            let names = members.iter().map(|&member| names.get(member).into()).collect();
            rosters.groups.push(Group { names, members });
        }
        rosters
    }

    #[inline]
    pub(crate) fn group(&self, index: usize) -> Option<&Group> {
        self.groups.get(*self.group_of.get(index)? as usize)
    }

    #[inline]
    pub(crate) fn of(&self, index: usize) -> &[Text] {
        self.group(index).map_or(&[], |group| &group.names)
    }
}
