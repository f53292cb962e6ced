// SPDX-License-Identifier: MPL-2.0

//! Measures the blur of a few pairs of pictures each second.

use anyhow::Result;
use shutter_containers::time::{SECOND, Time};
use shutter_motion::{Flow, Interpolator, Pyramid};
use shutter_pixels::blend::Thumbnail;
use shutter_pixels::{Colour, Curve, Format, Layout, Level, Planes};
use shutter_planning::{CUT_THRESHOLD, FIRST_PAIRS, LONGEST_HOLD, is_measured};
use shutter_types::{AngleLikelihood, Change, MotionQuality, Transfer};

use crate::av::picture::{self, Picture};
use crate::av::pixel::{Family, Pixel};
use crate::media::{Frame, buffer};
use crate::plan::transfer;
use crate::probe::video::Video;
use crate::run::video::conform::Conform;

/// One thread for each core.
const THREADS: usize = 0;

/// What was found out about one frame, and the step to it from the one before.
pub struct Measurement {
    pub time: Time,
    /// It counts the cuts so far.
    pub shot: u32,
    /// Whether it looks like the frame before, and repeats are detected.
    pub is_repeat: bool,
    pub likelihood: Option<Box<AngleLikelihood>>,
}

/// The frame before the one that is being taken.
struct Last {
    picture: Picture,
    thumbnail: Thumbnail,
    /// When its picture was first shown, and what change that was.
    since: Time,
    entry: Option<Change>,
}

pub struct Meter {
    conform: Conform,
    layout: Layout,
    interpolator: Interpolator,
    pyramids: [Pyramid; 2],
    detects_repeats: bool,
    last: Option<Last>,
    shot: u32,
    /// When it started, and how many of its pairs were measured.
    shot_start: Option<Time>,
    pairs_in_shot: u32,
}

impl Meter {
    pub fn new(video: &Video, curve: Option<Transfer>, detects_repeats: bool) -> Result<Self> {
        let mut format = picture::Format { pixel: Pixel::required("yuv420p")?, ..video.format };
        format.colour.is_full_range =
            Some(video.format.pixel.family() == Family::Yuv && video.format.is_full_range());
        let layout = Layout {
            format: Format::I420,
            width: format.width as usize,
            height: format.height as usize,
        };
        // Of other curves, the nearest is near enough to find the length of a blur.
        let labelled = if video.format.pixel.is_float() {
            Transfer::Pq
        } else {
            transfer::nearest(&format.colour)
        };
        let colour = Colour {
            curve: Curve::from(curve.unwrap_or(labelled)),
            kr_kb: (0.2126, 0.0722),
            full_range: format.is_full_range(),
        };
        Ok(Self {
            conform: Conform::new(format),
            layout,
            interpolator: Interpolator::new(layout, colour, Level::best(), MotionQuality::Normal),
            pyramids: Default::default(),
            detects_repeats,
            last: None,
            shot: 0,
            shot_start: None,
            pairs_in_shot: 0,
        })
    }

    pub fn take(&mut self, &Frame { ref picture, time, .. }: &Frame) -> Result<Measurement> {
        let picture = buffer::top_down(&self.conform.apply(picture)?)?;
        let own = planes(&picture, &self.layout)?;
        let thumbnail = Thumbnail::new(&self.layout, &own);
        let mut frame = Measurement { time, shot: self.shot, is_repeat: false, likelihood: None };
        let (mut since, mut entry) = (time, None);
        self.shot_start.get_or_insert(time);
        if let Some(last) = self.last.take() {
            let pair = [&planes(&last.picture, &self.layout)?, &own];
            let change = *entry.insert(shutter_motion::change(&self.layout, Level::best(), pair));
            // What brought a picture that has since stood still says nothing of its noise.
            let is_recent = time - last.since <= LONGEST_HOLD.nanos() as Time;
            if change.is_noise(last.entry.filter(|_| is_recent)) {
                frame.is_repeat = self.detects_repeats;
                (since, entry) = (last.since, last.entry);
            } else if last.thumbnail.cuts_to(&thumbnail, CUT_THRESHOLD)
                && self.flow(pair)?.is_cut(CUT_THRESHOLD, true)
            {
                self.shot += 1;
                self.shot_start = Some(time);
                self.pairs_in_shot = 0;
                frame.shot = self.shot;
            } else if self.is_due(last.since, time) {
                let flow = self.flow(pair)?;
                let likelihood = self.interpolator.angle_likelihood(&self.pyramids[0], &flow);
                frame.likelihood = Some(Box::new(likelihood));
                self.pairs_in_shot = self.pairs_in_shot.saturating_add(1);
            }
        }
        self.last = Some(Last { picture, thumbnail, since, entry });
        Ok(frame)
    }

    fn is_due(&self, before: Time, after: Time) -> bool {
        let planned = |time: Time| shutter_planning::Time::from_nanos(time.into());
        // Reading can start anywhere in a shot, which must not matter for long.
        let is_early = self.shot_start.is_some_and(|start| after - start < SECOND / 2);
        is_early && self.pairs_in_shot < FIRST_PAIRS || is_measured(planned(before), planned(after))
    }

    fn flow(&mut self, pair: [&Planes; 2]) -> Result<Flow> {
        for (frame, pyramid) in pair.into_iter().zip(&mut self.pyramids) {
            self.interpolator.reduce(frame, pyramid, THREADS)?;
        }
        Ok(self.interpolator.flow(self.pyramids.each_ref(), THREADS))
    }
}

fn planes<'a>(picture: &'a Picture, layout: &Layout) -> Result<Planes<'a>> {
    let strides = [0, 1, 2].map(|plane| picture.stride(plane).unwrap_or(0));
    Ok(Planes::new(layout, [0, 1, 2].map(|plane| picture.plane(plane)), strides)?)
}
