//! Sends exports to the peers that want them, and keeps those that arrive.

use std::cmp::Reverse;
use std::sync::Arc;

use aggd_core::Export;
use aggd_proto::{Message, pack_tree, unpack_tree, wire};

use crate::links::Profile;
use crate::programs::Running;
use crate::{Action, Handle, LinkId, Node, Session, Time};

/// A tree up to this size is sent whole each time: a heartbeat would save little beside the packet's headers.
const SMALL_BYTES: usize = 200;
/// A tree up to this size fits a datagram on every path that QUIC accepts.
const DATAGRAM_BYTES: usize = 1100;

/// What one peer has been sent of one program.
pub(crate) struct Feed {
    /// The peer's handle for the program.
    handle: Handle,
    /// The last tree, unless it was small.
    tree: Option<Arc<[u8]>>,
    /// The sequence number under which that tree went on a stream, and so is sure to arrive.
    streamed: Option<u64>,
}

/// The latest export of one session. It outlives its link until it expires, and its expiry while the link
/// lasts, since a heartbeat may renew it.
pub(crate) struct Heard {
    pub(crate) sender: Profile,
    pub(crate) export: Arc<Export>,
    pub(crate) at: Time,
    link: LinkId,
    tree: Vec<u8>,
    /// The sequence numbers of the tree, and of the latest message, heartbeats included.
    tree_sequence: u64,
    sequence: u64,
}

impl Feed {
    fn next(&mut self, link: LinkId, sequence: u64, tree: &Arc<[u8]>) -> Action {
        let is_unchanged = self.tree.as_ref() == Some(tree);
        let mut message = wire::Export { handle: self.handle, sequence, ..wire::Export::default() };
        if let Some(streamed) = self.streamed.filter(|_| is_unchanged) {
            message.same_as = streamed;
            return Action::Datagram { link, bytes: message.encode_to_vec() };
        }
        message.tree = tree.to_vec();
        self.tree = (tree.len() > SMALL_BYTES).then(|| tree.clone());
        self.streamed = (is_unchanged || tree.len() > DATAGRAM_BYTES).then_some(sequence);
        match self.streamed {
            Some(_) => Action::Stream { link, handle: self.handle, bytes: message.encode_to_vec() },
            None => Action::Datagram { link, bytes: message.encode_to_vec() },
        }
    }
}

impl Node {
    /// Sends a program's export to every peer that wants it, or to `only` that one.
    pub(crate) fn send_export(&mut self, handle: Handle, only: Option<LinkId>) {
        let Some(program) = self.programs.running.get_mut(&handle) else { return };
        let Some(export) = &program.export else { return };
        program.sequence += 1;
        let shared: Option<Arc<[u8]>> = (!export.is_addressed()).then(|| pack_tree(export, 0).into());
        let links = only.map_or(0..=LinkId::MAX, |link| link..=link);
        let actions = self.links.peers.range_mut(links).filter_map(|(&link, peer)| {
            let feed = peer.feeds.get_mut(&program.digest)?;
            let tree = shared.clone().unwrap_or_else(|| pack_tree(export, peer.profile.id).into());
            Some(feed.next(link, program.sequence, &tree))
        });
        actions.collect::<Vec<_>>().into_iter().for_each(|action| self.act(action));
    }

    /// A peer that newly wants a program's export gets it at once.
    pub(crate) fn subscribed(&mut self, link: LinkId, subscriptions: Vec<wire::Subscription>) {
        let Some(peer) = self.links.peers.get_mut(&link) else { return };
        let mut before = std::mem::take(&mut peer.feeds);
        let mut owed = Vec::new();
        for wire::Subscription { handle, digest } in subscriptions {
            let feed = before.remove(&digest).filter(|feed| feed.handle == handle).unwrap_or_else(|| {
                let running = self.programs.running.iter().find(|(_, program)| program.digest == digest);
                owed.extend(running.map(|(&own, _)| own));
                Feed { handle, tree: None, streamed: None }
            });
            peer.feeds.insert(digest, feed);
        }
        owed.into_iter().for_each(|handle| self.send_export(handle, Some(link)));
    }

    pub(crate) fn export_arrived(&mut self, link: LinkId, bytes: &[u8]) {
        self.traffic.bytes_received += bytes.len() as u64;
        let kept = wire::Export::decode(bytes).ok().and_then(|message| self.keep_export(link, message));
        self.traffic.dropped += u64::from(kept.is_none());
    }

    fn keep_export(&mut self, link: LinkId, message: wire::Export) -> Option<()> {
        let peer = self.links.peers.get(&link)?;
        let is_neighbor = self.is_neighbor(&peer.profile);
        let program = self.programs.running.get_mut(&message.handle)?;
        let (id, sequence) = ((peer.profile.id, peer.session), message.sequence);
        let timeout = self.settings.neighbors.timeout_for(peer.profile.period);
        let mut is_news = true;
        match program.heard.get_mut(&id) {
            Some(heard) if message.same_as != 0 || message.tree == heard.tree => {
                if message.same_as == 0 {
                    heard.tree_sequence = heard.tree_sequence.max(sequence);
                }
                if message.same_as > heard.tree_sequence || sequence <= heard.sequence {
                    return None;
                }
                is_news = self.now > heard.at + timeout;
                (heard.at, heard.sequence, heard.link) = (self.now, sequence, link);
            }
            Some(heard) if sequence <= heard.sequence => return None,
            None if message.same_as != 0 => return None,
            _ => {
                let Ok(export) = unpack_tree(&message.tree) else {
                    program.rejected += 1;
                    return None;
                };
                let heard = Heard {
                    sender: peer.profile.clone(),
                    export: Arc::new(export),
                    at: self.now,
                    link,
                    tree: message.tree,
                    tree_sequence: sequence,
                    sequence,
                };
                program.heard.insert(id, heard);
            }
        }
        program.unsettled |= is_news && is_neighbor;
        Some(())
    }

    pub(crate) fn profile_changed(&mut self, session: Session, profile: &Profile) {
        for program in self.programs.running.values_mut() {
            if let Some(heard) = program.heard.get_mut(&(profile.id, session)) {
                program.unsettled |= heard.sender.position != profile.position;
                heard.sender = profile.clone();
            }
        }
    }

    /// The exports that a round of `program` reads now, in ascending id. Of two sessions with one id,
    /// after a restart or a cloning, the one with the later link counts.
    pub(crate) fn live_exports<'a>(&self, program: &'a Running) -> Vec<&'a Heard> {
        let is_live = |heard: &&Heard| {
            self.now <= heard.at + self.settings.neighbors.timeout_for(heard.sender.period)
                && self.is_neighbor(&heard.sender)
        };
        let mut live: Vec<&Heard> = program.heard.values().filter(is_live).collect();
        live.sort_by_key(|heard| (heard.sender.id, Reverse(heard.link)));
        live.dedup_by_key(|heard| heard.sender.id);
        live
    }

    pub(crate) fn forget_exports(&mut self) {
        for program in self.programs.running.values_mut() {
            let before = program.heard.len();
            program.heard.retain(|&(_, session), heard| {
                self.now <= heard.at + self.settings.neighbors.timeout_for(heard.sender.period)
                    || self.links.has_session(session)
            });
            program.unsettled |= program.heard.len() < before;
        }
    }
}
