// SPDX-License-Identifier: MPL-2.0

//! Shares work among the caller's thread and the process's helpers.
//!
//! A caller offers its work to the helpers and starts on it. It waits only for helpers that have
//! taken up its own work, and does nobody else's, so one channel never waits for another's.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, LazyLock, Mutex, PoisonError, RwLock};
use std::time::{Duration, Instant};

/// The helpers of all elements in the process: one for each core but the caller's.
/// `None` if there is one core, or no thread can be started.
static HELPERS: LazyLock<Option<rayon::ThreadPool>> = LazyLock::new(|| {
    let helpers = std::thread::available_parallelism().ok()?.get() - 1;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(helpers)
        .thread_name(|index| format!("shutter-{index}"));
    (helpers > 0).then(|| pool.build().ok())?
});

/// How long a caller waits for its helpers before it sleeps.
const SPIN: Duration = Duration::from_micros(500);

type Work<'a> = &'a (dyn Fn() + Sync);

/// Work that helpers may join until it is withdrawn. A scope of rayon's would wait for each of its
/// jobs to start, behind those of other callers.
struct Offer {
    /// Each helper holds this for reading while it works.
    work: RwLock<Option<Work<'static>>>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

impl Offer {
    fn help(&self) {
        if let Ok(Some(work)) = self.work.try_read().as_deref() {
            self.run(work);
        }
    }

    fn run(&self, work: Work) {
        if let Err(cause) = panic::catch_unwind(AssertUnwindSafe(work)) {
            *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(cause);
        }
    }
}

/// Calls `work` on this thread, and on up to so many `helpers` as are free before it returns.
fn with_help(pool: &rayon::ThreadPool, helpers: usize, work: Work) {
    // SAFETY: only the lifetime changes. Helpers use the reference only under the read lock, and it
    // is taken out under the write lock below. Nothing in between unwinds.
    let unbounded = unsafe { std::mem::transmute::<Work, Work<'static>>(work) };
    let offer = Arc::new(Offer { work: RwLock::new(Some(unbounded)), panic: Mutex::default() });
    offer.run(&|| {
        for offer in std::iter::repeat_n(offer.clone(), helpers) {
            pool.spawn(move || offer.help());
        }
        work();
    });
    // A helper's last item is soon done, and waking from sleep can take longer.
    let began = Instant::now();
    while offer.work.try_write().is_err() && began.elapsed() < SPIN {
        std::thread::yield_now();
    }
    *offer.work.write().unwrap_or_else(PoisonError::into_inner) = None;
    if let Some(cause) = offer.panic.lock().unwrap_or_else(PoisonError::into_inner).take() {
        panic::resume_unwind(cause);
    }
}

/// Calls `work` for every item, on this thread and up to `threads - 1` others (0: all).
pub fn for_each<T>(
    threads: usize,
    items: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    let helpers = count(threads).min(items.len()).saturating_sub(1);
    let items = Mutex::new(items);
    let next = || items.lock().ok()?.next();
    let drain = || std::iter::from_fn(next).for_each(&work);
    match (helpers > 0).then(|| HELPERS.as_ref()).flatten() {
        Some(pool) => with_help(pool, helpers, &drain),
        None => drain(),
    }
}

/// The result of `work` for every item, in their order. It is told how many threads it may use.
pub fn map<T: Send, R: Send>(
    threads: usize,
    items: Vec<T>,
    work: impl Fn(T, usize) -> R + Sync,
) -> Vec<R> {
    let each = share(threads, items.len());
    let mut results: Vec<_> = items.iter().map(|_| None).collect();
    for_each(threads, items.into_iter().zip(&mut results), |(item, result)| {
        *result = Some(work(item, each));
    });
    results.into_iter().flatten().collect()
}

/// How many threads work, given the most that may (0: all).
fn count(threads: usize) -> usize {
    if threads == 1 {
        return 1;
    }
    let helpers = HELPERS.as_ref().map_or(0, |pool| pool.current_num_threads());
    1 + threads.wrapping_sub(1).min(helpers)
}

/// The threads for each of some jobs that run side by side. Where all may work, whichever is free
/// helps any job.
fn share(threads: usize, jobs: usize) -> usize {
    if threads != 1 && count(threads) == count(0) { 0 } else { (threads / jobs.max(1)).max(1) }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    /// It would never end if the caller waited for a helper.
    #[test]
    fn work_is_finished_while_every_helper_is_busy_with_anothers() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let (taken, released) = (Barrier::new(3), Barrier::new(3));
        std::thread::scope(|scope| {
            scope.spawn(|| with_help(&pool, 1, &|| _ = (taken.wait(), released.wait())));
            taken.wait();
            let calls = Mutex::new(0);
            with_help(&pool, 1, &|| *calls.lock().unwrap() += 1);
            released.wait();
            pool.install(|| ());
            assert_eq!(*calls.lock().unwrap(), 1);
        });
    }

    #[test]
    fn results_keep_their_order_and_a_panic_reaches_the_caller() {
        let squares =
            map(0, (0..99).collect(), |at: u32, each| map(each, vec![at], |at, _| at * at)[0]);
        assert!(squares.into_iter().eq((0..99).map(|at| at * at)));
        assert!(panic::catch_unwind(|| for_each(0, 0..99, |at| assert_ne!(at, 50))).is_err());
    }
}
