//! The clip's date, timecode, tags and chapters, as the output is to hold them.

use crate::clip::Clip;
use crate::formats::header::{Chapter, Family, Metadata, Tag};
use crate::formats::mp4::MOST_CHAPTERS;
use crate::formats::timecode::Timecode;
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

/// For the containers that only GStreamer reads.
fn read_tags(metadata: &mut Metadata, tags: &gst::TagList) {
    for (name, value) in tags.iter() {
        let is_technical = name.ends_with("-codec") || name == "container-format";
        if let Ok(text) = value.get::<&str>() {
            let tag = Tag::new(name, text);
            if !is_technical && !tag.is_technical() && name != "application-name" {
                metadata.tags.push(tag);
            }
        } else if let Ok(date) = value.get::<gst::DateTime>() {
            match date.to_g_date_time() {
                Ok(time) => metadata.created = Some(time.to_unix()),
                Err(_) => {
                    metadata.tags.extend(date.to_iso8601_string().map(|d| Tag::new("date", &d)))
                }
            }
        } else if value.is::<gst::Sample>() {
            metadata.native.opaque.push(name.to_string());
        }
    }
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
