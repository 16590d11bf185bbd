//! The tasks that move one connection's bytes.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aggd_core::text::printable;
use aggd_net::lossy::nudge;
use aggd_net::transport::{Opened, close, close_code, read_frame, write_frame};
use aggd_node::{Handle, LinkId, Notice, Quality};
use aggd_proto::wire::{self, CloseCode, frame};
use aggd_proto::{Certificate, FRAME_BYTES, HELLO_BYTES, Key, Message};
use quinn::{Connection, RecvStream, SendStream};
use tokio::sync::Notify;
use tracing::{Instrument, Span, field};

use crate::inbox::Inbox;

/// A peer that lets this much pile up has stopped reading, and loses its link.
const BACKLOG_BYTES: usize = 32 * 1024 * 1024;
/// With each packet sent, the share of their weight that earlier ones keep in the loss figure.
const LOSS_MEMORY: f32 = 0.98;
/// With this many streams of exports unacknowledged, or this many bytes, further exports wait and replace each other.
const STREAMS_UNDER_WAY: usize = 4;
const BYTES_UNDER_WAY: usize = 16 * 1024;

pub(crate) struct Link {
    id: LinkId,
    connection: Connection,
    address: SocketAddr,
    outbox: Arc<Outbox>,
    /// Packets sent and lost: in all, and weighted toward the recent.
    counted: Option<(u64, u64)>,
    recent: (f32, f32),
    dropped: u64,
}

#[derive(Default)]
struct Outbox {
    waiting: Mutex<Waiting>,
    has_frame: Notify,
    has_export: Notify,
    wrote: Notify,
}

#[derive(Default)]
struct Waiting {
    frames: VecDeque<Vec<u8>>,
    frame_bytes: usize,
    exports: VecDeque<(Handle, Vec<u8>)>,
    may_join: bool,
}

impl Link {
    /// Starts moving bytes. The side that `dialed` opens the stream of frames.
    pub(crate) fn start(id: LinkId, opened: Opened, dialed: bool, operator: Key, inbox: Inbox) -> Link {
        let (outbox, connection) = (Arc::<Outbox>::default(), opened.connection.clone());
        let span = tracing::debug_span!("link", peer = field::Empty);
        tokio::spawn(serve(id, opened, dialed, operator, outbox.clone(), inbox).instrument(span));
        Link {
            id,
            address: connection.remote_address(),
            connection,
            outbox,
            counted: None,
            recent: (0.0, 0.0),
            dropped: 0,
        }
    }

    pub(crate) fn send_frame(&self, bytes: Vec<u8>) {
        let mut waiting = self.outbox.waiting();
        waiting.frame_bytes += bytes.len();
        if waiting.frame_bytes > BACKLOG_BYTES {
            return self.close(CloseCode::Overloaded);
        }
        waiting.frames.push_back(bytes);
        self.outbox.has_frame.notify_one();
    }

    pub(crate) fn send_datagram(&mut self, bytes: Vec<u8>) {
        self.dropped += u64::from(self.connection.datagram_send_buffer_space() < bytes.len());
        // It fails only on a connection that has ended, which its task reports.
        let _ = self.connection.send_datagram(bytes.into());
    }

    pub(crate) fn send_stream(&self, handle: Handle, bytes: Vec<u8>, may_join: bool) {
        let mut waiting = self.outbox.waiting();
        waiting.may_join = may_join;
        match waiting.exports.iter_mut().find(|export| export.0 == handle) {
            Some(superseded) => superseded.1 = bytes,
            None => waiting.exports.push_back((handle, bytes)),
        }
        let is_overloaded = waiting.exports.len() > 4 * aggd_node::limits::PROGRAMS;
        if is_overloaded { self.close(CloseCode::Overloaded) } else { self.outbox.has_export.notify_one() }
    }

    pub(crate) fn close(&self, code: CloseCode) {
        close(&self.connection, code);
    }

    /// Whether it has never been measured.
    pub(crate) fn is_new(&self) -> bool {
        self.counted.is_none()
    }

    pub(crate) fn measure(&mut self) -> Notice {
        // QUIC has followed the peer to a new address. Only a new greeting tells both nodes of it.
        if self.connection.remote_address() != self.address {
            self.close(CloseCode::Duplicate);
        }
        let path = self.connection.stats().path;
        // The handshake does not count: it is repeated until the other host is up.
        let counts = (path.sent_packets, path.lost_packets);
        let before = self.counted.replace(counts).unwrap_or(counts);
        let (sent, lost) =
            (counts.0.saturating_sub(before.0) as f32, counts.1.saturating_sub(before.1) as f32);
        let memory = LOSS_MEMORY.powf(sent);
        self.recent = (self.recent.0 * memory + sent, self.recent.1 * memory + lost);
        let loss = (self.recent.1 / self.recent.0.max(1.0)).min(1.0);
        Notice::Measured {
            link: self.id,
            quality: Quality { round_trip: path.rtt, loss, dropped: self.dropped },
        }
    }
}

impl Outbox {
    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What goes on the next stream.
    fn next_exports(&self) -> Vec<u8> {
        let mut waiting = self.waiting();
        let (mut joined, may_join) = (waiting.exports.pop_front().unwrap_or_default().1, waiting.may_join);
        while may_join
            && waiting.exports.front().is_some_and(|next| joined.len() + next.1.len() <= FRAME_BYTES)
        {
            joined.extend(waiting.exports.pop_front().unwrap_or_default().1);
        }
        joined
    }

    fn next_frame(&self) -> Option<Vec<u8>> {
        let mut waiting = self.waiting();
        waiting.frames.pop_front().inspect(|frame| waiting.frame_bytes -= frame.len())
    }
}

async fn serve(link: LinkId, opened: Opened, dialed: bool, operator: Key, outbox: Arc<Outbox>, inbox: Inbox) {
    let (Opened { connection, key, address }, mut peer) = (opened, None);
    let greeted = |hello: &[u8]| {
        // The node checks the greeting itself, so only the debug log is worth the signatures.
        peer = tracing::enabled!(tracing::Level::DEBUG).then(|| member_name(hello, key, operator)).flatten();
        Span::current().record("peer", peer.as_deref());
    };
    let work = async {
        let (send, receive) =
            if dialed { connection.open_bi().await? } else { connection.accept_bi().await? };
        tokio::select! {
            ended = read_all(link, &connection, receive, &inbox, greeted) => ended,
            ended = write_frames(send, &outbox) => ended,
            ended = write_exports(&connection, &outbox) => ended,
            ended = nudge(&connection, &outbox.wrote) => ended,
        }
    };
    let _: io::Result<()> = work.await;
    if connection.close_reason().is_none() {
        close(&connection, CloseCode::Malformed);
    }
    if let Some(reason) = connection.close_reason() {
        let (peer, reason) = (peer.as_deref(), reason.to_string());
        let who = peer.unwrap_or(if key == operator { "the operator" } else { "a stranger" });
        tracing::debug!(peer, "the connection to {who} at {address} has ended: {}", printable(&reason));
    }
    inbox.notify(Notice::Closed { link, code: close_code(&connection) }).await;
}

/// The name of the member with `key`, if its greeting proves one.
fn member_name(hello: &[u8], key: Key, operator: Key) -> Option<String> {
    let frame::Kind::Hello(hello) = wire::Frame::decode(hello).ok()?.kind? else { return None };
    let certificate = Certificate::verify(&hello.certificate, operator).ok()?;
    (certificate.node == key).then_some(certificate.name)
}

async fn read_all(
    link: LinkId,
    connection: &Connection,
    mut frames: RecvStream,
    inbox: &Inbox,
    greeted: impl FnOnce(&[u8]),
) -> io::Result<()> {
    // Until it has greeted, a stranger gets to send only this much.
    let bytes = read_frame(&mut frames, HELLO_BYTES).await?;
    greeted(&bytes);
    inbox.notify(Notice::Frame { link, bytes }).await;
    // A task of its own, so that the most frequent event polls nothing else.
    tokio::spawn(read_datagrams(link, connection.clone(), inbox.clone()));
    let read_frames = async {
        loop {
            let bytes = read_frame(&mut frames, FRAME_BYTES).await?;
            inbox.notify(Notice::Frame { link, bytes }).await;
        }
    };
    let read_exports = async {
        loop {
            let bytes =
                connection.accept_uni().await?.read_to_end(FRAME_BYTES).await.map_err(io::Error::other)?;
            inbox.notify(Notice::Stream { link, bytes }).await;
        }
    };
    tokio::select! {
        ended = read_frames => ended,
        ended = read_exports => ended,
    }
}

async fn read_datagrams(link: LinkId, connection: Connection, inbox: Inbox) {
    while let Ok(bytes) = connection.read_datagram().await {
        inbox.notify(Notice::Datagram { link, bytes: bytes.to_vec() }).await;
    }
}

async fn write_frames(mut stream: SendStream, outbox: &Outbox) -> io::Result<()> {
    loop {
        match outbox.next_frame() {
            Some(frame) => {
                write_frame(&mut stream, &frame).await?;
                outbox.wrote.notify_one();
            }
            None => outbox.has_frame.notified().await,
        }
    }
}

/// Each goes to its end: were a newer export to cut off an older, none might ever cross a slow link.
async fn write_exports(connection: &Connection, outbox: &Outbox) -> io::Result<()> {
    let mut under_way: VecDeque<(SendStream, usize)> = VecDeque::new();
    loop {
        while outbox.waiting().exports.is_empty() {
            outbox.has_export.notified().await;
        }
        while (under_way.len() >= STREAMS_UNDER_WAY
            || under_way.iter().map(|it| it.1).sum::<usize>() > BYTES_UNDER_WAY)
            && let Some((oldest, _)) = under_way.pop_front()
        {
            oldest.stopped().await?;
        }
        let mut stream = connection.open_uni().await?;
        let bytes = outbox.next_exports();
        let length = bytes.len();
        stream.write_chunk(bytes.into()).await?;
        stream.finish()?;
        outbox.wrote.notify_one();
        under_way.push_back((stream, length));
    }
}
