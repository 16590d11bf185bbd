//! Who is linked to whom, in compressed rows with the distances worked out.

use std::sync::atomic::{AtomicUsize, Ordering};

use aggd_core::{BATCH, Site};
use rayon::prelude::*;

use crate::space::{SpatialIndex, distance};
use crate::{Error, limits};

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

pub(crate) struct Links {
    rule: Rule,
    blocks: Vec<Block>,
}

/// The rows of [`BLOCK`] consecutive devices.
#[derive(Clone, Default)]
struct Block {
    bounds: Vec<u32>,
    neighbors: Vec<u32>,
    ranges: Vec<f64>,
}

impl Links {
    pub(crate) fn new(rule: Rule, sites: &[Site]) -> Result<Links, Error> {
        let mut links = Links { rule, blocks: vec![Block::default(); sites.len().div_ceil(BLOCK)] };
        links.update(sites)?;
        Ok(links)
    }

    pub(crate) fn radius(&self) -> Option<f64> {
        if let Rule::Radius(radius) = self.rule { Some(radius) } else { None }
    }

    /// The neighbors of a device, ascending, with the distance to each.
    #[inline]
    pub(crate) fn of(&self, index: usize) -> impl Iterator<Item = (usize, f64)> {
        let (neighbors, ranges) = self.row(index);
        neighbors.iter().zip(ranges).map(|(&neighbor, &range)| (neighbor as usize, range))
    }

    /// [`Links::of`] as two lists.
    #[inline(always)]
    pub(crate) fn row(&self, index: usize) -> (&[u32], &[f64]) {
        let (block, row) = (&self.blocks[index / BLOCK], index % BLOCK);
        let span = block.bounds[row] as usize..block.bounds[row + 1] as usize;
        (&block.neighbors[span.clone()], &block.ranges[span])
    }

    /// The rows of a batch of devices: their bounds, and the two lists that those are in.
    #[inline(always)]
    pub(crate) fn batch(&self, first: usize) -> Option<(&[u32; BATCH + 1], &[u32], &[f64])> {
        let block = &self.blocks[first / BLOCK];
        Some((block.bounds[first % BLOCK..].first_chunk()?, &block.neighbors, &block.ranges))
    }

    /// Follows the devices to where they now are. After an error there are no links.
    pub(crate) fn update(&mut self, sites: &[Site]) -> Result<(), Error> {
        let space = self.radius().map(|radius| SpatialIndex::new(sites, radius));
        let finder = Finder { rule: &self.rule, space, sites, total: AtomicUsize::new(0) };
        let fill = |(number, block): (usize, &mut Block)| finder.fill(number * BLOCK, block);
        let fits = finder.estimate() <= 2 * limits::NEIGHBORS
            && match &mut self.blocks[..] {
                [only] => fill((0, only)),
                blocks => blocks.par_iter_mut().enumerate().all(fill),
            };
        if fits {
            return Ok(());
        }
        self.blocks.fill(Block { bounds: vec![0; BLOCK + 1], ..Block::default() });
        Err(Error::new(format!(
            "the {} devices have more neighbors in all than the limit of {}; use a smaller radius",
            sites.len(),
            limits::NEIGHBORS
        )))
    }
}

struct Finder<'a> {
    rule: &'a Rule,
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
        row.retain(|neighbor| neighbor.0 as usize != index);
    }

    /// From the median of a sample, which one hub cannot inflate.
    fn estimate(&self) -> usize {
        let mut row = Vec::new();
        let mut counts: [usize; SAMPLE] = std::array::from_fn(|step| {
            self.find(step * self.sites.len() / SAMPLE, &mut row);
            row.len()
        });
        counts.sort_unstable();
        counts[SAMPLE / 2].saturating_mul(self.sites.len())
    }

    /// Whether the block stayed within the limit.
    fn fill(&self, first: usize, block: &mut Block) -> bool {
        let (mut row, is_new) = (Vec::new(), block.bounds.is_empty());
        block.neighbors.clear();
        block.ranges.clear();
        block.bounds.clear();
        block.bounds.push(0);
        for index in first..self.sites.len().min(first + BLOCK) {
            self.find(index, &mut row);
            if self.total.load(Ordering::Relaxed) + block.neighbors.len() + row.len() > limits::NEIGHBORS {
                return false;
            }
            row.sort_unstable_by_key(|neighbor| neighbor.0);
            block.neighbors.extend(row.iter().map(|neighbor| neighbor.0));
            block.ranges.extend(row.iter().map(|neighbor| neighbor.1));
            block.bounds.push(block.neighbors.len() as u32);
        }
        if is_new {
            block.bounds.shrink_to_fit();
            block.neighbors.shrink_to_fit();
            block.ranges.shrink_to_fit();
        }
        let added = block.neighbors.len();
        self.total.fetch_add(added, Ordering::Relaxed) + added <= limits::NEIGHBORS
    }
}
