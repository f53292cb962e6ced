// SPDX-License-Identifier: MPL-2.0

//! Matroska and WebM files.

mod finish;
mod layout;
mod picture;

use std::io::{Read, Seek};

use anyhow::{Context, Result};
use mkv_element::prelude::{self as mkv, Element};

use super::header::{Chapter, Edit, Family, Header, Kind, Label, Role, Tag, Track};
use super::orientation::Orientation;
use super::time::{NEVER, Time};
use super::timecode::Timecode;
use layout::Layout;

pub use finish::finish;

/// Seconds from 1970 to 2001, where Matroska counts from.
const EPOCH: i64 = 978_307_200;

pub fn starts(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x1a\x45\xdf\xa3")
}

fn time(nanoseconds: u64) -> Time {
    nanoseconds.min(NEVER as u64) as Time
}

pub fn read(file: &mut (impl Read + Seek)) -> Result<Header> {
    let layout = Layout::of(file)?.context("its Matroska header is damaged")?;
    let mut header =
        Header { family: Family::Matroska, is_cut_short: layout.is_cut_short, ..Header::default() };
    header.damage = layout.damage;
    header.metadata.native.family = Family::Matroska;
    // The demuxer may well play a file of which a part cannot be read here.
    let mut damaged = Vec::new();
    let entries: Vec<mkv::Tracks> =
        layout.all(file, || damaged.push("tracks' colour and labels"))?;
    let info: Vec<mkv::Info> = layout.all(file, || damaged.push("title and date"))?;
    let tags: Vec<mkv::Tags> = layout.all(file, || damaged.push("tags"))?;
    let chapters: Vec<mkv::Chapters> = layout.all(file, || damaged.push("chapters"))?;
    let files: Vec<mkv::Attachments> = layout.all(file, || damaged.push("attachments"))?;
    header.left_out = damaged.iter().map(|part| format!("the {part}, which are damaged")).collect();

    let entries = entries.first().map_or(&[][..], |tracks| &tracks.track_entry);
    let tags: Vec<&mkv::Tag> = tags.iter().flat_map(|tags| &tags.tag).collect();
    let tags_of = |uid: Option<u64>| -> Vec<Tag> {
        let is_meant = |targets: &mkv::Targets| match uid {
            Some(uid) => targets.tag_track_uid.iter().any(|target| target.0 == uid),
            None => targets.tag_track_uid.iter().all(|target| target.0 == 0),
        };
        let simple = tags.iter().filter(|tag| is_meant(&tag.targets)).flat_map(|t| &t.simple_tag);
        let tags = simple.filter_map(|tag| Some(Tag::new(&tag.tag_name, tag.tag_string.as_ref()?)));
        tags.filter(|tag| !tag.is_technical()).collect()
    };
    let metadata = &mut header.metadata;
    metadata.tags = tags_of(None);
    let mut timecode = take(&mut metadata.tags, "timecode");
    for entry in entries {
        let mut track = track(entry, tags_of(Some(entry.track_uid.0)));
        timecode = timecode.or(take(&mut track.label.tags, "timecode"));
        header.tracks.push(track);
    }
    metadata.timecode = timecode.as_deref().and_then(Timecode::parse);
    if let Some(info) = info.first() {
        let length = info.duration.as_ref().filter(|_| layout.damage.is_some());
        header.length = length.map(|ticks| time((ticks.0 * info.timestamp_scale.0 as f64) as u64));
        metadata.created = info.date_utc.as_ref().map(|date| date.0 / 1_000_000_000 + EPOCH);
        if let Some(title) = &info.title {
            take(&mut metadata.tags, "title");
            metadata.tags.push(Tag::new("title", title));
        }
    }
    let edition = chapters.first().and_then(|chapters| chapters.edition_entry.first());
    for atom in edition.iter().flat_map(|edition| &edition.chapter_atom) {
        let title = atom.chapter_display.first().map(|shown| shown.chap_string.0.clone());
        let start = time(atom.chapter_time_start.0);
        metadata.chapters.push(Chapter { start, title: title.unwrap_or_default() });
    }
    if let Some(files) = files.first() {
        files.encode_body(&mut metadata.native.user_data)?;
        metadata.native.opaque =
            files.attached_file.iter().map(|f| f.file_name.0.clone()).collect();
    }
    Ok(header)
}

fn take(tags: &mut Vec<Tag>, name: &str) -> Option<String> {
    let index = tags.iter().position(|tag| tag.name == name)?;
    Some(tags.remove(index).value)
}

fn track(entry: &mkv::TrackEntry, mut tags: Vec<Tag>) -> Track {
    // FFmpeg wrote this tag before Matroska could state a rotation.
    let degrees = take(&mut tags, "rotate").and_then(|text| text.trim().parse().ok());
    let mut track = Track {
        id: entry.track_number.0,
        kind: match entry.track_type.0 {
            1 => Kind::Video,
            2 => Kind::Audio,
            17 => Kind::Subtitles,
            _ => Kind::Data,
        },
        codec: entry.codec_id.0.clone(),
        label: label(entry, tags),
        orientation: degrees.map(Orientation::clockwise).unwrap_or_default(),
        ..Track::default()
    };
    // The demuxer takes the delay off for Opus alone.
    if entry.codec_delay.0 > 0 && track.codec != "A_OPUS" {
        track.edits.push(Edit { from: time(entry.codec_delay.0), to: NEVER, at: 0 });
    }
    picture::read(&mut track, entry);
    track
}

fn label(entry: &mkv::TrackEntry, tags: Vec<Tag>) -> Label {
    let flags = [
        (Role::Forced, Some(&*entry.flag_forced)),
        (Role::HearingImpaired, entry.flag_hearing_impaired.as_deref()),
        (Role::VisuallyImpaired, entry.flag_visual_impaired.as_deref()),
        (Role::Descriptions, entry.flag_text_descriptions.as_deref()),
        (Role::Original, entry.flag_original.as_deref()),
        (Role::Commentary, entry.flag_commentary.as_deref()),
    ];
    // FFmpeg writes whatever it is given where three letters belong.
    let code = Some(entry.language.0.clone()).filter(|code| code != "und" && !code.is_empty());
    let is_plain = |code: &String| code.len() == 3 && code.bytes().all(|b| b.is_ascii_lowercase());
    let locale = entry.language_bcp47.as_ref().map(|tag| tag.0.clone()).filter(|tag| tag != "und");
    Label {
        language: code.clone().filter(is_plain),
        locale: locale.or(code.filter(|code| !is_plain(code))),
        name: entry.name.as_ref().map(|name| name.0.clone()),
        is_default: Some(entry.flag_default.0 != 0),
        roles: flags
            .into_iter()
            .filter(|(_, flag)| *flag > Some(&0))
            .map(|(role, _)| role)
            .collect(),
        tags,
    }
}
