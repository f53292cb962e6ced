// SPDX-License-Identifier: MPL-2.0

//! The clip's date, timecode, tags and chapters, as the output is to hold them.

use shutter_containers::mp4::Movie;
use shutter_containers::tag::CAPTURE_RATE;
use shutter_containers::timecode::Timecode;

use super::Plan;
use super::container::Container;
use super::timeline::Timeline;
use crate::av::colour::{BT709, Colour};
use crate::av::demuxer::Chapter;
use crate::av::picture::Format;
use crate::av::pixel::Family;
use crate::media::as_number;
use crate::probe::Clip;
use crate::probe::metadata::Metadata;
use crate::report;

/// A warning names all that is not in it.
pub fn choose(clip: &Clip, plan: &Plan) -> Metadata {
    let (own, Plan { container, timeline, .. }) = (&clip.metadata, plan);
    name_losses_of_video(clip, plan);
    own.movie.iter().flat_map(|movie| &movie.left_out).for_each(report::left_out);
    let timecode = own.timecode.or(clip.video.labels.timecode);
    let mut metadata = Metadata {
        created: own.created.clone(),
        timecode: timecode.and_then(|code| first_timecode(code, clip, timeline)),
        reel: own.reel.clone(),
        // That rate is not the one of new frames.
        tags: own.tags.iter().filter(|tag| tag.name != CAPTURE_RATE).cloned().collect(),
        chapters: chapters(&own.chapters, timeline),
        movie: None,
        trailer: None,
    };

    let mut lost = Vec::new();
    if container.has_boxes() {
        metadata.movie =
            Some(own.movie.clone().unwrap_or_else(|| Movie::from_tags(&metadata.tags)));
    }
    if !container.has_metadata() {
        lost.extend(metadata.created.take().map(|_| "creation time".to_owned()));
        lost.extend(metadata.timecode.take().map(|_| "timecode".into()));
        lost.extend(metadata.reel.take().map(|_| "reel name".into()));
        lost.extend(metadata.chapters.drain(..).next().map(|_| "chapters".into()));
        let is_lost = |name: &str| *container != Container::Ts || name != "service_name";
        lost.extend(metadata.tags.extract_if(.., |tag| is_lost(&tag.name)).map(|tag| tag.name));
    }
    if !container.has_boxes() {
        lost.extend(own.movie.iter().flat_map(|movie| movie.opaque.clone()));
    }
    if !lost.is_empty() {
        report::left_out(format!("metadata that {container} cannot hold: {}", lost.join(", ")));
    }

    let why = match own.trailer {
        None => return metadata,
        Some(_) if !container.has_boxes() => "only .mp4 and .mov hold it",
        Some(_) if timeline.speed != 1.0 || timeline.start != 0 || clip.is_joined => {
            "its times would be wrong"
        }
        Some(_) => return Metadata { trailer: own.trailer.clone(), ..metadata },
    };
    report::left_out(format!("Insta360's trailer, with its gyro data: {why}"));
    metadata
}

fn name_losses_of_video(clip: &Clip, plan: &Plan) {
    let (video, container) = (&clip.video, plan.container);
    video.labels.left_out.iter().for_each(report::left_out);
    let boxes = video.label.boxes.as_ref();
    boxes.iter().flat_map(|boxes| &boxes.left_out).for_each(report::left_out);
    if video.lost > 0 {
        let lost = report::time(video.lost);
        report::left_out(format!(
            "the first {lost} of pictures, which need earlier ones to be decoded"
        ));
    }
    if video.statement.is_of_camcorder {
        report::left_out(
            "the date and settings in the camcorder's stream, which the encoders do not write",
        );
    }
    if boxes.is_some_and(|boxes| boxes.log_curve.is_some()) && !container.has_boxes() {
        report::left_out("Apple's label of the log curve, which needs .mp4 or .mov");
    }
    let has_messages = plan.encoding.standard.is_some();
    if video.ambient.is_some() && !container.has_boxes() && !has_messages {
        report::left_out("the ambient viewing environment, which needs .mp4, .mov, H.264 or H.265");
    }
    let has_hdr = video.labels.mastering.is_some() || video.labels.light_levels.is_some();
    if has_hdr && !container.has_metadata() && !has_messages {
        report::left_out(format!(
            "the mastering display and light levels, which {container} cannot hold"
        ));
    }
    let output = plan.pictures.output;
    let is_usual = |code: Option<u8>| matches!(code, None | Some(0 | 1 | 5 | 6 | 8 | 13));
    let colour = [output.colour.primaries, output.colour.transfer, output.colour.matrix];
    // A reader guesses the matrix from the size.
    let guessed = Format { colour: Colour::default(), ..output }.matrix();
    let is_misread = container == Container::Y4m
        && output.pixel.family() == Family::Yuv
        && (guessed == BT709) != (output.matrix() == BT709);
    if is_misread || container.has_only_video() && !colour.into_iter().all(is_usual) {
        let names = output.colour.names().join(", ");
        report::left_out(format!(
            "the colour's labels ({names}), which few programs read from {container}"
        ));
    }
}

/// The labels in a second of timecode, which only whole and NTSC rates have.
fn label_rate(rate: gst::Fraction) -> Option<u32> {
    let is_known = rate.denom() == 1 || (rate.denom() == 1001 && rate.numer() % 1000 == 0);
    Some(as_number(rate).round() as u32).filter(|&labels| is_known && labels <= 255)
}

/// The label of the part's first frame, counted on at the new rate from the input's first label.
fn first_timecode(code: Timecode, clip: &Clip, timeline: &Timeline) -> Option<Timecode> {
    let Some(rate) = label_rate(timeline.rate) else {
        report::left_out(format!("the timecode, since {} has none", report::rate(timeline.rate)));
        return None;
    };
    let own_rate = as_number(clip.video.decoding.rate).round().max(1.0) as u32;
    let is_drop_frame = code.is_drop_frame && timeline.rate.denom() == 1001 && rate % 30 == 0;
    let frames = (code.frames * rate / own_rate).min(rate - 1);
    let first = Timecode { seconds: code.seconds, frames, is_drop_frame };
    let skipped = timeline.first_frame() as u64;
    Some(Timecode::from_count(first.count(rate) + skipped, rate, is_drop_frame))
}

/// Those that the part overlaps, in its time.
fn chapters(all: &[Chapter], timeline: &Timeline) -> Vec<Chapter> {
    let mut kept: Vec<Chapter> = Vec::new();
    for chapter in all {
        let [start, end] = [chapter.start, chapter.end].map(|time| timeline.whole(time));
        if start <= timeline.start {
            kept.retain(|earlier| earlier.start > 0);
        }
        if start < timeline.end {
            let start = (start - timeline.start).max(0);
            let end = (end.min(timeline.end) - timeline.start).max(start);
            kept.push(Chapter { start, end, title: chapter.title.clone() });
        }
    }
    kept
}
