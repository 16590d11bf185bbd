//! A daemon on a thread of the program that started it.

use std::net::SocketAddr;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use aggd_core::{DeviceId, Sensors, Value};
use aggd_devices::Worker;
use aggd_node::Notice;
use tokio::sync::watch;

use crate::error::Error;
use crate::inbox::Inbox;
use crate::shell::Shell;

/// A daemon that runs in this process. Dropping it stops the daemon.
#[must_use = "the daemon stops when this is dropped"]
pub struct Running {
    address: SocketAddr,
    id: DeviceId,
    /// The daemon runs until this sender is gone.
    sensors: watch::Sender<Sensors>,
    /// After `sensors`, since fields are dropped in order.
    thread: Joined,
}

struct Joined(Option<JoinHandle<()>>);

/// A node that listens, and whose loop has yet to run.
pub(crate) struct Prepared {
    pub(crate) shell: Shell,
    pub(crate) address: SocketAddr,
    pub(crate) id: DeviceId,
    /// Stops the devices, if there are any, without the loop.
    pub(crate) worker: Option<Arc<Worker>>,
}

/// Runs `work` on this thread, with the tasks that it spawns.
pub(crate) fn block_on<T>(work: impl Future<Output = T>) -> std::io::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(work);
    // A name lookup may be stuck, and is not worth waiting for.
    runtime.shutdown_background();
    Ok(result)
}

impl Running {
    pub(crate) fn spawn(
        prepare: impl AsyncFnOnce() -> Result<Prepared, Error> + Send + 'static,
    ) -> Result<Running, Error> {
        let ((sensors, fed), (tell, started)) = (watch::channel(Sensors::new()), mpsc::channel());
        let thread = thread::Builder::new().name("aggd".to_owned()).spawn(move || {
            let ran = block_on(async {
                let Prepared { shell, address, id, .. } = prepare().await?;
                let _ = tell.send(Ok((address, id)));
                let inbox = shell.inbox();
                shell.run(feed(fed, inbox)).await;
                Ok(())
            });
            if let Err(error) = ran.map_err(Error::Thread).and_then(|ran| ran) {
                let _ = tell.send(Err(error));
            }
        });
        let thread = Joined(Some(thread.map_err(Error::Thread)?));
        let (address, id) = started.recv().map_err(|_| Error::Panicked)??;
        Ok(Running { address, id, sensors, thread })
    }

    /// What it listens on, with the port that it was given for `:0`.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Its device id.
    pub fn id(&self) -> DeviceId {
        self.id
    }

    /// Gives a sensor a value, or with [`Value::Null`] none. It never waits: a round reads the latest value.
    /// Nothing is saved, and `aggctl set` overrides it.
    pub fn set_sensor(&self, name: &str, value: impl Into<Value>) -> Result<(), Error> {
        let value = value.into();
        aggd_proto::check_name(name).map_err(|why| Error::SensorName { name: name.to_owned(), why })?;
        if !value.is_within_limits() || value.is_transient() {
            return Err(Error::SensorValue(name.to_owned()));
        }
        self.sensors.send_modify(|sensors| drop(sensors.insert(name.into(), value)));
        if self.sensors.is_closed() { Err(Error::Panicked) } else { Ok(()) }
    }

    /// Takes leave of its peers, finishes its files and puts its actuators in their safe state.
    pub fn stop(self) -> Result<(), Error> {
        let Running { sensors, mut thread, .. } = self;
        drop(sensors);
        thread.join()
    }
}

impl Joined {
    fn join(&mut self) -> Result<(), Error> {
        self.0.take().map_or(Ok(()), JoinHandle::join).map_err(|_| Error::Panicked)
    }
}

impl Drop for Joined {
    fn drop(&mut self) {
        let _ = self.join();
    }
}

/// Tells the node of each sensor that changes, until no more can.
async fn feed(mut sensors: watch::Receiver<Sensors>, node: Inbox) {
    let mut told = Sensors::new();
    while sensors.changed().await.is_ok() {
        let latest = sensors.borrow_and_update().clone();
        for (name, value) in latest.iter().filter(|&(name, value)| told.get(name) != Some(value)) {
            let value = Some(value.clone()).filter(|value| *value != Value::Null);
            node.notify(Notice::Sensed { name: name.clone(), value, problem: None }).await;
        }
        told = latest;
    }
}
