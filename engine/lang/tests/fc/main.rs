//! The `.fc` language, its library, its examples and its manual.

mod backport;
mod builtins;
mod calculus;
mod examples;
mod imports;
mod library;
mod limits;
mod manual;
mod messages;
mod processes;
mod records;
mod support;
mod syntax;
mod typing;
