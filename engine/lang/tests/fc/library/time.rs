use crate::support::{after, history, line, run};

/// Six rounds, in which `on` is true in the second to the fourth.
fn rounds(expression: &str) -> String {
    history(&format!("import time\nlet on = now() >= 2 && now() <= 4; {expression}"), 6)
        .replace("true", "T")
        .replace("false", "_")
}

#[test]
fn timers() {
    assert_eq!(rounds("T(16, 1, (t) => t / 2)"), "[8, 4, 2, 1, 1, 1]");
    assert_eq!(rounds("if (on) { timer(2.5) } else { timer(9) }"), "[8, 1.5, 0.5, 0, 8, 7]");
    assert_eq!(rounds("every(2.5)"), "[_, _, T, _, T, _]");
    assert_eq!(rounds("trueFor(on, 2)"), "[_, _, T, T, _, _]");
    assert_eq!(rounds("recentlyTrue(on, 2)"), "[_, T, T, T, T, _]");
    assert_eq!(rounds("previous(roundCount(), 9)"), "[9, 1, 2, 3, 4, 5]");
}

#[test]
fn edges() {
    assert_eq!(rounds("risingEdge(on)"), "[_, T, _, _, _, _]");
    assert_eq!(rounds("fallingEdge(on)"), "[_, _, _, _, T, _]");
    assert_eq!(rounds("changed(on)"), "[_, T, _, _, T, _]");
}

#[test]
fn filters() {
    assert_eq!(rounds("round(lowPass(mux(on, 32, 0), 1 / log(2)))"), "[0, 16, 24, 28, 14, 7]");
    assert_eq!(rounds("lowPass(mux(on, 0 / 0, 1), 5)"), "[1, NaN, NaN, NaN, 1, 1]");
    assert_eq!(rounds("movingAverage(mux(on, 6, 0), 3)"), "[0, 3, 4, 6, 4, 2]");
    assert_eq!(rounds("hysteresis(get([5, 9, 5, 1, 5, 9], now() - 1), 3, 7)"), "[_, T, T, _, _, T]");
}

#[test]
fn a_restarted_device_rejoins_the_shared_clock() {
    let mut network = line("import time\nsharedClock()", 3);
    run(&mut network, 10);
    assert_eq!(after(network.set_up(0, true), 1), "[11, 11, 11]");
}
