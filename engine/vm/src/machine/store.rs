//! A device's store: named values that last across rounds, laid over its sensors.

use aggd_core::{Sensors, Text, Value, limits};

use crate::Fault;

#[derive(Clone, Default)]
pub(super) struct Store(Vec<Entry>);

#[derive(Clone)]
struct Entry {
    key: Text,
    /// None where the program removed a sensor's value.
    value: Option<Value>,
    /// The sensor of the same name when this was written. The later write wins.
    hidden: Option<Value>,
}

impl Store {
    pub(super) const EMPTY: Store = Store(Vec::new());

    /// Becomes `previous`, less the entries whose sensor has changed since.
    #[inline(always)]
    pub(super) fn resume(&mut self, previous: &Store, sensors: &Sensors) {
        if !(self.0.is_empty() && previous.0.is_empty()) {
            self.0.clear();
            self.0.extend(
                previous.0.iter().filter(|entry| sensors.get(&entry.key) == entry.hidden.as_ref()).cloned(),
            );
        }
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn entry(&self, index: usize) -> Option<(Text, Value)> {
        let entry = self.0.get(index)?;
        Some((entry.key.clone(), entry.value.clone()?))
    }

    pub(super) fn get<'a>(&'a self, key: &str, sensors: &'a Sensors) -> Option<&'a Value> {
        match self.find(key) {
            Ok(index) => self.0[index].value.as_ref(),
            Err(_) => sensors.get(key),
        }
    }

    pub(super) fn set(&mut self, key: &Text, value: Option<Value>, sensors: &Sensors) -> Result<(), Fault> {
        let entry = Entry { key: key.clone(), value, hidden: sensors.get(key).cloned() };
        let is_needed = entry.value.is_some() || entry.hidden.is_some();
        match (self.find(key), is_needed) {
            (Ok(index), true) => self.0[index] = entry,
            (Ok(index), false) => drop(self.0.remove(index)),
            (Err(_), false) => {}
            (Err(index), true) if self.0.len() < limits::OUTPUTS => self.0.insert(index, entry),
            (Err(_), true) => {
                return Err(Fault::new(format!("a device may store at most {} names", limits::OUTPUTS)));
            }
        }
        Ok(())
    }

    pub(super) fn keys(&self, sensors: &Sensors) -> Vec<Text> {
        let all = self.0.iter().map(|entry| &entry.key).chain(sensors.keys());
        let mut keys: Vec<Text> = all.filter(|key| self.get(key, sensors).is_some()).cloned().collect();
        keys.sort();
        keys.dedup();
        keys
    }

    fn find(&self, key: &str) -> Result<usize, usize> {
        self.0.binary_search_by(|entry| entry.key.as_str().cmp(key))
    }
}
