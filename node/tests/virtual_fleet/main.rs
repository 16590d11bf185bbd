//! Fleets of real state machines on virtual time. Every message between them goes through the codec.
#![allow(clippy::unwrap_used)]

mod costs;
mod departures;
mod events;
mod faults;
mod grants;
mod history;
mod holds;
mod keeps;
mod lan_schedules;
mod liveness;
mod neighbors;
mod rules;
mod schedules;
mod staging;
mod warm_up;
mod world;
