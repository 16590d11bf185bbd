//! Where an actuator's payloads go.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rumqttc::{Event, Outgoing, Packet, QoS};
use tokio::io::AsyncWriteExt;
use tokio::sync::Notify;
use tokio::time::timeout;

use super::payloads::Payloads;
use crate::backoff::Backoff;
use crate::fault::Fault;
use crate::mqtt::Topic;
use crate::process::Command;

/// A write that takes longer is reported.
const STUCK_AFTER: Duration = Duration::from_secs(5);
/// A command that has run this long counts as working.
const SETTLED_AFTER: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
pub(crate) enum Target {
    File(PathBuf),
    Command(Command),
    Mqtt { topic: Topic, retain: bool },
}

impl Target {
    pub(super) async fn run(&self, payloads: &mut Payloads<'_>, client_id: &str) {
        let mut backoff = if let Target::Command(_) = self { Backoff::slow() } else { Backoff::quick() };
        loop {
            let result = match self {
                Target::File(path) => write_file(path, payloads).await,
                Target::Command(command) => feed_command(command, payloads).await,
                Target::Mqtt { topic, retain } => publish(topic, *retain, client_id, payloads).await,
            };
            let Err(fault) = result else { return };
            payloads.failed(fault);
            let pause = backoff.pause(Instant::now());
            let is_stopped = match self {
                // sysfs refuses single values, so the next one, which may be the safe one, is tried at once.
                Target::File(_) => matches!(timeout(pause, payloads.demands.changed()).await, Ok(Err(_))),
                _ => timeout(pause, payloads.stopped()).await.is_ok(),
            };
            if is_stopped {
                return;
            }
        }
    }
}

async fn write_file(path: &Path, payloads: &mut Payloads<'_>) -> Result<(), Fault> {
    while let Some(payload) = payloads.next().await {
        let owned = path.to_owned();
        let mut write = tokio::task::spawn_blocking(move || overwrite(&owned, &(payload + "\n")));
        let result = match timeout(STUCK_AFTER, &mut write).await {
            Ok(result) => result,
            Err(_) => {
                payloads.health.set_target_fault(Some(Fault::Stuck(path.to_owned())));
                write.await
            }
        };
        let result = result.unwrap_or_else(|error| Err(io::Error::other(error)));
        result.map_err(|cause| Fault::Write { path: path.to_owned(), cause })?;
        payloads.health.set_target_fault(None);
    }
    Ok(())
}

fn overwrite(path: &Path, line: &str) -> io::Result<()> {
    // Asked to create a file, sysfs says "permission denied", which would hide a mistyped name.
    let opened = File::options().write(true).truncate(true).open(path);
    opened.or_else(|error| File::create_new(path).map_err(|_| error))?.write_all(line.as_bytes())
}

async fn feed_command(command: &Command, payloads: &mut Payloads<'_>) -> Result<(), Fault> {
    let (process, mut input) = command.write()?;
    let health = payloads.health;
    let exit = async {
        let exit = process.exit();
        tokio::pin!(exit);
        if let Ok(early) = timeout(SETTLED_AFTER, &mut exit).await {
            return early;
        }
        health.set_target_fault(None);
        exit.await
    };
    let feed = async move {
        while let Some(payload) = payloads.next().await {
            timeout(STUCK_AFTER, input.write_all((payload + "\n").as_bytes())).await.ok()?.ok()?;
        }
        Some(())
    };
    tokio::pin!(exit);
    // When `feed` ends it closes the command's input, which tells the command to finish.
    let fed = tokio::select! {
        exit = &mut exit => return Err(Fault::Ended(exit)),
        fed = feed => fed,
    };
    if fed.is_some() {
        exit.await;
        return Ok(());
    }
    let unread = |_| Fault::InputUnread(command.program.clone());
    Err(timeout(SETTLED_AFTER, exit).await.map_or_else(unread, Fault::Ended))
}

async fn publish(
    topic: &Topic,
    retain: bool,
    client_id: &str,
    payloads: &mut Payloads<'_>,
) -> Result<(), Fault> {
    let (client, mut connection) =
        topic.connect(client_id, payloads.actuator.safe.as_deref(), retain).await?;
    payloads.health.set_target_fault(None);
    let acknowledged = Notify::new();
    let send = async {
        while let Some(payload) = payloads.next().await {
            client.publish(&topic.name, QoS::AtLeastOnce, retain, payload).await?;
            acknowledged.notified().await;
        }
        client.disconnect().await
    };
    let drive = async {
        loop {
            match connection.next().await? {
                Event::Incoming(Packet::PubAck(_)) => acknowledged.notify_one(),
                Event::Outgoing(Outgoing::Disconnect) => return Ok(()),
                _ => {}
            }
        }
    };
    tokio::try_join!(async { send.await.map_err(|_| Fault::Closed) }, drive).map(drop)
}
