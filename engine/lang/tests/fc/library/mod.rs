//! The standard library, against answers worked out centrally.

mod collection;
mod election;
mod fleet;
mod gossip;
mod random_faults;
mod reference;
mod replication;
mod rough_fleet;
mod spatial;
mod spreading;
mod steadiness;
mod swarm;
mod temporal;
mod time;
mod world;
