//! One connection to the broker, from its first packet to its last.

use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::{broadcast, mpsc, oneshot};
use tokio::time::{Instant, sleep, sleep_until};

use super::broker::{Broker, Stream, in_time};
use super::error::MqttError;
use super::packets::{DISCONNECT, Decoder, Incoming, KEEP_ALIVE, Message, PING, Version};

/// A pause of [`CHUNK_GAP`] after this many bytes holds a connection to about 4 MiB a second.
const CHUNK_BYTES: usize = 32 * 1024;
const CHUNK_GAP: Duration = Duration::from_millis(8);

type Reply = oneshot::Sender<Result<(), String>>;

pub(super) enum Request {
    Publish(Message),
    Subscribe(String, broadcast::Sender<Arc<Message>>),
    Disconnect,
}

/// What devices use an open connection through.
#[derive(Clone)]
pub(crate) struct Connection {
    requests: mpsc::Sender<(Request, Reply)>,
}

impl Connection {
    /// Ends when the broker has taken the message.
    pub(crate) async fn publish(&self, message: Message) -> Result<(), MqttError> {
        let topic = message.topic.clone();
        self.ask(Request::Publish(message))
            .await?
            .map_err(|reason| MqttError::MessageRefused { topic, reason })
    }

    /// A reader that falls more than `backlog` messages behind loses the oldest.
    pub(crate) async fn subscribe(&self, filter: &str, backlog: usize) -> Result<Subscription, MqttError> {
        let (sender, messages) = broadcast::channel(backlog);
        let answer = self.ask(Request::Subscribe(filter.to_owned(), sender)).await?;
        answer.map_err(|reason| MqttError::SubscriptionRefused { topic: filter.to_owned(), reason })?;
        Ok(Subscription(messages))
    }

    /// Ends the connection without its last will.
    pub(crate) async fn disconnect(&self) {
        let _ = self.ask(Request::Disconnect).await;
    }

    pub(crate) async fn closed(&self) {
        self.requests.closed().await;
    }

    async fn ask(&self, request: Request) -> Result<Result<(), String>, MqttError> {
        let (reply, answer) = oneshot::channel();
        self.requests.send((request, reply)).await.map_err(|_| MqttError::Closed)?;
        answer.await.map_err(|_| MqttError::Closed)
    }
}

pub(crate) struct Subscription(broadcast::Receiver<Arc<Message>>);

impl Subscription {
    /// Safe to cancel.
    pub(crate) async fn next(&mut self) -> Result<Arc<Message>, MqttError> {
        loop {
            match self.0.recv().await {
                Err(broadcast::error::RecvError::Lagged(_)) => {}
                received => return received.map_err(|_| MqttError::Closed),
            }
        }
    }
}

/// The socket's end of a [`Connection`].
pub(super) struct Driver {
    stream: Box<dyn Stream>,
    version: Version,
    decoder: Decoder,
    bytes_since_pause: usize,
    heard_at: Instant,
}

impl Driver {
    /// Connects. The broker publishes `will` if the connection dies.
    pub(super) async fn open(broker: &Broker, id: &str, will: Option<&Message>) -> Result<Driver, MqttError> {
        match Driver::open_in(Version::V5, broker, id, will).await {
            Err(MqttError::VersionRefused | MqttError::Unanswered | MqttError::Malformed(_)) => {
                Driver::open_in(Version::V311, broker, id, will).await
            }
            result => result,
        }
    }

    async fn open_in(
        version: Version,
        broker: &Broker,
        id: &str,
        will: Option<&Message>,
    ) -> Result<Driver, MqttError> {
        let (stream, decoder) = (broker.dial().await?, Decoder::default());
        let mut driver = Driver { stream, version, decoder, bytes_since_pause: 0, heard_at: Instant::now() };
        driver.send(&version.connect(id, broker.login.as_ref(), will.cloned())?).await?;
        match in_time(driver.receive()).await {
            Ok(Incoming::Welcome) => Ok(driver),
            Ok(_) => Err(MqttError::Malformed("no CONNACK".to_owned())),
            Err(MqttError::Closed) => Err(MqttError::Unanswered),
            Err(error) => Err(error),
        }
    }

    /// Gives `share` the connection, and serves it until it fails or is told to disconnect.
    pub(super) async fn serve(mut self, share: impl FnOnce(Connection)) -> Result<(), MqttError> {
        let (sender, mut requests) = mpsc::channel(1);
        share(Connection { requests: sender });
        let mut subscriptions: Vec<(String, broadcast::Sender<_>)> = Vec::new();
        // With one request under way at a time, no backlog can form.
        let mut unanswered: Option<(Reply, Instant)> = None;
        let mut ping_at = Instant::now() + KEEP_ALIVE / 2;
        loop {
            tokio::select! {
                incoming = self.receive() => match incoming? {
                    Incoming::Message(message) => {
                        let message = Arc::new(message);
                        let readers = subscriptions.iter().filter(|(filter, _)| matches(filter, &message.topic));
                        readers.for_each(|(_, reader)| _ = reader.send(Arc::clone(&message)));
                    }
                    Incoming::Answer(answer) => drop(unanswered.take().map(|(reply, _)| reply.send(answer))),
                    Incoming::Welcome | Incoming::Other => {}
                },
                Some((request, reply)) = requests.recv(), if unanswered.is_none() => {
                    let packet = match request {
                        Request::Publish(message) => self.version.publish(message)?,
                        Request::Subscribe(filter, reader) => {
                            let packet = self.version.subscribe(&filter)?;
                            subscriptions.retain(|(_, reader)| reader.receiver_count() > 0);
                            subscriptions.push((filter, reader));
                            packet
                        }
                        Request::Disconnect => return self.send(&DISCONNECT).await,
                    };
                    self.send(&packet).await?;
                    unanswered = Some((reply, Instant::now()));
                }
                () = sleep_until(ping_at) => {
                    let waits_since = unanswered.as_ref().map_or(self.heard_at, |(_, sent_at)| *sent_at);
                    if waits_since.elapsed() > KEEP_ALIVE * 3 / 2 {
                        return Err(MqttError::Silent);
                    }
                    self.send(&PING).await?;
                    ping_at = Instant::now() + KEEP_ALIVE;
                }
            }
        }
    }

    async fn send(&mut self, packet: &[u8]) -> Result<(), MqttError> {
        in_time(self.stream.write_all(packet)).await?;
        in_time(self.stream.flush()).await
    }

    /// Safe to cancel.
    async fn receive(&mut self) -> Result<Incoming, MqttError> {
        use std::io::ErrorKind::{ConnectionReset, UnexpectedEof};
        loop {
            if let Some(incoming) = self.decoder.next(self.version)? {
                return Ok(incoming);
            }
            if self.bytes_since_pause >= CHUNK_BYTES {
                sleep(CHUNK_GAP).await;
                self.bytes_since_pause = 0;
            }
            self.decoder.buffer.reserve(4096);
            match self.stream.read_buf(&mut self.decoder.buffer).await {
                Ok(0) => return Err(MqttError::Closed),
                Ok(count) => self.bytes_since_pause += count,
                Err(error) if [ConnectionReset, UnexpectedEof].contains(&error.kind()) => {
                    return Err(MqttError::Closed);
                }
                Err(error) => return Err(error.into()),
            }
            self.heard_at = Instant::now();
        }
    }
}

/// rumqttc's own panics on a topic that starts with an accent, and matches none under `$SYS`.
fn matches(filter: &str, topic: &str) -> bool {
    let shared = filter.strip_prefix("$share/").and_then(|rest| rest.split_once('/'));
    let filter = shared.map_or(filter, |(_group, filter)| filter);
    if topic.starts_with('$') && filter.starts_with(['+', '#']) {
        return false;
    }
    let mut levels = topic.split('/');
    for wanted in filter.split('/') {
        match levels.next() {
            _ if wanted == "#" => return true,
            Some(level) if wanted == "+" || wanted == level => {}
            _ => return false,
        }
    }
    levels.next().is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filters_match_as_the_standard_says() {
        for (filter, topic, expected) in [
            ("été/+", "été/t", true),
            ("a/+", "a/b/c", false),
            ("a/+", "a", false),
            ("a/#", "a", true),
            ("a/b", "a/c", false),
            ("$SYS/#", "$SYS/load", true),
            ("#", "$SYS/load", false),
            ("$share/group/a/+", "a/b", true),
        ] {
            assert_eq!(matches(filter, topic), expected, "{filter} on {topic}");
        }
    }
}
