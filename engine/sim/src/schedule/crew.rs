//! Shares the blocks of one round among threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

struct AtWork<'a>(&'a AtomicUsize);

impl Drop for AtWork<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Gives each of `tasks` to one of `workers`, each on a thread of rayon's pool.
///
/// Rayon's own iterators let a thread fall asleep while the last task finishes, and waking it can take as
/// long as a round. Here the threads wait for each other awake, and so are ready for the next round.
pub(super) fn share<W: Send, T>(
    workers: &mut [W],
    tasks: impl DoubleEndedIterator<Item = T> + Send,
    run: impl Fn(&mut W, T) + Sync,
) {
    if let [only] = workers {
        return tasks.for_each(|task| run(only, task));
    }
    let (tasks, at_work) = (Mutex::new(tasks), AtomicUsize::new(0));
    let work = |number: usize, worker: &mut W| {
        at_work.fetch_add(1, Ordering::Relaxed);
        let shift = AtWork(&at_work);
        // Working from both ends keeps a thread on the same devices from round to round.
        let next = || {
            let mut tasks = tasks.lock().unwrap_or_else(PoisonError::into_inner);
            if number.is_multiple_of(2) { tasks.next() } else { tasks.next_back() }
        };
        std::iter::from_fn(next).for_each(|task| run(worker, task));
        drop(shift);
        while at_work.load(Ordering::Relaxed) > 0 {
            std::thread::yield_now();
        }
    };
    let (work, mut workers) = (&work, workers.iter_mut().enumerate());
    rayon::in_place_scope(|scope| {
        let own = workers.next();
        workers.for_each(|(number, worker)| scope.spawn(move |_| work(number, worker)));
        own.into_iter().for_each(|(number, worker)| work(number, worker));
    });
}
