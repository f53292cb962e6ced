// SPDX-License-Identifier: MPL-2.0

//! The input's frames, or its fields as frames, with their true colour and in whole numbers.

use std::collections::VecDeque;

use anyhow::Result;
use shutter_types::Transfer;

use super::float;
use super::light::Light;
use crate::av::colour::{Colour, PQ};
use crate::av::filter::Filters;
use crate::av::picture::Format;
use crate::input::decode::{Checks, Frames};
use crate::media::{Coded, Frame, Stage, stage};
use crate::probe::video::Video;
use crate::report;

pub fn frames<'a>(
    coded: Stage<'a, Coded>,
    video: &'a Video,
    checks: Option<Checks>,
) -> Result<Stage<'a, Frame>> {
    let mut decoded = Frames::new(coded, &video.decoding, checks, 0)?;
    let mut light = None;
    let frames = stage(move || {
        let Some(mut frame) = decoded.read()? else { return Ok(None) };
        if frame.picture.is_interlaced() && !video.is_interlaced && video.track().codec != "hevc" {
            report::warn(
                "the input turns interlaced after its start, and those frames keep their combing",
            );
        }
        frame.picture.format = true_format(frame.picture.format, video);
        if frame.picture.format.pixel.is_float() {
            // PQ's codes hold a hundred times the light of white.
            frame.picture = float::to_codes(
                &frame.picture,
                light.get_or_insert_with(|| Light::new(Transfer::Pq)),
            )?;
            frame.picture.format.colour.transfer = Some(PQ);
        }
        Ok(Some(frame))
    });
    Ok(if video.is_interlaced { deinterlace(frames) } else { frames })
}

/// With the container's word on it, as long as the stream's has not changed.
fn true_format(own: Format, video: &Video) -> Format {
    let (first, stated) = (video.decoded, video.format);
    if own.pixel.depth() > first.pixel.depth() {
        let depth = own.pixel.depth();
        report::warn(format!(
            "later pictures have {depth} bits, and are converted to the first's depth"
        ));
    }
    let mut colour = stated.colour;
    if (own.colour.codes(), own.is_full_range()) != (first.colour.codes(), first.is_full_range()) {
        report::warn(
            "the colour changes within the input. Range and matrix are converted to the first's, \
             and primaries and transfer are not",
        );
        colour =
            Colour { matrix: own.colour.matrix, is_full_range: own.colour.is_full_range, ..colour };
    }
    Format {
        colour,
        aspect: if own.aspect == first.aspect { stated.aspect } else { own.aspect },
        ..own
    }
}

/// Each field becomes a frame.
fn deinterlace(mut frames: Stage<Frame>) -> Stage<Frame> {
    // The filter, the format that it is for, and the fields that have not come out of it.
    let mut filters: Option<(Filters, Format)> = None;
    let mut awaited = VecDeque::<Frame>::new();
    // A frame of another format, which waits for the filter to empty.
    let mut held: Option<Frame> = None;
    let mut is_draining = false;
    stage(move || {
        loop {
            if let Some((filter, format)) = &mut filters
                && let Some(mut picture) = filter.picture()?
                && let Some(field) = awaited.pop_front()
            {
                picture.format = Format { pixel: picture.format.pixel, ..*format };
                return Ok(Some(Frame { picture, ..field }));
            }
            if std::mem::take(&mut is_draining) {
                filters = None;
                awaited.clear();
            }
            let next = held.take().map(Ok).or_else(|| frames.next()).transpose()?;
            match (&mut filters, next) {
                (None, None) => return Ok(None),
                (Some((filter, format)), Some(frame)) if frame.picture.format == *format => {
                    filter.send_picture(frame.picture.clone())?;
                    let half = frame.duration / 2;
                    let (time, duration) = (frame.time + half, frame.duration - half);
                    let second = Frame { time, duration, captions: Vec::new(), ..frame.clone() };
                    awaited.extend([Frame { duration: half, ..frame }, second]);
                }
                (Some((filter, _)), next) => {
                    filter.end()?;
                    (held, is_draining) = (next, true);
                }
                (None, Some(frame)) => {
                    let format = frame.picture.format;
                    filters = Some((
                        Filters::for_pictures(&format, "bwdif=mode=send_field:deint=all")?,
                        format,
                    ));
                    held = Some(frame);
                }
            }
        }
    })
}
