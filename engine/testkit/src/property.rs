//! Property tests that try the same cases in every run.

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// Runs `test` on so many values of `strategy`. If it panics, so does this, with the least value found to fail.
#[track_caller]
pub fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl FnMut(S::Value)) {
    let (rng_seed, test) = (RngSeed::Fixed(1), std::cell::RefCell::new(test));
    let config =
        Config { cases, rng_seed, max_shrink_iters: 5000, failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        test.borrow_mut()(value);
        Ok(())
    });
    if let Err(failure) = outcome {
        panic!("{failure}");
    }
}
