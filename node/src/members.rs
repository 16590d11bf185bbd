//! Who has ever been in the fleet, so that a node that is gone can be named; and who clashes with whom.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use aggd_core::text;
use aggd_proto::{Key, Message, wire};

use crate::{Node, Time, limits};

pub(crate) const FILE: &str = "members";
/// A fleet that is switched on is written down in one go.
const SAVE_DELAY: Duration = Duration::from_secs(1);
/// A node that restarts is on the map twice until its old links time out. A clash outlasts that.
const CLASH_AGE: Duration = Duration::from_secs(6);

pub(crate) struct Members {
    known: BTreeMap<Vec<u8>, wire::Member>,
    save_at: Option<Time>,
    /// When to log each clash; none once that is done.
    clashes: BTreeMap<String, Option<Time>>,
}

impl Members {
    pub(crate) fn restore(saved: &BTreeMap<String, Vec<u8>>, operator: Key) -> Members {
        let file = saved.get(FILE).and_then(|bytes| wire::Members::decode(&**bytes).ok());
        let members = file.filter(|file| file.operator == operator.to_vec()).unwrap_or_default().members;
        let known = members.into_iter().map(|member| (member.key.clone(), member)).collect();
        Members { known, save_at: None, clashes: BTreeMap::new() }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.known.values().map(|member| member.name.as_str())
    }
}

/// What is wrong, and the remedy, wherever two of these running nodes share a key or a name.
pub fn clashes<'a>(running: impl IntoIterator<Item = &'a wire::Member>) -> Vec<String> {
    let mut names_by_key: BTreeMap<&[u8], (u64, Vec<&str>)> = BTreeMap::new();
    let mut keys_by_name: BTreeMap<&str, BTreeSet<&[u8]>> = BTreeMap::new();
    for member in running {
        names_by_key.entry(&member.key).or_insert((member.id(), Vec::new())).1.push(&member.name);
        keys_by_name.entry(&member.name).or_default().insert(&member.key);
    }
    let clones = names_by_key.into_values().filter(|(_, names)| names.len() > 1).map(|(id, mut names)| {
        names.sort_unstable();
        format!(
            "{} hosts have the same key and id {id} ({}), as when an SD card is cloned; on all but one, stop \
             aggd, delete its state directory and start it again",
            names.len(),
            text::printable(&names.join(", "))
        )
    });
    let namesakes = keys_by_name.into_iter().filter(|(_, keys)| keys.len() > 1).map(|(name, keys)| {
        format!(
            "{} hosts have the same name \"{}\"; give each its own host name, or its own `name` in node.toml",
            keys.len(),
            text::printable(name)
        )
    });
    clones.chain(namesakes).collect()
}

impl Node {
    /// Brings the list up to date with the map.
    pub(crate) fn note_members(&mut self) {
        let reachable = self.reachable();
        let present: BTreeMap<&[u8], &wire::Member> =
            reachable.values().map(|member| (member.key.as_slice(), member)).collect();
        let names: BTreeSet<&str> = reachable.values().map(|member| member.name.as_str()).collect();
        let Members { known, save_at, clashes: logged } = &mut self.members;
        let before = known.len();
        // A host that comes back under its name with a new key has been flashed again.
        known.retain(|key, member| {
            !self.records.shuts_out_member(member)
                && (present.contains_key(key.as_slice()) || !names.contains(member.name.as_str()))
        });
        let mut changed = known.len() != before;
        for (key, member) in present {
            let is_news = key != self.certificate.node.to_vec() && known.get(key) != Some(member);
            if is_news && known.len() < limits::NODES && !self.records.shuts_out_member(member) {
                known.insert(key.to_vec(), member.clone());
                changed = true;
            }
        }
        if changed {
            save_at.get_or_insert(self.now + SAVE_DELAY);
        }
        let due = |clash: &String| logged.get(clash).copied().unwrap_or(Some(self.now + CLASH_AGE));
        *logged = clashes(reachable.values()).into_iter().map(|clash| (clash.clone(), due(&clash))).collect();
    }

    pub(crate) fn tend_members(&mut self) {
        for (clash, log_at) in &mut self.members.clashes {
            if log_at.take_if(|at| *at <= self.now).is_some() {
                tracing::warn!("{clash}");
            }
        }
        if self.members.save_at.take_if(|at| *at <= self.now).is_some() {
            let members = self.members.known.values().cloned().collect();
            let file = wire::Members { members, operator: self.certificate.operator.to_vec() };
            self.save(FILE, file.encode_to_vec());
        }
    }

    /// The members that are known and cannot be reached.
    pub(crate) fn absent_members(&mut self) -> Vec<wire::Member> {
        let present: BTreeSet<Vec<u8>> = self.reachable().into_values().map(|member| member.key).collect();
        let known = self.members.known.values().filter(|member| !self.records.shuts_out_member(member));
        known.filter(|member| !present.contains(&member.key)).cloned().collect()
    }
}
