//! Fleets of real state machines on virtual time. Every message between them goes through the codec.
#![allow(clippy::unwrap_used)]

mod costs;
mod departures;
mod events;
mod faults;
mod schedules;
mod world;
