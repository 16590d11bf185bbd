//! Many devices on virtual time.
//!
//! A [`Scenario`] says where the devices are and what happens to them; a [`Simulation`] runs any
//! [`Program`](aggd_core::Program) on them. The same scenario and seed give the same values on any
//! number of threads.
//!
//! ```
//! # use aggd_sim::{Scenario, Simulation};
//! let source = r#"share (infinity) { (d) => mux(sense("source", false), 0, minHood(d + nbrRange())) }"#;
//! let program = aggd_lang::build("gradient.fc", source, &std::collections::BTreeMap::new())?.program;
//!
//! let scenario = Scenario::line(3).sensor(0, "source", true).rounds(10);
//! let mut simulation = Simulation::new(program, &scenario)?;
//! simulation.run()?;
//! assert_eq!(simulation.values(), [0.0.into(), 1.0.into(), 2.0.into()]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod animation;
mod channel;
mod device;
mod error;
mod events;
mod exceptions;
mod fields;
mod layout;
pub mod limits;
mod links;
mod memory;
mod mobility;
mod names;
mod random;
mod rosters;
mod rows;
mod scenario;
mod schedule;
mod simulation;
mod space;
pub mod testing;
mod timeline;
mod view;
mod walls;
mod wiring;
mod world;

pub use animation::Animation;
pub use error::{Cause, Error};
pub use rows::Rows;
pub use scenario::{Placement, Scenario};
pub use simulation::{Failure, Simulation, Stats};
pub use view::Device;
