//! One round as a value that can go to another thread, and what runs it there.

use std::sync::Arc;

use aggd_core::{
    DeviceId, Event, Explanation, Export, Input, Kept, Neighbor, NeighborList, Outcome, Position, Program,
    RoundError, Runner, Sensors, Site, State, Text,
};

/// The input of one round. It shares the exports and sensors with the node, and borrows nothing.
pub struct Job {
    pub(crate) id: DeviceId,
    pub(crate) name: Text,
    pub(crate) position: Option<Position>,
    pub(crate) now: f64,
    pub(crate) dt: f64,
    pub(crate) radius: Option<f64>,
    pub(crate) seed: u64,
    pub(crate) sensors: Arc<Sensors>,
    pub(crate) kept: Arc<Kept>,
    pub(crate) previous: Arc<Export>,
    pub(crate) neighbors: Vec<OwnedNeighbor>,
    pub(crate) events: Vec<Event>,
    pub(crate) roster: Vec<Text>,
    /// The program, if the round is only to be explained.
    pub(crate) trial: Option<Arc<dyn Program>>,
}

pub(crate) struct OwnedNeighbor {
    pub(crate) site: Site,
    pub(crate) export: Arc<Export>,
    pub(crate) range: f64,
    pub(crate) lag: f64,
}

/// What a good round gives.
#[derive(Default)]
pub struct Round {
    /// The job's `previous` itself, if nothing has changed.
    pub(crate) export: Arc<Export>,
    pub(crate) outcome: Outcome,
    /// All that a trial gives.
    pub(crate) explanation: Option<Box<Explanation>>,
}

/// Runs the rounds of one program on one node, and holds its state between them.
pub struct Executor {
    runner: Box<dyn Runner>,
    state: State,
    /// Rounds write into these, and reuse their memory.
    export: Export,
    outcome: Outcome,
    neighbors: NeighborList<'static>,
}

impl Executor {
    /// Before the first round.
    pub fn new(program: &dyn Program) -> Executor {
        let (export, outcome, neighbors) = Default::default();
        Executor { runner: program.runner(), state: program.start(), export, outcome, neighbors }
    }

    /// Runs one round.
    pub fn run(&mut self, job: &Job) -> Result<Round, RoundError> {
        let mut list = std::mem::take(&mut self.neighbors).recycled();
        list.extend(job.neighbors.iter().map(|neighbor| Neighbor {
            site: &neighbor.site,
            export: &neighbor.export,
            range: neighbor.range,
            lag: neighbor.lag,
        }));
        let input = Input {
            id: job.id,
            name: &job.name,
            position: job.position.as_ref(),
            now: job.now,
            dt: job.dt,
            radius: job.radius,
            seed: job.seed,
            sensors: &job.sensors,
            kept: &job.kept,
            previous: &job.previous,
            neighbors: list.view(),
            events: &job.events,
            roster: &job.roster,
        };
        if let Some(program) = &job.trial {
            return Ok(Round {
                explanation: program.explain(&input, &self.state).map(Box::new),
                ..Round::default()
            });
        }
        self.runner.round(&input, &mut self.state, &mut self.export, &mut self.outcome)?;
        self.neighbors = list.recycled();
        let export =
            if self.export == *job.previous { job.previous.clone() } else { self.export.clone().into() };
        let raised = std::mem::take(&mut self.outcome.raised);
        Ok(Round { export, outcome: Outcome { raised, ..self.outcome.clone() }, explanation: None })
    }
}
