//! When each scheduled change is due.

use std::collections::{BTreeMap, VecDeque};

use aggd_core::Program;

use crate::layout::Layout;
use crate::scenario::{Change, Placed, Who};
use crate::world::index_of;
use crate::{Cause, Error};

/// A change, and the devices that it applies to.
pub(crate) struct Due {
    step: u32,
    /// None is every device.
    pub(crate) devices: Option<Vec<usize>>,
    pub(crate) change: Change,
}

/// Sorted by step, and within a step in the order written.
pub(crate) struct Timeline(VecDeque<Due>);

impl Timeline {
    /// Under `order` a step is one firing, and a change waits for its own device's round.
    pub(crate) fn new(
        layout: &Layout<'_>,
        replayed: &[Change],
        order: Option<&[usize]>,
        program: &dyn Program,
    ) -> Result<Timeline, Error> {
        let turns = order.map(Turns::new);
        let mut due = Vec::new();
        for change in replayed.iter().chain(&layout.scenario.changes) {
            check_events(layout, change, program)?;
            let devices = change
                .nodes
                .as_ref()
                .map(|all| all.iter().map(|who| layout.find(who)).collect::<Result<Vec<_>, _>>())
                .transpose()?;
            let Some(turns) = &turns else {
                due.push(Due { step: change.at, devices, change: change.clone() });
                continue;
            };
            for device in devices.unwrap_or_else(|| (0..layout.sites.len()).collect()) {
                let change = Change { nodes: None, ..change.clone() };
                let step = turns.step_of(device, change.at);
                due.extend(step.map(|step| Due { step, devices: Some(vec![device]), change }));
            }
        }
        due.sort_by_key(|due| (due.step, due.change.at));
        Ok(Timeline(due.into()))
    }

    pub(crate) fn take_due(&mut self, step: u32) -> Option<Due> {
        self.0.front().filter(|due| due.step <= step)?;
        self.0.pop_front()
    }
}

/// The rows of `replay` as changes, in the order of their times. A device that has no position starts at its first.
pub(crate) fn replayed(layout: &mut Layout<'_>) -> Result<Vec<Change>, Error> {
    let (scenario, replay, period) = (layout.scenario, &layout.scenario.replay, layout.scenario.period());
    if let Some(file) = replay.wanted.first() {
        return Err(scenario.error(file.place, Cause::ReplayNotGiven(file.value.clone())));
    }
    let mut entries = Vec::from_iter(replay.entries.iter());
    entries.sort_by(|a, b| replay.moment(a, period).total_cmp(&replay.moment(b, period)));
    let mut changes = Vec::with_capacity(entries.len());
    for entry in entries {
        let named = entry.name.as_ref().and_then(|name| layout.called(name));
        let who = entry.name.clone().map_or(Who::Id(entry.id.unwrap_or_default()), Who::Name);
        let known = named.or_else(|| index_of(&layout.sites, entry.id?));
        let index =
            known.map_or_else(|| layout.find(&Placed { value: who, place: Some(entry.place) }), Ok)?;
        let site = &mut layout.sites[index];
        site.position = site.position.or(entry.position);
        changes.push(Change {
            at: replay.round(entry, period),
            at_place: entry.place,
            nodes: Some(vec![Placed { value: Who::Id(site.id), place: None }]),
            sensors: entry.sensors.clone(),
            position: entry.position,
            up: entry.up,
            raise: Vec::new(),
        });
    }
    Ok(changes)
}

/// The steps of an `order`, counted from 1.
struct Turns {
    by_device: BTreeMap<usize, Vec<u32>>,
    /// For each round, the step at which some device first runs it.
    first_of_round: Vec<u32>,
}

impl Turns {
    fn new(order: &[usize]) -> Turns {
        let mut turns = Turns { by_device: BTreeMap::new(), first_of_round: Vec::new() };
        for (&device, step) in order.iter().zip(1..) {
            let own = turns.by_device.entry(device).or_default();
            own.push(step);
            if own.len() > turns.first_of_round.len() {
                turns.first_of_round.push(step);
            }
        }
        turns
    }

    /// A device that never runs `round`, as when it fails, changes once another device gets that far.
    fn step_of(&self, device: usize, round: u32) -> Option<u32> {
        let (own, at) = (self.by_device.get(&device).map_or(&[][..], Vec::as_slice), round as usize - 1);
        let after_last = own.last().map_or(1, |last| last + 1);
        own.get(at).copied().or_else(|| self.first_of_round.get(at).map(|&step| step.max(after_last)))
    }
}

fn check_events(layout: &Layout<'_>, change: &Change, program: &dyn Program) -> Result<(), Error> {
    if change.raise.is_empty() {
        return Ok(());
    }
    let known = program.uncontrollables();
    let Some(event) = change.raise.iter().find(|event| !known.contains(&event.value.name)) else {
        return Ok(());
    };
    let (name, span) = (&event.value.name, event.place.unwrap_or_default());
    Err(Error::explained(span, Cause::UnknownEvent(name.clone()), &layout.scenario.sources, |error| {
        error.suggest(name, known.iter().map(|name| name.as_str()))
    }))
}
