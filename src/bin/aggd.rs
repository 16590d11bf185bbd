//! The `aggd` binary.

fn main() {}
