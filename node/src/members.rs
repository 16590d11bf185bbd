//! Who has ever been in the fleet, so that a node that is gone can be named; and who clashes with whom.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use aggd_core::text;
use aggd_proto::{Key, Message, wire};

use crate::effects::Effects;
use crate::interface::Time;
use crate::limits;
use crate::timers::Timer;

pub(crate) const FILE: &str = "members";
/// A fleet that is switched on is written down in one go.
const SAVE_DELAY: Duration = Duration::from_secs(1);
/// A node that restarts is on the map twice until its old links time out. A clash outlasts that.
const CLASH_AGE: Duration = Duration::from_secs(8);
const MOST_FORMER: usize = 1000;

pub(crate) struct Members {
    own: Key,
    operator: Key,
    known: BTreeMap<Vec<u8>, wire::Member>,
    /// Those whose name another key has taken, oldest first. They are not missed, but can still be revoked.
    former: Vec<wire::Member>,
    save_at: Option<Time>,
    /// When to log each clash; none once that is done.
    clashes: BTreeMap<String, Option<Time>>,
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

impl Members {
    pub(crate) fn restore(saved: &BTreeMap<String, Vec<u8>>, own: Key, operator: Key) -> Members {
        let file = saved.get(FILE).and_then(|bytes| wire::Members::decode(&**bytes).ok());
        let wire::Members { members, former, .. } =
            file.filter(|file| file.operator == operator.to_vec()).unwrap_or_default();
        let known = members.into_iter().map(|member| (member.key.clone(), member)).collect();
        Members { own, operator, known, former, save_at: None, clashes: BTreeMap::new() }
    }

    pub(crate) fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.known.values().map(|member| member.name.as_str())
    }

    pub(crate) fn former(&self) -> &[wire::Member] {
        &self.former
    }

    /// The members that are known and are not among the `reachable`.
    pub(crate) fn absent(&self, reachable: &[wire::Member]) -> Vec<wire::Member> {
        let present: BTreeSet<&[u8]> = reachable.iter().map(|member| member.key.as_slice()).collect();
        self.known.values().filter(|member| !present.contains(member.key.as_slice())).cloned().collect()
    }

    /// Brings the list up to date with the map.
    pub(crate) fn update(
        &mut self,
        cx: &mut Effects,
        reachable: &[wire::Member],
        is_revoked: impl Fn(&wire::Member) -> bool,
    ) {
        let present: BTreeMap<&[u8], &wire::Member> =
            reachable.iter().map(|it| (it.key.as_slice(), it)).collect();
        let names: BTreeSet<&str> = reachable.iter().map(|member| member.name.as_str()).collect();
        let before = (self.known.len(), self.former.len());
        self.known.retain(|key, member| {
            // A host that comes back under its name with a new key has been flashed again.
            let is_replaced = !present.contains_key(key.as_slice()) && names.contains(member.name.as_str());
            self.former.extend(is_replaced.then(|| member.clone()));
            !is_replaced && !is_revoked(member)
        });
        self.former.retain(|member| !present.contains_key(member.key.as_slice()) && !is_revoked(member));
        self.former.drain(..self.former.len().saturating_sub(MOST_FORMER));
        let mut has_changed = (self.known.len(), self.former.len()) != before;
        let own = self.own.to_vec();
        for (key, member) in present {
            let is_news = key != own && self.known.get(key) != Some(member);
            if is_news && self.known.len() < limits::NODES && !is_revoked(member) {
                self.known.insert(key.to_vec(), member.clone());
                has_changed = true;
            }
        }
        if has_changed {
            self.save_at.get_or_insert(cx.now + SAVE_DELAY);
        }
        let due = |clash: &String| self.clashes.get(clash).copied().unwrap_or(Some(cx.now + CLASH_AGE));
        self.clashes = clashes(reachable).into_iter().map(|clash| (clash.clone(), due(&clash))).collect();
        self.plan(cx);
    }

    fn plan(&self, cx: &mut Effects) {
        self.clashes.values().chain([&self.save_at]).flatten().for_each(|&at| cx.wake(Timer::Members, at));
    }

    /// Gives the content of the file, if it is to be saved now.
    pub(crate) fn advance(&mut self, cx: &mut Effects) -> Option<Vec<u8>> {
        for (clash, log_at) in &mut self.clashes {
            if log_at.take_if(|at| *at <= cx.now).is_some() {
                tracing::warn!("{clash}");
            }
        }
        let is_due = self.save_at.take_if(|at| *at <= cx.now).is_some();
        self.plan(cx);
        is_due.then(|| {
            let (members, former) = (self.known.values().cloned().collect(), self.former.clone());
            wire::Members { members, operator: self.operator.to_vec(), former }.encode_to_vec()
        })
    }
}
