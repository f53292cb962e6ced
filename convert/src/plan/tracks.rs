// SPDX-License-Identifier: MPL-2.0

//! What becomes of each track beside the video.

use anyhow::{Result, anyhow, bail, ensure};

use super::Plan;
use super::container::Container;
use crate::av::codec::Decoder;
use crate::av::muxer::{Muxer, Stream};
use crate::av::sound::Layout;
use crate::av::track::Kind;
use crate::probe::{Clip, Other};
use crate::report;

/// The rates of AAC, and its speakers for 1 to 6 channels.
const RATES: [u32; 12] =
    [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 64_000, 88_200, 96_000];
pub const SPEAKERS: [u64; 6] = [0x4, 0x3, 0x7, 0x107, 0x37, 0x3f];
/// 5.1 with its surround channels at the sides.
const SIDE_SURROUND: u64 = 0x60f;
/// Subtitles that are text, and those of them that Matroska holds as they are.
const TEXTS: &str = "ass ssa subrip srt webvtt text mov_text microdvd sami subviewer realtext";
const MATROSKA_TEXTS: [&str; 4] = ["ass", "subrip", "webvtt", "text"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    CopyAudio,
    /// As AAC. The audio may have up to the first layout, and gets the second.
    EncodeAudio(Layout, Layout),
    CopyCues,
    /// To MP4's plain text, or to SubRip.
    ConvertCues,
    /// Samples that only MP4's own boxes describe.
    CopyData,
    Attach,
}

pub struct Carried {
    pub source: Other,
    pub method: Method,
}

/// A warning names each track that is not among them.
pub fn choose(clip: &Clip, plan: &Plan) -> Vec<Carried> {
    let carried = |other: &Other| match method(clip, other, plan) {
        Ok(method) => {
            let boxes = other.label.boxes.iter().filter(|_| method.is_some());
            boxes.flat_map(|boxes| &boxes.left_out).for_each(report::left_out);
            Some(Carried { source: other.clone(), method: method? })
        }
        Err(cause) => {
            let name = other
                .track
                .tag("filename")
                .map_or_else(|| other.track.to_string(), |own| format!("the attachment {own}"));
            report::left_out(format!("{name}: {cause:#}"));
            None
        }
    };
    clip.others.iter().filter_map(carried).collect()
}

/// `None` for a track that the metadata stands for, or that only finds the way about a disc.
fn method(clip: &Clip, other: &Other, plan: &Plan) -> Result<Option<Method>> {
    let (track, container) = (&other.track, plan.container);
    let is_from_boxes = clip.metadata.movie.is_some();
    let is_chapters =
        track.kind == Kind::Data && track.codec == "text" && !clip.metadata.chapters.is_empty();
    let is_cover_in_boxes =
        track.kind == Kind::Attachment && is_from_boxes && container.has_boxes();
    if matches!(track.codec.as_str(), "tmcd" | "dvd_nav_packet") || is_chapters || is_cover_in_boxes
    {
        return Ok(None);
    }
    ensure!(!container.has_only_video(), "{container} holds only pictures");
    ensure!(track.programme == clip.video.track().programme, "it is in another programme");
    ensure!(!other.label.is_encrypted(), "it is encrypted");
    let is_caption = matches!(track.codec_tag.as_str(), "c608" | "c708");
    Ok(Some(match track.kind {
        Kind::Video => bail!("only one video is converted"),
        Kind::Audio => audio(other, plan)?,
        Kind::Attachment if container == Container::Mkv => Method::Attach,
        Kind::Attachment => bail!("only .mkv holds it"),
        _ if is_caption && is_from_boxes && container == Container::Mov => Method::CopyData,
        _ if is_caption => bail!("only .mov holds it"),
        Kind::Subtitles if TEXTS.split(' ').any(|own| own == track.codec) => match container {
            Container::Ts => bail!(".ts holds no text"),
            Container::Mkv if MATROSKA_TEXTS.contains(&track.codec.as_str()) => Method::CopyCues,
            // DJI's are a drone's flight, and are then as it wrote them.
            Container::Mp4 | Container::Mov if track.codec == "mov_text" => Method::CopyCues,
            _ => Method::ConvertCues,
        },
        Kind::Subtitles if takes(container, other) => Method::CopyCues,
        Kind::Subtitles => bail!("{container} cannot hold it"),
        // GoPro's data for mending a file, and hints for streaming one.
        Kind::Data if matches!(track.codec.as_str(), "fdsc" | "rtp") => {
            bail!("it describes the old file's bytes")
        }
        Kind::Data if !is_from_boxes || other.label.boxes.is_none() => {
            bail!("data is kept only from MP4 and QuickTime")
        }
        Kind::Data if !container.has_boxes() => bail!("only .mp4 and .mov hold it"),
        Kind::Data if plan.timeline.speed != 1.0 => {
            bail!("its times would be wrong at another speed")
        }
        Kind::Data => Method::CopyData,
    }))
}

fn takes(container: Container, other: &Other) -> bool {
    container.holds(&other.track.codec)
        && Muxer::takes(container.muxer(), &Stream::copy_of(&other.track))
}

fn audio(other: &Other, plan: &Plan) -> Result<Method> {
    let (track, container) = (&other.track, plan.container);
    let (own, changed) = (track.layout(), plan.findings.layouts.get(&track.index));
    ensure!(
        own.channels > 0 && own.rate > 0,
        "it is empty, or starts too late to be known at the start"
    );
    let why = if plan.timeline.speed != 1.0 {
        "for its new speed".to_owned()
    } else if changed.is_some() {
        "since its channels or its rate change".to_owned()
    } else if other.label.has_several_edits() {
        "to apply its edits".to_owned()
    } else if takes(container, other) {
        return Ok(Method::CopyAudio);
    } else {
        format!("since {container} cannot hold it")
    };
    Decoder::new(track, 1)
        .map_err(|cause| anyhow!("it has to be re-encoded {why}, but {cause:#}"))?;
    let widest = changed.map_or(own, |&other| own.widest(other));
    let (layout, change) = nearest_aac(widest);
    report::warn(format!("{track} is re-encoded as AAC{change}, {why}"));
    Ok(Method::EncodeAudio(widest, layout))
}

/// With how it differs, as the end of a sentence.
fn nearest_aac(own: Layout) -> (Layout, String) {
    let Layout { channels, mask, .. } = own;
    let (count, mut change) = match channels {
        1 | 2 => (channels, String::new()),
        7.. if mask == 0 => (2, format!(", with its {channels} channels mixed to stereo")),
        3..=6 if mask == 0 => (channels, ", with its channels taken as surround sound".into()),
        3..=6 if mask == SPEAKERS[channels as usize - 1] || mask == SIDE_SURROUND => {
            (channels, String::new())
        }
        _ => (6, format!(", with its {channels} channels mixed to 5.1")),
    };
    let rate = RATES.into_iter().find(|&rate| rate >= own.rate).unwrap_or(96_000);
    if rate != own.rate {
        change += &format!(", at {rate} Hz");
    }
    (Layout { channels: count, rate, mask: SPEAKERS[count as usize - 1] }, change)
}
