//! The standard library, against answers worked out centrally.

mod collection;
mod election;
mod gossip;
mod rough_fleet;
mod spreading;
mod time;
mod world;
