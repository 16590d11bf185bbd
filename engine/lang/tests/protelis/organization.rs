//! Regions and instances, leader election, and graphs.

use aggd_core::Value;
use aggd_testkit::Network;

use crate::harness::{grid, line, program};

#[test]
fn regions_and_instances() {
    line(4, 1.0).importing("coord:meta coord:spreading").in_round(15).check(
        r#"
        boundSpreading(id() > 0, neighborhood, -1) ==> -1; 1; 2; 1
        multiInstance([3, 0], { distanceTo(id() == it) }, 0) ==> [[3, 3], [0, 0]]; [[3, 2], [0, 1]]; [[3, 1], [0, 2]]; [[3, 0], [0, 3]]
        multiInstance(at([["a"], ["a"], [], ["a"]]), { neighborhood() }, 0) ==> [["a", 1]]; [["a", 1]]; []; [["a", 0]]
        multiRegion(at(["a", "a", "b", "c"]), { it != "c" }, neighborhood, -1) ==> 1; 1; 0; -1
        [preProcessAndApply(nbr(1), { it + 1 }, { sumHood(it) }), postProcessAndApply(1, { it + 1 }, { it * 3 }),
        .. processAndApply(1, { it + 1 }, { it * 3 }, { -it })] ==> [2, 6, -6]; [4, 6, -6]; [4, 6, -6]; [2, 6, -6]
        publishSubscribe(id() == 1, id() == 2, "from " + id(), "") ==> ""; "from 1"; "from 1"; ""
        publishSubscribeWithPotential(3 - id(), id() == 1, id(), -1) ==> -1; 3; 3; 3
        "#,
    );
}

#[test]
fn former_sources_are_forgotten() {
    let sources = "let s = id() == 0 || id() == 2 && tick() < 25;";
    let bench = || line(3, 1.0).importing("coord:meta");
    bench().in_round(24).check(&format!(
        r#"
        {sources} findSourcesWithId(s, id(), 1, 3).sort() ==> [0, 2]; [0, 2]; [0, 2]
        {sources} findSources(s).sort() ==> ["0", "2"]; ["0", "2"]; ["0", "2"]
        "#
    ));
    bench().in_round(150).check(&format!(r#"{sources} [findSourcesWithId(s, id(), 1, 3), findSources(s)] ==> [[0], ["0"]]; [[0], ["0"]]; [[0], ["0"]]"#));
    line(1, 1.0).importing("coord:meta").in_round(5).check(r#"findSources(true) ==> ["0"]"#);
}

/// The leaders, once they have stopped changing.
fn leaders(network: &mut Network) -> Vec<usize> {
    let settled = network.run(70).expect("no round fails");
    for _ in 0..5 {
        assert_eq!(network.run(1).expect("no round fails"), settled, "seed {}", network.seed);
    }
    (0..settled.len()).filter(|&id| settled[id] == Value::Bool(true)).collect()
}

#[test]
fn sparse_choice_spaces_leaders_and_replaces_a_lost_one() {
    for (grain, metric) in
        [(1.5, "nbrRange"), (2.0, "nbrRangeHop"), (4.0, "nbrRange"), (5.0, "nbrRangeHop"), (20.0, "nbrRange")]
    {
        let program = program(&format!(
            "import protelis:coord:sparsechoice import protelis:coord:spreading S({grain}, {metric})"
        ));
        for seed in 0..3 {
            let mut network = Network::grid(program.clone(), 5, 4, 1.0);
            network.seed = seed;
            let first = leaders(&mut network);
            let hops = |a: usize, b: usize| ((a % 5).abs_diff(b % 5) + (a / 5).abs_diff(b / 5)) as f64;
            assert!(
                first.iter().all(|&a| first.iter().all(|&b| a == b || hops(a, b) >= grain / 2.0)),
                "{grain}: {first:?}"
            );
            let second = leaders(network.set_up(first[0], false));
            for chosen in [&first, &second] {
                let is_led = |id: usize| chosen.iter().any(|&leader| hops(id, leader) <= grain);
                assert!((0..20).filter(|&id| network.is_up(id)).all(is_led), "{grain}: {chosen:?}");
            }
        }
    }
}

#[test]
fn bounded_election() {
    line(5, 1.0).importing("coord:sparsechoice coord:spreading").in_round(25).check(
        r#"
        boundedElection(id(), 2, id(), nbrRange) ==> 0; 2; 2; 4; 4
        boundedElection(id(), 9, at([5, 0, 0, 0, 5]), nbrRange) ==> 0; 0; 0; 4; 4
        boundedElection(id(), 9, 1, nbrRangeHop) ==> 0; 1; 2; 3; 4
        boundedElection(self.getDeviceUID(), 6, mux (tick() < 8) { id() } else { -id() }, nbrRange) ==> 0; 0; 0; 0; 0
        "#,
    );
    line(1, 1.0)
        .importing("coord:sparsechoice")
        .check("[boundedElection('me', 1, 0, { 1 }), S(1, { 1 })] ==> [\"me\", true]");
}

#[test]
fn graphs() {
    // All six devices hear each other. 0 and 1 lead to 2, 2 to 3, and 0 to 4; 5 follows 3 and 4.
    let inbound = "let inbound = at([[], [], [0, 1], [2], [0], [3, 4]]);";
    grid(3, 2, 9.0).importing("coord:graph").in_round(12).check(&format!(
        r#"
        {inbound} [isRoot(inbound), isLeaf(id(), inbound)] ==> [true, false]; [true, false]; [false, false]; [false, false]; [false, false]; [false, true]
        {inbound} sumHood(mux (isParent(id(), inbound)) {{ nbr(id()) + 1 }} else {{ 0 }}) ==> 0; 0; 3; 3; 1; 9
        {inbound} unionHood(nbrWrapper(id(), inbound, nbr(inbound), 9)) ==> [9]; [9]; [9]; [9, 0, 1]; [9]; [9, 2, 0]
        {inbound} circularDependency(id(), inbound) ==> false; false; false; false; false; false
        let inbound = at([[2], [0], [1], [2], [4], []]); hasTransitiveDependency(id(), inbound) ==> true; true; true; false; true; false
        let inbound = at([[1], [0], [], [2], [4], []]); [hasSelfDependency(id(), inbound), circularDependency(id(), inbound)].indexof(true) ==> 1; 1; -1; -1; 0; -1
        let inbound = mux (tick() < 5) {{ at([[1], [0], [], [], [], []]) }} else {{ [] }}; hasTransitiveDependency(id(), inbound) ==> true; true; false; false; false; false
        {inbound} greatestLowerBound(id(), inbound, [0, 1]) ==> false; false; true; false; false; false
        {inbound} greatestLowerBound(id(), inbound, [2, 4]) ==> false; false; false; false; false; true
        {inbound} greatestLowerBound(id(), inbound, [2, 3]) ==> false; false; false; true; false; false
        {inbound} greatestLowerBound(id(), inbound, [0, 9]) && greatestLowerBound(id(), inbound, []) ==> true; true; true; true; true; true
        leastUpperBound(id(), at([[2, 4], [2], [3], [5], [5], []]), [3, 4]) ==> true; false; false; false; false; false
        "#
    ));
}
