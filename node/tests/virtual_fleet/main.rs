//! Fleets of real state machines on virtual time. Every message between them goes through the codec.
#![allow(clippy::unwrap_used)]

mod costs;
mod grants;
mod holds;
mod keeps;
mod rules;
mod staging;
mod history;
mod departures;
mod events;
mod faults;
mod lan_schedules;
mod liveness;
mod neighbors;
mod schedules;
mod warm_up;
mod world;
