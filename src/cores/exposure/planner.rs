//! Lays windows on the output grid, and feeds them slots.

use std::collections::VecDeque;
use std::ops::Range;

use super::slot::{Arrival, Slot, Slotter};
use super::time::Grid;
use super::window::Window;
use super::{
    Content, Error, Frame, MAX_HELD, MAX_RAISE, Output, PictureHandle, Rate, SeekMargins, Shutter,
    Sweep, Term, Time,
};
use crate::cores::facts::Domain;

/// A longer slot is a picture left standing, unless the caps' rate is that low.
const LONGEST_MOVING_SLOT: Time = Time::from_nanos(210_000_000);

/// The stretch of a stream that is being played.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Span {
    /// What decoders cut frames to.
    pub input: Range<Time>,
    /// The outputs wanted, by their times.
    pub output: Range<Time>,
    pub reverse: bool,
}

impl Span {
    /// Later than any timestamp.
    pub const FOREVER: Time = Time::from_nanos(1 << 66);
}

impl Default for Span {
    fn default() -> Self {
        Self { input: Time::ZERO..Self::FOREVER, output: Time::ZERO..Self::FOREVER, reverse: false }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Step<P> {
    /// Add these to the window's accumulator, which starts empty unless it `continues`.
    Fold {
        window: u64,
        time: Time,
        terms: Vec<Term<P>>,
        domain: Domain,
        continues: bool,
    },
    /// The same for a window that is filled.
    FoldSweeps {
        window: u64,
        time: Time,
        sweeps: Vec<Sweep<P>>,
        domain: Domain,
        continues: bool,
    },
    Output(Output<P>),
    /// There is no output for this long.
    Gap(Range<Time>),
}

/// Says what is wanted of the window of the output at a time, given its first picture.
pub trait ShutterAt<P>: FnMut(Time, &P) -> Shutter {}
impl<P, F: FnMut(Time, &P) -> Shutter> ShutterAt<P> for F {}

#[derive(Debug)]
pub struct Planner<P> {
    /// Hold each output until its whole period has arrived, for what rides on skipped frames.
    pub whole_periods: bool,
    slotter: Slotter<P>,
    span: Span,
    /// `None` gives each slot an output of its own.
    rate: Option<Rate>,
    origin: Option<Time>,
    /// About where the grid starts, when it has no origin.
    restart: Option<Time>,
    /// How far windows have been laid: the next one starts here (backwards: ends here).
    frontier: Option<Time>,
    /// How far slots have come.
    reached: Option<Time>,
    windows: VecDeque<Window<P>>,
    windows_laid: u64,
    /// The last slot, while a window may yet have to fall back on it.
    spare: Option<Slot<P>>,
    /// `None` until there is an output to repeat.
    shown: Option<Shown>,
    discont: bool,
    lag: Time,
    longest_slot: Time,
    steps: VecDeque<Step<P>>,
}

/// What the next output needs to know of the last.
#[derive(Debug, Clone, Copy)]
struct Shown {
    empty: bool,
    slow_slot: Option<(Time, Time)>,
}

impl<P> Default for Planner<P> {
    fn default() -> Self {
        Self {
            whole_periods: false,
            slotter: Slotter::default(),
            span: Span::default(),
            rate: None,
            origin: None,
            restart: None,
            frontier: None,
            reached: None,
            windows: VecDeque::new(),
            windows_laid: 0,
            spare: None,
            shown: None,
            discont: true,
            lag: Time::ZERO,
            longest_slot: Time::ZERO,
            steps: VecDeque::new(),
        }
    }
}

impl<P: PictureHandle> Planner<P> {
    pub fn set_input_rate(&mut self, rate: Option<Rate>) {
        self.slotter.cadence.set_rate(rate);
    }

    /// Windows that are open keep their period. The new grid starts where they end.
    pub fn set_output_rate(&mut self, rate: Option<Rate>) {
        if std::mem::replace(&mut self.rate, rate) != rate {
            self.origin = self.frontier.or(self.origin);
        }
    }

    /// Lays the grid anew, from the earlier frame at about `start`, or else from the next one.
    pub fn restart_grid(&mut self, start: Option<Time>) {
        (self.origin, self.frontier, self.restart) = (None, None, start);
    }

    /// Takes `time` for that of the stream's first frame, unless a frame has come.
    pub fn assume_first_frame(&mut self, time: Time) {
        if self.origin.is_none() {
            self.origin = Some(self.slotter.cadence.start(time));
            self.slotter.cadence.seek();
        }
    }

    pub fn expect_repeats(&mut self, expected: bool) {
        self.slotter.expects_repeats = expected;
    }

    /// Drops all that is under way and plays `span` next. The grid and the cadence stay.
    pub fn seek(&mut self, span: Span) {
        self.span = span;
        self.windows.clear();
        self.steps.clear();
        self.spare = None;
        self.start_over();
    }

    fn start_over(&mut self) {
        self.slotter.reset();
        (self.frontier, self.reached, self.shown, self.discont) = (None, None, None, true);
    }

    /// Forgets the grid and the cadence, for another stream.
    pub fn forget_stream(&mut self) {
        let rate = self.slotter.cadence.rate();
        (self.slotter, self.origin) = (Slotter::default(), None);
        self.set_input_rate(rate);
        self.start_over();
    }

    pub fn next_step(&mut self) -> Option<Step<P>> {
        self.steps.pop_front()
    }

    pub fn is_idle(&self) -> bool {
        self.windows.is_empty()
    }

    /// How long after its own time an output can come, by the last window laid.
    pub fn lag(&self) -> Time {
        self.lag
    }

    pub fn seek_margins(&self) -> SeekMargins {
        SeekMargins {
            grid: self.grid(),
            cadence: self.slotter.cadence.steady().filter(|_| !self.slotter.has_repeats),
            longest_slot: self.longest_slot,
            recovers: self.slotter.has_preblends,
        }
    }

    fn grid(&self) -> Option<Grid> {
        Some(Grid { origin: self.origin?, rate: self.rate? })
    }

    /// Takes the next frame. Gives the time that it was put at, or `None` if it was dropped for
    /// not being later than the one before.
    pub fn push(
        &mut self,
        mut frame: Frame<P>,
        shutter_at: &mut impl ShutterAt<P>,
    ) -> Result<Option<Time>, Error> {
        match self.slotter.stamp(&mut frame, &self.span) {
            Arrival::InOrder => {}
            Arrival::Stale => return Ok(None),
            Arrival::JumpedBack => {
                self.drain(shutter_at)?;
                self.start_over();
            }
        }
        let start = frame.start;
        for slot in self.slotter.push(frame, self.span.reverse).into_iter().flatten() {
            self.take(slot, shutter_at)?;
        }
        self.fold_if_full();
        Ok(start)
    }

    /// Finishes every window with what it has. Nothing that follows is blended with it.
    pub fn drain(&mut self, shutter_at: &mut impl ShutterAt<P>) -> Result<(), Error> {
        if let Some(slot) = self.slotter.finish() {
            self.take(slot, shutter_at)?;
        }
        self.slotter.forget();
        self.close_all();
        self.shown = None;
        Ok(())
    }

    /// Notes that upstream has no frame for `gap`. It is just a hole if it fits in a period, or if
    /// the frames were `lost` and it is short enough to repeat the last output over.
    pub fn skip(
        &mut self,
        gap: Range<Time>,
        lost: bool,
        shutter_at: &mut impl ShutterAt<P>,
    ) -> Result<(), Error> {
        let end = if self.span.reverse { gap.start } else { gap.end };
        let longest = self.rate.map(|rate| if lost { Time::SECOND } else { rate.period() });
        let is_short = |(reached, longest): (Time, Time)| reached.distance(end) < longest;
        if self.reached.zip(longest).is_some_and(is_short) {
            return Ok(());
        }
        self.drain(shutter_at)?;
        let covered = self.frontier.filter(|_| !self.span.reverse).unwrap_or(gap.start);
        if covered < gap.end || gap.is_empty() {
            self.steps.push_back(Step::Gap(gap.start.max(covered).min(gap.end)..gap.end));
            (self.frontier, self.reached) = (None, None);
        }
        Ok(())
    }

    fn close_all(&mut self) {
        while let Some(mut window) = self.windows.pop_front() {
            if window.is_empty()
                && let Some(slot) = &self.spare
            {
                window.take_frame(slot);
            }
            self.emit(window, false);
        }
        self.spare = None;
    }

    fn take(&mut self, mut slot: Slot<P>, shutter_at: &mut impl ShutterAt<P>) -> Result<(), Error> {
        if let Some(rate) = self.rate {
            slot.length = slot.length.min(rate.periods(MAX_RAISE));
        }
        let usual = self.slotter.cadence.period().map_or(Time::ZERO, |period| period + period / 2);
        slot.lingers = slot.length > usual.max(LONGEST_MOVING_SLOT);
        self.longest_slot = self.longest_slot.max(slot.length).min(Time::SECOND);
        self.origin.get_or_insert_with(|| grid_origin(&slot, self.restart.take()));
        self.cross_hole(&slot);
        self.lay_windows(&slot, shutter_at);

        let mut used = false;
        for window in &mut self.windows {
            used |= window.offer(&slot)?;
        }
        let waits = self.whole_periods && !self.span.reverse;
        while let Some(mut window) = self.windows.pop_front_if(|window| {
            window.is_closed()
                && (!waits || window.time + window.period <= slot.end() + Time::ROUNDING)
        }) {
            let empty = window.is_empty();
            // An empty window repeats the last output. But if frames keep falling between windows,
            // that would freeze the picture, so from the second on it takes the last such frame.
            match self.shown {
                None if empty => window.take_frame(&slot),
                Some(Shown { empty: true, .. }) if empty => {
                    self.spare.take().inspect(|spare| window.take_frame(spare));
                }
                _ => {}
            }
            self.emit(window, empty);
        }
        let stray = !used && self.shown.is_some_and(|shown| shown.empty);
        self.spare = (stray || self.windows.iter().any(Window::is_empty)).then_some(slot);
        Ok(())
    }

    /// A hole of up to a second is left to the windows in it. A longer one is a gap.
    fn cross_hole(&mut self, slot: &Slot<P>) {
        let reverse = self.span.reverse;
        let (near, far) = if reverse { (slot.end(), slot.start) } else { (slot.start, slot.end()) };
        let Some(reached) = self.reached.replace(far) else {
            return;
        };
        let hole = if reverse { reached - near } else { near - reached };
        let longest = self.rate.map_or(Time::SECOND, |rate| rate.periods(MAX_RAISE));
        if hole <= longest.min(Time::SECOND) + Time::ROUNDING {
            return;
        }
        self.close_all();
        let from = self.frontier.take().unwrap_or(reached);
        let to = self.grid().map_or(near, |grid| grid.at(grid.ceil(near)));
        let (from, to) = if reverse { (to, from) } else { (from, to) };
        let gap = from.max(self.span.output.start)..to.min(self.span.output.end);
        self.steps.extend((!gap.is_empty()).then_some(Step::Gap(gap)));
        (self.shown, self.discont) = (None, true);
    }

    fn lay_windows(&mut self, slot: &Slot<P>, shutter_at: &mut impl ShutterAt<P>) {
        let Span { output: wanted, reverse, .. } = self.span.clone();
        let Some(grid) = self.grid() else {
            self.frontier = Some(if reverse { slot.start } else { slot.end() });
            if slot.end() > wanted.start + Time::ROUNDING
                && slot.start + Time::ROUNDING < wanted.end
            {
                let start = slot.start.max(wanted.start);
                let shutter = shutter_at(start, &slot.frame.picture);
                self.lay((start, slot.end() - start), shutter, slot);
            }
            return;
        };
        let period = grid.rate.period();
        let indices = grid.ceil(wanted.start)..grid.ceil(wanted.end);
        if !reverse {
            let first = grid.ceil(self.frontier.unwrap_or(slot.start)).max(indices.start);
            let end = grid.ceil(slot.end()).min(indices.end);
            for time in (first..end).map(|index| grid.at(index)) {
                self.lay((time, period), shutter_at(time, &slot.frame.picture), slot);
            }
            self.frontier = Some(grid.at(first.max(end)));
            return;
        }
        // Backwards, a window is laid as soon as a slot may touch its far end.
        let mut next = grid.ceil(self.frontier.unwrap_or(slot.end())).min(indices.end);
        while indices.contains(&(next - 1)) {
            let time = grid.at(next - 1);
            let shutter = shutter_at(time, &slot.frame.picture);
            let opening = shutter.opening(period, slot.length, slot.interval());
            if time + opening.lag() <= slot.start + Time::ROUNDING {
                break;
            }
            self.lay((time, period), shutter, slot);
            next -= 1;
        }
        self.frontier = Some(grid.at(next));
    }

    fn lay(&mut self, times: (Time, Time), shutter: Shutter, slot: &Slot<P>) {
        self.windows_laid += 1;
        let window = Window::new(self.windows_laid, times, shutter, slot, self.span.reverse);
        let least = if self.whole_periods { window.period } else { Time::ZERO };
        let wait = if self.slotter.is_waiting() { slot.length } else { Time::ZERO };
        self.lag = window.lag().max(least) + wait;
        self.windows.push_back(window);
    }

    fn emit(&mut self, window: Window<P>, empty: bool) {
        let mut output = window.finish();
        if matches!(output.content, Content::Previous) && self.shown.is_none() {
            return;
        }
        let slow_slot = output.slow_slot;
        let before = self.shown.replace(Shown { empty, slow_slot });
        output.repeats = slow_slot.is_some() && before.is_some_and(|b| b.slow_slot == slow_slot);
        output.discont = std::mem::take(&mut self.discont);
        self.steps.push_back(Step::Output(output));
    }

    /// Makes room for the next picture.
    fn fold_if_full(&mut self) {
        let in_windows = self.windows.iter().flat_map(Window::held);
        let spare = self.spare.iter().map(|slot| slot.start);
        let (mut held, mut count) = ([Time::ZERO; MAX_HELD], 0);
        for start in in_windows.chain(spare).chain(self.slotter.held()) {
            if count < MAX_HELD && !held[..count].contains(&start) {
                held[count] = start;
                count += 1;
            }
        }
        for window in self.windows.iter_mut().filter(|_| count == MAX_HELD) {
            self.steps.extend(window.fold());
        }
    }
}

/// The start of the slot at about `start`, or of this one. In a pre-blended stream, the first
/// time from there on where outputs line up with the pictures: a pair's base picture, or a group's
/// first.
fn grid_origin<P>(slot: &Slot<P>, start: Option<Time>) -> Time {
    let age = start.map_or(Time::ZERO, |start| slot.start - start).max(Time::ZERO);
    let back = age.whole(slot.length, Time::MILLISECOND);
    let ahead = slot.frame.preblend.map_or(0, |preblend| {
        let first = if preblend.is_pair() { 2 } else { 1 };
        (first + back.unwrap_or(0) - i128::from(preblend.place))
            .rem_euclid(preblend.group_size.into())
    });
    slot.start + slot.length * ahead - back.map_or(age, |slots| slot.length * slots)
}
