//! The QUIC endpoint, certificates and discovery, for daemons and clients alike.

mod certificate;
pub mod lossy;
pub mod mdns;
pub mod transport;
