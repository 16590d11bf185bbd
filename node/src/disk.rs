//! Which files are not yet saved. A write that fails is tried again until it succeeds.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::effects::Effects;
use crate::interface::{Action, ShellError, Time};
use crate::timers::Timer;

const RETRY_PAUSE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct Disk(BTreeMap<String, Unsaved>);

struct Unsaved {
    content: Vec<u8>,
    state: State,
    /// Why the last attempt failed.
    error: Option<String>,
}

#[derive(PartialEq)]
enum State {
    Writing,
    /// An older content is being written.
    Outdated,
    RetryAt(Time),
}

impl Disk {
    pub(crate) fn is_saved(&self, file: &str) -> bool {
        !self.0.contains_key(file)
    }

    /// Whether the latest content of `file` is on disk, or why not; none while that is still open.
    pub(crate) fn outcome(&self, file: &str) -> Option<Result<(), &str>> {
        match self.0.get(file) {
            None => Some(Ok(())),
            Some(Unsaved { state: State::RetryAt(_), error: Some(error), .. }) => Some(Err(error)),
            Some(_) => None,
        }
    }

    pub(crate) fn error(&self) -> Option<&str> {
        self.0.values().find_map(|unsaved| unsaved.error.as_deref())
    }

    pub(crate) fn save(&mut self, cx: &mut Effects, file: &str, content: Vec<u8>) {
        let earlier = self.0.remove(file);
        let is_busy = earlier.as_ref().is_some_and(|earlier| !matches!(earlier.state, State::RetryAt(_)));
        if !is_busy {
            cx.act(Action::Save { file: file.to_owned(), content: content.clone() });
        }
        let state = if is_busy { State::Outdated } else { State::Writing };
        let error = earlier.and_then(|earlier| earlier.error);
        self.0.insert(file.to_owned(), Unsaved { content, state, error });
    }

    pub(crate) fn saved(&mut self, cx: &mut Effects, file: &str, result: Result<(), ShellError>) {
        let Some(mut unsaved) = self.0.remove(file) else { return };
        match result {
            _ if unsaved.state == State::Outdated => self.save(cx, file, unsaved.content),
            Ok(()) if unsaved.error.is_some() => tracing::info!("the state file {file} is saved after all"),
            Ok(()) => {}
            Err(error) => {
                if unsaved.error.is_none() {
                    tracing::error!("{error}; the node runs on, and keeps trying");
                }
                (unsaved.state, unsaved.error) =
                    (State::RetryAt(cx.now + RETRY_PAUSE), Some(error.to_string()));
                cx.wake(Timer::Disk, cx.now + RETRY_PAUSE);
                self.0.insert(file.to_owned(), unsaved);
            }
        }
    }

    /// Tries again now to write a file that could not be written.
    pub(crate) fn hurry(&mut self, cx: &mut Effects, file: &str) {
        if let Some(content) = self.0.get(file).map(|unsaved| unsaved.content.clone()) {
            self.save(cx, file, content);
        }
    }

    /// Writes all that waits for its turn or for another try.
    pub(crate) fn flush(&mut self, cx: &mut Effects) {
        for (file, unsaved) in self.0.iter().filter(|(_, unsaved)| unsaved.state != State::Writing) {
            cx.act(Action::Save { file: file.clone(), content: unsaved.content.clone() });
        }
    }

    pub(crate) fn retry(&mut self, cx: &mut Effects) {
        for (file, unsaved) in &mut self.0 {
            match unsaved.state {
                State::RetryAt(at) if at <= cx.now => {
                    unsaved.state = State::Writing;
                    cx.act(Action::Save { file: file.clone(), content: unsaved.content.clone() });
                }
                State::RetryAt(at) => cx.wake(Timer::Disk, at),
                _ => {}
            }
        }
    }
}
