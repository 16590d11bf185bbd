//! `protelis:coord:accumulation`, gossip, and trees.

use crate::harness::{Bench, grid, line};

fn settled(bench: Bench) -> Bench {
    bench.importing("coord:accumulation coord:spreading coord:tree lang:utils").in_round(25)
}

/// Device 3 has two parents to choose from, 1 and 2.
fn square() -> Bench {
    settled(grid(2, 2, 1.0))
}

#[test]
fn single_path_collection() {
    square().check(
        r#"
        C(at([0, 1, 1, 2]), union, [id()], []) ==> [0, 1, 3, 2]; [1, 3]; [2]; [3]
        C(at([0, 1, 1, 2]), sum, 0, 100) ==> 500; 300; 200; 200
        [countDevices(self.getDeviceUID()), countDevices(0)] ==> [4, 1]; [2, 1]; [1, 1]; [1, 1]
        countDevicesWithCondition(id(), id() > 1) ==> 2; 1; 1; 1
        countDevicesInRegion(id(), true, id() != 1) ==> 3; 0; 2; 1
        [summarize(id() == 3, sum, id(), 0), summarizeWithMetric(id() == 3, nbrRangeHop, max, id(), 0)] ==> [6, 3]; [6, 3]; [6, 3]; [6, 3]
        summarizeWithPotential(at([5, 6, 6, 7]), 5, sum, 1, 0) ==> 4; 4; 4; 4
        summarizeWithPotentialExt(id(), 0, sum, { it * 10 }, 1, 0) ==> 40; 40; 40; 40
        [cossip(id() == 0, id(), max), average(id() == 0, id())] ==> [3, 1.5]; [3, 1.5]; [3, 1.5]; [3, 1.5]
        boundAverage(id() == 0, id(), 2, -1) ==> 1; 1; 1; -1
        quorumSensing(id(), 0, 4, { -it }, { it }) ==> 4; 4; 4; 4
        quorumSensingWithCondition(id(), 0, 4, id() > 0, { -it }, { it }) ==> -3; -3; -3; -3
        "#,
    );
    settled(line(4, 1.0)).check("summarize(id() % 3 == 0, sum, id(), 0) ==> 1; 1; 5; 5");
}

#[test]
fn a_summary_counts_the_devices_at_the_sinks_position() {
    settled(line(4, 0.0)).check(
        r#"
        summarize(id() == 1, sum, 1, 0) ==> 4; 4; 4; 4
        average(id() == 1, mux (tick() < 9) { 0 } else { id() }) ==> 1.5; 1.5; 1.5; 1.5
        "#,
    );
}

#[test]
fn multi_path_collection() {
    square().check(
        r#"
        cMultiIdempotent(at([0, 1, 1, 2]), union, [id()], []).sort() ==> [0, 1, 2, 3]; [1, 3]; [2, 3]; [3]
        let p = at([0, 1, 1, 2]); [cMultiMin(p, -id()), cMultiMax(p, at([1, 7, 2, 3]))] ==> [-3, 7]; [-3, 7]; [-3, 3]; [-3, 3]
        cMultiSum(at([0, 1, 1, 2]), 1) ==> 4; 1.5; 1.5; 1
        cMultiSum(at([0, 1, 1, 2]), 2) ==> 4.5; 2.5; 2.5; 2
        cMultiDivisible(at([0, 1, 1, 2]), 8, 0, sum, { it }, { 2 }, { a, b -> a / b }) ==> 20; 12; 12; 8
        "#,
    );
}

#[test]
fn how_fast_collection_is() {
    line(3, 1.0).importing("coord:accumulation coord:nonselfstabilizing:accumulation").check(
        r#"
        countDevices(id()) ==> 1; 1; 1 | 1; 1; 1 | 2; 2; 1 | 3; 2; 1
        cMultiMax(id(), id()) ==> 0; 1; 2 | 1; 2; 2 | 1; 2; 2 | 2; 2; 2
        aggregation(id() + 1, sum) ==> 1; 2; 3 | 2; 4; 2
        consensus(at([0, 0, 8]), { it / 4 }) ==> 0; 0; 8 | 0; 2; 6 | 0.5; 2.5; 5
        gossipEver(id() == 0 && tick() == 1) ==> true; false; false | true; true; false | true; true; true | true; true; true
        gossip(id(), max) ==> 0; 1; 2 | 1; 2; 2 | 2; 2; 2
        gossipEver(id() == 0 && tick() < 3) ==> true; false; false | true; true; false | true; true; true | true; true; true
        "#,
    );
    line(1, 1.0).importing("coord:accumulation coord:nonselfstabilizing:accumulation").check(
        r#"
        gossipEver(tick() == 1) ==> true | false
        [C(0, sum, 1, 10), getParentId("text"), getParentIds(0), getChildrenIds(0), diameter(true)] ==> [11, -2, [], [], 0]
        "#,
    );
}

#[test]
fn consensus_and_diameter() {
    settled(line(3, 2.0)).check(
        r#"
        laplacianConsensus(at([0, 0, 9]), 0.4) ==> 3; 3; 3
        [diameter(id() == 0), diameterWithMetric(id() == 0, nbrRange), diameter(false)] ==> [4, 8, 0]; [4, 8, 0]; [4, 8, 0]
        diameter(id() == 0 || tick() > 10) ==> 4; 4; 4
        [diameterInRegion(id() == 0, id() < 2), diameterInRegionWithMetric(id() == 0, id() < 2, nbrRange)] ==> [2, 4]; [2, 4]; [0, 0]
        "#,
    );
}

#[test]
fn parents_and_children() {
    square().check(
        r#"
        [imRoot(), noParent(), hasNoParent(-1), hasNoParent(-2), hasParent(self.getDeviceUID())].get(id() + 1) ==> -1; true; true; true
        getParentId(at([0, 1, 1, 2])) ==> -2; 0; 0; 1
        getParent(at([0, 1, 1, 2]), { 10 - it.getDeviceUID().getId() }) ==> -2; 10; 10; 8
        getParentExtended(id(), { it.getDeviceUID() }, { it * 10 }, id() + 1) ==> [-2, 1]; [0, 10]; [0, 10]; [1, 20]
        unionHood([getParents(id(), identity, { it * 10 }, id(), "no")]) ==> [[-2, "no"]]; [[0, 0], [-2, "no"]]; [[0, 0], [-2, "no"]]; [[1, 10], [2, 20]]
        getParentsExtended(id(), { minHood(it) }, identity, identity, id() + 5, "no") ==> [-2, "no"]; [0, 5]; [0, 5]; [1, 6]
        unionHood([getChildren(id(), identity, { id() * 10 }, 0)]) ==> [[1, 10], [2, 20]]; [[-1, 0], [3, 30]]; [[-1, 0]]; [[-1, 0]]
        sumHood(getAllChildren(at([0, 1, 1, 1]), identity, { 1 }, 0).get(1)) ==> 2; 1; 1; 2
        sumHood(getChildrenExtended(0, { nbr(id()) == 3 }, identity, { 5 }, 0).get(1)) ==> 0; 5; 5; 0
        let p = at([0, 1, 1, 2]); [getParentIds(p), getChildrenIds(p), getAllChildrenIds(p)]
        .. ==> [[], [1, 2], [1, 2]]; [[0], [3], [3]]; [[0], [], [3]]; [[1, 2], [], []]
        "#,
    );
    settled(line(2, 1.0)).check("[getParentIds(id()), getChildrenIds(id())] ==> [[-2], [1]]; [[0], [-1]]");
}

#[test]
fn trees() {
    square().check(
        r#"
        spanningTree(distanceTo(id() == 3)) ==> [1, 3]; [3, 3]; [3, 3]; [-2, 3]
        spanningTreeExtended(id(), { it + 1 }, 10) ==> [-2, 10]; [0, 11]; [0, 11]; [1, 12]
        spanningTreeExtended(mux (tick() < 9) { id() } else { 0 }, { it + 1 }, 10) ==> [-2, 10]; [-2, 11]; [-2, 11]; [-2, 12]
        applyOnTree({ id() }, id() == 0, { neighborhood() }, { -it }) ==> 2; -1; -2; -3
        descendBranch(at([0, 1, 1, 2]), { id() == 1 }, identity, { 0 }) ==> 0; [0, true]; 0; 0
        descendBranchWithNull(at([5, 6, 7, 8]), 5, { id() == 1 }, { 1 }, identity) ==> [-2, false]; 1; [0, false]; 1
        ascendBranch(id(), { id() == 3 }, { unionHood([it]) }, neighborhood) ==> [[1, false]]; [[-1, false], [3, true]]; 0; [[-1, false]]
        "#,
    );
}

/// Device 2 is nearer to 0, but by links as long as the receivers' potentials it is nearer to 3.
#[test]
fn results_spread_with_the_potential_as_the_length_of_a_link() {
    for (main, expected) in [
        ("broadcast(isSink, id)", "0; 0; 0; 3"),
        ("average(isSink, id)", "0.5; 0.5; 2.5; 2.5"),
        ("boundAverage(isSink, id, 9, -1)", "0.5; 0.5; 2.5; 2.5"),
        ("publishSubscribe(isSink, true, id, -1)", "0; 0; 3; 3"),
    ] {
        let source = format!(
            "import protelis:coord:accumulation import protelis:coord:meta import protelis:coord:spreading
             let id = self.getDeviceUID().getId(); let isSink = id == 0 || id == 3; {main}"
        );
        let points = [0.0, 1.0, 2.0, 4.1].map(|x| [x, 0.0]);
        let links = [(0, 1), (1, 2), (2, 3)];
        let mut network =
            aggd_testkit::Network::linked(crate::harness::program(&source), points.len(), &links);
        for (device, [x, y]) in network.devices.iter_mut().zip(points) {
            device.position = Some([x, y, 0.0]);
        }
        assert_eq!(crate::harness::shown(&network.run(20).unwrap()), expected, "{main}");
    }
}
