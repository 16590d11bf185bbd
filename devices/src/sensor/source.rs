//! Where readings come from.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tokio::time::{MissedTickBehavior, sleep, timeout};

use super::clock::Clock;
use super::feed::Feed;
use crate::backoff::Backoff;
use crate::fault::Fault;
use crate::gpio::{GpioError, Line};
use crate::limits::VALUE_BYTES;
use crate::lines;
use crate::mqtt::{Client, Connection, MqttError};
use crate::process::{Command, while_draining};

/// A pause of [`BURST_GAP`] after this many messages holds a topic to about 1,000 a second.
const BURST_MESSAGES: usize = 10;
const BURST_GAP: Duration = Duration::from_millis(10);
/// A line without an edge is read this often all the same, which shows that its chip is still there.
pub(crate) const GPIO_RECHECK: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
pub(crate) enum Source {
    File {
        path: PathBuf,
        every: Duration,
    },
    /// With `every`, the command is expected to print and exit.
    Command {
        command: Command,
        every: Option<Duration>,
    },
    /// Without `every`, the line is read at each edge.
    Gpio {
        line: Line,
        every: Option<Duration>,
    },
    Mqtt(String),
    Clock(Clock),
}

impl Source {
    /// Never ends. A topic needs the `client`.
    pub(super) async fn run(&self, feed: &Feed<'_>, client: Option<Client>) {
        match (self, client) {
            (Source::File { path, every }, _) => poll_file(path, *every, feed).await,
            (Source::Command { command, every }, _) => supervise(command, *every, feed).await,
            (Source::Gpio { line, every }, _) => {
                let mut backoff = Backoff::quick();
                loop {
                    let Err(cause) = watch_line(line, *every, feed).await;
                    feed.failed(Fault::Gpio { line: line.name.clone(), cause });
                    sleep(backoff.pause(Instant::now())).await;
                }
            }
            (Source::Mqtt(topic), Some(client)) => follow_topic(topic, client, feed).await,
            (Source::Mqtt(_), None) => {}
            (Source::Clock(clock), _) => clock.run(feed).await,
        }
    }
}

async fn watch_line(line: &Line, every: Option<Duration>, feed: &Feed<'_>) -> Result<Infallible, GpioError> {
    let held = line.input(every.is_none()).await?;
    loop {
        feed.reading(if held.is_active().await? { b"1" } else { b"0" });
        sleep(every.unwrap_or(BURST_GAP)).await;
        if every.is_none() {
            held.edge(GPIO_RECHECK).await?;
        }
    }
}

async fn poll_file(path: &Path, every: Duration, feed: &Feed<'_>) {
    let mut ticks = tokio::time::interval(every);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        ticks.tick().await;
        // A 1-Wire read takes 750 ms and a dead device may never answer. Each holds one thread at most.
        let owned = path.to_owned();
        let read = tokio::task::spawn_blocking(move || read_start(&owned)).await;
        match read.unwrap_or_else(|error| Err(io::Error::other(error))) {
            Ok(bytes) => feed.reading(&bytes),
            Err(cause) => feed.failed(Fault::Read { path: path.to_owned(), cause }),
        }
    }
}

fn read_start(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(256);
    File::open(path)?.take(VALUE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

async fn supervise(command: &Command, every: Option<Duration>, feed: &Feed<'_>) {
    let mut backoff = Backoff::slow();
    loop {
        let fault = match command.read() {
            Ok((process, output)) => {
                let (exit, rest) =
                    while_draining(process.exit(), lines::read(output, |line| feed.reading(line))).await;
                let succeeded = exit.status.as_ref().is_ok_and(|status| status.success());
                // A line that was cut short may still be a number, but it is never a whole JSON object.
                if let Some(rest) = rest.flatten().filter(|rest| succeeded || is_whole_object(rest)) {
                    feed.reading(&rest);
                }
                match (succeeded, every) {
                    (true, Some(every)) => {
                        backoff = Backoff::slow();
                        sleep(every).await;
                        continue;
                    }
                    (true, None) => Fault::PrintedOnce(exit),
                    (false, _) => Fault::Ended(exit),
                }
            }
            Err(fault) => fault,
        };
        feed.failed(fault);
        sleep(backoff.pause(Instant::now()).max(every.unwrap_or_default())).await;
    }
}

fn is_whole_object(line: &[u8]) -> bool {
    serde_json::from_slice(line).is_ok_and(|json: serde_json::Value| json.is_object())
}

async fn follow_topic(topic: &str, mut client: Client, feed: &Feed<'_>) {
    let mut backoff = Backoff::slow();
    loop {
        match client.next().await {
            Ok(connection) => {
                let Err(cause) = subscribe(topic, &connection, feed).await;
                feed.failed(Fault::of_broker(&client.broker, cause));
                // If the connection has outlasted that, it was a refusal, and the ACL may be mended.
                if timeout(backoff.pause(Instant::now()), connection.closed()).await.is_err() {
                    client.retry();
                }
            }
            Err(cause) => feed.failed(Fault::of_broker(&client.broker, cause)),
        }
    }
}

async fn subscribe(topic: &str, connection: &Connection, feed: &Feed<'_>) -> Result<Infallible, MqttError> {
    let mut messages = connection.subscribe(topic, BURST_MESSAGES).await?;
    feed.recovered();
    loop {
        for _ in 0..BURST_MESSAGES {
            feed.reading(&messages.next().await?.payload);
        }
        sleep(BURST_GAP).await;
    }
}
