//! The sizes that a program and a running device may reach.

/// `device` blocks in a file.
pub(crate) const DEVICES: usize = 64;
/// Groups, controllables or uncontrollables of one device, or handlers of one name.
pub(crate) const DECLARATIONS: usize = aggd_core::limits::OUTPUTS;
/// Bytes in a string or a name.
pub(crate) const STRING_BYTES: usize = 255;
/// Dimensions of an array.
pub(crate) const DIMENSIONS: usize = 8;
/// The [size](crate::types::Type::size) of all the variables of a device.
pub(crate) const VARIABLES_SIZE: usize = 100_000;
/// The size of the arguments of one event or call.
pub(crate) const ARGUMENTS_SIZE: usize = 4096;
/// Names that a group lists, or leaves out of `all`.
pub(crate) const GROUP_NAMES: usize = 4096;
/// Events that wait in the input queue. The plant has as many places again to itself.
pub(crate) const QUEUED_EVENTS: usize = 4096;
/// Events that one round sends.
pub(crate) const SENT_EVENTS: usize = 4096;
/// Calls of one controllable whose arguments a round publishes.
pub(crate) const PUBLISHED_CALLS: usize = 256;
/// The work of one handler, and the work after which a round leaves its other events for the next.
pub(crate) const STEPS: u64 = 2_000_000;
