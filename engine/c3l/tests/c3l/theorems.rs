//! The thesis's two theorems, on random programs.
//!
//! Each program has a random plant and random handlers, which may flood the queue or overflow. It also
//! has counters that no random command touches, from which a test can tell what happened.

use std::ops::Range;

use aggd_core::{Event, Value};
use aggd_testkit::for_all;
use proptest::array::uniform;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{Node, entry, from, from_plant};

const PROGRAMS: u32 = 50;
const ROUNDS: usize = 10;
/// Of parameters, uncontrollables, controllables and internal events alike.
const EACH: usize = 3;

/// The precondition that parameter `P{0}` lies in a range.
#[derive(Clone, Debug)]
struct Window(usize, Range<i64>);

#[derive(Debug)]
struct RandomProgram {
    uncontrollables: [Window; EACH],
    controllables: [Window; EACH],
    source: String,
}

impl Window {
    fn condition(&self) -> String {
        format!("(P{0} >= {1}) and (P{0} < {2})", self.0, self.1.start, self.1.end)
    }
}

fn windows() -> impl Strategy<Value = Window> {
    (0..EACH, -4..2i64, 1..7i64)
        .prop_map(|(parameter, start, length)| Window(parameter, start..start + length))
}

fn commands(depth: u32) -> BoxedStrategy<String> {
    let lists = || select(&["me", "all", "you", "G", "all except G"][..]);
    let simple = prop_oneof![
        6 => (0..EACH).prop_map(|which| format!("C{which} ")),
        5 => (0..EACH, lists()).prop_map(|(which, list)| format!("raise E{which} direct {list} end ")),
        2 => (select(&["gadd", "grem"][..]), lists()).prop_map(|(verb, list)| format!("{verb} G {list} end ")),
        2 => (0..EACH).prop_map(|which| format!("M := (M + P{which}); ")),
        1 => Just("M := (M * 3000000000); ".to_owned()),
    ];
    let command = if depth == 0 {
        simple.boxed()
    } else {
        let choice =
            (windows(), commands(depth - 1), commands(depth - 1)).prop_map(|(window, first, second)| {
                format!("choice ({}) {first} cor (M > 0) {second} end ", window.condition())
            });
        prop_oneof![4 => simple, 1 => choice].boxed()
    };
    vec(command, 1..=4).prop_map(|commands| commands.concat()).boxed()
}

fn programs() -> impl Strategy<Value = RandomProgram> {
    let effect = || (0..EACH, -2..3).prop_map(|(which, step)| format!("P{which} := (P{which} + {step});"));
    let plant_events = || uniform::<_, EACH>((windows(), effect()));
    let handlers = uniform::<_, EACH>((select(&["", "authorize G end"][..]), commands(2)));
    (plant_events(), plant_events(), handlers).prop_map(|(uncontrollables, controllables, handlers)| {
        let mut source = "uncontrollable Start () () group G := me end
            memory M integer (1) Ticket integer (0) Served integer (0) Jumped boolean (false)
            control event Start raise E0 raise E1 end
            event Probe (Ticket) Served := (Served + 1); Jumped := (Jumped) or (Ticket != Served); end"
            .to_owned();
        for n in 0..EACH {
            let ((uncontrollable, first), (controllable, second)) = (&uncontrollables[n], &controllables[n]);
            let (watched, (guard, commands)) = (controllable.0, &handlers[n]);
            source += &format!(
                "\nparameter P{n} integer (0) Occurred{n} integer (0) Least{n} integer (99) Most{n} integer (-99)
                 uncontrollable U{n} ({}) (Occurred{n} := (Occurred{n} + 1); {first})
                 controllable C{n} ({}) (Least{n} := min(Least{n}, P{watched}); Most{n} := max(Most{n}, P{watched}); {second})
                 memory Handled{n} integer (0)
                 control event U{n} Handled{n} := (Handled{n} + 1); raise E{n} direct me end end
                 event E{n} {guard} {commands} end",
                uncontrollable.condition(),
                controllable.condition(),
            );
        }
        let [uncontrollables, controllables] = [uncontrollables, controllables].map(|events| events.map(|event| event.0));
        RandomProgram { uncontrollables, controllables, source }
    })
}

/// Events from another device, now and then more than the queue holds.
fn noise() -> impl Strategy<Value = Vec<Event>> {
    (vec(0..EACH, 0..4), proptest::bool::weighted(0.01)).prop_map(|(events, floods)| {
        let count = if floods { 4200 } else { events.len() };
        events.iter().cycle().take(count).map(|which| from("b", &format!("E{which}"), &[])).collect()
    })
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
    for_all(PROGRAMS, (programs(), vec((noise(), 0..3), 1..=2 * ROUNDS)), |(program, rounds)| {
        let (mut node, mut tickets) = (Node::new(&program.source), 0);
        for (mut events, probes) in rounds {
            overflows += usize::from(events.len() > 4096);
            for _ in 0..probes {
                tickets += 1;
                events.push(from("c", "Probe", &[Value::Int(tickets)]));
            }
            observe(&mut node, &events);
            assert_eq!(node.show("Served Jumped"), format!("{tickets} false"));
        }
    });
    assert!(overflows > 0);
}

#[test]
fn allowed_uncontrollables_occur_and_controllables_keep_their_preconditions() {
    let (mut occurrences, mut refusals, mut fired) = (0, 0, 0);
    for_all(PROGRAMS, (programs(), vec((noise(), 0..EACH), 1..=2 * ROUNDS)), |(program, rounds)| {
        let (mut node, mut expected) = (Node::new(&program.source), [0; EACH]);
        observe(&mut node, &[]);
        for (noise, n) in rounds {
            let Window(parameter, range) = &program.uncontrollables[n];
            let is_allowed = range.contains(&integer(&node, &format!("P{parameter}")));
            *if is_allowed { &mut occurrences } else { &mut refusals } += 1;
            expected[n] += i64::from(is_allowed);
            observe(&mut node, &[noise, vec![from_plant(&format!("U{n}"))]].concat());
            let seen = ["Occurred", "Handled"].map(|counter| integer(&node, &format!("{counter}{n}")));
            assert_eq!(seen, [expected[n]; 2]);
        }
        for (n, Window(_, range)) in program.controllables.iter().enumerate() {
            let [least, most] = ["Least", "Most"].map(|bound| integer(&node, &format!("{bound}{n}")));
            fired += usize::from(least <= most);
            assert!(least >= range.start && most < range.end);
        }
    });
    assert!(occurrences > 50 && refusals > 50 && fired > 50, "{occurrences} {refusals} {fired}");
}
