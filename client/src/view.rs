//! The fleet at one moment, as its nodes report it.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::Value;
use aggd_proto::{NAME_LABEL, wire};

use crate::error::Error;

/// The answers to one survey.
pub struct View {
    /// In the order in which people would sort their names.
    pub nodes: Vec<NodeReport>,
    /// The members that some node knows of and that did not answer.
    pub unreachable: Vec<wire::Member>,
    /// Those of them that the fleet still has a route to.
    pub(crate) silent: usize,
}

/// One node's answer.
#[derive(Clone)]
pub struct NodeReport {
    /// Well formed, so its names are safe to print.
    pub member: wire::Member,
    /// All that it says of itself.
    pub report: wire::Report,
}

impl NodeReport {
    /// The node's name.
    pub fn name(&self) -> &str {
        &self.member.name
    }

    /// Its report on the program called `name`, if it runs that.
    pub fn program(&self, name: &str) -> Option<&wire::ProgramReport> {
        self.report.programs.iter().find(|program| program.name == name)
    }

    /// The same for the version that is staged.
    pub fn staged(&self, name: &str) -> Option<&wire::ProgramReport> {
        self.report.staged.iter().find(|program| program.name == name)
    }

    /// Whether it runs the first release, which reports no protocol version.
    pub fn is_old(&self) -> bool {
        self.report.protocol == 0
    }

    /// Fails if it runs the first release, which cannot do `what`.
    pub(crate) fn require(&self, what: &'static str) -> Result<(), Error> {
        if self.is_old() {
            Err(Error::NeedsUpgrade { nodes: vec![self.name().to_owned()], what })
        } else {
            Ok(())
        }
    }

    /// What selectors are tested against. An old node does not say which sensors are constants, so all count.
    pub(crate) fn labels(&self) -> Vec<wire::Label> {
        if !self.is_old() {
            return self.report.labels.clone();
        }
        let label = |it: &wire::SensorReport| Some(wire::Label::new(&it.name, &unpacked(it.value.as_ref()?)));
        let sensors = self.report.sensors.iter().filter(|it| it.name != NAME_LABEL).filter_map(label);
        sensors.chain([wire::Label::new(NAME_LABEL, &self.name().into())]).collect()
    }
}

/// A value from a report; null if it is malformed.
pub fn unpacked(bytes: &[u8]) -> Value {
    aggd_proto::unpack_value(bytes).unwrap_or_default()
}

/// Puts `pi2` before `pi10`.
fn natural_order(member: &wire::Member) -> (String, usize, String, u64) {
    let stem = member.name.trim_end_matches(|c: char| c.is_ascii_digit());
    (stem.to_owned(), member.name.len(), member.name.clone(), member.id())
}

impl View {
    pub(crate) fn new(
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

    /// The names of the members that did not answer.
    pub fn unreachable_names(&self) -> Vec<String> {
        self.unreachable.iter().map(|member| member.name.clone()).collect()
    }

    /// The names of the nodes that run the first release.
    pub fn old_names(&self) -> Vec<String> {
        self.nodes.iter().filter(|node| node.is_old()).map(|node| node.name().to_owned()).collect()
    }

    /// Fails if any node runs the first release, which cannot do `what`.
    pub(crate) fn require(&self, what: &'static str) -> Result<(), Error> {
        let nodes = self.old_names();
        if nodes.is_empty() { Ok(()) } else { Err(Error::NeedsUpgrade { nodes, what }) }
    }

    pub(crate) fn member_names(&self) -> Vec<String> {
        self.members().map(|member| member.name.clone()).collect()
    }

    /// The nodes that answered, and those that did not.
    pub fn members(&self) -> impl Iterator<Item = &wire::Member> {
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
    pub fn program_names(&self) -> BTreeSet<&str> {
        self.nodes
            .iter()
            .flat_map(|node| &node.report.programs)
            .map(|program| program.name.as_str())
            .collect()
    }

    /// The program called `name`, or the only one.
    pub fn pick_program(&self, name: Option<&str>) -> Result<String, Error> {
        let running = Vec::from_iter(self.program_names().into_iter().map(str::to_owned));
        match (name, &running[..]) {
            (Some(name), _) if running.iter().any(|program| program == name) => Ok(name.to_owned()),
            (Some(name), _) => Err(self.no_such_program(name)),
            (None, [only]) => Ok(only.clone()),
            (None, []) => Err(Error::NoProgram),
            (None, _) => Err(Error::SeveralPrograms { running }),
        }
    }

    pub(crate) fn no_such_program(&self, name: &str) -> Error {
        let running = self.program_names().into_iter().map(str::to_owned).collect();
        Error::NoSuchProgram { name: name.to_owned(), running }
    }

    /// A view of only the node with this name or id.
    pub fn only(&self, target: &str) -> Result<View, Error> {
        Ok(View { nodes: vec![self.find(target)?.clone()], unreachable: Vec::new(), silent: 0 })
    }

    /// The one node with this name or id.
    pub fn find(&self, target: &str) -> Result<&NodeReport, Error> {
        let (name, known) = (target.to_owned(), self.member_names());
        let found = Vec::from_iter(self.nodes.iter().filter(|node| is_called(&node.member, target)));
        match found.len() {
            1 => Ok(found[0]),
            0 if self.members().any(|member| is_called(member, target)) => {
                Err(Error::Unreachable { node: name })
            }
            0 => Err(Error::NoSuchNode { name, known }),
            _ => {
                let members = || found.iter().map(|node| &node.member);
                let ids = members().map(wire::Member::id).collect();
                Err(Error::AmbiguousNode { name, ids, clashes: aggd_node::clashes(members()) })
            }
        }
    }
}

pub(crate) fn is_called(member: &wire::Member, name_or_id: &str) -> bool {
    member.name == name_or_id || member.id().to_string() == name_or_id
}
