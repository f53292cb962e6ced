// SPDX-License-Identifier: MPL-2.0

//! `--inspect`: what a clip is.

use std::cell::RefCell;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::{Map, Value, json};
use shutter_containers::time::{NEVER, SECOND, Time, seconds};

use super::{describe, with_clip};
use crate::av::track::Kind;
use crate::cli::Settings;
use crate::input::decode::Timing;
use crate::input::reader::Reader;
use crate::media::{as_number, frame_time, stage};
use crate::plan::exposure::Exposure;
use crate::plan::findings::{Finding, Findings};
use crate::plan::transfer::NamedTransfer;
use crate::probe::Clip;
use crate::probe::video::Undecodable;
use crate::report;
use crate::run::video::estimate::Estimator;
use crate::run::video::exposures::{self, Exposures};
use crate::run::video::parse;

/// How much of the video the exposure is estimated from, unless an end is given.
const ESTIMATED: Time = 10 * SECOND;

/// `is_named` puts the input's name first, for where there are several.
pub fn inspect(inputs: &[PathBuf], settings: &Settings, is_named: bool) -> Result<()> {
    let settings = &Settings { salvage: true, ..settings.clone() };
    let read = |clip: &Clip, reader, findings: &Findings| read(clip, reader, settings, findings);
    let (mut lines, mut object) = match with_clip(inputs, settings, Findings::default(), read) {
        Ok(description) => description,
        Err(cause) => {
            let Some(source) = cause.downcast_ref().and_then(exposure_of) else {
                return Err(cause);
            };
            report::warn(format!("its rate and format are not known: {cause}"));
            let (text, interval) = describe::interval(&[source]);
            (vec![("Interval", text)], Map::from_iter([("interval".into(), interval)]))
        }
    };
    let name = inputs[0].display().to_string();
    object.extend([("event".into(), json!("inspected")), ("input".into(), json!(name))]);
    lines.splice(..0, is_named.then_some(("Input", name)));
    report::answer(&lines, &object.into()).context("cannot print")
}

/// What is known of it without a frame.
fn exposure_of(Undecodable { statement, recorded, .. }: &Undecodable) -> Option<exposures::Source> {
    let stated = statement.seconds.map(|seconds| exposures::of_stream(statement, [seconds; 2]));
    stated
        .or_else(|| recorded.as_ref().map(|(schedule, name)| exposures::of_camera(schedule, name)))
}

fn read(
    clip: &Clip,
    mut reader: Reader,
    settings: &Settings,
    findings: &Findings,
) -> Result<(describe::Lines, Map<String, Value>)> {
    let video = &clip.video;
    let start = clip.start + settings.start.unwrap_or(0);
    let end = settings.end.map_or(start.saturating_add(ESTIMATED), |end| clip.start + end);
    let transfer = NamedTransfer::find(clip, settings.transfer);
    let mut exposure = Exposure::new(clip, settings, -NEVER..NEVER, findings);
    exposure.narrow(start..end, video.start, findings);

    let (period, mut clip_end, mut pictures) = (frame_time(1, video.decoding.rate), video.start, 0);
    let mut fields = 0;
    let packets = stage(|| {
        while let Some(packet) = reader.read()? {
            let is_shown = !packet.is_hidden;
            if packet.track == video.track().index {
                pictures += 1;
                // Each field may be a packet of its own.
                let is_field = video.is_interlaced
                    && settings.source_fps.is_none()
                    && (1..period * 3 / 4).contains(&packet.duration);
                fields += if is_field { 1 } else { 2 };
                let end = match video.decoding.timing {
                    Timing::Counted => {
                        Some(video.start + frame_time(fields / 2, video.decoding.rate))
                    }
                    _ => packet.any_time().map(|time| time + period),
                };
                clip_end = clip_end
                    .max(end.filter(|_| is_shown).unwrap_or(-NEVER).min(video.decoding.end));
                report::progress(
                    pictures as u64,
                    clip.expected_end
                        .map(|own| (clip_end - video.start) as f64 / (own - video.start) as f64),
                );
                return Ok(Some(packet));
            }
            let sound = clip
                .others
                .iter()
                .find(|own| own.track.index == packet.track && own.track.kind == Kind::Audio);
            clip_end = clip_end
                .max(sound.zip(packet.end()).map_or(-NEVER, |(own, end)| end.min(own.heard.end)));
        }
        Ok(None)
    });
    report::start_quiet_progress("Reading", clip.expected_end.is_some());
    let seen = RefCell::new(Exposures::default());
    let count = |coded: &Result<crate::media::Coded>| {
        coded.iter().for_each(|own| seen.borrow_mut().count_stated(own.meta.exposure()))
    };
    let mut coded = parse(video, packets)?.inspect(count);
    if exposure.measured.is_some() {
        let curve = transfer.as_ref().map(|named| named.transfer);
        let mut estimator = Estimator::new(
            Box::new(&mut coded),
            video,
            &exposure,
            curve,
            !settings.no_detect_repeats,
        )?;
        let times = (0..).map(|number| {
            start.max(video.start) + frame_time(number, video.rate) + exposure.period / 2
        });
        for time in times.take_while(|&time| time < end) {
            let estimate = estimator.at(time, findings)?;
            if estimator.has_ended_before(time) {
                break;
            }
            seen.borrow_mut().count_estimate(estimate.map(|own| (own.degrees, own.seconds)));
        }
    }
    coded.try_for_each(|coded| coded.map(drop))?;
    drop(coded);
    report::end_progress();
    let seen = seen.into_inner();
    if exposure.trusts_stream && seen.has_unstated {
        findings.raise(Finding::NoStatement)?;
    }

    let (format, in_detail) = describe::format(video);
    let length = clip_end - clip.start;
    let (more, mut object) = describe::exposure(clip, &exposure, &seen, transfer.as_ref());
    let lines =
        [("Rate", report::rate(video.rate)), ("Format", format), ("Length", report::time(length))];
    object.extend([
        ("fps".into(), json!(as_number(video.rate))),
        ("rate".into(), json!(format!("{}/{}", video.rate.numer(), video.rate.denom()))),
        ("format".into(), in_detail),
        ("length".into(), json!(report::rounded(seconds(length), 6))),
    ]);
    Ok((lines.into_iter().chain(more).collect(), object))
}
