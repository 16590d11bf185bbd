//! The operators against their definitions, by listing every path of events.

use crate::support::{line, run};

const SIZE: usize = 3;
const ROUNDS: usize = 7;
/// The middle device restarts just before this round.
const RESTART: usize = 4;

#[derive(Clone, Copy)]
struct Event {
    device: usize,
    round: usize,
}

/// The truth of the conditions `a` and `b` at each event of a path, from its beginning.
type Trace = [[bool; 2]];

impl Event {
    fn is_first(self) -> bool {
        self.round == 0 || (self.device, self.round) == (1, RESTART)
    }

    fn just_before(self) -> Vec<Event> {
        let heard = (0..SIZE).filter(|device| device.abs_diff(self.device) <= 1 && self.round > 0);
        let kept = heard.filter(|&device| (device, self.round) != (1, RESTART));
        kept.map(|device| Event { device, round: self.round - 1 }).collect()
    }

    fn paths(self) -> Vec<Vec<Event>> {
        let earlier = self.just_before().into_iter().flat_map(Event::paths);
        let beginnings = earlier.chain(self.is_first().then(Vec::new));
        beginnings.map(|path| [path, vec![self]].concat()).collect()
    }
}

/// Checks `name` and its forms for some and all paths on random conditions.
fn agrees(name: &str, arguments: &str, on_paths: impl Fn(Event, &dyn Fn(Event) -> [bool; 2]) -> [bool; 3]) {
    let source = format!(
        "import temporal\nlet [a, b] = [sense(\"a\", false), sense(\"b\", false)];
        [{name}({arguments}), {name}OnSomePath({arguments}), {name}OnAllPaths({arguments})]"
    );
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut draw = |_| [random.f64() < [0.1, 0.5, 0.9][seed as usize % 3], random.f64() < 0.3];
        let truths = Vec::from_iter((0..ROUNDS * SIZE).map(&mut draw));
        let truth = |event: Event| truths[event.round * SIZE + event.device];
        let mut network = line(&source, SIZE);
        for round in 0..ROUNDS {
            if round == RESTART {
                network.set_up(1, true);
            }
            for device in 0..SIZE {
                let [a, b] = truth(Event { device, round });
                network.set(device, "a", a).set(device, "b", b);
            }
            for (device, result) in run(&mut network, 1).iter().enumerate() {
                let expected = format!("{:?}", on_paths(Event { device, round }, &truth));
                assert_eq!(result.to_string(), expected, "seed {seed}, round {round}, device {device}");
            }
        }
    }
}

fn agrees_on_traces(name: &str, arguments: &str, holds: fn(&Trace) -> bool) {
    agrees(name, arguments, |event, truth| {
        let paths = event.paths();
        let holds_on = |path: &Vec<Event>| holds(&Vec::from_iter(path.iter().map(|&event| truth(event))));
        let own = paths.iter().find(|path| path.iter().all(|each| each.device == event.device));
        [own.is_some_and(holds_on), paths.iter().any(holds_on), paths.iter().all(holds_on)]
    });
}

#[test]
fn yesterday() {
    agrees("yesterday", "a", |event, truth| {
        let (before, was_true) = (event.just_before(), |&event: &Event| truth(event)[0]);
        let own = before.iter().find(|each| each.device == event.device);
        [own.is_some_and(was_true), before.iter().any(was_true), before.iter().all(was_true)]
    });
}

#[test]
fn previously() {
    agrees_on_traces("previously", "a", |trace| trace.iter().any(|[a, _]| *a));
}

#[test]
fn historically() {
    agrees_on_traces("historically", "a", |trace| trace.iter().all(|[a, _]| *a));
}

#[test]
fn since() {
    agrees_on_traces("since", "a, b", |trace| {
        (0..trace.len()).any(|start| trace[start][1] && trace[start + 1..].iter().all(|[a, _]| *a))
    });
}
