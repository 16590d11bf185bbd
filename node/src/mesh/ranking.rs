//! Which candidates a node with `neighbors.max` needs most. Both ends of a pair come to the same rank.
//!
//! Tier 0 keeps the fleet connected. On each network it is a ring through all hosts; within a radius, where a
//! ring's links could be too long, it is every link that has no way round by two shorter ones. The next tiers
//! keep the diameter small. They depend on ids and positions alone, so a join or a death changes only its own place.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use aggd_core::{DeviceId, Position};

/// Of a candidate that is on no ring.
pub(super) const NO_TIER: u32 = u32::MAX;
/// More rings would not make the diameter smaller.
const MOST_RINGS: usize = 16;
/// Where positions are known, one host in this many has two links that ignore them.
const LANDMARK_RARITY: u64 = 4;

/// A node, as far as ranks go.
#[derive(Clone, Copy)]
pub(super) struct Spot<'a> {
    pub(super) id: DeviceId,
    pub(super) position: Option<Position>,
    /// Where this node meets it. Static peers count as one network.
    pub(super) network: &'a str,
}

/// Lower is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    pub(super) tier: u32,
    /// A host on several networks may lack room for both its links in each ring. One in each is enough.
    is_backward: bool,
    /// The bits of a float that is not negative sort as it does.
    distance: u64,
    tie_break: u64,
}

fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ bits >> 31
}

/// A number that both ends of a pair agree on.
pub(super) fn pair_hash(a: u64, b: u64) -> u64 {
    mix(mix(a.min(b)) ^ a.max(b))
}

pub(crate) fn distance(a: Option<Position>, b: Option<Position>) -> Option<f64> {
    Some(a?.iter().zip(b?).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt())
}

/// Orders positions along a Z curve, on which most that are next to each other are near.
fn along_curve(a: Option<Position>, b: Option<Position>) -> Ordering {
    let Some((a, b)) = a.zip(b) else { return a.is_some().cmp(&b.is_some()) };
    let cell = |x: f64| ((x * 1_048_576.0) as i64 as u64) ^ (1 << 63);
    let (a, b) = (a.map(cell), b.map(cell));
    let axis = (0..3).min_by_key(|&axis| (a[axis] ^ b[axis]).leading_zeros()).unwrap_or(0);
    a[axis].cmp(&b[axis])
}

/// Of `others`, the one after `own` and the one before, in the ring that `order` makes.
fn beside<'a>(
    own: &Spot<'_>,
    others: impl Iterator<Item = (usize, &'a Spot<'a>)> + Clone,
    order: impl Fn(&Spot<'_>, &Spot<'_>) -> Ordering,
) -> Option<[usize; 2]> {
    let from_own = |a: &(usize, &Spot<'_>), b: &(usize, &Spot<'_>)| {
        order(a.1, own).is_lt().cmp(&order(b.1, own).is_lt()).then_with(|| order(a.1, b.1))
    };
    Some([others.clone().min_by(from_own)?.0, others.max_by(from_own)?.0])
}

/// The rank of each of `candidates` for `own`, which has room for `max`.
pub(super) fn rank(own: &Spot<'_>, candidates: &[Spot<'_>], max: usize, has_radius: bool) -> Vec<Rank> {
    let unranked = |other: &Spot<'_>| Rank {
        tier: NO_TIER,
        is_backward: true,
        distance: distance(own.position, other.position).unwrap_or(f64::INFINITY).to_bits(),
        tie_break: pair_hash(own.id, other.id),
    };
    let mut ranks: Vec<Rank> = candidates.iter().map(unranked).collect();
    let mut networks: BTreeMap<&str, Vec<(usize, &Spot<'_>)>> = BTreeMap::new();
    candidates.iter().enumerate().for_each(|it| networks.entry(it.1.network).or_default().push(it));
    let shuffled =
        |ring: u64| move |a: &Spot<'_>, b: &Spot<'_>| mix(mix(a.id) ^ ring).cmp(&mix(mix(b.id) ^ ring));
    let is_landmark = |spot: &Spot<'_>| mix(spot.id).is_multiple_of(LANDMARK_RARITY);
    for others in networks.values() {
        let all = others.iter().copied();
        let mut rings: Vec<Option<[usize; 2]>> = vec![None];
        if has_radius {
            unavoidable(own, others).for_each(|index| ranks[index].tier = 0);
        } else {
            let order =
                |a: &Spot<'_>, b: &Spot<'_>| along_curve(a.position, b.position).then(a.id.cmp(&b.id));
            rings[0] = beside(own, all.clone(), order);
        }
        if own.position.is_none() {
            rings
                .extend((1..max.min(MOST_RINGS)).map(|ring| beside(own, all.clone(), shuffled(ring as u64))));
        } else if max >= 4 && !has_radius && is_landmark(own) {
            rings.push(beside(own, all.filter(|other| is_landmark(other.1)), shuffled(1)));
        }
        for (tier, [next, previous]) in (0..).zip(rings).filter_map(|(tier, ring)| Some((tier, ring?))) {
            ranks[next].is_backward &= tier > 0;
            [next, previous].into_iter().for_each(|index| ranks[index].tier = ranks[index].tier.min(tier));
        }
    }
    ranks
}

/// The candidates to which there is no way by two shorter links. These links include the shortest spanning tree.
fn unavoidable(own: &Spot<'_>, others: &[(usize, &Spot<'_>)]) -> impl Iterator<Item = usize> {
    let length = |a: &Spot<'_>, b: &Spot<'_>| {
        (distance(a.position, b.position).unwrap_or(f64::INFINITY).to_bits(), a.id.abs_diff(b.id))
    };
    let mut nearest_first = others.to_vec();
    nearest_first.sort_by_cached_key(|other| length(own, other.1));
    (0..nearest_first.len()).filter_map(move |count| {
        let (index, far) = nearest_first[count];
        let direct = length(own, far);
        let is_detour = |via: &(usize, &Spot<'_>)| length(own, via.1) < direct && length(via.1, far) < direct;
        (!nearest_first[..count].iter().any(is_detour)).then_some(index)
    })
}
