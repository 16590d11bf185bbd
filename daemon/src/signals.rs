//! Signals. Left to its default, each of these would end the daemon with its actuators still on.

use std::future::poll_fn;
use std::io;
use std::task::Poll;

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

fn first_of(signals: &[Signal]) -> io::Result<impl Future<Output = ()> + use<>> {
    let streams = signals.iter().map(|kind| signal(SignalKind::from_raw(kind.as_raw())));
    let mut streams = streams.collect::<io::Result<Vec<_>>>()?;
    Ok(poll_fn(move |context| {
        let has_come = streams.iter_mut().any(|stream| stream.poll_recv(context).is_ready());
        if has_come { Poll::Ready(()) } else { Poll::Pending }
    }))
}
