// SPDX-License-Identifier: MPL-2.0

//! From the planner's steps to buffers with their times and metas.

use gst_video::{VideoCaptionMeta, VideoTimeCodeMeta};
use shutter_planning::{Content, Output, Step, Time};
use shutter_types::{Interval, Ratio, Repeat};

use super::super::renderer::FrameId;
use super::super::stats::{LastWindow, Outcome};
use super::picture::HeldPicture;
use super::rendering::Batch;
use super::{Combiner, Warning};
use crate::bridge::failure::Failure;
use crate::bridge::meta::ShutterInfo;
use crate::bridge::units::{self, seconds};
use crate::elements::action::{Action, LateOutput};

/// The last output, which holes repeat.
pub struct Previous {
    pub buffer: gst::Buffer,
    /// The input frame that it is, if it is one.
    pub passed: Option<FrameId>,
    /// If it is still upstream's buffer, whether upstream is short of those.
    pub borrowed: Option<bool>,
    interval: Option<Interval>,
    end: Time,
    period: Time,
}

impl Combiner {
    /// The next thing to push or post. Blends that end before running time `earliest` are skipped.
    pub fn next(&mut self, earliest: Option<gst::ClockTime>) -> Result<Option<Action>, Failure> {
        let action = match self.notices.pop_front() {
            Some(notice) => return Ok(Some(notice)),
            None => self.follow_plan(earliest)?,
        };
        self.between_windows |= action.is_some();
        match action {
            None => self.relieve_upstream(),
            action => Ok(action),
        }
    }

    /// Drops the outputs that are ready, as downstream takes none.
    pub fn abandon_outputs(&mut self) -> Result<(), Failure> {
        while let Some((step, rendering)) = self.planner.next_step().zip(self.rendering.as_mut()) {
            match step {
                Step::Fold { window, .. } | Step::FoldPairs { window, .. } => {
                    rendering.give_up(window)
                }
                Step::Gap(_) => {}
                Step::Output(output) => {
                    rendering.discard(Some(output.window));
                    self.log.refused_output(output.time);
                    self.discont = true;
                }
            }
        }
        self.keep_to_budget()
    }

    fn follow_plan(&mut self, earliest: Option<gst::ClockTime>) -> Result<Option<Action>, Failure> {
        while let Some((step, rendering)) = self.planner.next_step().zip(self.rendering.as_mut()) {
            let is_late = |time: Time| {
                self.timeline
                    .running_time(time)
                    .zip(earliest)
                    .is_some_and(|(due, earliest)| due < earliest)
            };
            // A plan falls back on other frames if the decoder has lost one that it counted on.
            let is_short = step.pictures().into_iter().any(HeldPicture::is_missing);
            match step {
                Step::Fold { window, time, terms, domain, continues } => {
                    let batch = Batch { window, parts: &terms, domain, continues };
                    rendering.fold(&batch, is_short || is_late(time))?;
                }
                Step::FoldPairs { window, time, pairs, domain, continues } => {
                    let batch = Batch { window, parts: &pairs, domain, continues };
                    rendering.fold_pairs(&batch, is_short || is_late(time))?;
                }
                Step::Gap(gap) => {
                    self.stats.gaps += 1;
                    self.log.gap(&gap);
                    if let (Some(pts), duration) =
                        self.timeline.stamp(gap.start, gap.end - gap.start)
                    {
                        let event = gst::event::Gap::builder(pts).duration(duration).build();
                        return Ok(Some(Action::Event(event)));
                    }
                }
                Step::Output(mut output) => {
                    if is_short {
                        output.content = Content::Previous;
                    }
                    let late = is_late(output.time) || rendering.was_skipped(output.window);
                    if let Some(action) = self.show(output, late)? {
                        return Ok(Some(action));
                    }
                }
            }
        }
        Ok(None)
    }

    fn skip_late(&mut self, time: Time, period: Time) -> Action {
        self.stats.count(Outcome::Late);
        self.log.late_output(time);
        self.discont = true;
        let (pts, duration) = self.timeline.stamp(time, period);
        Action::Late(LateOutput {
            pts,
            duration,
            running_time: self.timeline.segment.to_running_time(pts),
            stream_time: self.timeline.segment.to_stream_time(pts),
            pushed: self.stats.output(),
            skipped: self.stats.late,
        })
    }

    fn show(&mut self, output: Output<HeldPicture>, late: bool) -> Result<Option<Action>, Failure> {
        let rendering = self.rendering.as_mut().ok_or(gst::FlowError::NotNegotiated)?;
        let Output { window, time, period, domain, exposure, .. } = output;
        self.discont |= output.discont;
        self.log.window(&output);
        let length = Time::from_nanos(
            (period.ratio(Time::SECOND) * 1e9 / self.timeline.segment.rate().abs()) as i128,
        );
        self.last_output = self.timeline.running_time(time).map(|due| (units::time(due), length));
        if matches!(output.content, Content::Previous | Content::Picture(_)) || late {
            rendering.discard(Some(window));
        }
        let (mut passed, mut borrowed) = (None, None);
        let buffer = match output.content {
            Content::Previous => return self.repeat(time, period),
            Content::Mean { .. } | Content::Interpolated { .. } if late => {
                return Ok(Some(self.skip_late(time, period)));
            }
            Content::Mean { terms, folded } => {
                self.stats.count(Outcome::Blended);
                rendering.mean(&Batch { window, parts: &terms, domain, continues: folded })?
            }
            Content::Interpolated { pairs, folded } => {
                let filled =
                    rendering.fill(&Batch { window, parts: &pairs, domain, continues: folded })?;
                self.stats.count(Outcome::Filled { fallback: filled.fallback });
                self.log.cross_fade(time, filled.fallback);
                filled.buffer
            }
            Content::Picture(picture) => {
                self.stats.count(if output.repeats { Outcome::Repeated } else { Outcome::Passed });
                let was_borrowed = picture.is_borrowed();
                let buffer = rendering.pass(&picture)?;
                self.stats.copied += u64::from(was_borrowed && !picture.is_borrowed());
                passed = Some(picture.id());
                borrowed = picture.is_borrowed().then(|| picture.traits().from_small_pool);
                buffer
            }
        };
        let angle = exposure.ratio(period) * 360.0;
        self.stats.last_window = LastWindow { frames: output.frames, angle, domain };
        if output.cut_short {
            self.warn_once(Warning::TooLittleLight, format!(
                "The source holds too little light for this shutter-angle under angle-rule=exposure: \
                 whole periods reach {angle:.1} degrees. Use angle-rule=span for the length of the blur."
            ));
        }
        let (num, den) = exposure.seconds();
        let info = ShutterInfo {
            interval: Interval::nearest(num, den).filter(|_| !output.is_estimated),
            repeat: output.slow_slot.map(|(_, length)| Repeat {
                repeats: output.repeats,
                scene_rate: seconds(length).map(|length| length.inverse()),
            }),
            ..ShutterInfo::default()
        };
        let is_repeat =
            passed.is_some() && self.previous.as_ref().is_some_and(|last| last.passed == passed);
        let frame = Previous {
            buffer,
            passed,
            borrowed,
            interval: info.interval,
            end: time + period,
            period,
        };
        self.stamp_output(frame, info, is_repeat).map(Some)
    }

    fn repeat(&mut self, time: Time, period: Time) -> Result<Option<Action>, Failure> {
        let Some(previous) = self.previous.take() else { return Ok(None) };
        self.stats.count(Outcome::Repeated);
        let info = ShutterInfo { interval: previous.interval, ..ShutterInfo::default() };
        self.stamp_output(Previous { end: time + period, period, ..previous }, info, true).map(Some)
    }

    /// At the end of the stream, one more repeat of the last output if captions still wait. Those
    /// of a time-lapse can be far behind, so there the first repeat takes them all.
    pub fn carry_last_captions(&mut self) -> Result<Option<Action>, Failure> {
        self.captions.queue_all();
        let waiting = !self.captions.is_empty() && !self.timeline.span.reverse;
        let end = self.timeline.span.output.end;
        let previous = self.previous.as_ref();
        let Some(&Previous { end, period, .. }) =
            previous.filter(|last| waiting && last.end + Time::ROUNDING < end)
        else {
            return Ok(None);
        };
        let mut carrier = self.repeat(end, period)?;
        if let Some(Action::Buffer(buffer)) = &mut carrier
            && self.speed.num > self.speed.den
        {
            self.captions.attach_rest(buffer.make_mut(), period);
        }
        Ok(carrier)
    }

    /// Gives an output its times and what rides on it, and keeps it as the last.
    fn stamp_output(
        &mut self,
        frame: Previous,
        info: ShutterInfo,
        is_repeat: bool,
    ) -> Result<Action, Failure> {
        let rendering = self.rendering.as_mut().ok_or(gst::FlowError::NotNegotiated)?;
        let (time, period) = (frame.end - frame.period, frame.period);
        let (mut buffer, kept) = match rendering.renderer.export(&frame.buffer)? {
            Some(exported) => (exported, Some(frame.buffer)),
            None => (frame.buffer, None),
        };
        let out = buffer.make_mut();
        strip_timed(out);
        if is_repeat {
            out.set_flags(gst::BufferFlags::GAP);
        }
        let (pts, duration) = self.timeline.stamp(time, period);
        out.set_pts(pts);
        out.set_duration(duration);
        let number = self.stats.output() + self.stats.late;
        out.set_offset(number - 1);
        out.set_offset_end(number);
        if std::mem::take(&mut self.discont) {
            out.set_flags(gst::BufferFlags::DISCONT);
        }
        info.attach(out);
        if let Some(rates) = self.rates {
            self.timecodes.attach(out, time, rates.output);
            let is_same_rate = rates.input == rates.output && self.speed == Ratio::ONE;
            self.captions.attach(out, time + period, period, is_same_rate);
            // No frame can follow the last of a segment, so that one takes all that still waits.
            if time + period + Time::ROUNDING >= self.timeline.span.output.end {
                self.captions.attach_rest(out, period);
            }
        }
        if self.captions.overflowed {
            self.warn_once(
                Warning::LostCaptions,
                "Closed captions arrive faster than the standard allows. The oldest are dropped."
                    .into(),
            );
        }
        self.previous = Some(Previous { buffer: kept.unwrap_or_else(|| buffer.clone()), ..frame });
        Ok(Action::Buffer(buffer))
    }
}

/// Takes off what belongs to a time and not to a picture. Each output gets its own.
fn strip_timed(buffer: &mut gst::BufferRef) {
    while buffer.meta_mut::<VideoCaptionMeta>().is_some_and(|meta| meta.remove().is_ok()) {}
    while buffer.meta_mut::<VideoTimeCodeMeta>().is_some_and(|meta| meta.remove().is_ok()) {}
    buffer
        .unset_flags(gst::BufferFlags::DISCONT | gst::BufferFlags::RESYNC | gst::BufferFlags::GAP);
    buffer.set_dts(gst::ClockTime::NONE);
}
