//! `--tree`: one device's value tree, as `aggctl inspect` shows a node's.

use std::collections::BTreeMap;
use std::io::Write;

use aggd_core::DeviceId;
use aggd_proto::{pack_value, wire};
use aggd_sim::{Device, Simulation};
use anyhow::bail;

use super::args::Args;
use super::error::Error;
use crate::commands::inspect;

#[derive(Clone)]
pub(super) struct Moment {
    /// An id or a name.
    pub(super) device: String,
    /// None is the last.
    pub(super) round: Option<u32>,
}

impl Moment {
    pub(super) fn parse(text: &str) -> Result<Moment, &'static str> {
        let (device, round) =
            text.rsplit_once('@').map_or((text, None), |(device, round)| (device, Some(round)));
        let number = |round: &str| round.trim().parse().ok().filter(|&round| round > 0);
        let round = round.map(|round| number(round).ok_or("give a device and a round from 1, such as 3@20"));
        Ok(Moment { device: device.trim().to_owned(), round: round.transpose()? })
    }
}

pub(super) fn run(
    args: &Args,
    (id, round): (DeviceId, Option<u32>),
    as_json: bool,
    mut simulation: Simulation,
    out: &mut impl Write,
) -> anyhow::Result<()> {
    simulation.tree(id, id)?;
    let has_come = |simulation: &Simulation| match simulation.step_seconds() {
        Some(_) => Some(simulation.stats().steps) == round,
        None => simulation.device(id).map(|device| device.rounds) == round,
    };
    let mut fired = BTreeMap::new();
    while !has_come(&simulation)
        && simulation.step_observed(|device, time| _ = fired.insert(device.id, time))?
    {}
    let Some(device) =
        simulation.device(id).filter(|device| device.up && (round.is_none() || has_come(&simulation)))
    else {
        bail!(Error::NoTree {
            id,
            steps: simulation.stats().steps,
            is_over: round.is_some() && !has_come(&simulation)
        })
    };
    let now = fired.values().copied().fold(0.0, f64::max);
    let tree = |of: Device<'_>| -> Result<wire::Tree, aggd_sim::Error> {
        Ok(wire::Tree {
            name: of.name.to_owned(),
            id: of.id,
            age_micros: fired.get(&of.id).map_or(0.0, |then| (now - then) * 1e6) as u64,
            entries: simulation.tree(of.id, id)?.into_iter().map(Into::into).collect(),
        })
    };
    let trees =
        [device].into_iter().chain(simulation.neighbors(id)?).map(tree).collect::<Result<Vec<_>, _>>()?;
    let report = wire::ProgramReport {
        name: args.title(),
        round: device.rounds.into(),
        value: device.export.map(|_| pack_value(device.value)),
        outputs: device.outputs.iter().map(|(name, value)| wire::NamedValue::new(name, value)).collect(),
        error: device.error.map(ToString::to_string).unwrap_or_default(),
        ..Default::default()
    };
    match as_json {
        true => writeln!(out, "{}", inspect::as_json(&report, &trees[0], &trees[1..]))?,
        false => writeln!(out, "{}", inspect::as_text(&report, &trees, args.library))?,
    }
    Ok(())
}
