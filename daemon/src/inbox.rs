//! What other tasks and threads send to the loop.

use aggd_net::transport::Opened;
use aggd_node::{Notice, Stats};
use tokio::sync::{mpsc, oneshot};

/// When this many messages wait for the loop, their senders wait too.
const MESSAGES: usize = 64;

pub(crate) enum Message {
    Notice(Notice),
    Opened { opened: Opened, dialed: Option<String> },
    Stats(oneshot::Sender<Stats>),
}

/// The way into the loop, for other tasks and threads. Once the loop has ended, what they send is dropped.
#[derive(Clone)]
pub(crate) struct Inbox(mpsc::Sender<Message>);

impl Inbox {
    pub(crate) fn new() -> (Inbox, mpsc::Receiver<Message>) {
        let (sender, messages) = mpsc::channel(MESSAGES);
        (Inbox(sender), messages)
    }

    pub(crate) async fn notify(&self, notice: Notice) {
        let _ = self.0.send(Message::Notice(notice)).await;
    }

    pub(crate) fn notify_from_thread(&self, notice: Notice) {
        let _ = self.0.blocking_send(Message::Notice(notice));
    }

    /// None once the loop has ended.
    pub(crate) async fn stats(&self) -> Option<Stats> {
        let (reply, answer) = oneshot::channel();
        self.0.send(Message::Stats(reply)).await.ok()?;
        answer.await.ok()
    }

    pub(crate) async fn opened(&self, opened: Opened, dialed: Option<String>) {
        let _ = self.0.send(Message::Opened { opened, dialed }).await;
    }
}
