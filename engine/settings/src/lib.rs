//! Reads settings into serde types, with errors that know their key and place.
//!
//! A struct is a table, and refuses keys that it does not have. [`setting!`] declares a checked value.
//!
//! ```
//! aggd_settings::setting!(Loss(f64), "a fraction", |loss: f64| (0.0..=1.0).contains(&loss).then_some(loss));
//!
//! #[derive(serde::Deserialize)]
//! struct Radio {
//!     loss: Option<Loss>,
//! }
//!
//! let read = |text| aggd_settings::Item::parse(Default::default(), text)?.read::<Radio>();
//! assert_eq!(read("loss = 0.5")?.loss.map(Loss::get), Some(0.5));
//! assert_eq!(read("loss = 20").err().map(|error| error.to_string()).unwrap(), "loss: expected a fraction");
//! # Ok::<(), aggd_settings::Error>(())
//! ```

mod error;
mod item;
mod reader;
mod values;

pub use error::{Error, Place, Problem};
pub use item::{Data, Item};
pub use reader::keys_of;
pub use values::{OneOrMany, Placed};
