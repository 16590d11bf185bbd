//! Limits that every language and every decoder share.

/// Bytes in one source file.
pub const SOURCE_BYTES: usize = 512 * 1024;
/// Bytes in all the files of a bundle.
pub const BUNDLE_BYTES: usize = 1024 * 1024;
/// Files in a bundle.
pub const BUNDLE_FILES: usize = 256;
/// How deeply expressions may nest in a source file. Each link of an operator chain is a level.
pub const SYNTAX_DEPTH: usize = 500;
/// The [weight](crate::Value::weight) of one value.
pub const VALUE_WEIGHT: u32 = 200_000;
/// How deeply tuples, records and closures may nest in one value.
pub const VALUE_DEPTH: u32 = 100;
/// Slots in one level of an export.
pub const EXPORT_SLOTS: usize = 16_384;
/// How deeply the subtrees of an export may nest.
pub const EXPORT_DEPTH: usize = 256;
/// The weight of all the values of an export, plus one for each slot of each level.
pub const EXPORT_WEIGHT: u64 = 400_000;
/// Named outputs of one round.
pub const OUTPUTS: usize = 256;
/// Names that one program keeps on one device.
pub const KEPT_NAMES: usize = 256;
/// The weight of their values together. A daemon may write them all once a minute.
pub const KEPT_WEIGHT: u64 = 20_000;
/// Characters in one such name.
pub const KEPT_NAME_CHARACTERS: usize = 64;
/// Periods after its last good round for which a device that is dead, failing or stuck still counts as a neighbor.
pub const SILENT_PERIODS: u32 = 6;
