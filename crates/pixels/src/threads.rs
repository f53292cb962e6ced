// SPDX-License-Identifier: MPL-2.0

//! Shares work among the caller's thread and the process's helpers.

use std::sync::{LazyLock, Mutex};

/// The helpers of all elements in the process: one for each core but the caller's.
/// `None` if there is one core, or no thread can be started.
static HELPERS: LazyLock<Option<rayon::ThreadPool>> = LazyLock::new(|| {
    let helpers = std::thread::available_parallelism().ok()?.get() - 1;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(helpers)
        .thread_name(|index| format!("shutter-{index}"));
    (helpers > 0).then(|| pool.build().ok())?
});

/// Calls `work` for every item, on this thread and up to `threads - 1` others (0: all).
pub fn for_each<T>(
    threads: usize,
    items: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    let helpers = threads.wrapping_sub(1).min(items.len().saturating_sub(1));
    let items = Mutex::new(items);
    let next = || items.lock().ok()?.next();
    let drain = || std::iter::from_fn(next).for_each(&work);
    match (helpers > 0).then(|| HELPERS.as_ref()).flatten() {
        Some(pool) => pool.in_place_scope(|scope| {
            for _ in 0..helpers.min(pool.current_num_threads()) {
                scope.spawn(|_| drain());
            }
            drain();
        }),
        None => drain(),
    }
}

/// The results of two jobs, done side by side if `threads` allows that.
pub fn join<A: Send, B: Send>(
    threads: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut a, mut b) = (None, None);
    let jobs: [Box<dyn FnOnce() + Send>; 2] =
        [Box::new(|| a = Some(first())), Box::new(|| b = Some(second()))];
    for_each(threads, jobs.into_iter(), |job| job());
    a.zip(b).expect("every item is worked on")
}

/// How many threads work, given the most that may (0: all).
pub fn count(threads: usize) -> usize {
    if threads == 1 {
        return 1;
    }
    let helpers = HELPERS.as_ref().map_or(0, |pool| pool.current_num_threads());
    1 + threads.wrapping_sub(1).min(helpers)
}
