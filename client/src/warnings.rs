//! What is wrong with a fleet as a whole, and shows only when the reports of its nodes are compared.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::DeviceId;

use crate::view::{NodeReport, View};

const NAMES_SHOWN: usize = 6;

impl View {
    /// Each with its remedy. It needs a survey with details.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = aggd_node::clashes(self.nodes.iter().map(|node| &node.member));
        warnings.extend(split_by_max(&self.nodes));
        warnings.extend(shared_positions(&self.nodes));
        warnings
    }

    /// The warnings about other nodes that have the key or the name of `node`.
    pub fn clashes_with(&self, node: &NodeReport) -> Vec<String> {
        let members = self.nodes.iter().map(|other| &other.member);
        aggd_node::clashes(members.filter(|other| other.key == node.member.key || other.name == node.name()))
    }
}

/// The first few of `names`, and how many more there are.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let names = Vec::from_iter(names);
    match names.split_at_checked(NAMES_SHOWN) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => names.join(", "),
    }
}

/// For each node, the least id among those that a chain of neighbors joins it to.
pub(crate) fn groups(nodes: &[NodeReport]) -> BTreeMap<DeviceId, DeviceId> {
    let mut around: BTreeMap<DeviceId, BTreeSet<DeviceId>> = BTreeMap::new();
    for node in nodes {
        around.entry(node.member.id()).or_default();
        for link in node.report.links.iter().filter(|link| link.neighbor) {
            around.entry(node.member.id()).or_default().insert(link.id);
            around.entry(link.id).or_default().insert(node.member.id());
        }
    }
    let mut groups = BTreeMap::new();
    for &first in around.keys() {
        let mut frontier = vec![first];
        while let Some(id) = frontier.pop() {
            groups.entry(id).or_insert_with(|| {
                frontier.extend(&around[&id]);
                first
            });
        }
    }
    groups
}

pub(crate) fn split_by_max(nodes: &[NodeReport]) -> Option<String> {
    let groups = groups(nodes);
    let group_of = |node: &NodeReport| groups.get(&node.member.id());
    let is_apart =
        |node: &NodeReport, other| groups.get(other).is_some_and(|group| Some(group) != group_of(node));
    let at_border =
        nodes.iter().filter(|node| node.report.passed_over.iter().any(|other| is_apart(node, other)));
    let size = |group| nodes.iter().filter(|node| group_of(node) == group).count();
    let smallest = at_border.clone().map(group_of).min_by_key(|&group| size(group))?;
    Some(format!(
        "`neighbors.max` leaves no chain of neighbors between {} and the rest, so programs see more than one fleet; \
         raise it on {}",
        listed(nodes.iter().filter(|node| group_of(node) == smallest).map(NodeReport::name)),
        listed(at_border.map(NodeReport::name)),
    ))
}

pub(crate) fn shared_positions(nodes: &[NodeReport]) -> impl Iterator<Item = String> {
    let mut by_position: BTreeMap<Vec<u64>, Vec<&NodeReport>> = BTreeMap::new();
    for node in nodes.iter().filter(|node| !node.report.position.is_empty()) {
        // Adding zero makes -0 and 0 one.
        by_position
            .entry(node.report.position.iter().map(|x| (x + 0.0).to_bits()).collect())
            .or_default()
            .push(node);
    }
    by_position.into_values().filter(|nodes| nodes.len() > 1).map(|nodes| {
        format!(
            "{} have the same position {:?}, as when one node.toml is copied, so distances cannot tell them apart; \
             give each its own",
            listed(nodes.iter().map(|node| node.name())),
            nodes[0].report.position,
        )
    })
}
