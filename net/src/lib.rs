//! The QUIC endpoint, certificates, discovery and the HTTP server, for daemons and clients alike.

mod certificate;
pub mod echo;
pub mod http;
pub mod lossy;
pub mod mdns;
pub mod transport;
