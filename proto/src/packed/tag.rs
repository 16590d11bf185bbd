//! The first byte of each item. A byte below `NULL` is that whole number, as a float.

pub(super) const NULL: u8 = 0x80;
pub(super) const FALSE: u8 = 0x81;
pub(super) const TRUE: u8 = 0x82;
pub(super) const FLOAT: u8 = 0x83;
pub(super) const WHOLE: u8 = 0x84;
pub(super) const NEGATIVE_WHOLE: u8 = 0x85;
pub(super) const INFINITY: u8 = 0x86;
pub(super) const INT: u8 = 0x87;
pub(super) const DEVICE: u8 = 0x88;
pub(super) const TEXT: u8 = 0x89;
pub(super) const TUPLE: u8 = 0x8A;
pub(super) const RECORD: u8 = 0x8B;
pub(super) const FUNCTION: u8 = 0x8C;
pub(super) const TAGGED: u8 = 0x8D;
// The rest occur only in trees.
pub(super) const EMPTY: u8 = 0xF0;
pub(super) const EMPTY_RUN: u8 = 0xF1;
pub(super) const REACHED: u8 = 0xF2;
pub(super) const CHILD: u8 = 0xF3;
pub(super) const END: u8 = 0xF4;

/// `WHOLE` and `NEGATIVE_WHOLE` are for numbers below this, every one of which a float holds.
pub(super) const WHOLE_LIMIT: u64 = 1 << 53;
