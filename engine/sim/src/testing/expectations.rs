//! Checks each `[[expect]]` as the scenario runs.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

use aggd_core::text::shortened;
use aggd_core::{DeviceId, Diagnostic, Location, Program, Span, Text, Value};

use super::compare::are_alike;
use crate::layout::Layout;
use crate::scenario::{Demand, Expectation, Length};
use crate::{Cause, Device, Error, Scenario, Simulation, Stats};

const SHOWN_CHARACTERS: usize = 200;
/// Relative to the numbers, a difference that is only rounding.
const ROUNDING: f64 = 1e-9;

/// What one run of a test came to.
pub struct Verdict {
    /// One for each expectation that does not hold.
    pub misses: Vec<Miss>,
    /// These tell of failed rounds.
    pub stats: Stats,
}

/// The first time that an expectation did not hold.
#[derive(Debug)]
pub struct Miss {
    /// Its `[[expect]]`.
    pub location: Location,
    /// The round.
    pub round: u32,
    /// The device.
    pub id: DeviceId,
    /// Its name.
    pub name: String,
    /// None is the result.
    pub output: Option<Text>,
    /// None if the device has no such output.
    pub value: Option<Value>,
    /// What it should have been; for a range, the record `{min, max}`.
    pub expected: Value,
    /// All of that, with the lines of the scenario.
    pub shown: String,
}

/// How many the scenario has.
pub fn expectations(scenario: &Scenario) -> usize {
    scenario.expectations.len()
}

/// Runs the scenario. An expectation that can never be checked is an error.
pub fn check(program: Arc<dyn Program>, scenario: &Scenario) -> Result<Verdict, Error> {
    let (mut simulation, layout) = (Simulation::new(program, scenario)?, Layout::new(scenario)?);
    let watches = scenario.expectations.iter().map(|expectation| Watch::new(expectation, &layout));
    let mut watches = watches.collect::<Result<Vec<_>, _>>()?;
    let mut outputs = BTreeSet::new();
    let mut look = |device: Device<'_>, round: u32| {
        outputs.extend(device.outputs.iter().map(|output| output.0.clone()));
        watches.iter_mut().for_each(|watch| watch.look(&device, round));
    };
    for step in 1..=simulation.length() {
        if simulation.step_seconds().is_none() {
            simulation.step_observed(|device, _| look(device, device.rounds))?;
        } else {
            simulation.step()?;
            simulation.devices().for_each(|device| look(device, step));
        }
    }
    let stats = simulation.stats().clone();
    // A program that fails gives nothing to check, and that failure is the thing to tell.
    if stats.failed_rounds == 0 {
        watches.iter().try_for_each(|watch| watch.confirm(scenario, &outputs))?;
    }
    Ok(Verdict { misses: watches.into_iter().filter_map(|watch| watch.miss(scenario)).collect(), stats })
}

struct Watch<'a> {
    expectation: &'a Expectation,
    rounds: RangeInclusive<u32>,
    /// Under `order`, where it is about each device's last round, those rounds by id.
    last_rounds: Option<BTreeMap<DeviceId, u32>>,
    checked: BTreeSet<DeviceId>,
    /// The devices that it names, and where. With none, it is about all.
    listed: BTreeMap<DeviceId, Option<Span>>,
    checks: u64,
    misses: u64,
    first: Option<(u32, DeviceId, String, Option<Value>)>,
}

impl<'a> Watch<'a> {
    fn new(expectation: &'a Expectation, layout: &Layout<'_>) -> Result<Watch<'a>, Error> {
        let scenario = layout.scenario;
        let mut firings = BTreeMap::new();
        if let Some(Length::Order(order)) = &scenario.length {
            order.iter().for_each(|id| *firings.entry(id.value).or_insert(0) += 1);
        }
        let last = firings.values().copied().max().unwrap_or_else(|| scenario.steps());
        let ends = [&expectation.first, &expectation.last];
        if let Some(late) = ends.into_iter().flatten().find(|round| round.value > last) {
            return Err(scenario.error(late.place, Cause::NeverChecked(format!("the last round is {last}"))));
        }
        let listed =
            expectation.nodes.iter().flatten().map(|who| Ok((layout.sites[layout.find(who)?].id, who.place)));
        let listed = listed.collect::<Result<_, Error>>()?;
        let [from, to] = ends.map(|round| round.as_ref().map_or(last, |round| round.value));
        Ok(Watch {
            expectation,
            rounds: from..=to,
            last_rounds: (expectation.first.is_none() && !firings.is_empty()).then_some(firings),
            checked: BTreeSet::new(),
            listed,
            checks: 0,
            misses: 0,
            first: None,
        })
    }

    fn look(&mut self, device: &Device<'_>, round: u32) {
        let is_due = self
            .last_rounds
            .as_ref()
            .map_or(self.rounds.contains(&round), |last| last.get(&device.id) == Some(&round));
        if !is_due
            || device.export.is_none()
            || !(self.listed.is_empty() || self.listed.contains_key(&device.id))
        {
            return;
        }
        self.checks += 1;
        self.checked.extend(self.listed.contains_key(&device.id).then_some(device.id));
        let value =
            self.expectation.output.as_ref().map_or(Some(device.value), |name| device.output(&name.value));
        let checked = value.and_then(|whole| part_of(whole, self.expectation.part.as_deref()));
        if !checked.is_some_and(|value| holds(&self.expectation.demand, value)) {
            self.misses += 1;
            self.first.get_or_insert_with(|| (round, device.id, device.name.to_owned(), value.cloned()));
        }
    }

    /// Fails if the run gave it nothing to check.
    fn confirm(&self, scenario: &Scenario, outputs: &BTreeSet<Text>) -> Result<(), Error> {
        let Expectation { place, output, .. } = self.expectation;
        let never = |at: Option<Span>, why: String| scenario.error(at, Cause::NeverChecked(why));
        if let Some((id, &at)) = self.listed.iter().find(|listed| !self.checked.contains(listed.0)) {
            return Err(never(at, format!("device {id} is down then, or has run no round")));
        }
        if self.checks == 0 {
            return Err(never(Some(*place), "no device is up then, and has run a round".into()));
        }
        let Some(name) = output.as_ref().filter(|name| !outputs.contains(&name.value)) else { return Ok(()) };
        let cause = Cause::NeverChecked(format!("the program gives no output `{}`", name.value));
        Err(Error::explained(name.place.unwrap_or(*place), cause, &scenario.sources, |error| {
            error
                .hint("without `output`, this is about the result")
                .suggest(&name.value, outputs.iter().map(Text::as_str))
        }))
    }

    fn miss(self, scenario: &Scenario) -> Option<Miss> {
        let (Expectation { place, demand_place, output, part, demand, .. }, (round, id, name, value)) =
            (self.expectation, self.first?);
        let device = if name == id.to_string() { name.clone() } else { format!("{id} ({name})") };
        let found = value.as_ref().and_then(|whole| part_of(whole, part.as_deref())).cloned();
        let (remark, value) = match (part, found) {
            (Some(part), Some(found)) => (format!(" in its part `{part}`"), Some(found)),
            (Some(part), None) if value.is_some() => (format!(", which has no part `{part}`"), value),
            _ => (String::new(), value),
        };
        let given = match (value.as_ref().map(brief), output) {
            (Some(value), None) => value,
            (Some(value), Some(output)) => format!("{} = {value}", output.value),
            (None, output) => format!("no output `{}`", output.as_ref().map_or("", |name| &name.value)),
        };
        let expected = match demand {
            Demand::Equals { value, .. } => value.clone(),
            &Demand::Between { min, max } => {
                Value::record([("min".into(), min.into()), ("max".into(), max.into())])
            }
        };
        let mut error =
            Diagnostic::error(*place, format!("in round {round}, device {device} gave {given}{remark}"))
                .label(format!("{} of its {} checks failed", self.misses, self.checks))
                .related(*demand_place, format!("expected {}", wording(demand)));
        if let (Demand::Equals { value: wanted, .. }, Some(value)) = (demand, &value)
            && are_alike(value, wanted, &|a, b| (a - b).abs() <= ROUNDING * a.abs().max(1.0))
        {
            error = error.hint("the difference is only rounding; add `within = 1e-6`");
        }
        let (location, output) =
            (scenario.sources.locate(*place), output.as_ref().map(|name| name.value.clone()));
        Some(Miss {
            location,
            round,
            id,
            name,
            output,
            value,
            expected,
            shown: error.render(&scenario.sources, false),
        })
    }
}

fn part_of<'a>(whole: &'a Value, path: Option<&str>) -> Option<&'a Value> {
    path.into_iter().flat_map(|path| path.split('.')).try_fold(whole, |value, step| match value {
        Value::Record(_) => Some(value.entries().find(|entry| entry.0 == step)?.1),
        _ => value.items()?.get(step.parse::<usize>().ok()?),
    })
}

fn holds(demand: &Demand, given: &Value) -> bool {
    match demand {
        // 1.1 is within 0.1 of 1, though its float is not.
        Demand::Equals { value, within } => {
            are_alike(given, value, &|a, b| (a - b).abs() <= within * (1.0 + ROUNDING))
        }
        Demand::Between { min, max } => {
            given.as_number().is_some_and(|number| (*min..=*max).contains(&number))
        }
    }
}

fn brief(value: &Value) -> String {
    shortened(&value.to_string(), SHOWN_CHARACTERS).into_owned()
}

fn wording(demand: &Demand) -> String {
    match *demand {
        Demand::Equals { ref value, within: 0.0 } => brief(value),
        Demand::Equals { ref value, within } => format!("{}, within {}", brief(value), Value::Number(within)),
        Demand::Between { min, max: f64::INFINITY } => format!("at least {}", Value::Number(min)),
        Demand::Between { min: f64::NEG_INFINITY, max } => format!("at most {}", Value::Number(max)),
        Demand::Between { min, max } => format!("from {} to {}", Value::Number(min), Value::Number(max)),
    }
}
