//! Spreading and collection, written on the public constructs.

use crate::{Data, Round};

/// The distance to the nearest source (Bellman-Ford).
///
/// It recovers from any change that leaves a source in reach. Where none is left, distances climb
/// without end rather than becoming infinite. Sends one number.
#[track_caller]
pub fn gradient(round: &Round<'_>, source: bool) -> f64 {
    round.call(|| {
        round.share(f64::INFINITY, |heard| {
            let paths = heard.zip(&round.nbr_range(), |distance, range| distance + range);
            if source { 0.0 } else { round.foldhood(&paths, f64::INFINITY, f64::min) }
        })
    })
}

/// The `value` of the nearest source, taken from the lowest id among equally good neighbors; a device's
/// own until one has been in reach.
///
/// It recovers as [`gradient`] does. Sends a distance and a value.
#[track_caller]
pub fn broadcast<T: Data>(round: &Round<'_>, source: bool, value: T) -> T {
    let (_, value) = round.call(|| {
        round.share((f64::INFINITY, value.clone()), |heard| {
            let offers =
                heard.zip(&round.nbr_range(), |(distance, value), range| (distance + range, value.clone()));
            let own = (if source { 0.0 } else { f64::INFINITY }, value);
            round.foldhood(&offers, own, |best, offer| if offer.0 < best.0 { offer } else { best })
        })
    });
    value
}

/// `local` combined by `reduce` over this device's subtree. A device's parent is its neighbor of least
/// `potential`, if that is below its own, and the lowest id among equals; so at a gradient's source this
/// covers the whole region.
///
/// It is exact once the potential has settled. Sends the potential, the parent and a value.
#[track_caller]
pub fn collect<T: Data>(round: &Round<'_>, potential: f64, local: T, reduce: impl Fn(T, T) -> T) -> T {
    let (_, total) = round.call(|| {
        let candidates = round.nbr(potential).zip(&round.nbr_ids(), |&potential, &id| (potential, Some(id)));
        let (_, parent) = round
            .foldhood(&candidates, (potential, None), |best, next| if next.0 < best.0 { next } else { best });
        round.share((None, local.clone()), |heard| {
            let add_child = |total, (theirs, value)| {
                if theirs == Some(round.mid()) { reduce(total, value) } else { total }
            };
            (parent, round.foldhood(&heard, local, add_child))
        })
    });
    total
}
