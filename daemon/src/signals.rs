//! Signals. Left to its default, each of these would end the daemon with its actuators still on.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::{io, thread};

use aggd_devices::Worker;
use rustix::process::Signal;
use tokio::signal::unix::{SignalKind, signal};

const STOPPING: [Signal; 5] = [Signal::TERM, Signal::INT, Signal::QUIT, Signal::ALARM, Signal::XCPU];
/// Sent to ask other daemons for a reload, or by a terminal that closes. After `XFSZ`, the write fails.
const IGNORED: [Signal; 4] = [Signal::HUP, Signal::USR1, Signal::USR2, Signal::XFSZ];

/// Takes over the signals at once, and gives a future that ends when one asks for a stop.
pub(crate) fn stop() -> io::Result<impl Future<Output = ()>> {
    // A handler stays installed for the life of the process.
    drop(first_of(&IGNORED)?);
    first_of(&STOPPING)
}

/// Has a thread of its own stop the devices on those signals, since the main loop may be stuck. That is also
/// when systemd's watchdog sends SIGABRT.
pub(crate) fn guard(devices: Arc<Worker>) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let (stopped, aborted) = {
        let _context = runtime.enter();
        (first_of(&STOPPING)?, first_of(&[Signal::ABORT])?)
    };
    let stop_devices = async move {
        tokio::pin!(aborted);
        tokio::select! {
            () = stopped => {
                devices.stop();
                aborted.await;
            }
            () = &mut aborted => devices.stop(),
        }
        std::process::abort()
    };
    thread::Builder::new().name("signals".to_owned()).spawn(move || runtime.block_on(stop_devices)).map(drop)
}

fn first_of(signals: &[Signal]) -> io::Result<impl Future<Output = ()> + use<>> {
    let streams = signals.iter().map(|kind| signal(SignalKind::from_raw(kind.as_raw())));
    let mut streams = streams.collect::<io::Result<Vec<_>>>()?;
    Ok(poll_fn(move |context| {
        let has_come = streams.iter_mut().any(|stream| stream.poll_recv(context).is_ready());
        if has_come { Poll::Ready(()) } else { Poll::Pending }
    }))
}
