//! The tasks that move one connection's bytes.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aggd_node::{Handle, LinkId, Notice};
use aggd_proto::wire::CloseCode;
use aggd_proto::{FRAME_BYTES, HELLO_BYTES};
use quinn::{Connection, RecvStream, SendStream};
use tokio::sync::Notify;

use crate::shell::Inbox;
use crate::transport::{close, close_code, read_frame, write_frame};

/// A peer that lets this much pile up has stopped reading, and loses its link.
const BACKLOG_BYTES: usize = 32 * 1024 * 1024;
/// At each measurement, the share of their weight that earlier packets keep in the loss figure.
const LOSS_MEMORY: f32 = 0.8;

pub(crate) struct Link {
    id: LinkId,
    connection: Connection,
    outbox: Arc<Outbox>,
    /// Packets sent and lost: in all, and weighted toward the recent.
    counted: (u64, u64),
    recent: (f32, f32),
}

#[derive(Default)]
struct Outbox {
    waiting: Mutex<Waiting>,
    has_frame: Notify,
    has_export: Notify,
}

#[derive(Default)]
struct Waiting {
    frames: VecDeque<Vec<u8>>,
    frame_bytes: usize,
    exports: VecDeque<(Handle, Vec<u8>)>,
}

impl Link {
    /// Starts moving bytes. The side that `dialed` opens the stream of frames.
    pub(crate) fn start(id: LinkId, connection: Connection, dialed: bool, inbox: Inbox) -> Link {
        let outbox = Arc::<Outbox>::default();
        tokio::spawn(serve(id, connection.clone(), dialed, outbox.clone(), inbox));
        Link { id, connection, outbox, counted: (0, 0), recent: (0.0, 0.0) }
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

    pub(crate) fn send_datagram(&self, bytes: Vec<u8>) {
        // It fails only on a connection that has ended, which its task reports.
        let _ = self.connection.send_datagram(bytes.into());
    }

    pub(crate) fn send_stream(&self, handle: Handle, bytes: Vec<u8>) {
        let mut waiting = self.outbox.waiting();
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
        self.counted == (0, 0)
    }

    pub(crate) fn measure(&mut self) -> Notice {
        let path = self.connection.stats().path;
        let (sent, lost) = std::mem::replace(&mut self.counted, (path.sent_packets, path.lost_packets));
        self.recent.0 = self.recent.0 * LOSS_MEMORY + path.sent_packets.saturating_sub(sent) as f32;
        self.recent.1 = self.recent.1 * LOSS_MEMORY + path.lost_packets.saturating_sub(lost) as f32;
        let loss = (self.recent.1 / self.recent.0.max(1.0)).min(1.0);
        Notice::Quality { link: self.id, round_trip: path.rtt, loss }
    }
}

impl Outbox {
    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next_frame(&self) -> Option<Vec<u8>> {
        let mut waiting = self.waiting();
        waiting.frames.pop_front().inspect(|frame| waiting.frame_bytes -= frame.len())
    }
}

async fn serve(link: LinkId, connection: Connection, dialed: bool, outbox: Arc<Outbox>, inbox: Inbox) {
    let work = async {
        let (send, receive) =
            if dialed { connection.open_bi().await? } else { connection.accept_bi().await? };
        tokio::select! {
            ended = read_all(link, &connection, receive, &inbox) => ended,
            ended = write_frames(send, &outbox) => ended,
            ended = write_exports(&connection, &outbox) => ended,
        }
    };
    let _: io::Result<()> = work.await;
    if connection.close_reason().is_none() {
        close(&connection, CloseCode::Malformed);
    }
    inbox.notify(Notice::Closed { link, code: close_code(&connection) }).await;
}

async fn read_all(
    link: LinkId,
    connection: &Connection,
    mut frames: RecvStream,
    inbox: &Inbox,
) -> io::Result<()> {
    // Until it has greeted, a stranger gets to send only this much.
    let bytes = read_frame(&mut frames, HELLO_BYTES).await?;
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
            inbox.notify(Notice::Export { link, bytes }).await;
        }
    };
    tokio::select! {
        ended = read_frames => ended,
        ended = read_exports => ended,
    }
}

async fn read_datagrams(link: LinkId, connection: Connection, inbox: Inbox) {
    while let Ok(bytes) = connection.read_datagram().await {
        inbox.notify(Notice::Export { link, bytes: bytes.to_vec() }).await;
    }
}

async fn write_frames(mut stream: SendStream, outbox: &Outbox) -> io::Result<()> {
    loop {
        match outbox.next_frame() {
            Some(frame) => write_frame(&mut stream, &frame).await?,
            None => outbox.has_frame.notified().await,
        }
    }
}

/// One at a time, each to its end: were a newer export to cut off an older, none might ever cross a slow link.
async fn write_exports(connection: &Connection, outbox: &Outbox) -> io::Result<()> {
    loop {
        let next = outbox.waiting().exports.pop_front();
        let Some((_, bytes)) = next else {
            outbox.has_export.notified().await;
            continue;
        };
        let mut stream = connection.open_uni().await?;
        stream.write_chunk(bytes.into()).await?;
        stream.finish()?;
        stream.stopped().await?;
    }
}
