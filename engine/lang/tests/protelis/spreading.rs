//! `protelis:coord:spreading`.

use crate::harness::{Bench, grid, line};

fn settled(bench: Bench) -> Bench {
    bench.importing("coord:spreading lang:utils").in_round(25)
}

#[test]
fn metrics() {
    settled(line(2, 3.0)).check(
        r#"
        minHood([nbrRange(), nbrLag(), nbrDelay(), nbrRangeLag(nbrRange, nbrLag, 5)]) ==> [3, 1, 1, 13]; [3, 1, 1, 13]
        [minHood(addRange(1)), addRangeWithMetric(1, nbrRangeHop), minHood(addRangeWithLag(1, nbrRange, 5))] ==> [4, 2, 14]; [4, 2, 14]
        [nbrRangeHop(), addRangeHop(), neighborhood(), roundTripTime(3)] ==> [1, 2, 1, 12]; [1, 2, 1, 12]
        [Gnull(Infinity, 0), Gnull(2, 0), minHood(Gnull(nbr(Infinity), 5))] ==> [0, 2, 5]; [0, 2, 5]
        "#,
    );
}

#[test]
fn distances_and_broadcasts() {
    settled(line(5, 2.0)).check(
        r#"
        distanceTo(id() == 0 || id() == 4) ==> 0; 2; 4; 2; 0
        [hopDistanceTo(id() == 0), distanceToWithMetric(id() == 0, { 3 })] ==> [0, 0]; [1, 3]; [2, 6]; [3, 9]; [4, 12]
        distanceTo(false) ==> ∞; ∞; ∞; ∞; ∞
        broadcast(id() % 4 == 0, at(["b", "", "", "", "a"])) ==> "b"; "b"; "a"; "a"; "a"
        broadcast(false, id()) ==> 0; 1; 2; 3; 4
        [hopBroadcast(id() == 1, id()), broadcastWithMetric(id() == 2, id(), nbrLag)] ==> [1, 2]; [1, 2]; [1, 2]; [1, 2]; [1, 2]
        broadcast(id() == 0, at([{ it + 1 }, abs, abs, abs, abs]))(id()) ==> 1; 2; 3; 4; 5
        voronoiPatitioning(id() % 4 == 0, self.getDeviceUID()) ==> 0; 0; 0; 4; 4
        voronoiPatitioningWithMetric(id() % 4 == 0, id(), { at([1, 9, 9, 1, 1]) }) ==> 0; 0; 4; 4; 4
        [G(id() == 1, 10, nbrRange, addRange), G(id() == 1, 10, nbrRange, { 7 })] ==> [12, 7]; [10, 10]; [12, 7]; [14, 7]; [16, 7]
        G(id() % 4 == 0, id(), nbrRangeHop, { -it }) ==> 0; 0; 0; -4; 4
        gradient(id() == 3, 1, nbrRange, { it * 2 }) ==> [6, 8]; [4, 4]; [2, 2]; [0, 1]; [2, 2]
        gradient(false, id(), nbrRange, identity) ==> [0, 0]; [0, 1]; [0, 2]; [0, 3]; [0, 4]
        gradcast(id() % 4 == 0, 9 - id(), at([0, 1, 2, 1, 0]), { it + 10 }) ==> 9; 19; 25; 15; 5
        [distanceBetween(id() == 1, id() == 4), distanceBetweenWithMetric(id() == 1, id() == 4, { 1 })] ==> [6, 3]; [6, 3]; [6, 3]; [6, 3]; [6, 3]
        multiG(["4", "0"], 0, nbrRange, addRange).unwrap(1) ==> [8, 0]; [6, 2]; [4, 4]; [2, 6]; [0, 8]
        multiGradient(["1"], id(), nbrRangeHop, identity).get(0) ==> ["1", [1, 1]]; ["1", [0, 1]]; ["1", [1, 1]]; ["1", [2, 1]]; ["1", [3, 1]]
        "#,
    );
    settled(grid(3, 2, 1.5)).check("distanceTo(id() == 0) ==> 0; 1; 2; 1; 1.414; 2.414");
}

#[test]
fn information_moves_one_hop_a_round() {
    line(3, 1.0).importing("coord:spreading").check(
        r#"
        distanceTo(id() == 0) ==> 0; ∞; ∞ | 0; 1; ∞ | 0; 1; 2
        broadcast(id() == 0, id()) ==> 0; 1; 2 | 0; 0; 2 | 0; 0; 0
        distanceTo(id() == 0 && tick() < 4) ==> 0; ∞; ∞ | 0; 1; ∞ | 0; 1; 2 | 2; 1; 2 | 2; 3; 2 | 4; 3; 4
        "#,
    );
}

#[test]
fn a_lone_device() {
    line(1, 1.0).importing("coord:spreading").check(
        r#"
        [neighborhood(), broadcast(false, "own"), gradcast(false, [1, 2], 0, { it }), channel(false, false, 1), descend(false, 0)]
        .. ==> [0, "own", [∞, ∞], false, false]
        let s = tick() == 1; [distanceTo(s), crfGradient(s, 1), bisGradient(s, 1, 1), flexGradient(s, 0.1, 9, 1, 0.1)] ==> [0, 0, 0, 0] | [∞, ∞, ∞, ∞]
        "#,
    );
}

#[test]
fn regions() {
    settled(line(4, 2.0)).check(
        r#"
        let s = id() == 0; [closerThan(s, 4), dilate(s, 4.1)] ==> [true, true]; [true, true]; [false, true]; [false, false]
        let s = id() == 0; [closerThanWithMetric(s, { 1 }, 3), dilateWithMetric(s, { 1 }, 1)] ==> [true, true]; [true, false]; [true, false]; [false, false]
        [vm(id() == 0, 3, neighborhood, -1), vmWithMetric(id() == 0, { 1 }, 3, neighborhood, -1)] ==> [1, 1]; [1, 2]; [-1, 1]; [-1, -1]
        boundDistanceTo(id() != 2, id() == 0) ==> 0; 2; ∞; ∞
        boundBroadcast(id() != 2, -1, id() == 0, id()) ==> 0; 0; -1; 3
        boundG(id() != 2, -1, id() == 0, 5, nbrRange, addRange) ==> 5; 7; -1; 5
        directProjection(id() == 0, id() == 2) ==> false; false; true; true
        "#,
    );
    settled(grid(2, 2, 1.0))
        .check("directProjectionWithMetric(id() == 0, id() == 1, nbrRangeHop) ==> false; true; false; false");
}

#[test]
fn paths_and_channels() {
    let marked = |rows: &str| {
        let rows = rows.trim().lines().map(|row| row.replacen(" ==> ", ") { 1 } else { 0 } ==> ", 1));
        settled(grid(3, 3, 1.0)).check(&rows.map(|row| format!("mux ({row}\n")).collect::<String>());
    };
    marked(
        "
        channel(id() == 0, id() == 2, 0) ==> 1; 1; 1; 0; 0; 0; 0; 0; 0
        channel(id() == 0, id() == 2, 2) ==> 1; 1; 1; 1; 1; 1; 0; 0; 0
        channel(id() == 0, false, 2) ==> 0; 0; 0; 0; 0; 0; 0; 0; 0
        channelWithObstacle(id() == 0, id() == 2, id() == 1, 0) ==> 1; 0; 1; 1; 1; 1; 0; 0; 0
        descend(id() == 8, distanceTo(id() == 0)) ==> 1; 1; 1; 0; 0; 1; 0; 0; 1
        rendezvous(id() == 6, id() == 4) ==> 0; 1; 0; 1; 1; 0; 1; 0; 0
        shortestPath(id() == 0, id() == 2) ==> 1; 1; 1; 0; 0; 1; 0; 0; 0
        shortestPath(id() == 0, id() == 4) ==> 1; 1; 0; 1; 1; 1; 0; 1; 0
        channel2(id() == 0, id() == 2, 1) ==> 1; 1; 1; 1; 1; 1; 0; 0; 1
        channel2WithObstacle(id() == 0, id() == 2, id() == 1, 0) ==> 1; 0; 1; 1; 1; 1; 0; 0; 0
        ",
    );
}

#[test]
fn the_healing_gradients_settle_on_the_distance() {
    let moving = "let s = id() == mux (tick() < 15) { 3 } else { 0 };";
    line(4, 2.0).importing("coord:spreading").in_round(70).check(&format!(
        "
        {moving} [crfGradient(s, 6), crfGradientWithMetric(s, nbrRangeHop, 24)] ==> [0, 0]; [2, 1]; [4, 2]; [6, 3]
        {moving} [bisGradient(s, 3, 1), bisGradientWithMetric(s, nbrRangeHop, 3, 0)] ==> [0, 0]; [2, 1]; [4, 2]; [6, 3]
        {moving} [flexGradient(s, 0.5, 5, 3, 0.1), flexGradientWithMetric(s, 0.5, 5, 3, 0.5, nbrRangeHop)] ==> [0, 0]; [2, 1.5]; [4, 3]; [6, 4.5]
        bisGradient(id() == 0, 4, 5) ==> 0; 2; 6; 11
        "
    ));
}

#[test]
fn how_the_healing_gradients_move() {
    line(2, 1.0).importing("coord:spreading").in_round(3).check(
        r#"
        crfGradient(id() == 0 && tick() < 4, 60) ==> 0; 1 | 5; 1 | 10; 6 | 15; 11
        bisGradient(id() == 0 && tick() < 4, 0, 10) ==> 0; 10 | 20; 10 | 20; 30
        flexGradientWithMetric(id() == 0, 0.25, 6, 1, 0, { when([4, 4, 4.5, 8]) }) ==> 0; 4 | 0; 6 | 0; 6 | 0; 6 | 0; 8
        flexGradientWithMetric(id() == 0, 0.25, 99, 1, 0, { when([4, 4, 3, 1]) }) ==> 0; 3.75 | 0; 1
        "#,
    );
}
