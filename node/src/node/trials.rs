//! Explains a program to the operator, by a trial round.

use aggd_core::{Explanation, RoundError};
use aggd_proto::Message;
use aggd_proto::wire::{self, answer};

use super::Node;
use crate::executor::{Job, Round};
use crate::interface::{Action, Handle};
use crate::limits;
use crate::refusal::Refusal;

impl Node {
    /// None until the trial has run.
    pub(super) fn explain(&mut self, name: &str) -> Option<answer::Kind> {
        let handle = self.programs.named(name).map(|(handle, _)| handle);
        let Some(running) = handle.and_then(|handle| self.programs.get_mut(handle)) else {
            return Some(Refusal::NoSuchProgram(name.to_owned()).into_answer());
        };
        let report = running.report_with_values(&mut { limits::ANSWER_BYTES });
        let does_not_compile = running.program().is_none() && !report.error.is_empty();
        let explanation =
            if does_not_compile { wire::Explanation::default() } else { running.trial.demand()? };
        let explanation = wire::Explanation { program: Some(report), ..explanation };
        Some(match explanation.encoded_len() <= limits::ANSWER_BYTES {
            true => answer::Kind::Explanation(explanation),
            false => Refusal::TooLarge("explanation").into_answer(),
        })
    }

    pub(super) fn start_trials(&mut self) {
        let now = self.cx.now;
        let due = self.programs.iter().filter(|(_, it)| it.next_trial().is_some_and(|at| at <= now));
        for handle in Vec::from_iter(due.map(|(handle, _)| handle)) {
            let Some(running) = self.programs.get_mut(handle) else { continue };
            let (beginning, trial) = running.begin_trial(now);
            let job = self.job(handle, beginning, Vec::new(), now.as_nanos() as u64);
            self.cx.act(Action::Run { handle, job: Job { trial, ..job } });
        }
    }

    /// Answers all who wait for it.
    pub(super) fn trial_ran(&mut self, handle: Handle, result: Result<Round, RoundError>) {
        let explanation = match result {
            Ok(round) => round.explanation.map(|explanation| *explanation).unwrap_or_default(),
            Err(error) => Explanation { error: Some(error.to_string()), ..Explanation::default() },
        };
        self.programs
            .get_mut(handle)
            .into_iter()
            .for_each(|it| it.trial.end(explanation.clone(), self.cx.now));
        self.requests.take_parked().for_each(|(from, request)| self.asked(from, request));
        self.programs.get_mut(handle).into_iter().for_each(|running| running.trial.forget());
    }
}
