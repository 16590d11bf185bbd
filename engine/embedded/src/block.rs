//! Runs `.fc` inside a Rust program, so that the library has one copy.

use std::collections::BTreeMap;
use std::panic::Location;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use aggd_core::{
    Export, Input, Kept, Neighbor, NeighborList, Outcome, Program, RoundError, Runner, Sensors, State, Value,
};
use serde::de::DeserializeOwned;

use crate::{Round, convert};

/// A program in `.fc`, which may import the standard library, to run as one construct of a Rust program.
///
/// ```
/// use aggd_embedded::{Block, Round};
///
/// static LEADS: Block = Block::new(r#"import election  S(sense("grain", 0), nbrRange)"#);
///
/// fn leads(round: &Round) -> bool {
///     LEADS.run(round, &[("grain", 2.5.into())]).unwrap_or(false)
/// }
/// # let values = aggd_testkit::Network::line(aggd_embedded::program(leads), 3, 1.0).run(20).unwrap();
/// # assert_eq!(values.iter().filter(|&leads| *leads == true.into()).count(), 1);
/// ```
pub struct Block {
    source: &'static str,
    compiled: OnceLock<Result<Arc<dyn Program>, aggd_lang::Report>>,
    /// Those that no thread is using.
    runners: Mutex<Vec<Box<dyn Runner>>>,
}

impl Block {
    /// It is compiled when it is first run.
    pub const fn new(source: &'static str) -> Block {
        Block { source, compiled: OnceLock::new(), runners: Mutex::new(Vec::new()) }
    }

    /// Runs a round of it among the aligned neighbors, with `sensors` as its only sensors. Its outputs become the
    /// round's. If it does not compile, fails, or gives no `T`, this gives none, and the round fails.
    #[track_caller]
    pub fn run<T: DeserializeOwned>(&self, round: &Round<'_>, sensors: &[(&str, Value)]) -> Option<T> {
        let at = Location::caller();
        let fail = |cause: &dyn std::fmt::Display| round.fail(at, &format!("in this block: {cause}"));
        let compile =
            || aggd_lang::build("block.fc", self.source, &BTreeMap::new()).map(|built| built.program);
        let program = self.compiled.get_or_init(compile).as_ref().map_err(|errors| fail(errors)).ok()?;
        let sensors: Sensors = sensors.iter().map(|(name, value)| ((*name).into(), value.clone())).collect();
        let outcome =
            round.call(|| self.step(&**program, round, &sensors)).map_err(|error| fail(&error)).ok()?;
        round.progress().outcome.rejected += outcome.rejected;
        for (name, value) in outcome.outputs {
            round.publish(at, name, value);
        }
        convert::decode(&outcome.value)
            .map_err(|cause| fail(&format_args!("cannot read its result: {cause}")))
            .ok()
    }

    /// The block's export is that of the current scope.
    fn step(
        &self,
        program: &dyn Program,
        round: &Round<'_>,
        sensors: &Sensors,
    ) -> Result<Outcome, RoundError> {
        let aligned = round.aligned_neighbors().into_iter();
        let neighbors =
            NeighborList::from_iter(aligned.map(|(neighbor, export)| Neighbor { export, ..neighbor }));
        let (path, nothing) = (round.path(), Export::default());
        let previous = round.progress().current.previous.unwrap_or(&nothing);
        let seed = round.progress().random.u64(..);
        let input =
            Input { sensors, previous, seed, neighbors: neighbors.view(), kept: Kept::NONE, ..round.input };

        // A copy, since the round may yet fail.
        let remembered = round.remembered.get(&path).and_then(|state| program.copy(state));
        let mut state: State = remembered.unwrap_or_else(|| program.start());
        let idle = || self.runners.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut runner = spare.unwrap_or_else(|| program.runner());
        let (mut export, mut outcome) = (Export::default(), Outcome::default());
        let result = runner.round(&input, &mut state, &mut export, &mut outcome);
        idle().push(runner);
        result?;
        if !outcome.kept.is_empty() {
            return Err(RoundError::new("`keep` works only in a deployed program; use `rep`"));
        }

        let mut progress = round.progress();
        progress.memory.insert(path, state);
        progress.current.export = export;
        Ok(outcome)
    }
}
