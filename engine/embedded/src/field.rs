//! Neighboring fields.

use aggd_core::DeviceId;

/// A value for this device and for each of its aligned neighbors.
///
/// Reduce it with [`Round::foldhood`](crate::Round::foldhood), which knows who is aligned at that point.
#[derive(Clone, Debug, PartialEq)]
pub struct Field<T> {
    pub(crate) own: T,
    /// In ascending id.
    pub(crate) neighbors: Vec<(DeviceId, T)>,
}

impl<T> Field<T> {
    /// This device's entry.
    pub fn own(&self) -> &T {
        &self.own
    }

    /// Applies `each` to every entry.
    pub fn map<U>(&self, mut each: impl FnMut(&T) -> U) -> Field<U> {
        let neighbors = self.neighbors.iter().map(|(id, entry)| (*id, each(entry))).collect();
        Field { own: each(&self.own), neighbors }
    }

    /// Combines two fields, over the devices that are in both.
    pub fn zip<U, V>(&self, other: &Field<U>, mut each: impl FnMut(&T, &U) -> V) -> Field<V> {
        let both = self.neighbors.iter().filter_map(|(id, entry)| {
            let index = other.neighbors.binary_search_by_key(id, |theirs| theirs.0).ok()?;
            Some((*id, each(entry, &other.neighbors[index].1)))
        });
        Field { neighbors: both.collect(), own: each(&self.own, &other.own) }
    }
}
