//! Who runs when, and which exports each round reads.

mod agenda;
mod asynchronous;
mod crew;
mod lockstep;
mod ordered;
mod step;

pub(crate) use asynchronous::Asynchronous;
pub(crate) use lockstep::Lockstep;
pub(crate) use ordered::Ordered;
pub(crate) use step::{Observer, Schedule, Step};
