//! Finds the devices near a point without looking at the others.

use aggd_core::{Position, Site};
use rayon::slice::ParallelSliceMut;

/// Devices that are exactly a radius apart on paper stay linked when their coordinates round.
const ROUNDING_SLACK: f64 = 1e-10;

/// Layer, row and column, so that the cells of a row are adjacent when sorted.
type Cell = [i64; 3];

/// The devices sorted into cubes one radius wide. Only occupied cubes take memory.
pub(crate) struct SpatialIndex {
    reach: f64,
    width: f64,
    is_flat: bool,
    /// Each occupied cell, with its first entry in `members`.
    cells: Vec<(Cell, u32)>,
    members: Vec<(u32, Position)>,
}

impl SpatialIndex {
    pub(crate) fn new(sites: &[Site], radius: f64) -> SpatialIndex {
        let reach = radius * (1.0 + ROUNDING_SLACK);
        let placed = || sites.iter().zip(0u32..).filter_map(|(site, index)| Some((index, site.position?)));
        // With a tiny radius, cell numbers must still be exact.
        let farthest = placed().flat_map(|(_, at)| at).fold(f64::MIN_POSITIVE, |most, at| most.max(at.abs()));
        let width = (reach * 1.001).max(farthest * 1e-12);

        let mut sorted: Vec<(Cell, u32)> = placed().map(|(index, at)| (cell_of(&at, width), index)).collect();
        // A small simulation never wakes the thread pool.
        if sorted.len() > 10_000 {
            sorted.par_sort_unstable()
        } else {
            sorted.sort_unstable()
        }
        let position = |index: u32| sites[index as usize].position.unwrap_or_default();
        let members = sorted.iter().map(|&(_, index)| (index, position(index))).collect();
        sorted.iter_mut().zip(0..).for_each(|(entry, rank)| entry.1 = rank);
        sorted.dedup_by_key(|entry| entry.0);
        sorted.shrink_to_fit();
        let is_flat = sorted.first().map(|first| first.0[0]) == sorted.last().map(|last| last.0[0]);
        SpatialIndex { reach, width, is_flat, cells: sorted, members }
    }

    /// Adds each device within the radius of `center`, with its distance, in no particular order.
    pub(crate) fn collect_near(&self, center: &Position, found: &mut Vec<(u32, f64)>) {
        let [layer, row, column] = cell_of(center, self.width);
        let depth = i64::from(!self.is_flat);
        let start_of = |cell: usize| self.cells.get(cell).map_or(self.members.len(), |cell| cell.1 as usize);
        for layer in layer - depth..=layer + depth {
            for row in row - 1..=row + 1 {
                let first = self.cells.partition_point(|cell| cell.0 < [layer, row, column - 1]);
                let run = self.cells[first..].iter().take_while(|cell| cell.0 <= [layer, row, column + 1]);
                let candidates = &self.members[start_of(first)..start_of(first + run.count())];
                let measured = candidates.iter().map(|(index, at)| (*index, distance(center, at)));
                found.extend(measured.filter(|&(_, range)| range <= self.reach));
            }
        }
    }
}

fn cell_of(&[x, y, z]: &Position, width: f64) -> Cell {
    [(z / width).floor() as i64, (y / width).floor() as i64, (x / width).floor() as i64]
}

#[inline]
pub(crate) fn distance(a: &Position, b: &Position) -> f64 {
    let (x, y, z) = (a[0] - b[0], a[1] - b[1], a[2] - b[2]);
    (x * x + y * y + z * z).sqrt()
}
