// SPDX-License-Identifier: MPL-2.0

//! Tells which frames a planner will need, by running a copy of it ahead on frames without pixels.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use super::super::shutter::LOOK_AHEAD;
use super::super::{Frame, PictureHandle, Shutter, Time};
use super::Planner;
use super::state::Playback;

/// A frame that is still held after this many more is taken to be needed, so that nothing waits for
/// the end of a long window.
const PATIENCE: usize = 3;

#[derive(Debug, Default)]
struct Mark {
    is_used: Arc<AtomicBool>,
    /// Those that it is a sum of.
    parts: Vec<Token>,
}

/// Stands for a picture.
#[derive(Debug, Clone, Default)]
struct Token(Arc<Mark>);

impl Token {
    fn mark_used(&self) {
        self.0.is_used.store(true, Relaxed);
        self.0.parts.iter().for_each(Self::mark_used);
    }
}

impl PictureHandle for Token {
    /// A window with a cut takes some of the frames that were looked at, and no others.
    fn cuts_to(&self, next: &Self, _: f32) -> bool {
        self.mark_used();
        next.mark_used();
        false
    }

    fn sum(terms: [(Self, f64); 2]) -> Self {
        Self(Arc::new(Mark { parts: terms.map(|term| term.0).into(), ..Mark::default() }))
    }
}

/// What becomes of one frame.
#[derive(Debug, Clone)]
pub struct Need {
    is_used: Arc<AtomicBool>,
    held: Weak<Mark>,
}

impl Need {
    /// `None` until later frames have shown that. Once it is `false`, none can change it.
    pub fn is_needed(&self) -> Option<bool> {
        let is_used = self.is_used.load(Relaxed);
        (is_used || self.held.strong_count() == 0).then_some(is_used)
    }
}

#[derive(Debug)]
pub struct Forecast {
    planner: Planner<Token>,
    shutter: Shutter,
    /// The copy has none of the windows that were open, which can need all frames before this.
    sure_from: Time,
    recent: VecDeque<Need>,
}

impl<P: PictureHandle> Planner<P> {
    /// For the frames after the last that was pushed, if `shutter` is wanted of all windows. `None`
    /// if the plan depends on every picture, or is played backwards.
    pub fn forecast(&self, shutter: Shutter) -> Option<Forecast> {
        let (last, length) = self.source.slotter.last()?;
        let period = self.rate?.period();
        if self.span.reverse || self.detects_repeats || self.estimates_angle {
            return None;
        }
        // The next frame may be recovered from the last, which the copy does not have.
        let recovers = self.source.slotter.has_preblends;
        let laid = last + length * 2 + if recovers { shutter.longest(period) } else { Time::ZERO };
        let open = self.windows.iter().map(|window| window.head.latest_end());
        let sure_from = open.fold(laid, Time::max) + length * LOOK_AHEAD;
        let Playback { cursor, history, reached, not_before, .. } = self.playback;
        let mut planner = Planner {
            whole_periods: self.whole_periods,
            drop_only: self.drop_only,
            anchor: self.anchor,
            playback: Playback { cursor, history, reached, not_before, ..Playback::default() },
            span: self.span.clone(),
            rate: self.rate,
            interpolates: self.interpolates,
            ..Planner::default()
        };
        planner.source.slotter = self.source.slotter.with_pictures(Token::default);
        planner.source.pace = self.source.pace.clone();
        Some(Forecast { planner, shutter, sure_from, recent: VecDeque::new() })
    }
}

impl Forecast {
    /// Takes the next frame in output order. `None` if the plan fails on it.
    pub fn push(&mut self, frame: &Frame<()>) -> Option<Need> {
        let token = Token::default();
        let need = Need { is_used: token.0.is_used.clone(), held: Arc::downgrade(&token.0) };
        if frame.start.is_none_or(|start| start < self.sure_from) {
            token.mark_used();
        }
        let mut shutter_at = |_, _: &Token| self.shutter.clone();
        self.planner.push(frame.with_picture(token), &mut shutter_at).ok()?;
        while let Some(step) = self.planner.next_step() {
            step.pictures().into_iter().for_each(Token::mark_used);
        }
        self.recent.push_back(need.clone());
        if self.recent.len() > PATIENCE
            && let Some(oldest) = self.recent.pop_front()
            && oldest.is_needed().is_none()
        {
            oldest.is_used.store(true, Relaxed);
        }
        Some(need)
    }
}
