// SPDX-License-Identifier: MPL-2.0

//! The accumulators of the windows under way.

/// Memory is given back once windows have been ended this often without it.
pub const IDLE_WINDOWS: u32 = 48;

pub struct WindowSums<T> {
    open: Vec<(u64, T)>,
    /// Those that finished windows have left, so that the next needs no new memory.
    spare: Vec<T>,
    /// The windows that have ended since any was filled.
    unfilled_for: u32,
}

impl<T> Default for WindowSums<T> {
    fn default() -> Self {
        Self { open: Vec::new(), spare: Vec::new(), unfilled_for: 0 }
    }
}

impl<T: Default> WindowSums<T> {
    /// A window's accumulator. If it has none, it gets one that `clear` has emptied. `fills` tells
    /// whether anything is to be kept in it.
    pub fn of(&mut self, window: u64, fills: bool, clear: impl FnOnce(&mut T)) -> &mut T {
        if fills {
            self.unfilled_for = 0;
        }
        let known = self.open.iter().position(|(own, _)| *own == window);
        let at = known.unwrap_or_else(|| {
            let mut sums = self.spare.pop().unwrap_or_default();
            clear(&mut sums);
            self.open.push((window, sums));
            self.open.len() - 1
        });
        &mut self.open[at].1
    }

    /// Ends a window, or all.
    pub fn close(&mut self, window: Option<u64>) {
        let gone = self.open.extract_if(.., |(own, _)| window.is_none_or(|only| only == *own));
        self.spare.extend(gone.map(|(_, sums)| sums));
        self.unfilled_for = self.unfilled_for.saturating_add(1);
        // Windows start and end in turn, so two are all that is ever needed.
        self.spare.truncate(if self.unfilled_for > IDLE_WINDOWS { 0 } else { 2 });
    }
}
