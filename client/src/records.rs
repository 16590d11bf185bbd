//! Reads the fleet's signed records. Only their signatures are believed, never a node's word.

use std::time::{Duration, SystemTime};

use aggd_proto::Record;
use aggd_proto::wire::{self, answer, question};

use crate::client::Client;
use crate::error::Error;
use crate::view::View;

/// The time since 1970, by this machine's clock.
pub(crate) fn unix_time() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// Says that this user does `act` now.
pub(crate) fn stamp(act: wire::Act) -> wire::Stamp {
    let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let user = ["USER", "LOGNAME"].into_iter().find_map(|name| std::env::var(name).ok());
    let user = user.map(|user| user + "@").unwrap_or_default() + &host;
    let user = aggd_core::text::shortened(&user, 128).into_owned();
    wire::Stamp { unix_seconds: unix_time().as_secs(), user, restores: 0, act: act.into() }
}

impl Client {
    /// The latest record of `subject`, about which the survey of `view` has asked.
    pub(crate) async fn latest(&mut self, view: &View, subject: &str) -> Result<Option<Record>, Error> {
        let holders = view.nodes.iter().filter_map(|node| Some((node.report.record.as_ref()?, node)));
        let newest = holders.max_by_key(|(id, node)| (id.version, &id.digest, node.member == *self.entry()));
        let Some((_, node)) = newest else { return Ok(None) };
        let record = match self.ask_node(node, question::Kind::Fetch(subject.to_owned())).await? {
            answer::Kind::Record(signed) => Record::verify(&signed, self.operator.signer.fleet()).ok(),
            _ => None,
        };
        let record = record.filter(|record| record.id.subject == subject);
        record.map(Some).ok_or_else(|| Error::InvalidDeployment { node: node.name().to_owned() })
    }

    /// The records that `listing` asks for, from the node that has heard most. Only a new node can say, and
    /// with none the error says that `what` needs one.
    pub(crate) async fn list(
        &mut self,
        view: &View,
        mut listing: wire::Listing,
        what: &'static str,
    ) -> Result<Vec<Record>, Error> {
        let able = view.nodes.iter().filter(|node| !node.is_old());
        let Some(node) = able.max_by_key(|node| (node.report.record_sum, node.member == *self.entry()))
        else {
            return view.require(what).map(|()| Vec::new());
        };
        let (fleet, mut records) = (self.operator.signer.fleet(), Vec::new());
        for _ in 0..aggd_node::limits::RECORDS {
            let answer::Kind::Records(page) =
                self.ask_node(node, question::Kind::List(listing.clone())).await?
            else {
                break;
            };
            records.extend(page.records.iter().filter_map(|signed| Record::verify(signed, fleet).ok()));
            if page.next <= listing.after {
                return Ok(records);
            }
            listing.after = page.next;
        }
        Err(Error::UnexpectedAnswer { node: node.name().to_owned() })
    }
}

pub(crate) fn with_prefix(prefix: &str) -> wire::Listing {
    wire::Listing { prefix: prefix.to_owned(), ..Default::default() }
}
