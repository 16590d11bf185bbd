//! What is wrong between the nodes.

use std::collections::{BTreeMap, BTreeSet};

use aggd_net::transport::DialError;
use aggd_proto::wire;

use super::finding::Finding;
use super::probe::{self, Sight};
use crate::view::{NodeReport, View};
use crate::warnings::{groups, listed, shared_positions, split_by_max};

/// The share of lost packets from which a link is worth a walk with a ladder.
const LOSSY: f32 = 0.2;
/// Announcements are repeated within this time, so one that has heard none by then will not.
const SECONDS_TO_HEAR: u64 = 5;

pub(super) async fn check(view: &View) -> Vec<Finding> {
    let mut findings = Vec::from_iter(missing(view));
    findings.extend(split(view));
    findings.extend(without_multicast(view));
    findings.extend(unlinked(view).await);
    findings.extend(view.nodes.iter().filter_map(lossy));
    findings.extend(view.nodes.iter().filter_map(|node| one_way(view, node)));
    let copies = aggd_node::clashes(view.nodes.iter().map(|node| &node.member));
    let copies = copies.into_iter().chain(shared_positions(&view.nodes));
    findings.extend(copies.map(|message| Finding::from_message("clones", &message, "")));
    findings.extend(mixed_releases(view));
    findings
}

fn missing(view: &View) -> Option<Finding> {
    let finding = Finding::new(
        "unreachable",
        "off, or in a part of the fleet that is cut off from this one",
        "run `aggctl doctor --node HOST` with its address; `aggctl revoke NODE` forgets one that is gone for good",
    );
    (!view.unreachable.is_empty()).then(|| finding.on(view.unreachable_names()))
}

fn split(view: &View) -> Option<Finding> {
    if let Some(message) = split_by_max(&view.nodes) {
        return Some(Finding::from_message("split", &message, ""));
    }
    let groups = groups(&view.nodes);
    let mut parts: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    view.nodes
        .iter()
        .for_each(|node| parts.entry(groups.get(&node.member.id())).or_default().push(node.name()));
    let mut parts = Vec::from_iter(parts.into_values());
    parts.sort_by_key(Vec::len);
    parts.pop();
    let finding = Finding::new(
        "split",
        "no chain of neighbors leads to the rest, so programs see more than one fleet",
        "widen `neighbors.radius` or `neighbors.allow`, or check the positions",
    );
    (!parts.is_empty()).then(|| finding.on(parts.concat()))
}

/// A node that is alone on its network hears nobody either, and that is no fault if `peers` link it.
fn without_multicast(view: &View) -> Option<Finding> {
    let network = |node: &NodeReport| node.report.address.rsplit_once('.').map(|it| it.0.to_owned());
    let deaf =
        view.nodes.iter().filter(|it| it.report.hears_no_mdns && it.report.uptime_seconds >= SECONDS_TO_HEAR);
    let is_at_fault = |node: &&NodeReport| {
        node.report.links.is_empty()
            || deaf.clone().filter(|other| network(other) == network(node)).count() > 1
    };
    let names = Vec::from_iter(deaf.clone().filter(is_at_fault).map(NodeReport::name));
    let finding = Finding::new(
        "no-multicast",
        "no other daemon was ever heard by mDNS; if there is one on that network, multicast does not pass",
        "let the access point pass multicast between clients, open UDP 5353, or list others in `network.peers`",
    );
    (!names.is_empty()).then(|| finding.on(names))
}

async fn unlinked(view: &View) -> Vec<Finding> {
    let hosts = view.nodes.iter().flat_map(|node| node.report.unlinked.iter().map(move |host| (node, host)));
    let is_silent = |host: &wire::UnlinkedHost| host.reason == DialError::NoAnswer.to_string();
    let silent = hosts.clone().filter(|it| is_silent(it.1)).map(|it| it.1.address.clone());
    let sights = probe::look_at(BTreeSet::from_iter(silent)).await;
    let finding = |host: &wire::UnlinkedHost| {
        match sights.get(&host.address).filter(|_| is_silent(host)) {
        Some(Sight::NoRoute) | None => Finding::new(
            "unlinked",
            format!("no link to {}: {}", host.address, host.reason),
            "see the log on that host; if it is not meant to be in this fleet, take it out of `network.peers`",
        ),
        Some(sight) => sight.finding(&host.address).unwrap_or_else(|| {
            Finding::new(
                "isolated-clients",
                format!("no answer from {}, which does answer this machine", host.address),
                "turn off client isolation (also called AP isolation or guest mode), or open the firewall between them",
            )
        }),
    }
    };
    hosts.map(|(node, host)| finding(host).on([node.name()])).collect()
}

fn lossy(node: &NodeReport) -> Option<Finding> {
    let links = || node.report.links.iter().filter(|link| link.loss >= LOSSY);
    let worst = links().map(|link| link.loss).reduce(f32::max)?;
    let names = listed(links().map(|link| link.name.as_str()));
    let finding = Finding::new(
        "lossy-link",
        format!("up to {:.0}% of the packets to {names} are lost, so changes spread slowly", worst * 100.0),
        "move the host or the access point, pick a quieter channel, or turn off Wi-Fi power saving",
    );
    Some(finding.on([node.name()]))
}

fn one_way(view: &View, node: &NodeReport) -> Option<Finding> {
    let does_not_count = |other: &&NodeReport| {
        let counts = |from: &NodeReport, to: &NodeReport| {
            from.report.links.iter().any(|link| link.neighbor && link.id == to.member.id())
        };
        counts(node, other) && !counts(other, node)
    };
    let others = Vec::from_iter(view.nodes.iter().filter(does_not_count).map(NodeReport::name));
    let finding = Finding::new(
        "one-way-link",
        format!("it hears {} as neighbors, and is not heard in return", listed(others.iter().copied())),
        "give both sides the same `neighbors` settings; if they have, packets pass in one direction only",
    );
    (!others.is_empty()).then(|| finding.on([node.name()]))
}

fn mixed_releases(view: &View) -> Option<Finding> {
    let release = |node: &NodeReport| (node.report.protocol, node.report.release.clone());
    let newest = view.nodes.iter().map(release).max()?;
    let behind = view.nodes.iter().filter(|node| node.is_old() || release(node) != newest);
    let finding = Finding::new(
        "mixed-releases",
        "another release of aggd runs there, which may lack commands and cost more airtime",
        "install the same release on every host; the state is kept",
    );
    Some(finding.on(behind.map(NodeReport::name))).filter(|finding| !finding.nodes.is_empty())
}
