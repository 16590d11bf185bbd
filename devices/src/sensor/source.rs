//! Where readings come from.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rumqttc::{Event, Packet, QoS, SubscribeReasonCode};
use tokio::time::{MissedTickBehavior, sleep};

use super::feed::Feed;
use crate::backoff::Backoff;
use crate::fault::Fault;
use crate::limits::VALUE_BYTES;
use crate::lines;
use crate::mqtt::Topic;
use crate::process::{Command, while_draining};

/// A pause of [`BURST_GAP`] after this many messages holds a topic to about 1,000 a second.
const BURST_MESSAGES: u32 = 10;
const BURST_GAP: Duration = Duration::from_millis(10);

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
    Mqtt(Topic),
}

impl Source {
    /// Never ends.
    pub(super) async fn run(&self, feed: &Feed<'_>, client_id: &str) {
        match self {
            Source::File { path, every } => poll_file(path, *every, feed).await,
            Source::Command { command, every } => supervise(command, *every, feed).await,
            Source::Mqtt(topic) => {
                let mut backoff = Backoff::quick();
                loop {
                    let Err(fault) = subscribe(topic, client_id, feed).await;
                    feed.failed(fault);
                    sleep(backoff.pause(Instant::now())).await;
                }
            }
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
                let exit =
                    while_draining(process.exit(), lines::read(output, |line| feed.reading(line))).await;
                match (exit.status.as_ref().is_ok_and(|status| status.success()), every) {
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

async fn subscribe(topic: &Topic, client_id: &str, feed: &Feed<'_>) -> Result<Infallible, Fault> {
    let (client, mut connection) = topic.connect(client_id, None, false).await?;
    client.try_subscribe(&topic.name, QoS::AtMostOnce).map_err(|_| Fault::Closed)?;
    loop {
        for _ in 0..BURST_MESSAGES {
            match connection.next().await? {
                Event::Incoming(Packet::Publish(message)) => feed.reading(&message.payload),
                Event::Incoming(Packet::SubAck(answer)) => {
                    if answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                        return Err(Fault::SubscriptionRefused(topic.name.clone()));
                    }
                    feed.recovered();
                }
                _ => {}
            }
        }
        sleep(BURST_GAP).await;
    }
}
