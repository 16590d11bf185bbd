//! The library's utilities and timers.

use crate::harness::line;

#[test]
fn utilities() {
    line(1, 1.0).importing("lang:utils").check(
        r#"
        [and(true, false), or(true, false), not(true), sum([1], [2]), sum("a", 1), diff(3, 1)] ==> [false, true, false, [3], "a1.0", 2]
        [equal, notEqual, lessThan, lessEqual, greaterThan, greaterEqual].map { [it(1, 1), it(1, 2)] }
        .. ==> [[true, false], [false, true], [false, true], [true, true], [false, false], [true, false]]
        [min("a", "b"), max([1], [2]), min(NaN, 1), min(1, NaN), max(1, NaN), max(1, [0]), local(max(nbr(1), 2))] ==> ["a", [2], 1, NaN, NaN, [0], 2]
        [mean(1, 2), union([1], [2, 1]), identity("a"), zero(), getUID()] ==> [1.5, [1, 2], "a", 0, "0"]
        [norm([3, 4], 2), norm([1, -3], 1), range(0.25, 10, 30), denormalize(3, 2, 4, 10, 20)] ==> [5, -2, 15, 23]
        [canSee(true), isEdge(true), hoodW(1, sum, 10, { nbr(5) })] ==> [false, false, 11]
        "#,
    );
    line(3, 1.0).importing("lang:utils").check(
        r#"
        canSee(id() == 0) ==> false; false; false | false; true; false
        isEdge(id() == 0) ==> false; false; false | false; true; false
        hoodW(100, sum, 7, () -> { nbr(id()) }) ==> 107; 107; 107 | 101; 102; 101
        hoodWstateful(id(), max, 0, { nbr(it) }) ==> 0; 1; 2 | 1; 2; 2 | 1; 2; 2 | 2; 2; 2
        "#,
    );
}

#[test]
fn timers() {
    line(1, 1.0).importing("state:time").check(
        r#"
        T(8, 1, { it / 2 }) ==> 4 | 2 | 1 | 1
        [T(3, 0, { it + 1 }), T([2, 5], [0, 0], { it - 1 })] ==> [3, [1, 4]] | [3, [0, 3]] | [3, [0, 0]]
        [countDown(2), countDownWithDecay(5, 2)] ==> [1, 3] | [0, 1] | [0, 0]
        [wait(2), trueAfterTime(2), falseAfterTime(2)] ==> [false, false, true] | [true, true, false] | [true, true, false]
        [waitWithDecay(4, 2), trueAfterTimeWithDt(2, 2), falseAfterTimeWithDt(4, 2)] ==> [false, true, true] | [true, true, false]
        waitAndApply(3, tick, "no") ==> "no" | "no" | 1 | 2
        applyWhile(when([true, true, false, true]), tick, 0) ==> 1 | 2 | 0 | 1
        mux (cyclicTimer(4)) { 1 } else { 0 } ==> 0 | 0 | 0 | 0 | 1 | 0 | 0 | 0 | 0 | 1
        cyclicTimerWithDecay(3, when([0, 0, 2])) ==> true | true | false | false | true | false
        [cyclicFunction(1, tick, 0), cyclicFunctionWithDecay(4, 2, { 7 }, 0)] ==> [0, 0] | [1, 0] | [0, 7] | [1, 0]
        evaporation(5, tick(), 2) ==> [3, 1] | [1, 1] | [0, 3]
        limitedMemory(tick(), "gone", when([3, 3, 3, 9]), 1) ==> 1 | 1 | "gone" | "gone"
        "#,
    );
}

#[test]
fn changes_of_a_signal() {
    line(1, 1.0).importing("state:time").check(
        r#"
        delta(when([5, 7, 4])) ==> 0 | 2 | -3 | 0
        let s = when([true, false, true, true]); [isValueChanged(s), isRisingEdge(s), isFallingEdge(s)]
        .. ==> [false, false, false] | [true, false, true] | [true, true, false] | [false, false, false]
        isFallingEdge(false) ==> false
        isSignalStable(when([1, 1, 2]), 2) ==> false | true | false | false | true
        isSignalStableWithDt(when([1, 2]), 3, 3) ==> true | false | true
        isRecentEvent(when([false, true, false]), 2) ==> false | true | true | false
        isRecentEvent(when([false, true, false]), 0) ==> false | true | false
        exponentialBackoffFilter(when([8, 0]), 0.25) ==> 8 | 6 | 4.5
        "#,
    );
}

#[test]
fn histories() {
    line(1, 1.0).importing("state:nonselfstabilizing:time").check(
        r#"
        let e = when([true, false, true]); [allTime(e), anyTime(!e), countTrue(e)] ==> [true, false, 1] | [false, true, 1] | [false, true, 2]
        [counter(10, 2), timeSinceStart(), timeSinceStartWithDt(0.5), flip(1, 2)] ==> [12, 1, 0.5, 2] | [14, 2, 1, 1] | [16, 3, 1.5, 2]
        [once { env.put("n", tick()); env.get("n") }, env.get("n")] ==> [1, 1] | [1, 2]
        let e = when([true, true, false, true]); [trueFor(2, e), falseFor(2, !e), trueForWithDt(2, e, 2), falseForWithDt(0, !e, 1)]
        .. ==> [false, false, true, true] | [true, true, true, true] | [false, false, false, false] | [false, false, true, true]
        let e = when([false, false, true, false]); [trueDuringLast(1, e), falseDuringLast(1, !e), trueDuringLastWithDt(1, e, 2), falseDuringLastWithDt(1, !e, 0.5)]
        .. ==> [true, true, false, true] | [false, false, false, true] | [true, true, true, true] | [true, true, false, true]
        sequence(tick, { it == 2 }, { it * 10 }) ==> 1 | 2 | 20 | 200
        sequence({ 5 }, { true }, { it + 1 }) ==> 6 | 7
        "#,
    );
    line(3, 1.0).importing("state:nonselfstabilizing:time").check(
        r#"
        sequenceIfAny({ 0 }, id() == 0 && tick() == 1, { it + 1 }) ==> 1; 0; 0 | 2; 1; 0 | 3; 2; 1
        sequenceIfAll({ 0 }, id() < 2 && tick() > 1, { it + 1 }) ==> 0; 0; 0 | 0; 0; 0 | 1; 0; 0 | 2; 0; 0
        "#,
    );
}

#[test]
fn shared_and_replicated_time() {
    line(3, 1.0).importing("coord:sharedtimer").check(
        r#"
        sharedTimer(2, 1) ==> 0; 0; 0 | 0; 0; 0 | 1; 1; 1 | 1; 1; 1 | 1; 1; 1 | 2; 2; 2
        sharedTimer(at([1, 3, 3]), 1) ==> 0; 0; 0 | 1; 0; 0 | 1; 1; 0 | 2; 1; 1 | 2; 2; 1 | 3; 2; 2
        "#,
    );
    line(1, 1.0).importing("coord:meta:timereplication").check(
        r#"
        timeReplicated({ 7 }, 0, 4, 4) ==> 7 | 7 | 7 | 7 | 7 | 7
        timeReplicated(tick, "none", 1, 2) ==> 1 | 2 | 3 | 3 | 4 | 3 | 4 | 3
        timeReplicatedWithK(tick, "none", 0.25, 2) ==> 1 | 2 | 3 | 3 | 4 | 3
        let now = tick(); timeReplicated({ now }, 0, 1, 2) ==> 1 | 2 | 3 | 4
        timeReplicated(tick, "none", 1, 0) ==> "none" | "none" | "none"
        "#,
    );
    line(3, 1.0).importing("coord:meta:timereplication coord:nonselfstabilizing:accumulation").in_round(40).check(
        "let v = mux (tick() < 10) { 9 } else { id() }; [gossip(v, max), timeReplicated({ gossip(v, max) }, -1, 2, 2)]
        .. ==> [9, 2]; [9, 2]; [9, 2]",
    );
}
