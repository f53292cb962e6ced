// SPDX-License-Identifier: MPL-2.0

//! From buffers and events to the planner's frames.

use shutter_planning::{Frame, Rate, ShutterAt, Time};
use shutter_types::{AngleEstimate, Ratio};

use super::super::settings::Settings;
use super::super::stats::SourceAngle;
use super::super::timeline::Timeline;
use super::captions::Captions;
use super::picture::{HeldPicture, Traits};
use super::{Combiner, Warning, hint};
use crate::bridge::failure::Failure;
use crate::bridge::meta::{ShutterInfo, TimedHint};
use crate::bridge::units::{clock_time, interval_time, rate, time};
use crate::elements::action::Action;

/// A frame that is less late than this has only been held up.
const MIN_TIMEOUT: gst::ClockTime = gst::ClockTime::from_mseconds(25);

#[derive(Debug)]
pub enum Input {
    Frame(gst::Buffer),
    /// The times and metas of a picture that the parser has kept from the decoder.
    Skipped(gst::Buffer),
}

/// What the planner is told of a buffer.
pub(super) fn frame<P>(
    picture: P,
    buffer: &gst::BufferRef,
    info: &ShutterInfo,
    timeline: &Timeline,
) -> Frame<P> {
    let played = |length: Time| timeline.played(length);
    Frame {
        picture,
        start: buffer.pts().map(|pts| timeline.planned(time(pts))),
        duration: buffer.duration().map(time).map(played),
        interval: info.interval.map(interval_time).map(played),
        preblend: info.preblend,
        frame_interval: info.frame_interval.map(interval_time).map(played),
        repeat: info.repeat,
    }
}

/// A buffer on its way in, and what has to happen before it is taken.
pub struct Incoming {
    buffer: gst::Buffer,
    is_skipped: bool,
    info: ShutterInfo,
    hint: TimedHint,
    /// Whether it cannot be blended with the frames before it.
    pub is_resized: bool,
    /// Whether its hint asks for another grid than the one in use.
    pub moves_grid: bool,
    /// Whether a new rate would cut no window short.
    pub may_renegotiate: bool,
}

impl Combiner {
    /// Reads what the stream says of a buffer, and takes on its hint.
    pub fn inspect(&mut self, input: Input) -> Incoming {
        let reverse = self.timeline.span.reverse;
        let (info, buffer, is_skipped) = match input {
            Input::Frame(buffer) => (self.info_events.info(&buffer, reverse), buffer, false),
            Input::Skipped(buffer) => (ShutterInfo::of(&buffer).unwrap_or_default(), buffer, true),
        };
        let mut hint = self.active_hint.follow(info.hint, reverse);
        let input_rate = self.rates.and_then(|rates| rate(rates.input));
        if let Err(cause) = hint::check(&hint.conversion, input_rate) {
            self.warn_once(
                Warning::BadHint,
                format!(
                    "Ignored the stream's conversion hint: {cause}. Set framerate to choose a rate."
                ),
            );
            hint = TimedHint::default();
        }
        let before = std::mem::replace(&mut self.hint, hint.conversion);
        if before != hint.conversion {
            self.log.hint(&hint.conversion);
        }
        let finds_grid = std::mem::take(&mut self.lost_grid) && hint.start.is_some();
        Incoming {
            is_resized: !is_skipped
                && self.rendering.as_ref().is_some_and(|own| !own.renderer.suits(&buffer)),
            moves_grid: before.rate != hint.conversion.rate || finds_grid,
            may_renegotiate: self.planner.is_idle() || self.between_windows,
            buffer,
            is_skipped,
            info,
            hint,
        }
    }

    /// Lays the grid where a buffer's hint says.
    pub fn restart_grid(&mut self, incoming: &Incoming) {
        let start =
            incoming.hint.start.map(|start| self.timeline.planned(Time::from_nanos(start.into())));
        self.planner.restart_grid(start);
    }

    pub fn push(
        &mut self,
        incoming: Incoming,
        settings: &Settings,
        shutter_at: &mut impl ShutterAt<HeldPicture>,
    ) -> Result<(), Failure> {
        let Incoming { mut buffer, is_skipped, mut info, hint, is_resized, .. } = incoming;
        self.change_speed(settings.speed(), &buffer);
        let rendering = self.rendering.as_mut().ok_or(gst::FlowError::NotNegotiated)?;
        let renderer = rendering.renderer.as_mut();
        if is_resized {
            self.previous = None;
        }
        let can_blend = renderer.can_blend();
        info.preblend = info.preblend.filter(|_| can_blend);
        self.is_preblended = info.preblend.is_some();
        let mut traits = Traits {
            pts: buffer.pts(),
            hint: hint.conversion,
            preblended: self.is_preblended,
            can_blend,
            from_small_pool: false,
        };
        let picture = if is_skipped {
            self.stats.skipped += 1;
            HeldPicture::skipped(traits, renderer, &self.log)
        } else {
            self.stats.input += 1;
            traits.from_small_pool = !self.budget.can_keep(&buffer, self.pictures.count() as u32);
            buffer = renderer.admit(buffer)?;
            self.pictures.hold(buffer.clone(), traits, renderer, &self.log)
        };
        self.options.threads = settings.n_threads as usize;
        self.options.show_flow = settings.show_flow;
        renderer.set_options(self.options);
        let frame = frame(picture.clone(), &buffer, &info, &self.timeline);
        if settings.interpolates() && can_blend {
            self.planner.expect_interpolation();
        }
        self.planner.expect_repeats(settings.drop_repeats);
        self.planner
            .limit_repeats(settings.repeat_limit().map(|limit| self.timeline.played(limit)));
        self.planner.drop_only = settings.drops_only(self.raises_rate());
        self.examine_source(settings);
        let stated = frame.interval.map(|interval| (interval, frame.duration));
        if self.stated_interval.replace(info.interval) != Some(info.interval) {
            self.log.interval(info.interval, self.planner.estimates_angle);
        }
        self.planner.whole_periods |= Captions::are_in(&buffer);
        let placed = self.planner.push(frame, shutter_at).map_err(Failure::limit)?;
        self.stats.source = Some(self.source_angle(stated, settings));
        if placed.is_none() {
            self.stats.stale += 1;
            self.log.stale_frame(buffer.pts());
            picture.account_for();
        }
        self.take_timed_metas(&buffer, placed);
        self.between_windows = false;
        if self.raise_latency(self.planner.lag()) {
            self.notices.push_back(Action::Latency);
        }
        Ok(())
    }

    fn raises_rate(&self) -> bool {
        let rates =
            self.rates.and_then(|rates| self.played_rate(rates.input).zip(rate(rates.output)));
        rates.is_some_and(|(input, output)| output.period() < input.period())
    }

    /// Under `drop-only`, how long the open windows may wait for a live source's next frame.
    pub fn timeout(&self) -> Option<gst::ClockTime> {
        let period = clock_time(rate(self.rates?.input)?.period())?;
        let is_waiting = self.planner.drop_only && !self.planner.is_idle();
        is_waiting.then(|| period.saturating_mul(2).max(MIN_TIMEOUT))
    }

    /// Of the last frame, which may have `stated` an interval and its duration.
    fn source_angle(
        &self,
        stated: Option<(Time, Option<Time>)>,
        settings: &Settings,
    ) -> SourceAngle {
        if let Some((interval, duration)) = stated {
            let period =
                self.rates.and_then(|rates| self.played_rate(rates.input)).map(Rate::period);
            let slot = period.or(duration).filter(|&slot| slot > Time::ZERO);
            let degrees = slot.map_or(0.0, |slot| 360.0 * interval.ratio(slot));
            let confidence = if slot.is_some() { 1.0 } else { 0.0 };
            return SourceAngle { degrees, confidence, interval_source: "stream" };
        }
        if let Some(degrees) = settings.source_angle() {
            return SourceAngle {
                degrees,
                confidence: 1.0,
                interval_source: "source-shutter-angle",
            };
        }
        let AngleEstimate { degrees, confidence } = self.planner.estimated_angle();
        SourceAngle {
            degrees: degrees.into(),
            confidence: confidence.into(),
            interval_source: "estimated",
        }
    }

    /// Keeps the captions and timecode of a frame that was `placed` at a time, or dropped.
    fn take_timed_metas(&mut self, buffer: &gst::BufferRef, placed: Option<Time>) {
        if let Some(time) = placed {
            if time < self.last_time {
                self.captions.queue_all();
            }
            self.last_time = time;
            if self.speed == Ratio::ONE {
                self.timecodes.take(buffer, time, self.planner.waiting_frames());
            }
        }
        // Frames that only widen a range have their captions in the range before or after.
        if self.timeline.span.output.contains(&(self.last_time + Time::ROUNDING)) {
            self.captions.take(buffer, self.last_time);
        }
    }

    /// Takes in any serialized event, and tells whether it was one that stands in for metas.
    pub fn note_info(&mut self, event: &gst::EventRef) -> bool {
        self.info_events.note(event)
    }

    /// Whether a timeline is not the one in use. One that follows a seek also fixes the grid.
    pub fn meet_timeline(&mut self, timeline: &Timeline, follows_seek: bool) -> bool {
        if follows_seek {
            self.planner.assume_first_frame(Time::ZERO);
        }
        self.timeline != *timeline
    }

    /// Takes a gap event, unless there are no caps yet. Tells whether it did.
    pub fn skip(
        &mut self,
        gap: &gst::event::Gap,
        shutter_at: &mut impl ShutterAt<HeldPicture>,
    ) -> Result<bool, Failure> {
        if self.rates.is_none() {
            return Ok(false);
        }
        let (pts, duration) = gap.get();
        let start = self.timeline.planned(time(pts));
        let lost = gap.gap_flags().contains(gst::GapFlags::DATA);
        let gap = start..start + self.timeline.played(duration.map(time).unwrap_or_default());
        self.planner.skip(gap, lost, shutter_at).map_err(Failure::limit)?;
        Ok(true)
    }
}
