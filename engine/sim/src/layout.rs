//! Works out a scenario's devices and links, and checks that its parts agree.

use std::collections::BTreeMap;

use aggd_core::{DeviceId, Position, Site, Span};

use crate::links::Rule;
use crate::names::Names;
use crate::random::{Purpose, Stream};
use crate::scenario::{Group, Length, Node, Origin, Placed, Placement, Reach, Who};
use crate::world::index_of;
use crate::{Cause, Error, Scenario, limits, memory};

/// In units of the spacing: reaches the diagonals of a grid, and no further.
const DEFAULT_RADIUS: f64 = 1.5;
/// In units of the mean spacing: about twelve neighbors, which nearly always connects a random network.
const DEFAULT_RANDOM_RADIUS: f64 = 2.0;

pub(crate) struct Layout<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) sites: Vec<Site>,
    /// The devices that a file says something about, by index: the table's rows, then each `[[node]]`.
    pub(crate) described: Vec<(usize, &'a Node)>,
    /// The index of each device that was given a name.
    named: BTreeMap<&'a str, usize>,
    /// The size of the box that holds a random placement or the walkers, where the scenario implies one.
    pub(crate) area: Option<Position>,
}

impl<'a> Layout<'a> {
    pub(crate) fn new(scenario: &'a Scenario) -> Result<Layout<'a>, Error> {
        let mut layout = Layout {
            scenario,
            sites: Vec::new(),
            described: Vec::new(),
            named: BTreeMap::new(),
            area: scenario.area,
        };
        let mut table: &[Node] = &[];
        match scenario.origin.as_ref().map(|origin| (&origin.value, origin.place)) {
            Some((Origin::Pattern(placement), place)) => layout.place(*placement, place)?,
            Some((Origin::Table(rows), _)) => table = rows,
            Some((Origin::File(path), place)) => {
                return Err(scenario.error(place, Cause::TableNotGiven(path.clone())));
            }
            None if scenario.nodes.is_empty() => {
                layout.sites.extend(implied_ids(scenario).map(unplaced));
                if layout.sites.is_empty() {
                    table = &scenario.replay.cast;
                }
            }
            None => {}
        }
        for nodes in [table, &scenario.nodes] {
            refuse_repeated_ids(scenario, nodes)?;
        }
        let nodes = || table.iter().chain(&scenario.nodes);
        layout.sites.extend(nodes().map(|node| unplaced(node.id)));
        layout.sites.sort_by_key(|site| site.id);
        layout.sites.dedup_by_key(|site| site.id);
        if layout.sites.is_empty() {
            layout.sites.push(unplaced(0));
        }
        check_count(scenario, layout.sites.len() as u64, None)?;
        for node in nodes() {
            let index = layout.index(node.id, None)?;
            layout.sites[index].position = node.position.or(layout.sites[index].position);
            layout.described.push((index, node));
            layout.named.extend(node.name.as_ref().map(|name| (name.value.as_str(), index)));
        }
        Ok(layout)
    }

    fn place(&mut self, placement: Placement, place: Option<Span>) -> Result<(), Error> {
        let (count, spacing) = (placement.devices(), self.scenario.spacing.unwrap_or(1.0));
        check_count(self.scenario, count, place)?;
        let side = (count as f64).sqrt() * spacing;
        let area = self.area.unwrap_or([side, side, 0.0]);
        let random = Stream::new(self.scenario.seed, Purpose::Placement);
        let position = |index: usize| match placement {
            Placement::Grid(columns, _) => {
                [(index % columns) as f64 * spacing, (index / columns) as f64 * spacing, 0.0]
            }
            Placement::Line(_) => [index as f64 * spacing, 0.0, 0.0],
            Placement::Random(_) => {
                std::array::from_fn(|axis| area[axis] * random.at(index as u64).at(axis as u64).unit())
            }
        };
        self.sites = (0..count).map(|id| Site { id, position: Some(position(id as usize)) }).collect();
        if let Placement::Random(_) = placement {
            self.area = Some(area);
        }
        Ok(())
    }

    pub(crate) fn index(&self, id: DeviceId, place: Option<Span>) -> Result<usize, Error> {
        index_of(&self.sites, id).ok_or_else(|| self.scenario.error(place, no_such_device(&self.sites, id)))
    }

    pub(crate) fn indices(&self, ids: &[Placed<DeviceId>]) -> Result<Vec<usize>, Error> {
        ids.iter().map(|id| self.index(id.value, id.place)).collect()
    }

    /// A device without a name goes by its id.
    pub(crate) fn called(&self, name: &str) -> Option<usize> {
        self.named.get(name).copied().or_else(|| index_of(&self.sites, name.parse().ok()?))
    }

    pub(crate) fn find(&self, Placed { value, place }: &Placed<Who>) -> Result<usize, Error> {
        match value {
            Who::Id(id) => self.index(*id, *place),
            Who::Name(name) => self.called(name).ok_or_else(|| {
                let (cause, known) =
                    (Cause::NoSuchName(name.clone()), self.named.keys().copied().chain(["all"]));
                Error::explained(place.unwrap_or_default(), cause, &self.scenario.sources, |error| {
                    error.suggest(name, known)
                })
            }),
        }
    }

    /// The indices of a group, ascending.
    pub(crate) fn members(&self, group: &Group) -> Result<Vec<usize>, Error> {
        let Some(ids) = group else { return Ok((0..self.sites.len()).collect()) };
        let mut indices = ids.iter().map(|who| self.find(who)).collect::<Result<Vec<_>, _>>()?;
        indices.sort_unstable();
        indices.dedup();
        Ok(indices)
    }

    /// Events are addressed by name, so no two devices may share one.
    pub(crate) fn names(&self) -> Result<Names, Error> {
        let given: BTreeMap<usize, _> =
            self.described.iter().filter_map(|(index, node)| Some((*index, node.name.as_ref()?))).collect();
        let mut taken = BTreeMap::new();
        for (&index, name) in &given {
            if name.value.is_empty() || name.value.len() > limits::NAME_BYTES {
                return Err(self.scenario.error(name.place, Cause::NameLength));
            }
            let as_id = name.value.parse().ok().filter(|id: &DeviceId| id.to_string() == *name.value);
            let unnamed = as_id.and_then(|id| index_of(&self.sites, id)).filter(|at| !given.contains_key(at));
            if let Some(other) = taken.insert(&name.value, index).or(unnamed) {
                let cause = Cause::NameTaken { name: name.value.clone(), by: self.sites[other].id };
                return Err(self.scenario.error(name.place, cause));
            }
        }
        let name = |index| given.get(&index).map(|name| name.value.as_str());
        Ok(Names::new(self.sites.iter().enumerate().map(|(index, site)| (site.id, name(index)))))
    }

    pub(crate) fn link_rule(&self) -> Result<Rule, Error> {
        let radius = match self.scenario.reach.as_ref().map(|reach| &reach.value) {
            Some(Reach::Links(links)) => return self.listed(links),
            Some(Reach::Radius(radius)) if *radius >= 0.0 => *radius,
            Some(Reach::Radius(radius)) => return Err(Cause::NegativeRadius((*radius).into()).into()),
            None if self.sites.iter().all(|site| site.position.is_none()) => return Ok(Rule::Everyone),
            None => self.default_radius(),
        };
        // A device that joins later may get its position then.
        let is_lost = |&&(index, node): &&(usize, &Node)| self.sites[index].position.is_none() && !node.down;
        match self.described.iter().find(is_lost) {
            Some((_, node)) if self.sites.len() > 1 => {
                Err(self.scenario.error(Some(node.place), Cause::NoPosition(node.id)))
            }
            _ => Ok(Rule::Radius(radius)),
        }
    }

    fn default_radius(&self) -> f64 {
        match (self.scenario.origin.as_ref().map(|origin| &origin.value), self.area) {
            (Some(Origin::Pattern(Placement::Random(count))), Some([width, height, _])) => {
                DEFAULT_RANDOM_RADIUS * (width * height / *count as f64).sqrt()
            }
            _ => DEFAULT_RADIUS * self.scenario.spacing.unwrap_or(1.0),
        }
    }

    fn listed(&self, links: &[[Placed<DeviceId>; 2]]) -> Result<Rule, Error> {
        let mut pairs = Vec::with_capacity(2 * links.len());
        for [from, to] in links {
            let (from, to) = (self.index(from.value, from.place)?, self.index(to.value, to.place)?);
            pairs.extend([(from as u32, to as u32), (to as u32, from as u32)]);
        }
        pairs.sort_unstable();
        pairs.dedup();
        Ok(Rule::Listed(pairs))
    }
}

pub(crate) fn no_such_device(sites: &[Site], id: DeviceId) -> Cause {
    match sites {
        [first, .., last] => Cause::NoSuchDevice { id, first: first.id, last: last.id },
        _ => Cause::NotTheOnlyDevice(id),
    }
}

fn unplaced(id: DeviceId) -> Site {
    Site { id, position: None }
}

/// With no devices declared, `links` names them, or else `order`; so does each `[[link]]`.
fn implied_ids(scenario: &Scenario) -> impl Iterator<Item = DeviceId> {
    let ids: &[Placed<DeviceId>] = match (scenario.reach.as_ref().map(|reach| &reach.value), &scenario.length)
    {
        (Some(Reach::Links(links)), _) if !links.is_empty() => links.as_flattened(),
        (_, Some(Length::Order(order))) => order,
        _ => &[],
    };
    let wired = scenario.links.iter().filter(|_| scenario.replay.cast.is_empty());
    let wired = wired.flat_map(|link| link.from.iter().chain(&link.to).flatten());
    ids.iter()
        .map(|id| id.value)
        .chain(wired.filter_map(|who| if let Who::Id(id) = who.value { Some(id) } else { None }))
}

fn check_count(scenario: &Scenario, count: u64, place: Option<Span>) -> Result<(), Error> {
    if (1..=limits::DEVICES as u64).contains(&count) {
        return memory::check(count as usize, 0);
    }
    Err(scenario.error(place, Cause::DeviceCount(count)))
}

fn refuse_repeated_ids(scenario: &Scenario, nodes: &[Node]) -> Result<(), Error> {
    let mut seen = BTreeMap::new();
    for node in nodes {
        if let Some(first) = seen.insert(node.id, node.place) {
            let cause = Cause::DuplicateId(node.id);
            return Err(Error::explained(node.place, cause, &scenario.sources, |it| {
                it.related(first, "first used here")
            }));
        }
    }
    Ok(())
}
