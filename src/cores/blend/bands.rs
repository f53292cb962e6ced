//! Shares the rows of a frame among threads.

use std::ops::Range;
use std::sync::{LazyLock, Mutex};

use super::{Layout, PlanesMut};

/// Pixels in a band: enough to be worth waking a thread for, few enough to share out evenly.
const BAND_PIXELS: usize = 1 << 16;

/// The helpers of all blenders in the process: one for each core but the caller's.
/// `None` if there is one core, or no thread can be started.
static HELPERS: LazyLock<Option<rayon::ThreadPool>> = LazyLock::new(|| {
    let helpers = std::thread::available_parallelism().ok()?.get() - 1;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(helpers)
        .thread_name(|index| format!("shutter-{index}"));
    (helpers > 0).then(|| pool.build().ok())?
});

/// Some rows of macropixels, with their part of the output and of the accumulator. Either may be
/// empty.
pub struct Band<'a, T> {
    pub rows: Range<usize>,
    pub out: PlanesMut<'a>,
    pub sums: &'a mut [T],
}

/// Calls `work` for every band, on this thread and up to `threads - 1` others (0: all).
pub fn run<T: Send>(
    layout: &Layout,
    threads: usize,
    out: Option<PlanesMut>,
    mut sums: &mut [T],
    work: impl Fn(Band<T>) + Sync,
) {
    let rows = layout.macropixel_rows();
    let step = BAND_PIXELS.div_ceil(layout.width * layout.format.macropixel.1);
    let sums_per_row = sums.len() / rows;
    let mut out = out.unwrap_or_default();
    let bands = (0..rows).step_by(step).map(|first| {
        let count = step.min(rows - first);
        Band {
            rows: first..first + count,
            out: out.split_off(&layout.format, count),
            sums: sums.split_off_mut(..count * sums_per_row).unwrap_or_default(),
        }
    });
    let helpers = threads.wrapping_sub(1).min(bands.len() - 1);
    let bands = Mutex::new(bands);
    let next = || bands.lock().ok()?.next();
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
