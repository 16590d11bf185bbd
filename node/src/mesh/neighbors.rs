//! Whose exports count, and so whom a link is wanted to.
//!
//! With `neighbors.max`, a node is willing to have any candidate that ranks above the last neighbor that it has
//! room for, and two are neighbors while both are willing. So it gives up a neighbor only once it has a better.

use std::collections::BTreeMap;
use std::time::Duration;

use aggd_core::DeviceId;
use aggd_proto::wire::Stance;

use super::ranking::{self, NO_TIER, Spot, distance};
use crate::effects::Effects;
use crate::interface::{Session, Time};
use crate::settings::Neighborhood;

/// A candidate that had no room is not dialed again for once or twice this long. It calls if it gets room.
const REFUSAL_LIFE: Duration = Duration::from_secs(600);
/// A node with room to spare dials this many times `max` of its best candidates, and then does without.
const DEPTH: usize = 3;
const PASSED_OVER_SHOWN: usize = 32;

pub(super) struct Neighbors {
    rules: Neighborhood,
    verdicts: BTreeMap<Session, Verdict>,
    /// What candidates said before their links were closed, and until when that is believed.
    refusals: BTreeMap<Session, (Stance, Time)>,
    passed_over: Vec<DeviceId>,
}

/// A member that this node has discovered, is configured with, or was dialed by for those reasons.
pub(super) struct Candidate<'a> {
    pub(super) session: Session,
    pub(super) name: &'a str,
    pub(super) spot: Spot<'a>,
    pub(super) radius: Option<f64>,
    /// It has a `neighbors.max`.
    pub(super) is_limited: bool,
    /// It cannot be dialed.
    pub(super) is_failing: bool,
    /// What it says on its link, if it has one.
    pub(super) says: Option<(Stance, Option<u32>)>,
}

/// What a node makes of one candidate.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Verdict {
    pub(super) stance: Stance,
    pub(super) tier: Option<u32>,
    /// Its exports count.
    pub(super) counts: bool,
    /// There is a use for a link to it.
    pub(super) is_wanted: bool,
}

impl Candidate<'_> {
    fn is_willing(&self) -> bool {
        self.says.is_some_and(|(stance, _)| stance == Stance::Willing)
    }
}

fn is_within(radius: Option<f64>, own: &Spot<'_>, other: &Spot<'_>) -> bool {
    radius.is_none_or(|radius| {
        distance(own.position, other.position).is_some_and(|distance| distance <= radius)
    })
}

impl Neighbors {
    pub(super) fn new(rules: Neighborhood) -> Neighbors {
        Neighbors { rules, verdicts: BTreeMap::new(), refusals: BTreeMap::new(), passed_over: Vec::new() }
    }

    /// The rule that has changed these may have changed the minds of those who refused, too.
    pub(super) fn retune(&mut self, rules: Neighborhood) {
        self.rules = rules;
        self.refusals.clear();
    }

    pub(super) fn rules(&self) -> &Neighborhood {
        &self.rules
    }

    pub(super) fn verdict(&self, session: Session) -> Verdict {
        self.verdicts.get(&session).copied().unwrap_or_default()
    }

    /// The best few that would be neighbors but for a `neighbors.max`.
    pub(super) fn passed_over(&self) -> &[DeviceId] {
        &self.passed_over
    }

    pub(super) fn choose(&mut self, cx: &mut Effects, own: &Spot<'_>, candidates: Vec<Candidate<'_>>) {
        self.verdicts.clear();
        let mut eligible = Vec::new();
        for candidate in candidates {
            // A clone of this node has its id, and a field has one entry for each id.
            if candidate.spot.id == own.id || !self.rules.allows(candidate.name) {
                self.verdicts
                    .insert(candidate.session, Verdict { stance: Stance::Never, ..Verdict::default() });
            } else if is_within(self.rules.radius, own, &candidate.spot) {
                eligible.push(candidate);
            }
        }
        match self.rules.max {
            Some(max) => self.choose_at_most(cx, own, eligible, max),
            None => self.verdicts.extend(eligible.iter().map(|candidate| {
                // A limited one does the choosing, and the dialing.
                let is_wanted = !candidate.is_limited || candidate.is_willing();
                let counts = is_wanted && candidate.says.is_some();
                (candidate.session, Verdict { stance: Stance::Willing, tier: None, counts, is_wanted })
            })),
        }
    }

    fn choose_at_most(&mut self, cx: &mut Effects, own: &Spot<'_>, mut pool: Vec<Candidate<'_>>, max: usize) {
        self.note_refusals(cx, &pool);
        pool.retain(|candidate| {
            let never =
                self.refusals.get(&candidate.session).is_some_and(|refusal| refusal.0 == Stance::Never);
            !never && !candidate.is_failing && is_within(candidate.radius, own, &candidate.spot)
        });
        let spots: Vec<Spot<'_>> = pool.iter().map(|candidate| candidate.spot).collect();
        let ranks = ranking::rank(own, &spots, max, self.rules.radius.is_some());
        let mut ranked: Vec<_> =
            pool.iter().zip(ranks).map(|(candidate, rank)| (rank, rank.tier, candidate)).collect();
        for (rank, _, candidate) in &mut ranked {
            rank.tier = rank.tier.min(candidate.says.and_then(|says| says.1).unwrap_or(NO_TIER));
        }
        ranked.sort_by_key(|(rank, ..)| *rank);
        let (mut neighbors, mut awaited) = (0, 0);
        self.passed_over.clear();
        for (place, (_, tier, candidate)) in ranked.into_iter().enumerate() {
            let has_room = neighbors < max;
            let counts = has_room && candidate.is_willing();
            let is_awaited = !counts
                && neighbors + awaited < max
                && place < DEPTH * max
                && !self.refusals.contains_key(&candidate.session);
            (neighbors, awaited) = (neighbors + usize::from(counts), awaited + usize::from(is_awaited));
            if !counts && self.passed_over.len() < PASSED_OVER_SHOWN {
                self.passed_over.push(candidate.spot.id);
            }
            let stance = if has_room { Stance::Willing } else { Stance::NotNow };
            let tier = Some(tier).filter(|&tier| tier != NO_TIER);
            self.verdicts
                .insert(candidate.session, Verdict { stance, tier, counts, is_wanted: counts || is_awaited });
        }
    }

    fn note_refusals(&mut self, cx: &mut Effects, pool: &[Candidate<'_>]) {
        let mut before = std::mem::take(&mut self.refusals);
        for candidate in pool {
            let refusal = match candidate.says {
                Some((Stance::Willing, _)) => None,

                Some((stance, _)) => Some((stance, cx.within(REFUSAL_LIFE) + REFUSAL_LIFE)),
                None => before.remove(&candidate.session).filter(|refusal| refusal.1 > cx.now),
            };
            self.refusals.extend(refusal.map(|refusal| (candidate.session, refusal)));
        }
    }
}
