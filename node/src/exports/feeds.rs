//! Sends each program's export to the peers that want it, when it has changed.
//!
//! It goes on a stream, so QUIC repeats it until it has arrived, and those of all programs go together.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::{DeviceId, Export};
use aggd_proto::{Message, pack_tree, wire};

use crate::effects::Effects;
use crate::interface::{Action, Handle, LinkId, Time};
use crate::mesh::Peer;
use crate::timers::Timer;

/// How long a changed export waits for the rounds of other programs to end.
const GATHER_TIME: Duration = Duration::from_millis(20);
/// Protocol version 1: a tree up to this size is sent whole each time, since a heartbeat would save little.
const SMALL_BYTES: usize = 200;
/// Protocol version 1: a tree up to this size fits a datagram on every path that QUIC accepts.
const DATAGRAM_BYTES: usize = 1100;

#[derive(Default)]
pub(crate) struct Feeds {
    /// By the program's digest.
    latest: BTreeMap<Vec<u8>, Latest>,
    readers: BTreeMap<LinkId, Reader>,
    sequence: u64,
}

/// What there is to say of one program.
#[derive(Default)]
struct Latest {
    /// With the start of the last round that gave it.
    export: Option<(Arc<Export>, Time)>,
    /// Its packed form, unless that differs from one reader to the next.
    tree: Option<Arc<[u8]>>,
    is_stalled: bool,
    /// The sequence numbers of the last change, and of the last round.
    changed: u64,
    renewed: u64,
}

struct Reader {
    id: DeviceId,
    is_legacy: bool,
    /// By the program's digest.
    feeds: BTreeMap<Vec<u8>, Feed>,
}

/// What one peer has been sent of one program.
#[derive(Default)]
struct Feed {
    /// The peer's handle for the program.
    handle: Handle,
    sequence: u64,
    tree: Option<Arc<[u8]>>,
    is_stalled: bool,
    /// Protocol version 1: the sequence number under which that tree went on a stream.
    streamed: Option<u64>,
}

impl Latest {
    fn tree_for(&self, reader: DeviceId) -> Option<Arc<[u8]>> {
        self.tree.clone().or_else(|| Some(pack_tree(&self.export.as_ref()?.0, reader).into()))
    }
}

impl Feed {
    fn next(&mut self, link: LinkId, reader: DeviceId, latest: &Latest, now: Time) -> Option<Action> {
        let before = std::mem::replace(&mut self.sequence, latest.renewed);
        let tree = (before < latest.changed).then(|| latest.tree_for(reader))?;
        if (&self.tree, self.is_stalled) == (&tree, latest.is_stalled) {
            return None;
        }
        let export = wire::Export {
            handle: self.handle,
            sequence: self.sequence,
            tree: tree.as_deref().unwrap_or_default().to_vec(),
            same_as: 0,
            made_micros: latest.export.as_ref().map_or(0, |(_, at)| at.as_micros().max(1) as u64),
            stalled: latest.is_stalled,
        };
        (self.tree, self.is_stalled) = (tree, latest.is_stalled);
        let bytes =
            wire::Exports { exports: vec![export], sent_micros: now.as_micros() as u64 }.encode_to_vec();
        Some(Action::Stream { link, handle: self.handle, bytes, may_join: true })
    }

    /// A node of protocol version 1 must hear of every round.
    fn next_for_legacy(&mut self, link: LinkId, reader: DeviceId, latest: &Latest) -> Option<Action> {
        let (before, sequence) = (std::mem::replace(&mut self.sequence, latest.renewed), latest.renewed);
        let tree = (before < sequence && !latest.is_stalled).then(|| latest.tree_for(reader))??;
        let is_unchanged = self.tree.as_ref() == Some(&tree);
        let mut message = wire::Export { handle: self.handle, sequence, ..wire::Export::default() };
        if let Some(streamed) = self.streamed.filter(|_| is_unchanged) {
            message.same_as = streamed;
            return Some(Action::Datagram { link, bytes: message.encode_to_vec() });
        }
        message.tree = tree.to_vec();
        self.streamed = (is_unchanged || tree.len() > DATAGRAM_BYTES).then_some(sequence);
        self.tree = (tree.len() > SMALL_BYTES).then_some(tree);
        let bytes = message.encode_to_vec();
        Some(match self.streamed {
            Some(_) => Action::Stream { link, handle: self.handle, bytes, may_join: false },
            None => Action::Datagram { link, bytes },
        })
    }
}

impl Feeds {
    /// Notes what a peer wants. It gets at once what it newly wants.
    pub(crate) fn subscribe(&mut self, cx: &mut Effects, peer: &Peer, subscriptions: &[wire::Subscription]) {
        let fresh = || Reader { id: peer.id(), is_legacy: peer.is_legacy, feeds: BTreeMap::new() };
        let reader = self.readers.entry(peer.link).or_insert_with(fresh);
        let mut before = std::mem::take(&mut reader.feeds);
        for wire::Subscription { handle, digest } in subscriptions {
            let feed = before.remove(digest).filter(|feed| feed.handle == *handle).unwrap_or_else(|| {
                cx.wake(Timer::Flush, cx.now);
                Feed { handle: *handle, ..Feed::default() }
            });
            reader.feeds.insert(digest.clone(), feed);
        }
    }

    pub(crate) fn unlinked(&mut self, link: LinkId) {
        self.readers.remove(&link);
    }

    /// Takes the export of a good round that began at `made_at`. The same `Arc` means the same export.
    pub(crate) fn publish(
        &mut self,
        cx: &mut Effects,
        digest: &[u8],
        export: &Arc<Export>,
        made_at: Time,
        is_timed: bool,
    ) {
        let (sequence, latest) = self.advance(cx, digest);
        let is_new = latest.export.as_ref().is_none_or(|(earlier, _)| !Arc::ptr_eq(earlier, export));
        if is_new {
            latest.tree = (!export.is_addressed()).then(|| pack_tree(export, 0).into());
        }
        if is_new || latest.is_stalled {
            latest.changed = sequence;
        }
        if is_timed || latest.changed == sequence {
            latest.renewed = sequence;
        }
        (latest.export, latest.is_stalled) = (Some((export.clone(), made_at)), false);
    }

    /// Tells the readers that a program gives no good rounds, which they cannot tell from its silence.
    pub(crate) fn stall(&mut self, cx: &mut Effects, digest: &[u8]) {
        let (sequence, latest) = self.advance(cx, digest);
        (latest.is_stalled, latest.changed, latest.renewed) = (true, sequence, sequence);
    }

    fn advance(&mut self, cx: &mut Effects, digest: &[u8]) -> (u64, &mut Latest) {
        cx.wake(Timer::Flush, cx.now + GATHER_TIME);
        self.sequence += 1;
        if !self.latest.contains_key(digest) {
            self.latest.insert(digest.to_vec(), Latest::default());
        }
        (self.sequence, self.latest.get_mut(digest).expect("it is there now"))
    }

    pub(crate) fn withdraw(&mut self, digest: &[u8]) {
        self.latest.remove(digest);
    }

    pub(crate) fn flush(&mut self, cx: &mut Effects) {
        for (&link, reader) in &mut self.readers {
            for (digest, feed) in &mut reader.feeds {
                let action = self.latest.get(digest).and_then(|latest| match reader.is_legacy {
                    true => feed.next_for_legacy(link, reader.id, latest),
                    false => feed.next(link, reader.id, latest, cx.now),
                });
                action.into_iter().for_each(|action| cx.act(action));
            }
        }
    }
}
