//! Real `aggd` and `aggctl` processes for tests. A test binary takes it in with
//! `#[path = "../support/mod.rs"] mod support;`.
#![allow(dead_code, unreachable_pub, clippy::unwrap_used, reason = "each test binary uses a part")]

mod daemon;
mod fleet;
mod run;

use std::fmt::Debug;
use std::time::{Duration, Instant};

#[allow(unused_imports)]
pub use {
    daemon::{Daemon, Setup},
    fleet::Fleet,
    run::{Background, Run, command},
};

/// Hops from the node whose sensor `source` is true.
pub const GRADIENT: &str = r#"share (infinity) { (d) => mux(sense("source", false), 0, minHood(d) + 1) }"#;

/// Far longer than anything takes, since the machine may be busy.
const DEADLINE: Duration = Duration::from_secs(90);

/// Repeats `attempt` until it succeeds, and fails the test with its last error if that takes too long.
#[track_caller]
pub fn eventually<T, E: Debug>(what: &str, mut attempt: impl FnMut() -> Result<T, E>) -> T {
    let (started, mut pause) = (Instant::now(), Duration::from_millis(10));
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(last) => assert!(started.elapsed() < DEADLINE, "gave up waiting for {what}; last: {last:#?}"),
        }
        std::thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(400));
    }
}

/// Waits until what `look` gives is `accepted`, and gives that.
#[track_caller]
pub fn wait_for<T: Debug>(what: &str, mut look: impl FnMut() -> T, accepted: impl Fn(&T) -> bool) -> T {
    eventually(what, || {
        let seen = look();
        if accepted(&seen) { Ok(seen) } else { Err(seen) }
    })
}
