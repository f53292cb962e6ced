// SPDX-License-Identifier: MPL-2.0

//! The clip's date, timecode, tags and chapters, as the output is to hold them.

use shutter_containers::header::{Chapter, Family, Metadata, Tag};
use shutter_containers::mp4::MOST_CHAPTERS;
use shutter_containers::timecode::Timecode;

use crate::clip::Clip;
use crate::media::mux::Container;
use crate::report;
use crate::timeline::{Timeline, per_second};

pub fn for_output(clip: &Clip, timeline: &Timeline, container: Container) -> Metadata {
    let header = &clip.source.header;
    header.left_out.iter().for_each(report::left_out);
    let mut metadata = header.metadata.clone();
    if !matches!(header.family, Family::Mp4 | Family::Matroska) {
        read_tags(&mut metadata, &clip.tags);
    }
    let timecode = metadata.timecode.or(clip.video.timecode);
    metadata.timecode = timecode.and_then(|code| first_timecode(code, clip, timeline));
    metadata.chapters = chapters(&metadata.chapters, timeline);

    let mut lost = Vec::new();
    if container.family() != metadata.native.family {
        lost.clone_from(&metadata.native.opaque);
    }
    if container.family() == Family::Mp4 && metadata.chapters.len() > MOST_CHAPTERS {
        lost.push(format!("chapters after the first {MOST_CHAPTERS}"));
    }
    if container == Container::Ts {
        lost.extend(metadata.created.map(|_| "creation time".into()));
        lost.extend(metadata.timecode.take().map(|_| "timecode".into()));
        lost.extend(metadata.chapters.first().map(|_| "chapters".into()));
        lost.extend(metadata.tags.iter().map(|tag| tag.name.clone()));
    }
    if !lost.is_empty() {
        report::left_out(format!("metadata that {container} cannot hold: {}", lost.join(", ")));
    }
    metadata
}

/// Adds the demuxer's tags to those from the header, for containers that both read in part.
fn read_tags(metadata: &mut Metadata, from_demuxer: &gst::TagList) {
    let stated = std::mem::take(&mut metadata.tags);
    let is_new =
        |tag: &Tag| stated.iter().all(|old| old.name != tag.name && old.value != tag.value);
    let mut more = Vec::new();
    for (name, values) in from_demuxer.iter_generic() {
        for value in values {
            if value.is::<gst::Sample>() {
                metadata.native.opaque.push(name.to_string());
            }
            more.extend(as_text(name, value).filter(is_new));
        }
    }
    for tag in stated.into_iter().chain(more) {
        let created = since_1970(&tag.value).filter(|_| tag.name == "creation_time");
        let timecode = Timecode::parse(&tag.value).filter(|_| tag.name == "timecode");
        metadata.created = metadata.created.or(created);
        metadata.timecode = metadata.timecode.or(timecode);
        let is_text = created.is_none() && timecode.is_none() && !tag.value.is_empty();
        if is_text && !tag.is_technical() {
            add_tag(&mut metadata.tags, tag);
        }
    }
}

/// The values of one name make one tag.
fn add_tag(tags: &mut Vec<Tag>, new: Tag) {
    match tags.iter_mut().find(|tag| tag.name == new.name) {
        Some(tag) if tag.value == new.value => {}
        Some(tag) => tag.value = format!("{}, {}", tag.value, new.value),
        None => tags.push(new),
    }
}

/// One of GStreamer's tags under its usual name, unless it describes the coding or a track.
fn as_text(name: &str, value: &gst::glib::Value) -> Option<Tag> {
    if let Ok(date) = value.get::<gst::DateTime>() {
        let name = if date.has_time() { "creation_time" } else { "date" };
        return Some(Tag::new(name, &date.to_iso8601_string().ok()?));
    }
    let text = value.get::<&str>().ok()?;
    match name {
        "extended-comment" => text.split_once('=').map(|(name, text)| Tag::new(name, text)),
        "geo-location-name" => Some(Tag::new("location", text)),
        "application-name" | "language-code" | "language-name" | "codec" => None,
        _ if name.ends_with("-codec") || name.starts_with("container-") => None,
        _ => Some(Tag::new(name, text)),
    }
}

fn since_1970(iso_8601: &str) -> Option<i64> {
    let time = gst::glib::DateTime::from_iso8601(iso_8601, Some(&gst::glib::TimeZone::utc()));
    time.ok().map(|time| time.to_unix())
}

/// The labels in a second of timecode, which only whole and NTSC rates have.
fn label_rate(rate: gst::Fraction) -> Option<u32> {
    let is_known = rate.denom() == 1 || (rate.denom() == 1001 && rate.numer() % 1000 == 0);
    Some(per_second(rate).round() as u32).filter(|&labels| is_known && labels <= 255)
}

/// The label of the part's first frame, counted on at the new rate from the input's first label.
fn first_timecode(code: Timecode, clip: &Clip, timeline: &Timeline) -> Option<Timecode> {
    let Some(rate) = label_rate(timeline.rate) else {
        report::left_out(format!("the timecode, since {} has none", report::rate(timeline.rate)));
        return None;
    };
    let own_rate = per_second(clip.video.rate).round().max(1.0) as u32;
    let own_rate = if clip.video.is_interlaced { own_rate.div_ceil(2) } else { own_rate };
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
        let start = timeline.whole(chapter.start);
        if start <= timeline.start {
            kept.retain(|earlier| earlier.start > 0);
        }
        if start < timeline.end {
            kept.push(Chapter { start: (start - timeline.start).max(0), ..chapter.clone() });
        }
    }
    kept
}
