//! Tells the node of the daemons that mDNS finds.

use std::net::SocketAddr;

use aggd_net::mdns::{Announcer, Sighting};
use aggd_node::{Notice, Session};

use crate::inbox::Inbox;

/// Announces `listen` for as long as the node runs.
pub(crate) async fn run(listen: SocketAddr, session: Session, also_broadcasts: bool, inbox: Inbox) {
    match Announcer::start(listen, session, also_broadcasts) {
        Ok(mut announcer) => {
            inbox.notify(Notice::Searching).await;
            loop {
                let Sighting { address, session, network } = announcer.next().await;
                let (address, network) = (address.to_string(), network.to_string());
                inbox.notify(Notice::Discovered { address, session, network }).await;
            }
        }
        Err(error) => {
            let text = format!("mDNS cannot start ({error}), so only `network.peers` and callers are linked");
            tracing::error!("{text}");
            inbox.notify(Notice::Warning { topic: "mdns".to_owned(), text: Some(text) }).await;
        }
    }
}
