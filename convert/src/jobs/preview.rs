// SPDX-License-Identifier: MPL-2.0

//! `--preview`: one frame, dropped and blurred side by side.

use std::cell::RefCell;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use shutter_containers::png;
use shutter_containers::time::{SECOND, Time};

use super::convert::tell;
use super::{check_output, with_clip};
use crate::av::codec::{Encoder, VideoCodec};
use crate::av::colour::Colour;
use crate::av::picture::{Format, Picture};
use crate::av::pixel::Pixel;
use crate::cli::{Args, Settings};
use crate::input::reader::Reader;
use crate::media::{Frame, as_number, stage};
use crate::output::Output;
use crate::plan::Plan;
use crate::plan::container::Container;
use crate::plan::findings::Findings;
use crate::plan::timeline::Timeline;
use crate::probe::Clip;
use crate::probe::metadata::PROGRAM;
use crate::report;
use crate::run::video::conform::Conform;
use crate::run::video::encode::Finisher;
use crate::run::video::tally::Tally;
use crate::run::video::{combine, prepare};

/// How far to each side of the frame the exposure and repeats are looked for. A conversion looks
/// further, which takes too long here.
const REACH: Time = SECOND / 4;

pub fn preview(args: &Args, inputs: &[PathBuf], output: &Path, time: Time) -> Result<()> {
    ensure!(
        Container::named(output) == Some(Container::Images("png")),
        "the name of a preview must end in .png"
    );
    check_output(inputs, output)?;
    let settings = &args.settings;
    with_clip(inputs, settings, Findings::for_pipe(), |clip, reader, findings| {
        if let Some(length) = clip.expected_end.map(|end| end - clip.start) {
            ensure!(
                time < length,
                "--preview is not before the video's end, at {}",
                report::time(length)
            );
        }
        let start = Some(Timeline::new(clip, settings)?.shown_since(time));
        let settings = &Settings { start, ..settings.clone() };
        let plan = Plan::for_preview(clip, settings, findings, REACH)?;
        let (pair, tally) = frames(clip, &plan, reader)?;
        let partial = Output::file(output)?;
        let bytes = encode(&side_by_side(clip, &plan, pair)?)?;
        partial.partial_file().map_or(Ok(()), |mut file| file.write_all(&bytes))?;
        let summary = tally.conclude(&plan);
        partial
            .persist(None, (!args.overwrite).then_some(PROGRAM))
            .with_context(|| format!("cannot write {}", output.display()))?;
        tell(inputs, output, clip, &plan, &tally, summary);
        Ok(())
    })
}

/// The input's frame that is nearest to the output's time, and the output's.
fn frames(clip: &Clip, plan: &Plan, mut reader: Reader) -> Result<([Frame; 2], Tally)> {
    reader.seek(plan.decoded_from(), clip.video.decoding.timing.keys())?;
    let (tally, dropped) = (RefCell::new(Tally::default()), RefCell::new(None));
    let index = clip.video.track().index;
    let packets = stage(move || reader.read())
        .filter(|own| own.as_ref().map_or(true, |own| own.track == index));
    let latest = plan.timeline.input(plan.timeline.start) + plan.exposure.period / 2;
    let keep = |frame: &Result<Frame>| {
        if let Some(frame) =
            frame.as_ref().ok().filter(|own| own.time < latest || dropped.borrow().is_none())
        {
            dropped.replace(Some(frame.clone()));
        }
    };
    let prepared = Box::new(prepare(clip, plan, Box::new(packets), &tally)?.inspect(keep));
    let blurred = combine(prepared, clip, plan, &tally)?.collect::<Result<Vec<_>>>()?.pop();
    let pair = dropped.take().zip(blurred).context("no frame came out")?;
    Ok((pair.into(), tally.take()))
}

/// Upright, in square pixels of 8-bit RGB.
fn side_by_side(clip: &Clip, plan: &Plan, pair: [Frame; 2]) -> Result<Picture> {
    let output = plan.pictures.output;
    let rgb = Format { pixel: Pixel::required("rgb24")?, colour: Colour::default(), ..output };
    let width = (f64::from(output.width) * as_number(output.aspect)).round().max(1.0) as u32;
    let square = Format { width, aspect: 1.into(), ..rgb };
    let (mut finisher, mut conform) = (Finisher::new(&clip.video, plan, rgb), Conform::new(square));
    let mut both = Picture::new(Format { width: 2 * width, ..square })?;
    for (side, frame) in pair.iter().enumerate() {
        let half = conform.apply(&finisher.apply(&frame.picture)?)?;
        let (bytes, rows) = half.extent(0);
        (0..rows).for_each(|row| {
            both.row_mut(0, row)[side * bytes..][..bytes].copy_from_slice(half.row(0, row))
        });
    }
    Ok(both)
}

fn encode(picture: &Picture) -> Result<Vec<u8>> {
    let codec = VideoCodec::named("png").context("this FFmpeg has no encoder for PNG")?;
    let mut encoder = Encoder::video(
        codec,
        &picture.format,
        1.into(),
        false,
        &vec![("compression_level", "1".into())],
    )?;
    let packets = [encoder.picture(picture, 0, true)?, encoder.finish()?].concat();
    Ok(packets.iter().flat_map(|packet| png::marked(packet.bytes())).collect())
}
