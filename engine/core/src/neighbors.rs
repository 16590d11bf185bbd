//! What a device knows of its neighbors, laid out so that a round reads each kind of fact in one pass.

use crate::{Export, Site};

/// What a device knows of one neighbor.
#[derive(Clone, Copy, Debug)]
pub struct Neighbor<'a> {
    /// Who and where it is.
    pub site: &'a Site,
    /// Its latest export.
    pub export: &'a Export,
    /// The distance to it; 1 where a position is unknown.
    pub range: f64,
    /// The age of its export, in seconds.
    pub lag: f64,
}

/// The neighbors with a live export, in ascending id, without the device itself. All but `sites` have an item for each.
#[derive(Clone, Copy, Debug, Default)]
pub struct Neighbors<'a> {
    /// Each one's export.
    pub exports: &'a [&'a Export],
    /// Each one's range.
    pub ranges: &'a [f64],
    /// Each one's lag.
    pub lags: &'a [f64],
    /// Each one's position in `sites`.
    pub indices: &'a [u32],
    /// Theirs, and perhaps those of other devices.
    pub sites: &'a [Site],
}

impl<'a> Neighbors<'a> {
    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.exports.len()
    }

    /// Whether the device is alone.
    pub fn is_empty(&self) -> bool {
        self.exports.is_empty()
    }

    /// The one at a position below [`Neighbors::len`].
    #[inline]
    pub fn at(&self, position: usize) -> Neighbor<'a> {
        let (site, export) = (&self.sites[self.indices[position] as usize], self.exports[position]);
        Neighbor { site, export, range: self.ranges[position], lag: self.lags[position] }
    }

    /// Each in turn.
    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = Neighbor<'a>> + Clone {
        (0..self.len()).map(move |position| self.at(position))
    }
}

/// The memory behind [`Neighbors`].
#[derive(Default)]
pub struct NeighborList<'a> {
    /// As in [`Neighbors`].
    pub exports: Vec<&'a Export>,
    ranges: Vec<f64>,
    /// As in [`Neighbors`].
    pub lags: Vec<f64>,
    indices: Vec<u32>,
    sites: Vec<Site>,
}

impl<'a> NeighborList<'a> {
    /// Adds the neighbor that is at `index` of the sites given to [`NeighborList::among`].
    #[inline]
    pub fn push(&mut self, index: usize, export: &'a Export, range: f64, lag: f64) {
        self.indices.push(index as u32);
        self.exports.push(export);
        self.ranges.push(range);
        self.lags.push(lag);
    }

    /// The neighbors that were pushed.
    #[inline]
    pub fn among<'s>(&'s self, sites: &'s [Site]) -> Neighbors<'s> {
        let NeighborList { exports, ranges, lags, indices, .. } = self;
        Neighbors { exports, ranges, lags, indices, sites }
    }

    /// The neighbors that it was extended with.
    pub fn view(&self) -> Neighbors<'_> {
        self.among(&self.sites)
    }

    /// Empties the list, and gives its memory back for exports of another lifetime.
    #[inline]
    pub fn recycled<'b>(self) -> NeighborList<'b> {
        let NeighborList { exports, mut ranges, mut lags, mut indices, mut sites } = self;
        ranges.clear();
        lags.clear();
        indices.clear();
        sites.clear();
        NeighborList { exports: recycle(exports), ranges, lags, indices, sites }
    }
}

impl<'a> Extend<Neighbor<'a>> for NeighborList<'a> {
    #[inline]
    fn extend<I: IntoIterator<Item = Neighbor<'a>>>(&mut self, neighbors: I) {
        for Neighbor { site, export, range, lag } in neighbors {
            self.push(self.sites.len(), export, range, lag);
            self.sites.push(*site);
        }
    }
}

impl<'a> FromIterator<Neighbor<'a>> for NeighborList<'a> {
    fn from_iter<I: IntoIterator<Item = Neighbor<'a>>>(neighbors: I) -> NeighborList<'a> {
        let mut list = NeighborList::default();
        list.extend(neighbors);
        list
    }
}

/// Empties `buffer` and gives its memory back under another lifetime, so that a list of borrowed
/// things can be rebuilt for each round without allocating. `T` and `U` should differ in lifetime only.
#[inline]
pub fn recycle<T, U>(mut buffer: Vec<T>) -> Vec<U> {
    buffer.clear();
    buffer.into_iter().map_while(|_| None).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn recycling_keeps_the_allocation() {
        let recycled: Vec<&str> = recycle(Vec::<&str>::with_capacity(64));
        assert_eq!(recycled.capacity(), 64);
    }
}
