//! The thesis's two theorems, on random programs.
//!
//! Each program has a random plant and random handlers, which may flood the queue or overflow. It also
//! has counters that no random command touches, from which a test can tell what happened.

use std::ops::Range;

use aggd_core::{Event, Value};
use fastrand::Rng;

use crate::{Node, entry, from, from_plant};

const PROGRAMS: u64 = 50;
const ROUNDS: usize = 10;
/// Of parameters, uncontrollables, controllables and internal events alike.
const EACH: usize = 3;

/// The precondition that parameter `P{0}` lies in a range.
struct Window(usize, Range<i64>);

struct RandomProgram {
    uncontrollables: Vec<Window>,
    controllables: Vec<Window>,
    source: String,
}

impl Window {
    fn new(random: &mut Rng) -> Window {
        let start = random.i64(-4..2);
        Window(random.usize(..EACH), start..start + random.i64(1..7))
    }

    fn condition(&self) -> String {
        format!("(P{0} >= {1}) and (P{0} < {2})", self.0, self.1.start, self.1.end)
    }
}

fn commands(random: &mut Rng, depth: u32) -> String {
    let command = |_| {
        let (which, list) =
            (random.usize(..EACH), ["me", "all", "you", "G", "all except G"][random.usize(..5)]);
        match random.u8(..if depth == 0 { 16 } else { 20 }) {
            0..6 => format!("C{which} "),
            6..11 => format!("raise E{which} direct {list} end "),
            11 => format!("gadd G {list} end "),
            12 => format!("grem G {list} end "),
            13..15 => format!("M := (M + P{which}); "),
            15 => "M := (M * 3000000000); ".to_owned(),
            _ => {
                let (condition, first) = (Window::new(random).condition(), commands(random, depth - 1));
                format!("choice ({condition}) {first} cor (M > 0) {} end ", commands(random, depth - 1))
            }
        }
    };
    (0..3).map(command).collect()
}

impl RandomProgram {
    fn new(random: &mut Rng) -> RandomProgram {
        let [uncontrollables, controllables] =
            [(); 2].map(|()| Vec::from_iter((0..EACH).map(|_| Window::new(random))));
        let mut source = "uncontrollable Start () () group G := me end
            memory M integer (1) Ticket integer (0) Served integer (0) Jumped boolean (false)
            control event Start raise E0 raise E1 end
            event Probe (Ticket) Served := (Served + 1); Jumped := (Jumped) or (Ticket != Served); end"
            .to_owned();
        for (n, (uncontrollable, controllable)) in uncontrollables.iter().zip(&controllables).enumerate() {
            let [first, second] =
                [(); 2].map(|()| format!("P{0} := (P{0} + {1});", random.usize(..EACH), random.i8(-2..3)));
            let (watched, guard) = (controllable.0, ["", "authorize G end"][random.usize(..2)]);
            source += &format!(
                "\nparameter P{n} integer (0) Occurred{n} integer (0) Least{n} integer (99) Most{n} integer (-99)
                 uncontrollable U{n} ({}) (Occurred{n} := (Occurred{n} + 1); {first})
                 controllable C{n} ({}) (Least{n} := min(Least{n}, P{watched}); Most{n} := max(Most{n}, P{watched}); {second})
                 memory Handled{n} integer (0)
                 control event U{n} Handled{n} := (Handled{n} + 1); raise E{n} direct me end end
                 event E{n} {guard} {} end",
                uncontrollable.condition(),
                controllable.condition(),
                commands(random, 2)
            );
        }
        RandomProgram { uncontrollables, controllables, source }
    }
}

/// Events from another device, now and then more than the queue holds.
fn noise(random: &mut Rng) -> Vec<Event> {
    let count = if random.u8(..200) == 0 { 4200 } else { random.usize(..4) };
    (0..count).map(|_| from("b", &format!("E{}", random.usize(..EACH)), &[])).collect()
}

fn integer(node: &Node, name: &str) -> i64 {
    let Value::Int(integer) = *entry(&node.outcome.value, name) else { panic!("{name} is not an integer") };
    integer
}

/// Runs one round; or two if the first fails, since a failed round shows nothing.
fn observe(node: &mut Node, events: &[Event]) {
    if node.try_round(events).is_err() {
        node.round(&[]);
    }
}

#[test]
fn every_queued_event_is_dequeued_in_order_in_the_round_it_arrives() {
    let mut overflows = 0;
    for seed in 0..PROGRAMS {
        let random = &mut Rng::with_seed(seed);
        let program = RandomProgram::new(random);
        let (mut node, mut tickets) = (Node::new(&program.source), 0);
        for _ in 0..ROUNDS {
            let mut events = noise(random);
            overflows += usize::from(events.len() > 4096);
            for _ in 0..random.usize(..3) {
                tickets += 1;
                events.push(from("c", "Probe", &[Value::Int(tickets)]));
            }
            observe(&mut node, &events);
            assert_eq!(
                node.show("Served Jumped"),
                format!("{tickets} false"),
                "seed {seed}: {}",
                program.source
            );
        }
    }
    assert!(overflows > 0);
}

#[test]
fn allowed_uncontrollables_occur_and_controllables_keep_their_preconditions() {
    let (mut occurrences, mut refusals, mut fired) = (0, 0, 0);
    for seed in PROGRAMS..2 * PROGRAMS {
        let random = &mut Rng::with_seed(seed);
        let program = RandomProgram::new(random);
        let (mut node, mut expected) = (Node::new(&program.source), [0; EACH]);
        observe(&mut node, &[]);
        for _ in 0..ROUNDS {
            let n = random.usize(..EACH);
            let Window(parameter, range) = &program.uncontrollables[n];
            let is_allowed = range.contains(&integer(&node, &format!("P{parameter}")));
            *if is_allowed { &mut occurrences } else { &mut refusals } += 1;
            expected[n] += i64::from(is_allowed);
            observe(&mut node, &[noise(random), vec![from_plant(&format!("U{n}"))]].concat());
            let seen = ["Occurred", "Handled"].map(|counter| integer(&node, &format!("{counter}{n}")));
            assert_eq!(seen, [expected[n]; 2], "seed {seed}: {}", program.source);
        }
        for (n, Window(_, range)) in program.controllables.iter().enumerate() {
            let [least, most] = ["Least", "Most"].map(|bound| integer(&node, &format!("{bound}{n}")));
            fired += usize::from(least <= most);
            assert!(least >= range.start && most < range.end, "seed {seed}: {}", program.source);
        }
    }
    assert!(occurrences > 50 && refusals > 50 && fired > 50, "{occurrences} {refusals} {fired}");
}
