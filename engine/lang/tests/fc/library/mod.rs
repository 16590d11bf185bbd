//! The standard library, against answers worked out centrally.

mod collection;
mod election;
mod gossip;
mod random_faults;
mod rough_fleet;
mod spreading;
mod steadiness;
mod time;
mod world;
