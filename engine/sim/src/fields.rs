//! Sensors that are a function of place and time.

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Export, Input, Kept, Outcome, Program, Runner, Sources, Span, Text};

use crate::device::{Record, set_sensor};
use crate::random::{Purpose, Stream};
use crate::world::World;
use crate::{Cause, Error, Scenario};

const VARIABLES: &str = "let [x, y, z] = position(); let t = now();\n";

pub(crate) struct Fields {
    fields: Vec<Field>,
    sources: Sources,
}

struct Field {
    sensor: Text,
    place: Option<Span>,
    program: Arc<dyn Program>,
    runner: Box<dyn Runner>,
    noise: Stream,
}

impl Fields {
    pub(crate) fn new(scenario: &Scenario) -> Result<Fields, Error> {
        let compile = |(sensor, expression): (&Text, &crate::scenario::Placed<String>)| {
            let (source, place) = (format!("{VARIABLES}{}", expression.value), expression.place);
            let program = aggd_lang::build("field.fc", &source, &BTreeMap::new()).map(|built| built.program);
            let program = program.map_err(|report| {
                let first = report.diagnostics.iter().find(|diagnostic| diagnostic.is_error());
                let words = first.into_iter().flat_map(|it| [&it.message].into_iter().chain(&it.hint));
                scenario.error(place, Cause::BadField(Vec::from_iter(words.cloned()).join("; ")))
            })?;
            let noise =
                sensor.bytes().map(u64::from).fold(Stream::new(scenario.seed, Purpose::Field), Stream::at);
            Ok(Field { sensor: sensor.clone(), place, runner: program.runner(), program, noise })
        };
        let fields = scenario.fields.iter().map(compile).collect::<Result<Vec<_>, Error>>()?;
        let sources = if fields.is_empty() { Sources::default() } else { scenario.sources.clone() };
        Ok(Fields { fields, sources })
    }

    /// Gives each device its readings for `round`.
    pub(crate) fn feed(&mut self, round: u32, world: &World, devices: &mut [Record]) -> Result<(), Error> {
        let (nothing, mut export, mut outcome) = (Export::default(), Export::default(), Outcome::default());
        for field in &mut self.fields {
            for (index, (site, device)) in world.sites.iter().zip(&mut *devices).enumerate() {
                let input = Input {
                    id: site.id,
                    name: world.names.get(index),
                    position: Some(&site.position.unwrap_or_default()),
                    now: f64::from(round) * world.period,
                    dt: world.period,
                    radius: world.links.radius(),
                    seed: field.noise.at(site.id).at(round.into()).bits(),
                    sensors: &device.sensors,
                    kept: Kept::NONE,
                    previous: &nothing,
                    neighbors: Default::default(),
                    events: &[],
                    roster: &[],
                };
                field.runner.round(&input, &mut field.program.start(), &mut export, &mut outcome).map_err(
                    |error| {
                        let why = format!("in round {round} of device {}, {}", site.id, error.message);
                        Error::at(field.place, Cause::BadField(why), &self.sources)
                    },
                )?;
                set_sensor(&mut device.sensors, field.sensor.clone(), std::mem::take(&mut outcome.value));
            }
        }
        Ok(())
    }
}
