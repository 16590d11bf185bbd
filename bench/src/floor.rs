//! The workloads as plain loops over arrays: what they would cost with no language at all.

use std::hint::black_box;

use crate::RADIUS;

/// A grid that runs the workloads by hand, in lockstep.
pub struct Floor {
    /// Each device's neighbors, ascending, with their distances.
    links: Vec<Vec<(usize, f64)>>,
    sent: Vec<Sent>,
    next: Vec<Sent>,
}

#[derive(Clone, Copy)]
struct Sent {
    height: f64,
    parent: usize,
    size: f64,
    total: f64,
}

impl Floor {
    /// A `side` by `side` grid before its first round.
    pub fn new(side: usize) -> Floor {
        let reach = RADIUS as usize;
        let around = |at: usize| at.saturating_sub(reach)..side.min(at + reach + 1);
        let links_of = |device: usize| {
            let (x, y) = (device % side, device / side);
            let near = around(y).flat_map(|row| around(x).map(move |column| (column, row)));
            let measured = near.map(|(column, row)| {
                (row * side + column, (column.abs_diff(x) as f64).hypot(row.abs_diff(y) as f64))
            });
            measured.filter(|&(other, range)| other != device && range <= RADIUS).collect()
        };
        let sent =
            vec![Sent { height: f64::INFINITY, parent: usize::MAX, size: 0.0, total: 0.0 }; side * side];
        Floor { links: (0..side * side).map(links_of).collect(), next: sent.clone(), sent }
    }

    /// One round of the gradient.
    pub fn gradient(&mut self) {
        for (device, (next, links)) in self.next.iter_mut().zip(&self.links).enumerate() {
            let paths = links.iter().map(|&(other, range)| self.sent[other].height + range);
            let shortest = paths.fold(f64::INFINITY, |best, path| if path < best { path } else { best });
            next.height = if device == 0 { 0.0 } else { shortest };
        }
        std::mem::swap(&mut self.sent, black_box(&mut self.next));
    }

    /// One round of the summary.
    pub fn summary(&mut self) {
        for (device, (next, links)) in self.next.iter_mut().zip(&self.links).enumerate() {
            let (mut shortest, mut lowest, mut size) = (f64::INFINITY, (f64::INFINITY, device), 1.0);
            for &(other, range) in links {
                let heard = &self.sent[other];
                shortest = if heard.height + range < shortest { heard.height + range } else { shortest };
                lowest = if heard.height < lowest.0 { (heard.height, other) } else { lowest };
                size += if heard.parent == device { heard.size } else { 0.0 };
            }
            let height = if device == 0 { 0.0 } else { shortest };
            let parent = if lowest.0 < height { lowest.1 } else { device };
            *next = Sent {
                height,
                parent,
                size,
                total: if parent == device { size } else { self.sent[parent].total },
            };
        }
        std::mem::swap(&mut self.sent, black_box(&mut self.next));
    }

    /// Each device's result of the gradient.
    pub fn heights(&self) -> Vec<f64> {
        self.sent.iter().map(|sent| sent.height).collect()
    }

    /// Each device's result of the summary.
    pub fn totals(&self) -> Vec<f64> {
        self.sent.iter().map(|sent| sent.total).collect()
    }
}
