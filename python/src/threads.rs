//! The threads that rounds run on.
//!
//! Each Python thread has a pool of its own, so that the runs of a sweep do not wait for each other. Rayon's
//! global pool would also hang in a process that `multiprocessing` has forked.

use std::cell::RefCell;

use pyo3::exceptions::PyOSError;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::Result;

/// As in `aggctl sim`, so that a program may recurse equally deep.
const STACK_BYTES: usize = 8 * 1024 * 1024;

struct Pool {
    process: u32,
    threads: usize,
    pool: ThreadPool,
}

thread_local!(static POOL: RefCell<Option<Pool>> = const { RefCell::new(None) });

/// With 0 `threads`, there is one for each core.
pub(crate) fn run<T: Send>(threads: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let process = std::process::id();
    // A forked process has none of the old pool's threads, and must not touch their locks.
    std::mem::forget(POOL.with_borrow_mut(|kept| kept.take_if(|it| it.process != process)));
    let pool = match POOL.take().filter(|it| it.threads == threads) {
        Some(pool) => pool,
        None => {
            let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
            let pool = pool.map_err(|why| PyOSError::new_err(format!("cannot start the threads: {why}")))?;
            Pool { process, threads, pool }
        }
    };
    let result = pool.pool.install(work);
    POOL.set(Some(pool));
    result
}
