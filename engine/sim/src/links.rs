//! Who is linked to whom, in compressed rows with the distances worked out.

use std::sync::atomic::{AtomicUsize, Ordering};

use aggd_core::Site;
use rayon::prelude::*;

use crate::exceptions::Exceptions;
use crate::space::{SpatialIndex, distance};
use crate::{Cause, Error, limits, memory};

/// Devices that one thread takes at a time: tens of microseconds of work.
pub(crate) const BLOCK: usize = 256;
/// Devices whose neighbors are counted first, so that a hopeless radius is refused at once.
const SAMPLE: usize = 16;

pub(crate) enum Rule {
    Radius(f64),
    /// Both directions of each link, sorted.
    Listed(Vec<(u32, u32)>),
    /// As on a flat network where nobody has a position.
    Everyone,
}

impl Rule {
    #[inline]
    fn radius(&self) -> Option<f64> {
        if let Rule::Radius(radius) = *self { Some(radius) } else { None }
    }
}

pub(crate) struct Links {
    rule: Rule,
    /// A change to these shows after the next update.
    pub(crate) exceptions: Exceptions,
    blocks: Vec<Block>,
}

/// The rows of [`BLOCK`] consecutive devices.
#[derive(Clone, Default)]
struct Block {
    bounds: Vec<u32>,
    neighbors: Vec<u32>,
    ranges: Vec<f64>,
    /// The lowest of `neighbors`.
    lowest: Option<u32>,
}

impl Links {
    pub(crate) fn new(rule: Rule, exceptions: Exceptions, sites: &[Site]) -> Result<Links, Error> {
        let mut links =
            Links { rule, exceptions, blocks: vec![Block::default(); sites.len().div_ceil(BLOCK)] };
        links.update(sites)?;
        Ok(links)
    }

    #[inline]
    pub(crate) fn radius(&self) -> Option<f64> {
        self.rule.radius()
    }

    /// The neighbors of a device, ascending, with the distance to each.
    #[inline]
    pub(crate) fn of(&self, index: usize) -> impl Iterator<Item = (usize, f64)> {
        let (neighbors, ranges) = self.row(index);
        neighbors.iter().zip(ranges).map(|(&neighbor, &range)| (neighbor as usize, range))
    }

    pub(crate) fn hears(&self, reader: usize, sender: usize) -> bool {
        self.row(reader).0.binary_search(&(sender as u32)).is_ok()
    }

    /// Whether every link is known to go both ways.
    pub(crate) fn are_mutual(&self) -> bool {
        self.exceptions.wiring.is_empty() && self.exceptions.outage.is_none()
    }

    /// [`Links::of`] as two lists.
    #[inline(always)]
    pub(crate) fn row(&self, index: usize) -> (&[u32], &[f64]) {
        let (block, row) = (&self.blocks[index / BLOCK], index % BLOCK);
        let span = block.bounds[row] as usize..block.bounds[row + 1] as usize;
        (&block.neighbors[span.clone()], &block.ranges[span])
    }

    /// For each block, and for the end, the first block with a device that is read from there on.
    pub(crate) fn first_blocks_read(&self) -> Vec<usize> {
        let mut firsts = Vec::from_iter(0..=self.blocks.len());
        for (number, block) in self.blocks.iter().enumerate().rev() {
            let lowest = block.lowest.map_or(number, |lowest| lowest as usize / BLOCK);
            firsts[number] = firsts[number + 1].min(lowest).min(number);
        }
        firsts
    }

    /// Follows the devices to where they now are. After an error there are no links.
    pub(crate) fn update(&mut self, sites: &[Site]) -> Result<(), Error> {
        let space = self.radius().map(|radius| SpatialIndex::new(sites, radius));
        let finder = Finder {
            rule: &self.rule,
            exceptions: &self.exceptions,
            space,
            sites,
            total: AtomicUsize::new(0),
        };
        let fill = |(number, block): (usize, &mut Block)| finder.fill(number * BLOCK, block);
        let is_new = self.blocks.first().is_some_and(|block| block.bounds.is_empty());
        let filled = finder.estimate().and_then(|neighbors| {
            if is_new {
                memory::check(sites.len(), neighbors)?;
            }
            match &mut self.blocks[..] {
                [only] => fill((0, only)),
                blocks => blocks.par_iter_mut().enumerate().try_for_each(fill),
            }
        });
        filled.inspect_err(|_| self.blocks.fill(Block { bounds: vec![0; BLOCK + 1], ..Block::default() }))
    }
}

struct Finder<'a> {
    rule: &'a Rule,
    exceptions: &'a Exceptions,
    space: Option<SpatialIndex>,
    sites: &'a [Site],
    total: AtomicUsize,
}

impl Finder<'_> {
    fn find(&self, index: usize, row: &mut Vec<(u32, f64)>) {
        let own = &self.sites[index].position;
        let measured = |other: u32| match (own, &self.sites[other as usize].position) {
            (Some(here), Some(there)) => (other, distance(here, there)),
            _ => (other, 1.0),
        };
        row.clear();
        match (self.rule, &self.space, own) {
            (Rule::Listed(pairs), ..) => {
                let rest = &pairs[pairs.partition_point(|pair| (pair.0 as usize) < index)..];
                row.extend(
                    rest.iter().take_while(|pair| pair.0 as usize == index).map(|pair| measured(pair.1)),
                );
            }
            (Rule::Everyone, ..) => row.extend((0..self.sites.len() as u32).map(measured)),
            (Rule::Radius(_), Some(space), Some(here)) => space.collect_near(here, row),
            (Rule::Radius(_), ..) => {}
        }
        self.exceptions.apply(index, self.sites, self.rule.radius(), row, measured);
        row.retain(|neighbor| neighbor.0 as usize != index);
    }

    /// The neighbors in all, from the median of a sample, which one hub cannot inflate.
    fn estimate(&self) -> Result<usize, Error> {
        let mut row = Vec::new();
        let mut counts: [usize; SAMPLE] = std::array::from_fn(|step| {
            self.find(step * self.sites.len() / SAMPLE, &mut row);
            row.len()
        });
        counts.sort_unstable();
        let [least, median] =
            [counts[0], counts[SAMPLE / 2]].map(|count| count.saturating_mul(self.sites.len()));
        self.check_limit(least.max(median / 2)).map(|()| median)
    }

    fn check_limit(&self, neighbors: usize) -> Result<(), Error> {
        let too_many = || Cause::TooManyNeighbors { devices: self.sites.len() }.into();
        (neighbors <= limits::NEIGHBORS).then_some(()).ok_or_else(too_many)
    }

    fn fill(&self, first: usize, block: &mut Block) -> Result<(), Error> {
        let (mut row, is_new) = (Vec::new(), block.bounds.is_empty());
        block.neighbors.clear();
        block.ranges.clear();
        block.bounds.clear();
        block.bounds.push(0);
        for index in first..self.sites.len().min(first + BLOCK) {
            self.find(index, &mut row);
            let so_far = self.total.load(Ordering::Relaxed) + block.neighbors.len() + row.len();
            self.check_limit(so_far)?;
            let room = block.neighbors.try_reserve(row.len()).and(block.ranges.try_reserve(row.len()));
            room.map_err(|_| memory::shortage(self.sites.len(), so_far))?;
            row.sort_unstable_by_key(|neighbor| neighbor.0);
            block.neighbors.extend(row.iter().map(|neighbor| neighbor.0));
            block.ranges.extend(row.iter().map(|neighbor| neighbor.1));
            block.bounds.push(block.neighbors.len() as u32);
        }
        block.lowest = block.neighbors.iter().copied().min();
        if is_new {
            block.bounds.shrink_to_fit();
            block.neighbors.shrink_to_fit();
            block.ranges.shrink_to_fit();
        }
        let added = block.neighbors.len();
        self.check_limit(self.total.fetch_add(added, Ordering::Relaxed) + added)
    }
}
