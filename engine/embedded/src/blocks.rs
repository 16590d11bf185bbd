//! Spreading, collection and election. What makes them heal is the library of `.fc`, run as a [`Block`].

use aggd_core::DeviceId;

use crate::{Block, Data, Round};

/// The distance to the nearest source, or infinity where there is none: `distanceTo` of `.fc`.
///
/// It recovers from any change, however short the links, and sends nothing new once it has settled.
#[track_caller]
pub fn gradient(round: &Round<'_>, source: bool) -> f64 {
    static DISTANCE: Block = Block::new(r#"import spreading  distanceTo(sense("source", false))"#);
    DISTANCE.run(round, &[("source", source.into())]).unwrap_or(f64::INFINITY)
}

/// The `value` of the nearest source, the lowest id among equals; a device's own where there is none.
///
/// It recovers as [`gradient`] does. Sends five numbers and the value.
#[track_caller]
pub fn broadcast<T: Data>(round: &Round<'_>, source: bool, value: T) -> T {
    static ROUTE: Block = Block::new(
        r#"import "internal/routes"
        let {origin, parent} = nearestRoute(sense("source", false), nbrRange(), 0);
        [origin == self(), parent]"#,
    );
    round.call(|| {
        let (is_origin, parent) = ROUTE.run(round, &[("source", source.into())]).unwrap_or((true, 0));
        round.share(value.clone(), |heard| {
            // A device that is waiting for a new parent keeps its last value.
            let inherited = heard.neighbors.into_iter().find(|entry| entry.0 == parent);
            if is_origin { value } else { inherited.map_or(heard.own, |entry| entry.1) }
        })
    })
}

/// The lowest id of all connected devices: `globalLeader` of `.fc`. A leader that goes is replaced.
#[track_caller]
pub fn leader(round: &Round<'_>) -> DeviceId {
    static LEADER: Block = Block::new("import election  globalLeader()");
    LEADER.run(round, &[]).unwrap_or(round.mid())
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
