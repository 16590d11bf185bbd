//! Shuts a node or a token out of the fleet.

use std::collections::BTreeSet;
use std::time::Duration;

use aggd_proto::{Key, wire};

use crate::client::Client;
use crate::error::Error;
use crate::operator::Ledger;
use crate::rollout::{self, Progress, Rollout};
use crate::view::{View, is_called};

/// What to shut out.
pub struct Revocation<'a> {
    /// A node's name or id, or a token's label.
    pub target: &'a str,
    /// Takes it as a token's label, even if a node has that name.
    pub is_token: bool,
    /// Goes on even if that shuts out every node that can be reached.
    pub force: bool,
}

/// What a revocation did.
pub struct Revoked {
    /// Of the key that has come least far.
    pub rollout: Rollout,
    /// The names of the nodes that it shuts out.
    pub shut_out: Vec<String>,
    /// If that is one node, and its token still admits new ones, that token's label.
    pub live_token: Option<String>,
}

impl Client {
    /// Shuts a node or a token out, for good.
    pub async fn revoke(
        &mut self,
        revocation: &Revocation<'_>,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Revoked, Error> {
        self.operator.first_key("revoke")?;
        let view = self.survey(wire::Survey { details: true, ..Default::default() }).await?;
        let keys = keys_meant(revocation, &view, &self.operator.ledger)?;
        if keys.is_empty() {
            return Err(Error::NothingToRevoke {
                name: revocation.target.to_owned(),
                known: view.member_names(),
            });
        }
        let is_meant = |key: &[u8]| Key::from_bytes(key).is_some_and(|key| keys.contains(&key));
        let is_hit = |member: &wire::Member| is_meant(&member.key) || is_meant(&member.token);
        let others = view.nodes.iter().filter(|node| !is_hit(&node.member));
        let others: Vec<String> = others.map(|node| node.report.address.clone()).collect();
        if others.is_empty() && !revocation.force {
            return Err(Error::WouldShutOutAll);
        }
        if !others.is_empty() && is_hit(self.entry()) {
            let node = self.entry().name.clone();
            self.move_to(others)
                .await
                .map_err(|error| Error::NoOtherNode { node, error: Box::new(error) })?;
        }
        let mut ids = Vec::new();
        for &key in &keys {
            ids.push(self.publish(wire::Record::revoking(key)).await?);
            self.operator.record(|ledger| ledger.revoke(key));
        }
        let hit = Vec::from_iter(view.members().chain(view.former()).filter(|member| is_hit(member)));
        Ok(Revoked {
            rollout: rollout::follow_all(self, &ids, wait, progress).await?,
            shut_out: hit.iter().map(|member| member.name.clone()).collect(),
            live_token: match hit[..] {
                [only] if !is_meant(&only.token) => Some(only.label.clone()),
                _ => None,
            },
        })
    }
}

/// The key of the node that `revocation` names, or those of the tokens.
fn keys_meant(revocation: &Revocation<'_>, view: &View, ledger: &Ledger) -> Result<BTreeSet<Key>, Error> {
    let (target, former) = (revocation.target, view.former());
    let is_named = |member: &&wire::Member| !revocation.is_token && is_called(member, target);
    let named = view.members().chain(former.iter().copied()).filter(is_named);
    let nodes: BTreeSet<Key> = named.filter_map(|node| Key::from_bytes(&node.key)).collect();
    let users = || view.members().filter(|member| member.label == target);
    let (name, ids) = (target.to_owned(), nodes.iter().map(|key| key.device_id()).collect());
    let former = former.iter().copied().filter(is_named).map(wire::Member::id).collect();
    if nodes.len() > 1 {
        return Err(Error::AmbiguousRevocation { name, ids, former });
    }
    // A host with a token of its own name is meant both ways.
    if !nodes.is_empty() && users().any(|user| !is_named(&user)) {
        return Err(Error::NodeAndToken { name, ids, former });
    }
    let made_here = ledger.tokens().filter(|(_, label)| *label == target).map(|(key, _)| key);
    Ok(users().filter_map(|user| Key::from_bytes(&user.token)).chain(made_here).chain(nodes).collect())
}
