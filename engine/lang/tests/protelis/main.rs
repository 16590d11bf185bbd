//! Protelis, from source text to the values on small networks.

mod alignment;
mod collection;
mod everyday;
mod harness;
mod hostile;
mod java;
mod methods;
mod modules;
mod organization;
mod spreading;
mod standing_in;
mod syntax;
mod time;
mod values;
