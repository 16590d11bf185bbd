//! What a device has to itself.

use std::any::Any;
use std::collections::BTreeMap;

use crate::{Text, Value};

/// A device's sensors that have a value.
pub type Sensors = BTreeMap<Text, Value>;

/// What one device remembers between rounds. Only the program that made it looks inside.
pub type State = Box<dyn Any + Send + Sync>;
