// SPDX-License-Identifier: MPL-2.0

//! The accumulators of the windows under way.

pub struct WindowSums<T> {
    open: Vec<(u64, T)>,
    /// Those that finished windows have left, so that the next needs no new memory.
    spare: Vec<T>,
}

impl<T> Default for WindowSums<T> {
    fn default() -> Self {
        Self { open: Vec::new(), spare: Vec::new() }
    }
}

impl<T: Default> WindowSums<T> {
    /// A window's accumulator. If it has none, it gets one that `clear` has emptied.
    pub fn of(&mut self, window: u64, clear: impl FnOnce(&mut T)) -> &mut T {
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
    }
}
