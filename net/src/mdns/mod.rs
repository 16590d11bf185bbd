//! Finds daemons on the local networks, by libp2p's mDNS.
//!
//! A client asks with libp2p's own code. That code answers every query at once and cannot listen without asking,
//! so 300 hosts that start together would send 45,000 answers. A daemon sends the same packets at its own pace.

mod announcer;
mod pace;
mod packet;
mod search;

pub use announcer::{Announcer, Sighting};
pub use search::Search;
