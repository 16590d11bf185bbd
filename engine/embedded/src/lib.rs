//! Aggregate programs written in Rust.
//!
//! A program is a function of a [`Round`]. [`program`] puts it behind the seam that the simulator and the
//! daemon both drive.
//!
//! ```
//! use aggd_embedded::{Round, program};
//!
//! fn hops(round: &Round) -> f64 {
//!     round.share(f64::INFINITY, |heard| {
//!         let nearest = round.foldhood(&heard, f64::INFINITY, f64::min);
//!         if round.mid() == 0 { 0.0 } else { nearest + 1.0 }
//!     })
//! }
//!
//! let program = program(hops);
//! # let values = aggd_testkit::Network::line(program, 3, 1.0).run(3).unwrap();
//! # assert_eq!(values, [0.0.into(), 1.0.into(), 2.0.into()]);
//! ```
//!
//! Devices align on the file, line and column of each construct. A round that reaches one construct
//! twice fails: use [`Round::aligned`] in a loop, and [`Round::call`] around a helper.

mod block;
mod blocks;
mod convert;
mod field;
mod program;
mod round;
mod scafi;
mod scope;

pub use block::Block;
pub use blocks::{broadcast, collect, gradient, leader};
pub use convert::Data;
pub use field::Field;
pub use program::program;
pub use round::Round;
pub use scafi::Scafi;
