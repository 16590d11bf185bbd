//! Where an actuator's payloads go.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tokio::io::AsyncWriteExt;
use tokio::time::timeout;

use super::payloads::Payloads;
use crate::backoff::Backoff;
use crate::fault::Fault;
use crate::gpio::{Held, Line};
use crate::mqtt::{Client, Connection, Message, MqttError};
use crate::process::Command;

/// A write that takes longer is reported.
const STUCK_AFTER: Duration = Duration::from_secs(5);
/// A command that has run this long counts as working.
const SETTLED_AFTER: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
pub(crate) enum Target {
    File(PathBuf),
    Command(Command),
    Gpio(Line),
    Mqtt { topic: String, retain: bool },
}

impl Target {
    /// A topic needs the `client`.
    pub(super) async fn run(&self, payloads: &mut Payloads<'_>, mut client: Option<Client>) {
        let mut backoff = if let Target::Command(_) = self { Backoff::slow() } else { Backoff::quick() };
        loop {
            let was_last = payloads.is_last();
            let result = match (self, &mut client) {
                (Target::File(path), _) => write_file(path, payloads).await,
                (Target::Command(command), _) => feed_command(command, payloads).await,
                (Target::Gpio(line), _) => drive(line, payloads).await,
                (Target::Mqtt { topic, retain }, Some(client)) => {
                    return publish(topic, *retain, client, payloads).await;
                }
                (Target::Mqtt { .. }, None) => return,
            };
            let Err(fault) = result else { return };
            payloads.failed(fault);
            if was_last {
                return;
            }
            // A stop ends the pause, for one more try with the safe value.
            let pause = backoff.pause(Instant::now());
            let _ = match self {
                Target::Command(_) => timeout(pause, payloads.stopped()).await,
                // sysfs refuses single values, so the next one, which may be the safe one, is tried at once.
                _ => timeout(pause, payloads.changed()).await,
            };
        }
    }
}

async fn drive(line: &Line, payloads: &mut Payloads<'_>) -> Result<(), Fault> {
    let mut held: Option<Held> = None;
    while let Some(payload) = payloads.next().await {
        let result = match &held {
            Some(held) => held.set(payload.is_on).await,
            None => line.output(payload.is_on).await.map(|new| held = Some(new)),
        };
        result.map_err(|cause| Fault::Gpio { line: line.name.clone(), cause })?;
        payloads.written(payload);
        payloads.health.set_target_fault(None);
    }
    Ok(())
}

async fn write_file(path: &Path, payloads: &mut Payloads<'_>) -> Result<(), Fault> {
    while let Some(payload) = payloads.next().await {
        let (owned, line) = (path.to_owned(), format!("{}\n", payload.text));
        let mut write = tokio::task::spawn_blocking(move || overwrite(&owned, &line));
        let result = match timeout(STUCK_AFTER, &mut write).await {
            Ok(result) => result,
            Err(_) => {
                payloads.health.set_target_fault(Some(Fault::Stuck(path.to_owned())));
                write.await
            }
        };
        let result = result.unwrap_or_else(|error| Err(io::Error::other(error)));
        result.map_err(|cause| Fault::Write { path: path.to_owned(), cause })?;
        payloads.written(payload);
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
            timeout(STUCK_AFTER, input.write_all(format!("{}\n", payload.text).as_bytes()))
                .await
                .ok()?
                .ok()?;
            payloads.written(payload);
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

async fn publish(topic: &str, retain: bool, client: &mut Client, payloads: &mut Payloads<'_>) {
    loop {
        // A stop still waits for the first attempt, so that a short run leaves the safe value.
        let has_failed = payloads.has_failed();
        let connection = tokio::select! {
            biased;
            connection = client.next() => connection,
            () = payloads.changed(), if has_failed || !payloads.is_last() => {
                if has_failed && payloads.is_last() {
                    return;
                }
                continue;
            }
        };
        let cause = match connection {
            Ok(connection) => {
                payloads.reconnected();
                match publish_on(&connection, topic, retain, client, payloads).await {
                    Ok(()) => return,
                    Err(cause) => cause,
                }
            }
            Err(cause) => cause,
        };
        payloads.failed(Fault::of_broker(&client.broker, cause));
    }
}

async fn publish_on(
    connection: &Connection,
    topic: &str,
    retain: bool,
    client: &Client,
    payloads: &mut Payloads<'_>,
) -> Result<(), MqttError> {
    payloads.health.set_target_fault(None);
    let mut backoff = Backoff::quick();
    loop {
        let payload = tokio::select! {
            payload = payloads.next() => payload,
            () = connection.closed() => return Err(MqttError::Closed),
        };
        let Some(payload) = payload else { break };
        let was_last = payloads.is_last();
        match connection.publish(Message::new(topic, &payload.text, retain)).await {
            Ok(()) => {
                payloads.written(payload);
                payloads.health.set_target_fault(None);
            }
            Err(cause @ MqttError::MessageRefused { .. }) if !was_last => {
                payloads.failed(Fault::of_broker(&client.broker, cause));
                let _ = timeout(backoff.pause(Instant::now()), payloads.stopped()).await;
            }
            Err(cause) => return Err(cause),
        }
    }
    // The connection is its own, and the last will has become needless.
    if payloads.has_safe_value() {
        connection.disconnect().await;
    }
    Ok(())
}
