//! What has changed on this node, and when. It is only ever in memory.

mod series;

use std::collections::BTreeMap;
use std::time::Duration;

use aggd_core::{Text, Value};
use aggd_proto::Message;
use aggd_proto::wire;
pub(crate) use aggd_proto::wire::series_id::Kind;

use self::series::Series;
use crate::interface::Time;
use crate::limits;

/// A kind, a program and a name.
type Id = (Kind, Text, Text);

pub(crate) struct History {
    keep: Duration,
    series: BTreeMap<Id, Series>,
}

fn micros(time: Duration) -> u64 {
    time.as_micros().try_into().unwrap_or(u64::MAX)
}

impl History {
    pub(crate) fn new(keep: Duration) -> History {
        History { keep, series: BTreeMap::new() }
    }

    pub(crate) fn is_on(&self) -> bool {
        !self.keep.is_zero()
    }

    /// Remembers `value` if it is a change. Null is the lack of a value.
    pub(crate) fn note(&mut self, now: Time, kind: Kind, program: &Text, name: &Text, value: &Value) {
        let id = (kind, program.clone(), name.clone());
        if !self.is_on() || self.series.get(&id).map_or(&Value::Null, Series::last) == value {
            return;
        }
        let oldest = micros(now.saturating_sub(self.keep));
        if !self.series.contains_key(&id) {
            if self.series.len() >= limits::HISTORY_SERIES && !self.forget_one_ended() {
                return;
            }
            self.series.insert(id.clone(), Series::default());
            let room = self.room();
            self.series.values_mut().for_each(|series| series.fit(room, oldest));
        }
        let room = self.room();
        self.series.entry(id).and_modify(|series| series.push(micros(now), value, room, oldest));
    }

    /// The same for all series of one kind and program: those without a value in `values` have none.
    pub(crate) fn note_all<'a>(
        &mut self,
        now: Time,
        kind: Kind,
        program: &Text,
        values: impl Iterator<Item = (&'a Text, &'a Value)> + Clone,
    ) {
        let known = self.series.range((kind, program.clone(), Text::default())..);
        let known = known.take_while(|(id, _)| id.0 == kind && id.1 == *program);
        let ended = known.filter(|(id, series)| {
            *series.last() != Value::Null && values.clone().all(|(name, _)| id.2 != *name)
        });
        for name in Vec::from_iter(ended.map(|(id, _)| id.2.clone())) {
            self.note(now, kind, program, &name, &Value::Null);
        }
        values.for_each(|(name, value)| self.note(now, kind, program, name, value));
    }

    /// The bytes that each series may take.
    fn room(&self) -> usize {
        (limits::HISTORY_BYTES / self.series.len().max(1)).min(limits::HISTORY_SERIES_BYTES)
    }

    fn forget_one_ended(&mut self) -> bool {
        let ended = self.series.iter().filter(|(_, series)| *series.last() == Value::Null);
        let oldest = ended.min_by_key(|(_, series)| series.samples().last().map(|sample| sample.0));
        oldest.map(|(id, _)| id.clone()).and_then(|id| self.series.remove(&id)).is_some()
    }

    pub(crate) fn recall(&self, question: &wire::Recall, now: Time) -> wire::Recollection {
        let start_micros = micros(now.saturating_sub(self.keep));
        let since = micros(now).saturating_sub(question.within_micros).max(start_micros);
        let after =
            question.after.as_ref().map(|id| (id.kind(), Text::from(&id.program), Text::from(&id.name)));
        let is_wanted = |id: &Id| {
            let fits = |wanted: &str, actual: &Text| wanted.is_empty() || actual == wanted;
            question
                .wanted
                .iter()
                .any(|it| it.kind() == id.0 && fits(&it.program, &id.1) && fits(&it.name, &id.2))
        };
        let mut page = wire::Recollection { now_micros: micros(now), start_micros, ..Default::default() };
        let mut size = 0;
        for (id, series) in self.series.iter().filter(|(id, _)| Some(*id) >= after.as_ref() && is_wanted(id))
        {
            let earlier = series.samples().take_while(|sample| sample.0 <= since).count();
            let is_new = |micros: u64| Some(id) != after.as_ref() || micros > question.after_micros;
            let id = wire::SeriesId { kind: id.0.into(), program: id.1.to_string(), name: id.2.to_string() };
            size += id.encoded_len();
            let mut samples = Vec::new();
            for (micros, value) in series.samples().skip(earlier.saturating_sub(1)).filter(|it| is_new(it.0))
            {
                page.has_more = size >= limits::PAGE_BYTES;
                if page.has_more {
                    break;
                }
                size += value.len() + 12;
                samples.push(wire::Sample { micros, value: value.to_vec() });
            }
            if !samples.is_empty() {
                page.series.push(wire::Series {
                    id: Some(id),
                    samples,
                    thinned_micros: series.thinned_micros,
                });
            }
            if page.has_more {
                break;
            }
        }
        page
    }
}

#[cfg(test)]
mod tests {
    use aggd_proto::unpack_value;

    use super::*;

    const DAY: Duration = Duration::from_secs(24 * 3600);

    /// All pages of one sensor.
    fn recalled(history: &History, name: &str, within: Duration, now: Time) -> Vec<(u64, Value)> {
        let id = wire::SeriesId { kind: Kind::Sensor.into(), program: String::new(), name: name.into() };
        let mut question =
            wire::Recall { wanted: vec![id.clone()], within_micros: micros(within), ..Default::default() };
        let mut all = Vec::new();
        loop {
            let page = history.recall(&question, now);
            assert!(page.encoded_len() < limits::PAGE_BYTES + 2048);
            let samples = page.series.iter().flat_map(|series| &series.samples);
            all.extend(samples.map(|it| (it.micros, unpack_value(&it.value).unwrap())));
            if !page.has_more {
                return all;
            }
            (question.after, question.after_micros) = (Some(id.clone()), all.last().unwrap().0);
        }
    }

    #[test]
    fn a_day_of_twenty_noisy_series_fits_two_megabytes_and_keeps_its_spikes() {
        let (mut history, mut rng) = (History::new(DAY), fastrand::Rng::with_seed(1));
        let names = Vec::from_iter((0..20).map(|index| Text::from(format!("s{index}"))));
        for second in (1..=DAY.as_secs()).step_by(2) {
            for name in &names {
                let value = match second {
                    10_801 => 99.5.into(),
                    10_803 => (-40.5).into(),
                    20_001 => Value::Null,
                    _ => (20.0 + rng.f64()).into(),
                };
                history.note(Duration::from_secs(second), Kind::Sensor, &Text::new(), name, &value);
            }
        }
        assert!(history.series.values().map(Series::capacity).sum::<usize>() <= 2_000_000);
        let samples = recalled(&history, "s7", DAY, DAY);
        for (second, value) in [(10_801, 99.5.into()), (10_803, (-40.5).into()), (20_001, Value::Null)] {
            assert!(samples.contains(&(second * 1_000_000, value)), "{second}");
        }
        assert!(samples.windows(2).all(|pair| (1..600_000_000).contains(&(pair[1].0 - pair[0].0))));
        assert_eq!(recalled(&history, "s7", Duration::from_secs(3600), DAY).len(), 1801);
    }

    #[test]
    fn only_changes_count_and_the_value_at_the_start_is_given() {
        let (mut history, at) = (History::new(Duration::from_secs(100)), Duration::from_secs);
        for (second, value) in [(1, 1.0), (2, 2.0), (3, 2.0), (150, 3.0)] {
            history.note(at(second), Kind::Sensor, &Text::new(), &"t".into(), &value.into());
        }
        assert_eq!(
            recalled(&history, "t", DAY, at(160)),
            [(2_000_000, 2.0.into()), (150_000_000, 3.0.into())]
        );
    }

    #[test]
    fn endless_names_and_huge_values_stay_within_the_limits() {
        let mut history = History::new(DAY);
        for index in 0..20_000 {
            let value = Value::text(format!("{index}").repeat(index % 500));
            history.note(
                Duration::from_secs(index as u64),
                Kind::Sensor,
                &Text::new(),
                &format!("s{}", index % 600).into(),
                &value,
            );
        }
        assert_eq!(history.series.len(), limits::HISTORY_SERIES);
        assert!(history.series.values().map(Series::capacity).sum::<usize>() <= 2_200_000);
    }
}
