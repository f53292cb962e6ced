// SPDX-License-Identifier: MPL-2.0

//! The input's frames through `shuttercombine`, to the frames of the part.

use std::cell::RefCell;
use std::iter::Peekable;

use anyhow::Result;
use gst_video::VideoInfo;
use shutter_containers::time::{NEVER, SECOND, Time, from_seconds, seconds};

use super::stack::Stack;
use super::tally::Tally;
use crate::av::picture::Format;
use crate::cli::name_of;
use crate::media::element::Element;
use crate::media::{Frame, ROUNDING, Stage, as_number, buffer, frame_time, stage};
use crate::plan::Plan;
use crate::probe::Clip;
use crate::report;

/// One for each number of the part, in the part's time.
pub fn combine<'a>(
    frames: Stage<'a, Frame>,
    clip: &'a Clip,
    plan: &'a Plan,
    tally: &'a RefCell<Tally>,
) -> Result<Stage<'a, Frame>> {
    let mut part = Part {
        combiner: Combiner::new(frames, clip, plan, tally)?,
        next: plan.timeline.first_frame(),
        last: None,
        coming: None,
    };
    Ok(stage(move || part.next()))
}

struct Combiner<'a> {
    element: Element,
    frames: Peekable<Stage<'a, Frame>>,
    stack: Option<Stack>,
    /// Of the element's frames.
    format: Format,
    info: VideoInfo,
    clip: &'a Clip,
    plan: &'a Plan,
    tally: &'a RefCell<Tally>,
    has_started: bool,
    /// Where the input ends, once it has.
    end: Option<Time>,
}

impl<'a> Combiner<'a> {
    fn new(
        frames: Stage<'a, Frame>,
        clip: &'a Clip,
        plan: &'a Plan,
        tally: &'a RefCell<Tally>,
    ) -> Result<Self> {
        let Plan { settings, timeline, pictures, .. } = plan;
        let description = format!(
            "shuttercombine qos=false fill={} motion-quality={} framerate={} shutter-angle={} shape={} \
             rate={} domain={} transfer={} max-duplication-time={} detect-repeats={}",
            name_of(settings.fill),
            name_of(settings.motion_quality),
            timeline.rate,
            settings.angle.unwrap_or(-1.0),
            name_of(settings.shape),
            timeline.speed,
            if pictures.has_known_light { "auto" } else { "signal" },
            if pictures.names_curve { pictures.curve.nick() } else { "auto" },
            i64::MAX,
            !settings.no_detect_repeats,
        );
        // It looks at the frames before its segment, but makes no output of them.
        let mut element = Element::new(&description, plan.combined_from - clip.video.start)?;
        let stack = Stack::new(pictures.combined, pictures.curve)?;
        let format = stack.as_ref().map_or(pictures.combined, |stack| stack.stacked);
        let info = buffer::video_info(&format, clip.video.rate)?;
        element.set_caps(&info.to_caps()?);
        Ok(Self {
            element,
            frames: frames.peekable(),
            stack,
            format,
            info,
            clip,
            plan,
            tally,
            has_started: false,
            end: None,
        })
    }

    /// Its times count from the start of the video.
    fn feed(&mut self) -> Result<()> {
        if let Some(mut frame) = self.frames.next().transpose()? {
            let (video, end) = (&self.clip.video, frame.end());
            // The combiner repeats a picture only so often, so one that has long stood starts late.
            let start = frame.time.max(video.start).max(self.plan.seen_from - SECOND);
            let period = frame_time(1, video.rate);
            frame.duration =
                if (end - start - period).abs() < ROUNDING { period } else { end - start };
            self.prepare_captions(&mut frame);
            frame.time = start - video.start;
            if let Some(stack) = &self.stack {
                frame.picture = stack.pack(&frame.picture)?;
            }
            // The combiner's grid starts at its first frame, so a copy stands in for all that was left out.
            if !std::mem::replace(&mut self.has_started, true) && frame.time > 0 {
                self.send(&Frame {
                    time: 0,
                    duration: frame.time,
                    captions: Vec::new(),
                    ..frame.clone()
                })?;
            }
            self.send(&frame)?;
        }
        if self.frames.peek().is_none() {
            self.element.end();
            self.end = Some(self.tally.borrow().input_end);
        }
        Ok(())
    }

    fn prepare_captions(&self, frame: &mut Frame) {
        let Plan { timeline, combined_from, .. } = self.plan;
        // Those before the first output would wait, and the part would lag behind the whole.
        if frame.time < timeline.input(timeline.edge_at(*combined_from)) - ROUNDING {
            frame.captions.clear();
        }
        if timeline.speed > 1.0 && !frame.captions.is_empty() {
            report::warn(
                "captions cannot be sent faster, so at this speed they can lag or be lost",
            );
        }
    }

    fn send(&mut self, frame: &Frame) -> Result<()> {
        self.tally.borrow_mut().count_input(frame);
        self.element.send(buffer::of_frame(frame, &self.info)?);
        Ok(())
    }

    /// With its number on the whole output's grid.
    fn next(&mut self) -> Result<Option<(gst::Buffer, i64)>> {
        let timeline = &self.plan.timeline;
        let unseen = seconds(self.plan.combined_from - self.clip.video.start) / timeline.speed;
        loop {
            if let Some((buffer, time)) = self.element.receive()? {
                return Ok(Some((
                    buffer,
                    ((seconds(time) + unseen) * as_number(timeline.rate)).round() as i64,
                )));
            }
            if self.end.is_some() {
                return Ok(None);
            }
            self.feed()?;
        }
    }

    fn frame_of(&self, buffer: &gst::Buffer) -> Result<Frame> {
        let mut frame = buffer::to_frame(buffer, &self.info, self.format)?;
        if let Some(stack) = &self.stack {
            frame.picture = stack.unpack(&frame.picture)?;
        }
        Ok(frame)
    }
}

struct Part<'a> {
    combiner: Combiner<'a>,
    next: i64,
    /// The combiner's outputs about that number.
    last: Option<gst::Buffer>,
    coming: Option<(gst::Buffer, i64)>,
}

impl Part<'_> {
    fn has_ended(&self) -> bool {
        self.next >= self.combiner.plan.timeline.end_frame(self.combiner.end.unwrap_or(NEVER))
    }

    /// The combiner's output of the next number. Failing that, the nearest stands in.
    fn find(&mut self) -> Result<Option<Frame>> {
        loop {
            if self.coming.is_none() {
                self.coming = self.combiner.next()?;
            }
            let Some((buffer, number)) = self.coming.take_if(|(_, number)| *number <= self.next)
            else {
                break;
            };
            let buffer = self.last.insert(buffer);
            if number == self.next {
                return self.combiner.frame_of(buffer).map(Some);
            }
        }
        let nearest = self.last.as_ref().or(self.coming.as_ref().map(|(buffer, _)| buffer));
        let frame = nearest.map(|buffer| self.combiner.frame_of(buffer)).transpose()?;
        Ok(frame.map(|frame| Frame { captions: Vec::new(), ..frame }))
    }

    /// The combiner repeats its last output for the captions that still wait.
    fn add_last_captions(&mut self, frame: &mut Frame) -> Result<()> {
        let timeline = &self.combiner.plan.timeline;
        let Some(end) = self.combiner.end.filter(|&end| timeline.whole(end) <= timeline.end) else {
            return Ok(());
        };
        while self.next + 1 == timeline.end_frame(end)
            && let Some((buffer, _)) =
                self.coming.take().map_or_else(|| self.combiner.next(), |own| Ok(Some(own)))?
        {
            frame.captions.extend(self.combiner.frame_of(&buffer)?.captions);
        }
        Ok(())
    }

    fn next(&mut self) -> Result<Option<Frame>> {
        let mut frame = if self.has_ended() { None } else { self.find()? };
        frame.iter_mut().try_for_each(|frame| self.add_last_captions(frame))?;
        let Combiner { plan, tally, element, end, .. } = &self.combiner;
        let (timeline, mut tally) = (&plan.timeline, tally.borrow_mut());
        let Some(mut frame) = frame.filter(|_| !self.has_ended()) else {
            timeline.check(end.unwrap_or(NEVER))?;
            anyhow::ensure!(self.next > timeline.first_frame(), "no frame came out");
            tally.stats = Some(element.stats());
            return Ok(None);
        };
        let in_input =
            |number| from_seconds(seconds(frame_time(number, timeline.rate)) * timeline.speed);
        let has_more_blur = tally.count_output(
            in_input(self.next)..in_input(self.next + 1),
            frame.meta.exposure(),
            timeline,
        );
        // An estimate is never stated as a fact.
        if !has_more_blur && tally.exposures.is_estimated() {
            frame.meta.remove(&["units", "time-scale"]);
        }
        let (start, end) = (timeline.frame_time(self.next), timeline.frame_time(self.next + 1));
        self.next += 1;
        Ok(Some(Frame { time: start - timeline.start, duration: end - start, ..frame }))
    }
}
