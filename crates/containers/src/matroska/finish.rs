// SPDX-License-Identifier: MPL-2.0

//! Rewrites all that the muxer put round the clusters, with colour, labels and metadata.

use std::fs::File;

use anyhow::{Context, Result};
use mkv_element::io::blocking_impl::WriteTo;
use mkv_element::prelude::{self as mkv, Element, VInt64};

use super::layout::Layout;
use super::{EPOCH, picture};
use crate::header::{Chapter, Family, Metadata, Role, Tag, Written};
use crate::read_at;
use crate::splice::splice;
use crate::time::{SECOND, Time};

const UNEXPECTED: &str = "the muxer wrote a header that cannot be read";
/// More than a seek head of six entries takes.
const SEEK_HEAD_ROOM: u64 = 192;
/// The size of an element's head as [`head`] writes it, without the ID.
const SIZE_BYTES: u64 = 8;

/// `written` is in the muxer's order. `end` is where the last track ends in the file.
pub fn finish(mut file: &File, written: &[Written], metadata: &Metadata, end: Time) -> Result<()> {
    let layout = Layout::of(&mut file)?.context(UNEXPECTED)?;
    let mut info: mkv::Info = layout.all(&mut file, || ())?.pop().context(UNEXPECTED)?;
    let mut tracks: mkv::Tracks = layout.all(&mut file, || ())?.pop().context(UNEXPECTED)?;
    let cues: Option<mkv::Cues> = layout.all(&mut file, || ())?.pop();
    let clusters = || layout.elements.iter().filter(|place| place.id == mkv::Cluster::ID);
    let (first, last) = clusters().next().zip(clusters().next_back()).context(UNEXPECTED)?;

    info.duration = Some(mkv::Duration(end as f64 / info.timestamp_scale.0 as f64));
    let since_epoch = |time: i64| time.saturating_sub(EPOCH).saturating_mul(SECOND);
    info.date_utc = metadata.created.map(|time| mkv::DateUtc(since_epoch(time)));
    let title = metadata.tags.iter().find(|tag| tag.name == "title");
    info.title = title.map(|tag| mkv::Title(tag.value.clone()));
    for (entry, written) in tracks.track_entry.iter_mut().zip(written) {
        label(entry, written);
    }
    let mut front = Front::default();
    front.add(&info)?;
    front.add(&tracks)?;
    if !metadata.chapters.is_empty() {
        front.add(&chapters(&metadata.chapters, end))?;
    }
    if metadata.native.family == Family::Matroska && !metadata.native.user_data.is_empty() {
        front.add(&mkv::Attachments::decode_body(&mut &metadata.native.user_data[..])?)?;
    }
    let tags = tags(&tracks, written, metadata);
    if !tags.tag.is_empty() {
        front.add(&tags)?;
    }

    // Positions count from the start of the segment's body. The clusters only ever move back.
    let old_start = first.start - layout.segment.body.start;
    let new_start = (front.end() + 1 + SIZE_BYTES).max(old_start);
    let clusters_end = new_start + last.body.end - first.start;
    let mut tail = Vec::new();
    if let Some(mut cues) = cues.filter(|cues| !cues.cue_point.is_empty()) {
        for cue in cues.cue_point.iter_mut().flat_map(|point| &mut point.cue_track_positions) {
            cue.cue_cluster_position.0 += new_start - old_start;
        }
        cues.write_to(&mut tail)?;
        front.list(mkv::Cues::ID, clusters_end);
    }
    let mut body = Vec::new();
    front.seek_head.write_to(&mut body)?;
    pad(&mut body, SEEK_HEAD_ROOM);
    body.extend(front.bytes);
    pad(&mut body, new_start);
    let start = read_at(&mut file, 0, layout.segment.start)?;
    let segment = head(mkv::Segment::ID, clusters_end + tail.len() as u64);
    Ok(splice(file, &[start, segment, body].concat(), first.start..last.body.end, &tail)?)
}

/// The elements between the seek head and the clusters.
#[derive(Default)]
struct Front {
    bytes: Vec<u8>,
    seek_head: mkv::SeekHead,
}

impl Front {
    fn end(&self) -> u64 {
        SEEK_HEAD_ROOM + self.bytes.len() as u64
    }

    fn add<T: Element>(&mut self, element: &T) -> Result<()> {
        self.list(T::ID, self.end());
        Ok(element.write_to(&mut self.bytes)?)
    }

    fn list(&mut self, id: VInt64, position: u64) {
        self.seek_head.seek.push(mkv::Seek {
            crc32: None,
            void: None,
            seek_id: mkv::SeekId(id_bytes(id).into()),
            seek_position: mkv::SeekPosition(position),
        });
    }
}

fn id_bytes(id: VInt64) -> Vec<u8> {
    id.as_encoded().to_be_bytes().into_iter().skip_while(|&byte| byte == 0).collect()
}

fn head(id: VInt64, size: u64) -> Vec<u8> {
    [&id_bytes(id)[..], &(size | 1 << 56).to_be_bytes()].concat()
}

/// Fills up to `length` with a void element.
fn pad(bytes: &mut Vec<u8>, length: u64) {
    bytes.extend(head(mkv::Void::ID, length - bytes.len() as u64 - 1 - SIZE_BYTES));
    bytes.resize(length as usize, 0);
}

fn label(entry: &mut mkv::TrackEntry, written: &Written) {
    let label = &written.label;
    entry.language = mkv::Language(label.language.as_deref().unwrap_or("und").into());
    entry.name = label.name.clone().map(mkv::Name);
    entry.flag_default = mkv::FlagDefault(label.is_default.unwrap_or(true).into());
    entry.language_bcp47 = label.locale.clone().map(mkv::LanguageBcp47);
    for role in &label.roles {
        match role {
            Role::Forced => entry.flag_forced = mkv::FlagForced(1),
            Role::HearingImpaired => {
                entry.flag_hearing_impaired = Some(mkv::FlagHearingImpaired(1))
            }
            Role::VisuallyImpaired => entry.flag_visual_impaired = Some(mkv::FlagVisualImpaired(1)),
            Role::Descriptions => entry.flag_text_descriptions = Some(mkv::FlagTextDescriptions(1)),
            Role::Original => entry.flag_original = Some(mkv::FlagOriginal(1)),
            Role::Commentary => entry.flag_commentary = Some(mkv::FlagCommentary(1)),
        }
    }
    if let Some(video) = &mut entry.video {
        video.colour = Some(picture::element(&written.colour, &written.hdr));
    }
}

fn chapters(chapters: &[Chapter], end: Time) -> mkv::Chapters {
    let ends = chapters.iter().skip(1).map(|next| next.start).chain([end]);
    let atom = |(number, (chapter, end)): (u64, (&Chapter, Time))| mkv::ChapterAtom {
        chapter_uid: mkv::ChapterUid(number),
        chapter_time_start: mkv::ChapterTimeStart(chapter.start as u64),
        chapter_time_end: Some(mkv::ChapterTimeEnd(end.max(chapter.start) as u64)),
        chapter_display: vec![mkv::ChapterDisplay {
            chap_string: mkv::ChapString(chapter.title.clone()),
            ..Default::default()
        }],
        ..Default::default()
    };
    let chapter_atom = (1..).zip(chapters.iter().zip(ends)).map(atom).collect();
    let edition = mkv::EditionEntry { chapter_atom, ..Default::default() };
    mkv::Chapters { edition_entry: vec![edition], ..Default::default() }
}

fn tags(tracks: &mkv::Tracks, written: &[Written], metadata: &Metadata) -> mkv::Tags {
    let group = |tags: &[Tag], uid: Option<u64>| mkv::Tag {
        targets: mkv::Targets {
            tag_track_uid: uid.map(mkv::TagTrackUid).into_iter().collect(),
            ..Default::default()
        },
        simple_tag: tags.iter().map(simple_tag).collect(),
        ..Default::default()
    };
    let mut of_clip = metadata.tags.clone();
    of_clip.retain(|tag| tag.name != "title");
    of_clip.extend(metadata.timecode.map(|code| Tag::new("timecode", &code.to_string())));
    let of_tracks = tracks.track_entry.iter().zip(written);
    let of_tracks =
        of_tracks.map(|(entry, track)| group(&track.label.tags, Some(entry.track_uid.0)));
    let all = [group(&of_clip, None)].into_iter().chain(of_tracks);
    mkv::Tags { tag: all.filter(|tag| !tag.simple_tag.is_empty()).collect(), ..Default::default() }
}

fn simple_tag(tag: &Tag) -> mkv::SimpleTag {
    mkv::SimpleTag {
        tag_name: mkv::TagName(tag.name.to_uppercase()),
        tag_string: Some(mkv::TagString(tag.value.clone())),
        ..Default::default()
    }
}
