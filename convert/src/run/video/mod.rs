// SPDX-License-Identifier: MPL-2.0

//! The video's stages, from coded pictures to the frames of the part, and on to the encoder.

mod combine;
pub mod conform;
pub mod encode;
pub mod estimate;
pub mod exposures;
mod float;
mod light;
mod needed;
mod skip;
mod source;
mod stack;
pub mod tally;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use anyhow::Result;

use crate::av::packet::Packet;
use crate::input::decode::Checks;
use crate::input::parse::Parser;
use crate::media::{Coded, Frame, Stage, stage};
use crate::plan::Plan;
use crate::plan::findings::Finding;
use crate::probe::Clip;
use crate::probe::video::Video;
use crate::report;
use conform::Conform;
use estimate::Estimator;
use tally::Tally;

pub use combine::combine;

pub fn parse<'a>(video: &Video, packets: Stage<'a, Packet>) -> Result<Stage<'a, Coded>> {
    Ok(Parser::new(video.track())?.into_stage(&video.first, packets))
}

/// The frames that the combiner is to see, in its format and with their exposure.
pub fn prepare<'a>(
    clip: &'a Clip,
    plan: &'a Plan,
    packets: Stage<'a, Packet>,
    tally: &'a RefCell<Tally>,
) -> Result<Stage<'a, Frame>> {
    let (video, timing) = (&clip.video, clip.video.decoding.timing);
    let mut coded = timing.needed_from(plan.decoded_from(), parse(video, packets)?);
    let mut estimator = None;
    if plan.exposure.measured.is_some() {
        let ahead;
        (coded, ahead) = fork(coded);
        let (curve, detects_repeats) =
            (plan.transfer.as_ref().map(|own| own.transfer), !plan.settings.no_detect_repeats);
        estimator = Some(Estimator::new(ahead, video, &plan.exposure, curve, detects_repeats)?);
    }
    let coded = skip::unneeded(timing.needed_from(plan.seen_from, coded), clip, plan, tally);
    let checks = Checks { from: plan.combined_from, salvages: plan.settings.salvage };
    let mut frames = source::frames(coded, video, Some(checks))?;
    let mut conform = Conform::new(plan.pictures.combined).dithering();
    Ok(stage(move || {
        while let Some(mut frame) = frames.next().transpose()? {
            tally.borrow_mut().input_end = frame.end();
            if frame.end() <= plan.seen_from {
                continue;
            }
            check_size(&frame, plan)?;
            frame.picture = conform.apply(&frame.picture)?;
            exposures::stamp(
                &mut frame,
                plan,
                estimator.as_mut(),
                &mut tally.borrow_mut().exposures,
            )?;
            return Ok(Some(frame));
        }
        Ok(None)
    }))
}

fn check_size(frame: &Frame, plan: &Plan) -> Result<()> {
    let (own, (width, height)) = (frame.picture.format, plan.pictures.source_size);
    if u64::from(own.width) * u64::from(own.height) > u64::from(width) * u64::from(height)
        && plan.settings.size.is_none()
    {
        plan.findings.raise(Finding::LargerPicture(own.width, own.height))?;
    }
    if (own.width, own.height) != (width, height) {
        let (width, height) = (plan.pictures.output.width, plan.pictures.output.height);
        report::warn(format!("the pictures change size, so all are fitted into {width}x{height}"));
    }
    Ok(())
}

/// Two stages with the same items, which wait in memory for the one that is behind. A failure ends
/// the second, and is left to the first to report.
fn fork<'a, T: Clone + 'a>(source: Stage<'a, T>) -> (Stage<'a, T>, Stage<'a, T>) {
    let shared = Rc::new(RefCell::new((source, VecDeque::new(), VecDeque::new())));
    let other = shared.clone();
    let first = stage(move || {
        let (source, own, others) = &mut *shared.borrow_mut();
        // The second may have been dropped.
        let is_shared = Rc::strong_count(&shared) > 1;
        let keep =
            |item: &Result<T>| others.extend(item.as_ref().ok().filter(|_| is_shared).cloned());
        own.pop_front().or_else(|| source.next().inspect(keep)).transpose()
    });
    let second = stage(move || {
        let (source, others, own) = &mut *other.borrow_mut();
        Ok(own.pop_front().or_else(|| {
            let item = source.next()?;
            let copy = item.as_ref().ok().cloned();
            others.push_back(item);
            copy
        }))
    });
    (first, second)
}
