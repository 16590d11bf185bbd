//! Which files are not yet saved. A write that fails is tried again until it succeeds.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::{Action, Node, Time, members, records, sensors};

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

/// Whether a node could have saved a file of this name.
pub fn is_state_file(name: &str) -> bool {
    let is_record = |hash: &str| hash.bytes().all(|digit| digit.is_ascii_hexdigit());
    [members::FILE, sensors::FILE].contains(&name)
        || name.strip_prefix(records::FILE_PREFIX).is_some_and(is_record)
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
}

impl Node {
    pub(crate) fn save(&mut self, file: &str, content: Vec<u8>) {
        let earlier = self.disk.0.remove(file);
        let is_busy = earlier.as_ref().is_some_and(|earlier| !matches!(earlier.state, State::RetryAt(_)));
        if !is_busy {
            self.act(Action::Save { file: file.to_owned(), content: content.clone() });
        }
        let state = if is_busy { State::Outdated } else { State::Writing };
        let error = earlier.and_then(|earlier| earlier.error);
        self.disk.0.insert(file.to_owned(), Unsaved { content, state, error });
    }

    pub(crate) fn saved(&mut self, file: &str, result: Result<(), String>) {
        let Some(mut unsaved) = self.disk.0.remove(file) else { return };
        match result {
            _ if unsaved.state == State::Outdated => self.save(file, unsaved.content),
            Ok(()) if unsaved.error.is_some() => tracing::info!("the state file {file} is saved after all"),
            Ok(()) => {}
            Err(error) => {
                if unsaved.error.is_none() {
                    tracing::error!("{error}; the node runs on, and keeps trying");
                }
                (unsaved.state, unsaved.error) = (State::RetryAt(self.now + RETRY_PAUSE), Some(error));
                self.disk.0.insert(file.to_owned(), unsaved);
            }
        }
        self.resume_requests();
    }

    pub(crate) fn retry_saves(&mut self) {
        let is_due = |unsaved: &Unsaved| matches!(unsaved.state, State::RetryAt(at) if at <= self.now);
        let due = self.disk.0.iter().filter(|(_, unsaved)| is_due(unsaved));
        for (file, content) in due.map(|(file, due)| (file.clone(), due.content.clone())).collect::<Vec<_>>()
        {
            self.save(&file, content);
        }
    }
}
