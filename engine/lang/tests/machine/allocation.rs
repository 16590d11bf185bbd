use aggd_core::{Export, Input, Neighbor, NeighborList, Outcome, Sensors};

use crate::compile;

/// The allocations of ten rounds of a device that hears so many copies of itself, once it has warmed up.
fn steady_allocations(name: &str, source: &str, heard: usize) -> u64 {
    let program = compile(name, source);
    let (mut runner, mut state) = (program.runner(), program.start());
    let (mut previous, mut next, mut outcome) = (Export::default(), Export::default(), Outcome::default());
    let (sensors, sites) = (Sensors::new(), [1, 2, 3].map(|id| aggd_core::Site { id, position: None }));
    let mut spare = NeighborList::default();
    let mut rounds = |count| {
        for _ in 0..count {
            let (mut list, heard) =
                (std::mem::take(&mut spare).recycled(), if previous.is_empty() { 0 } else { heard });
            list.extend(sites[..heard].iter().map(|site| Neighbor {
                site,
                export: &previous,
                range: 1.0,
                lag: 1.0,
            }));
            let (position, radius, events, roster) = (None, None, &[], &[]);
            let input = Input {
                id: 0,
                name: "0",
                position,
                now: 1.0,
                dt: 1.0,
                radius,
                seed: 0,
                sensors: &sensors,
                previous: &previous,
                neighbors: list.view(),
                events,
                roster,
                kept: aggd_core::Kept::NONE,
            };
            runner.round(&input, &mut state, &mut next, &mut outcome).unwrap();
            spare = list.recycled();
            std::mem::swap(&mut previous, &mut next);
        }
    };
    rounds(30);
    allocation_counter::measure(|| rounds(10)).count_total
}

#[test]
fn a_steady_round_allocates_nothing() {
    for (name, source) in [
        ("a.fc", r#"share (infinity) { (d) => mux(sense("source", true), 0, minHood(d + nbrRange())) }"#),
        ("a.fc", "let [a, b] = minHood(nbr{[self(), 2]}); output(\"sum\", rep ([0, 0]) { (t) => [a, b] })"),
        ("a.fc", "let f = (x) => sumHood(nbr{x}); if (self() == 0) { f(1) } else { f(2) }"),
        (
            "a.fc",
            "let {a, b} = minHood(nbr{{a: self(), b: 2}}); rep ({a: 0, b: 0}) { (r) => {..r, a: a + b} }.a",
        ),
        ("a.fc", "output(\"pair\", {a: self(), b: 2}).a"),
        ("a.fc", "{id: self(), near: countHood()}"),
        ("a.fc", "exchange (0) { (n) => [sumHood(n), n * 0 + nbrRange()] }"),
        (
            "a.pt",
            r#"share (d <- Infinity) { mux (env.get("source", true)) { 0 } else { minHood(d + self.nbrRange()) } }"#,
        ),
        ("a.proto", "(rep d (inf) (mux (sense 1) 0 (min-hood+ (+ (nbr d) (nbr-range)))))"),
    ] {
        assert_eq!(steady_allocations(name, source, 3), 0, "{source}");
    }
}

#[test]
fn nor_does_one_of_the_librarys_blocks_with_neighbors_or_alone() {
    let blocks = [
        "distanceTo(true)",
        "distanceTo(false)",
        "broadcast(true, {a: 1, b: [2, 3]})",
        "G(false, 0, nbrRange, (hops) => hops + 1)",
        "channel(true, false, 1)",
        "countDevices(distanceTo(false))",
        "summarize(false, +, 1, 0)",
        "average(false, 20)",
        "globalLeader()",
        "gossipMax([1, 2])",
        "boundedElection(1, 5, nbrRange)",
        "S(3, nbrRange)",
    ];
    let allocations = |block: &'static str| {
        let source = format!("import collection\nimport election\nimport gossip\nimport spreading\n{block}");
        (block, [0, 3].map(|heard| steady_allocations("a.fc", &source, heard)))
    };
    assert_eq!(Vec::from_iter(blocks.map(allocations).into_iter().filter(|it| it.1 != [0, 0])), []);
}

#[test]
fn nor_does_one_that_works_on_short_lists() {
    let source = "import collection\naverage(true, 20) + sum(sort(map(concat([1], [self(), 2]), (x) => -x)))";
    assert_eq!(steady_allocations("a.fc", source, 0), 0);
}
