//! Aggregate programs written in Rust.
