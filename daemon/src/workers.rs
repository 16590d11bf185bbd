//! Threads for what may take long: one for each program, and one for the disk.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use aggd_core::RoundError;
use aggd_lang::Host;
use aggd_node::{Executor, Handle, Job, Notice, ShellError, Source};
use tracing::Span;

use crate::inbox::Inbox;
use crate::store::Store;

/// Rounds recurse as deeply as their limits allow. Untouched pages cost nothing.
const PROGRAM_STACK_BYTES: usize = 16 * 1024 * 1024;

#[derive(Debug, thiserror::Error)]
#[error("the program panicked: {0}")]
struct Panic(String);

/// Compiles a program and runs its rounds, until the sender is dropped.
pub(crate) fn start_program(
    handle: Handle,
    source: Source,
    host: Host,
    span: Span,
    inbox: Inbox,
) -> io::Result<Sender<Job>> {
    let (sender, jobs) = mpsc::channel();
    let thread = thread::Builder::new().name("program".to_owned()).stack_size(PROGRAM_STACK_BYTES);
    thread.spawn(move || span.in_scope(|| run_program(handle, source, &host, &jobs, &inbox)))?;
    Ok(sender)
}

fn run_program(handle: Handle, source: Source, host: &Host, jobs: &Receiver<Job>, inbox: &Inbox) {
    let loaded = unless_it_panics(|| {
        let program = match source {
            Source::BuiltIn(program) => program,
            Source::Bundle(bundle) => aggd_lang::load_hosted(&bundle, host)?.program,
        };
        Ok((Executor::new(&*program), program))
    });
    let (mut executor, program) = match loaded.map_err(ShellError::from).and_then(|loaded| loaded) {
        Ok(loaded) => loaded,
        Err(error) => return inbox.notify_from_thread(Notice::Loaded { handle, result: Err(error) }),
    };
    inbox.notify_from_thread(Notice::Loaded { handle, result: Ok(program.clone()) });
    for job in jobs {
        let start = Instant::now();
        let result = unless_it_panics(|| executor.run(&job)).unwrap_or_else(|panic| {
            // A panic may have left the state half changed.
            executor = Executor::new(&*program);
            Err(RoundError::new(panic.to_string()))
        });
        inbox.notify_from_thread(Notice::Ran { handle, result, took: start.elapsed() });
    }
}

/// A program written in Rust can panic, and that must fail only its round.
fn unless_it_panics<T>(work: impl FnOnce() -> T) -> Result<T, Panic> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let message =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Panic(message.unwrap_or("no message").to_owned())
    })
}

/// Writes files in the order given. An SD card can take seconds over one.
pub(crate) struct Disk {
    files: Sender<(String, Vec<u8>)>,
    thread: JoinHandle<()>,
}

impl Disk {
    pub(crate) fn start(store: Store, inbox: Inbox) -> io::Result<Disk> {
        let (files, queue) = mpsc::channel::<(String, Vec<u8>)>();
        let thread = thread::Builder::new().name("disk".to_owned()).spawn(move || {
            for (file, content) in queue {
                let result = store.save(&file, &content).map_err(Into::into);
                inbox.notify_from_thread(Notice::Saved { file, result });
            }
        })?;
        Ok(Disk { files, thread })
    }

    pub(crate) fn save(&self, file: String, content: Vec<u8>) {
        // The thread ends only after this sender is dropped.
        let _ = self.files.send((file, content));
    }

    /// Waits for the files that are still to be written.
    pub(crate) fn finish(self) {
        drop(self.files);
        let _ = self.thread.join();
    }
}
