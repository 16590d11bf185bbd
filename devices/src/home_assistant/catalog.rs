//! The entities that a node has at present.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use aggd_core::{Text, Value};

use super::entity::{Device, Entity, Shape, slug};
use crate::limits::{ANNOUNCED_NAME_BYTES, ANNOUNCED_OUTPUTS};

/// Home Assistant forgets what its user has set for an entity that is removed, so a short gap removes none.
const ABSENCE: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub(crate) struct Catalog {
    sensors: BTreeMap<Text, Entity>,
    outputs: BTreeMap<Text, Output>,
}

#[derive(Debug)]
struct Output {
    entity: Entity,
    /// Of several programs with this output, the first keeps it.
    program: Text,
    absent_since: Option<Instant>,
}

impl Catalog {
    /// A sensor appears with its first value, or at once if there is a `sample` of its type.
    pub(crate) fn add_sensor(&mut self, name: &Text, sample: Option<&Value>, unit: Option<String>) {
        let entity = Entity { name: name.clone(), value: None, shape: sample.and_then(Shape::of), unit };
        self.sensors.insert(name.clone(), entity);
    }

    /// Whether this changed anything.
    pub(crate) fn set_sensor(&mut self, name: &str, value: Option<&Value>) -> bool {
        self.sensors.get_mut(name).is_some_and(|entity| entity.show(value))
    }

    /// Whether this changed anything. After a failed round, which has no `outputs`, the entities stay.
    pub(crate) fn set_outputs(
        &mut self,
        program: &str,
        outputs: Option<&[(Text, Value)]>,
        now: Instant,
    ) -> bool {
        let mut has_changed = false;
        for (name, known) in self.outputs.iter_mut().filter(|(_, known)| known.program == program) {
            if !outputs.unwrap_or_default().iter().any(|(given, _)| given == name) {
                let has_gone = outputs.is_some() && known.absent_since.is_none();
                known.absent_since = if has_gone { Some(now) } else { known.absent_since };
                has_changed |= known.entity.show(None) | has_gone;
            }
        }
        for (name, value) in outputs.unwrap_or_default() {
            if !self.outputs.contains_key(name) {
                if self.outputs.len() >= ANNOUNCED_OUTPUTS || name.len() > ANNOUNCED_NAME_BYTES {
                    continue;
                }
                let entity = Entity { name: name.clone(), value: None, shape: None, unit: None };
                self.outputs
                    .insert(name.clone(), Output { entity, program: program.into(), absent_since: None });
            }
            let Some(known) = self.outputs.get_mut(name) else { continue };
            if known.absent_since.take().is_some() {
                known.program = program.into();
            }
            has_changed |= known.program == program && known.entity.show(Some(value));
        }
        has_changed
    }

    /// Removes the outputs that have been gone for long enough, and gives the time when the next will be.
    pub(super) fn expire(&mut self, now: Instant) -> Option<Instant> {
        let end = |output: &Output| output.absent_since.map(|since| since + ABSENCE);
        self.outputs.retain(|_, output| end(output).is_none_or(|end| now < end));
        self.outputs.values().filter_map(end).min()
    }

    /// What the broker should retain, by topic.
    pub(super) fn messages(&self, device: &Device) -> BTreeMap<String, String> {
        let entities = self.entities().filter_map(|(object, entity)| device.messages(&object, entity));
        entities.flatten().chain(device.connectivity()).collect()
    }

    /// Whether `object` is an entity that has not had a value yet.
    pub(super) fn awaits(&self, object: &str) -> bool {
        self.entities().any(|(known, entity)| known == object && entity.shape.is_none())
    }

    fn entities(&self) -> impl Iterator<Item = (String, &Entity)> {
        let sensors = self.sensors.values().map(|entity| ("sensor", entity));
        let outputs = self.outputs.values().map(|output| ("output", &output.entity));
        sensors.chain(outputs).map(|(role, entity)| (format!("{role}_{}", slug(&entity.name)), entity))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn states(catalog: &Catalog) -> Vec<String> {
        let messages = catalog.messages(&Device { node: "Küche".into(), availability_topic: None });
        let states = messages.iter().filter(|(topic, _)| topic.starts_with("aggd/"));
        states.map(|(topic, payload)| format!("{topic} {payload}")).collect()
    }

    #[test]
    fn an_output_outlasts_failed_rounds_and_a_short_gap_but_not_its_program() {
        let (mut catalog, start, fan) = (Catalog::default(), Instant::now(), [("fan".into(), true.into())]);
        let later = start + 2 * ABSENCE;
        assert!(catalog.set_outputs("p", Some(&fan), start));
        assert!(!catalog.set_outputs("p", Some(&fan), start));
        assert!(!catalog.set_outputs("q", Some(&[("fan".into(), false.into())]), start));
        catalog.set_outputs("p", None, start);
        assert_eq!(catalog.expire(later), None);
        assert_eq!(states(&catalog), ["aggd/K_C3_BCche/output_fan None"]);
        catalog.set_outputs("p", Some(&[]), start);
        catalog.set_outputs("q", Some(&fan), start);
        assert_eq!(catalog.expire(later), None);
        assert_eq!(states(&catalog), ["aggd/K_C3_BCche/output_fan ON"]);
        catalog.set_outputs("q", Some(&[]), start);
        assert_eq!(catalog.expire(start), Some(start + ABSENCE));
        catalog.expire(later);
        assert_eq!(states(&catalog), [""; 0]);
    }

    #[test]
    fn names_and_values_fit_topics_and_states() {
        let mut catalog = Catalog::default();
        let outputs = [("a/+#".into(), f64::INFINITY.into()), ("b".into(), Value::text("é".repeat(300)))];
        catalog.set_outputs("p", Some(&outputs), Instant::now());
        let long = format!("aggd/K_C3_BCche/output_b {}…", "é".repeat(254));
        assert_eq!(states(&catalog), ["aggd/K_C3_BCche/output_a_2F_2B_23 None", &long]);
        let many = Vec::from_iter((0..999).map(|index| (index.to_string().into(), true.into())));
        catalog.set_outputs("q", Some(&many), Instant::now());
        assert_eq!(states(&catalog).len(), ANNOUNCED_OUTPUTS);
    }
}
