//! The fleet at one moment, as its nodes report it.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{Value, did_you_mean, text::printable};
use aggd_proto::wire;
use anyhow::{anyhow, bail};

use crate::output;

/// The answers to one survey.
pub(crate) struct View {
    /// In the order in which people would sort their names.
    pub(crate) nodes: Vec<NodeReport>,
    /// The members that some node knows of and that did not answer.
    pub(crate) unreachable: Vec<wire::Member>,
    /// Those of them that the fleet still has a route to.
    pub(crate) silent: usize,
}

/// One node's answer.
pub(crate) struct NodeReport {
    /// Well formed, so its names are safe to print.
    pub(crate) member: wire::Member,
    pub(crate) report: wire::Report,
}

impl NodeReport {
    pub(crate) fn name(&self) -> &str {
        &self.member.name
    }

    pub(crate) fn program(&self, name: &str) -> Option<&wire::ProgramReport> {
        self.report.programs.iter().find(|program| program.name == name)
    }
}

/// A value from a report; null if it is malformed.
pub(crate) fn unpacked(bytes: &[u8]) -> Value {
    aggd_proto::unpack_value(bytes).unwrap_or_default()
}

/// Puts `pi2` before `pi10`.
fn natural_order(member: &wire::Member) -> (String, usize, String, u64) {
    let stem = member.name.trim_end_matches(|c: char| c.is_ascii_digit());
    (stem.to_owned(), member.name.len(), member.name.clone(), member.id())
}

impl View {
    pub(super) fn new(
        reports: impl Iterator<Item = wire::Report>,
        silent: Vec<wire::Member>,
        is_welcome: impl Fn(&wire::Member) -> bool,
    ) -> View {
        let counts = |member: &wire::Member| member.is_well_formed() && is_welcome(member);
        let reports =
            reports.filter_map(|mut report| Some(NodeReport { member: report.member.take()?, report }));
        let mut nodes: Vec<NodeReport> = reports.filter(|node| counts(&node.member)).collect();
        nodes.sort_by_cached_key(|node| natural_order(&node.member));
        let answered: BTreeSet<&[u8]> = nodes.iter().map(|node| node.member.key.as_slice()).collect();
        let is_missing = |member: &&wire::Member| counts(member) && !answered.contains(member.key.as_slice());
        let missing = nodes.iter().flat_map(|node| &node.report.absent).chain(&silent).filter(is_missing);
        let by_key: BTreeMap<&[u8], &wire::Member> =
            missing.map(|member| (member.key.as_slice(), member)).collect();
        let mut unreachable: Vec<wire::Member> = by_key.into_values().cloned().collect();
        unreachable.sort_by_cached_key(natural_order);
        View { silent: silent.iter().filter(is_missing).count(), nodes, unreachable }
    }

    pub(crate) fn unreachable_names(&self) -> Vec<&str> {
        self.unreachable.iter().map(|member| member.name.as_str()).collect()
    }

    /// A line that names the unreachable nodes, if there are any.
    pub(crate) fn unreachable_line(&self) -> Option<String> {
        (!self.unreachable.is_empty())
            .then(|| output::said_by(&["unreachable"], &self.unreachable_names().join(", ")))
    }

    /// The nodes that answered, and those that did not.
    pub(crate) fn members(&self) -> impl Iterator<Item = &wire::Member> {
        self.nodes.iter().map(|node| &node.member).chain(&self.unreachable)
    }

    /// The members whose name another key has since taken. It needs a survey with details.
    pub(crate) fn former(&self) -> Vec<&wire::Member> {
        let all =
            self.nodes.iter().flat_map(|node| &node.report.former).filter(|member| member.is_well_formed());
        let mut by_key: BTreeMap<&[u8], &wire::Member> =
            all.map(|member| (member.key.as_slice(), member)).collect();
        self.members().for_each(|member| _ = by_key.remove(member.key.as_slice()));
        by_key.into_values().collect()
    }

    /// The names of the programs that any node runs.
    pub(crate) fn program_names(&self) -> BTreeSet<&str> {
        self.nodes
            .iter()
            .flat_map(|node| &node.report.programs)
            .map(|program| program.name.as_str())
            .collect()
    }

    /// The program called `name`, or the only one.
    pub(crate) fn pick_program(&self, name: Option<&str>) -> anyhow::Result<String> {
        let names = self.program_names();
        let list = printable(&names.iter().copied().collect::<Vec<_>>().join(", ")).into_owned();
        match (name, names.first()) {
            (Some(name), _) if names.contains(name) => Ok(name.to_owned()),
            (Some(name), _) => Err(self.no_such_program(name)),
            (None, Some(only)) if names.len() == 1 => Ok((*only).to_owned()),
            (None, Some(_)) => bail!("the fleet runs several programs, so name one: {list}"),
            (None, None) => bail!("the fleet runs no program; start one with `aggctl deploy FILE`"),
        }
    }

    pub(crate) fn no_such_program(&self, name: &str) -> anyhow::Error {
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        let names = self.program_names();
        let by_stem = names.contains(stem).then(|| format!("did you mean `{stem}`?"));
        let hint =
            by_stem.or_else(|| did_you_mean(name, names)).unwrap_or("see `aggctl programs`".to_owned());
        anyhow!("the fleet runs no program called `{}`; {}", printable(name), printable(&hint))
    }

    pub(crate) fn no_such_node(&self, target: &str, what: &str) -> anyhow::Error {
        let names = self.members().map(|member| member.name.as_str());
        let hint = did_you_mean(target, names).unwrap_or("see `aggctl nodes`".to_owned());
        anyhow!("there is no {what} called `{}`; {hint}", printable(target))
    }

    /// The one node with this name or id.
    pub(crate) fn take(mut self, target: &str) -> anyhow::Result<NodeReport> {
        let is_meant = |member: &wire::Member| member.name == target || member.id().to_string() == target;
        let meant: Vec<usize> =
            (0..self.nodes.len()).filter(|&index| is_meant(&self.nodes[index].member)).collect();
        match meant[..] {
            [only] => Ok(self.nodes.swap_remove(only)),
            [] if self.unreachable.iter().any(is_meant) => {
                bail!("{target} is unreachable; see `aggctl nodes`")
            }
            [] => Err(self.no_such_node(target, "node")),
            _ => {
                let members = || meant.iter().map(|&index| &self.nodes[index].member);
                let ids: Vec<String> = members().map(|member| member.id().to_string()).collect();
                let clashes = aggd_node::clashes(members()).join("\n");
                bail!("`{target}` is more than one node, with the ids {}\n{clashes}", ids.join(", "))
            }
        }
    }
}
