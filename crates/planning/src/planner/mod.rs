// SPDX-License-Identifier: MPL-2.0

//! Lays windows on the output grid, and feeds them slots.

mod forecast;
mod grid;
mod holes;
mod source;
mod speed;
mod state;

use std::collections::VecDeque;
use std::ops::Range;

use shutter_types::Domain;

use super::repeats::RepeatFinder;
use super::slot::{Arrival, Slot};
use super::time::Grid;
use super::window::Window;
use super::{
    Content, Error, Fill, Frame, FramePair, MAX_HELD, MAX_RAISE, Output, PictureHandle, Rate,
    SeekMargins, Shutter, Term, Time,
};
pub use forecast::{Forecast, Need};
pub use state::Progress;
use state::{Anchor, Cursor, Playback, Shown, Source};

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
    /// Whether it runs to the stream's end, and so is not one of several that have to join.
    pub is_open_ended: bool,
}

impl Span {
    /// Later than any timestamp.
    pub const FOREVER: Time = Time::from_nanos(1 << 66);
}

impl Default for Span {
    fn default() -> Self {
        Self {
            input: Time::ZERO..Self::FOREVER,
            output: Time::ZERO..Self::FOREVER,
            reverse: false,
            is_open_ended: true,
        }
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
    /// The same for a window that is interpolated.
    FoldPairs {
        window: u64,
        time: Time,
        pairs: Vec<FramePair<P>>,
        domain: Domain,
        continues: bool,
    },
    Output(Output<P>),
    /// There is no output for this long.
    Gap(Range<Time>),
}

impl<P> Step<P> {
    /// Those whose pixels it takes.
    pub fn pictures(&self) -> Vec<&P> {
        match self {
            Self::Fold { terms, .. }
            | Self::Output(Output { content: Content::Mean { terms, .. }, .. }) => {
                terms.iter().map(|term| &term.picture).collect()
            }
            Self::FoldPairs { pairs, .. }
            | Self::Output(Output { content: Content::Interpolated { pairs, .. }, .. }) => {
                pairs.iter().flat_map(FramePair::pictures).collect()
            }
            Self::Output(Output { content: Content::Picture(picture), .. }) => vec![picture],
            Self::Output(_) | Self::Gap(_) => Vec::new(),
        }
    }
}

/// Says what is wanted of the window of the output at a time, given its first picture.
pub trait ShutterAt<P>: FnMut(Time, &P) -> Shutter {}
impl<P, F: FnMut(Time, &P) -> Shutter> ShutterAt<P> for F {}

#[derive(Debug)]
pub struct Planner<P> {
    /// Hold each output until its whole period has arrived, for what rides on skipped frames.
    pub whole_periods: bool,
    /// Never show a frame twice, and never make an isolated one wait.
    pub drop_only: bool,
    /// Find repeats that the stream does not mark.
    pub detects_repeats: bool,
    /// Estimate the exposure of frames that state none.
    pub estimates_angle: bool,
    detected_repeats: u64,
    source: Source<P>,
    anchor: Anchor,
    playback: Playback<P>,
    span: Span,
    /// `None` gives each slot an output of its own.
    rate: Option<Rate>,
    windows: VecDeque<Window<P>>,
    windows_laid: u64,
    /// The last slot, while a window may yet have to fall back on it.
    spare: Option<Slot<P>>,
    /// Whether frame interpolation was wanted of the last window, or else at the start.
    interpolates: bool,
    lag: Time,
    longest_slot: Time,
    steps: VecDeque<Step<P>>,
}

impl<P> Default for Planner<P> {
    fn default() -> Self {
        Self {
            whole_periods: false,
            drop_only: false,
            detects_repeats: false,
            estimates_angle: false,
            detected_repeats: 0,
            source: Source::default(),
            anchor: Anchor::default(),
            playback: Playback::default(),
            span: Span::default(),
            rate: None,
            windows: VecDeque::new(),
            windows_laid: 0,
            spare: None,
            interpolates: false,
            lag: Time::ZERO,
            longest_slot: Time::ZERO,
            steps: VecDeque::new(),
        }
    }
}

impl<P: PictureHandle> Planner<P> {
    pub fn set_input_rate(&mut self, rate: Option<Rate>) {
        self.source.slotter.cadence.set_rate(rate);
    }

    /// Windows that are open keep their period. The new grid starts with the first frame after
    /// they end.
    pub fn set_output_rate(&mut self, rate: Option<Rate>) {
        if std::mem::replace(&mut self.rate, rate) != rate {
            self.anchor.origin = self.playback.cursor.frontier.or(self.anchor.origin);
            self.playback.cursor.starts_on_frame =
                self.playback.cursor.frontier.is_some() && !self.span.reverse;
            self.anchor.seeks_origin = None;
        }
    }

    /// Lays the grid anew, from the earlier frame at about `start`, or else from the next one.
    pub fn restart_grid(&mut self, start: Option<Time>) {
        self.anchor = Anchor::near(start);
        self.playback.cursor = Cursor::default();
    }

    /// Takes `time` for that of the stream's first frame, unless a frame has come.
    pub fn assume_first_frame(&mut self, time: Time) {
        if self.anchor.origin.is_none() {
            self.anchor.origin = Some(self.source.slotter.cadence.start(time));
            self.source.slotter.cadence.seek();
        }
    }

    /// Has frames kept for interpolation even before the next window is laid.
    pub fn expect_interpolation(&mut self) {
        self.interpolates = true;
    }

    pub fn expect_repeats(&mut self, expected: bool) {
        self.source.slotter.expects_repeats = expected;
    }

    /// The longest time from one frame to the next that is filled with repeats. `None` fills any
    /// hole of up to a second.
    pub fn limit_repeats(&mut self, limit: Option<Time>) {
        self.source.slotter.repeat_limit = limit;
    }

    /// `None` backwards, and before any frame.
    pub fn progress(&self) -> Option<Progress> {
        let own = self
            .playback
            .cursor
            .frontier
            .zip(self.playback.reached)
            .map(|(next_output, reached)| Progress { next_output, reached });
        own.or(self.playback.cursor.handover).filter(|_| !self.span.reverse)
    }

    /// Lets the grid go on from there, if the next frame comes at about that time.
    pub fn continue_from(&mut self, progress: Option<Progress>) {
        self.playback.cursor.handover = progress.filter(|_| !self.span.reverse);
    }

    /// Drops all that is under way and plays `span` next. The grid and the cadence stay.
    pub fn seek(&mut self, span: Span) {
        self.span = span;
        self.windows.clear();
        self.steps.clear();
        self.spare = None;
        self.anchor.origin = self.anchor.seeks_origin.take().or(self.anchor.origin);
        self.forget_change_of_speed();
        self.start_over();
    }

    fn start_over(&mut self) {
        self.source.slotter.reset();
        self.source.repeats = RepeatFinder::default();
        self.source.angle.start_shot();
        self.playback = Playback::default();
    }

    /// Forgets the grid and the cadence, for another stream.
    pub fn forget_stream(&mut self) {
        let (rate, progress) = (self.source.slotter.cadence.rate(), self.progress());
        self.source = Source::default();
        self.anchor = Anchor::near(self.anchor.restart);
        self.set_input_rate(rate);
        self.start_over();
        self.continue_from(progress);
    }

    /// Lets go of the frames that open windows would show only if no nearer one came.
    pub fn drop_stand_ins(&mut self) {
        self.spare = None;
        self.windows.iter_mut().for_each(Window::drop_stand_in);
    }

    pub fn next_step(&mut self) -> Option<Step<P>> {
        self.steps.pop_front()
    }

    pub fn is_idle(&self) -> bool {
        self.windows.is_empty() && self.source.repeats.reached().is_none()
    }

    /// How long after its own time an output can come, by the last window laid.
    pub fn lag(&self) -> Time {
        self.lag
    }

    pub fn seek_margins(&self) -> SeekMargins {
        SeekMargins {
            grid: self.grid(),
            cadence: self
                .source
                .slotter
                .cadence
                .steady()
                .filter(|_| !self.source.slotter.has_repeats && !self.detects_repeats)
                .filter(|_| !self.anchor.has_changed_speed),
            look_ahead: self.look_ahead(),
            longest_slot: self.longest_slot,
            recovers: self.source.slotter.has_preblends,
        }
    }

    fn grid(&self) -> Option<Grid> {
        Some(Grid { origin: self.anchor.origin?, rate: self.rate? })
    }

    /// Takes the next frame. Gives the time that it was put at, or `None` if it was dropped for
    /// not being later than the one before.
    pub fn push(
        &mut self,
        mut frame: Frame<P>,
        shutter_at: &mut impl ShutterAt<P>,
    ) -> Result<Option<Time>, Error> {
        match self.source.slotter.stamp(&mut frame, &self.span) {
            Arrival::InOrder => {}
            Arrival::Stale => return Ok(None),
            Arrival::JumpedBack => {
                self.drain(shutter_at)?;
                self.start_over();
            }
        }
        let start = frame.start;
        if self.is_isolated(&frame) {
            self.drain(shutter_at)?;
            let mut slot = self.source.slotter.own_slot(frame);
            self.estimate_angle(&mut slot);
            self.show_at_once(slot, shutter_at);
            return Ok(start);
        }
        for slot in self.source.slotter.push(frame, self.span.reverse).into_iter().flatten() {
            self.look_for_repeats(slot);
        }
        self.take_ready(shutter_at)?;
        self.fold_if_full();
        Ok(start)
    }

    /// Finishes every window with what it has. Nothing that follows is blended with it.
    pub fn drain(&mut self, shutter_at: &mut impl ShutterAt<P>) -> Result<(), Error> {
        if let Some(slot) = self.source.slotter.finish() {
            self.look_for_repeats(slot);
        }
        self.source.repeats.finish();
        self.take_ready(shutter_at)?;
        self.source.slotter.forget();
        self.source.angle.interrupt();
        self.playback.earlier = None;
        self.close_all();
        self.playback.history.shown = None;
        Ok(())
    }

    /// [`Self::drain`] at the end of the stream. A seek that has found no output shows its last
    /// frame.
    pub fn end(&mut self, shutter_at: &mut impl ShutterAt<P>) -> Result<(), Error> {
        self.drain(shutter_at)?;
        if let Some(slot) = self.playback.unshown.take() {
            let time = slot.start.max(self.span.output.start);
            self.show_frame((time, self.rate.map_or(slot.length, Rate::period)), &slot, shutter_at);
        }
        Ok(())
    }

    /// Makes an output of one frame, with no window to wait for.
    fn show_frame(
        &mut self,
        times: (Time, Time),
        slot: &Slot<P>,
        shutter_at: &mut impl ShutterAt<P>,
    ) {
        self.windows_laid += 1;
        let shutter = Shutter { fill: Fill::None, ..shutter_at(times.0, &slot.frame.picture) };
        let mut window = Window::new(self.windows_laid, times, shutter, (None, slot), false);
        window.take_frame(slot);
        self.emit(window, false);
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
        let usual =
            self.source.slotter.cadence.period().map_or(Time::ZERO, |period| period + period / 2);
        slot.is_still_picture = slot.length > usual.max(LONGEST_MOVING_SLOT);
        self.longest_slot = self.longest_slot.max(slot.length).min(Time::SECOND);
        slot.usual_length = self.source.pace.follow(
            slot.length,
            self.source.slotter.cadence.period(),
            self.rate.map(Rate::period),
        );
        self.estimate_angle(&mut slot);
        self.shorten_standing(&mut slot);
        self.place_grid(&slot);
        self.cross_hole(&slot);
        self.lay_windows(&slot, shutter_at);

        let has_none = !self.playback.history.is_continuous
            && self.windows.is_empty()
            && self.span.is_open_ended
            && !self.span.reverse;
        self.playback.unshown =
            (has_none && self.span.output.start > Time::ZERO).then(|| slot.clone());

        let mut used = false;
        for window in &mut self.windows {
            used |= window.offer(&slot)?;
        }
        let waits = self.whole_periods && !self.span.reverse;
        while let Some(mut window) = self.windows.pop_front_if(|window| {
            window.is_closed()
                && (!waits || window.head.time + window.head.period <= slot.end() + Time::ROUNDING)
        }) {
            let empty = window.is_empty();
            // An empty window repeats the last output. But if frames keep falling between windows,
            // that would freeze the picture, so from the second on it takes the last such frame.
            match self.playback.history.shown {
                None if empty => window.take_frame(&slot),
                Some(Shown { empty: true, .. }) if empty => {
                    self.spare.take().inspect(|spare| window.take_frame(spare));
                }
                _ => {}
            }
            self.emit(window, empty);
        }
        self.playback.earlier = self.interpolates.then(|| slot.clone());
        let is_unused = !used && self.playback.history.shown.is_some_and(|shown| shown.empty);
        self.spare = (is_unused || self.windows.iter().any(Window::is_empty)).then_some(slot);
        Ok(())
    }

    fn emit(&mut self, window: Window<P>, empty: bool) {
        let mut output = window.finish();
        if matches!(output.content, Content::Previous) && self.playback.history.shown.is_none() {
            return;
        }
        let slow_slot = output.slow_slot;
        let before = self.playback.history.shown.replace(Shown { empty, slow_slot });
        output.repeats = slow_slot.is_some() && before.is_some_and(|b| b.slow_slot == slow_slot);
        if self.drop_only && (output.repeats || matches!(output.content, Content::Previous)) {
            return;
        }
        output.discont = !std::mem::replace(&mut self.playback.history.is_continuous, true);
        self.steps.push_back(Step::Output(output));
    }

    /// Makes room for the next picture.
    fn fold_if_full(&mut self) {
        let in_windows = self.windows.iter().flat_map(Window::held);
        let spare = self
            .spare
            .iter()
            .chain(&self.playback.unshown)
            .chain(&self.playback.earlier)
            .map(|slot| slot.start);
        let (mut held, mut count) = ([Time::ZERO; MAX_HELD], 0);
        let in_source = self.source.slotter.held().chain(self.source.angle.held());
        for start in in_windows.chain(spare).chain(in_source) {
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
