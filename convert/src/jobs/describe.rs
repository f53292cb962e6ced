// SPDX-License-Identifier: MPL-2.0

//! A clip in words, and as JSON.

use serde_json::{Map, Value, json};
use shutter_containers::time::seconds;

use crate::av::track::Track;
use crate::media::as_number;
use crate::plan::exposure::Exposure;
use crate::plan::transfer::NamedTransfer;
use crate::probe::Clip;
use crate::probe::video::Video;
use crate::report;
use crate::run::video::exposures::{self, Exposures, Source};

pub type Lines = Vec<(&'static str, String)>;

/// The names that people know codecs by, and whether the profile is given too.
const CODECS: [(&str, &str, bool); 18] = [
    ("h264", "H.264", true),
    ("hevc", "H.265", true),
    ("vvc", "H.266", true),
    ("mpeg1video", "MPEG-1 Video", false),
    ("mpeg2video", "MPEG-2 Video", true),
    ("mpeg4", "MPEG-4 Video", true),
    ("av1", "AV1", false),
    ("vp8", "VP8", false),
    ("vp9", "VP9", false),
    ("prores", "Apple ProRes", false),
    ("dnxhd", "DNxHD", true),
    ("dvvideo", "DV", false),
    ("mjpeg", "JPEG", false),
    ("ffv1", "FFMpeg v1", false),
    ("png", "PNG", false),
    ("exr", "OpenEXR", false),
    ("theora", "Theora", false),
    ("rawvideo", "Uncompressed", false),
];

fn codec(track: &Track) -> String {
    match (CODECS.iter().find(|(own, ..)| *own == track.codec), track.profile()) {
        (Some((_, name, true)), Some(profile)) => {
            format!(
                "{name} ({} Profile)",
                profile.replace(" Predictive", "").trim_end_matches(" Profile")
            )
        }
        (Some((_, name, _)), _) => (*name).into(),
        (None, _) => track.codec.clone(),
    }
}

pub fn format(video: &Video) -> (String, Value) {
    let (format, pixel) = (&video.format, video.format.pixel);
    let range = if format.is_full_range() { "full" } else { "limited" };
    let [primaries, transfer, matrix] = format.colour.names();
    let (width, height, depth, sampling) =
        (format.width, format.height, pixel.depth(), pixel.sampling());
    let mut text = format!(
        "{}, {width}x{height}, {depth}-bit {sampling}, {range} range, primaries {primaries}, transfer {transfer}, matrix {matrix}",
        codec(video.track()),
    );
    if format.aspect != gst::Fraction::from(1) {
        text += &format!(", pixel aspect {}", format.aspect);
    }
    let is_turned = video.orientation().filters().is_some();
    for (is_so, word) in [
        (video.is_interlaced, "interlaced"),
        (is_turned, "turned or mirrored"),
        (pixel.has_alpha(), "with alpha"),
    ] {
        text += &if is_so { format!(", {word}") } else { String::new() };
    }
    let object = json!({
        "text": text, "codec": video.track().codec, "profile": video.track().profile(),
        "width": width, "height": height, "pixel_format": pixel.name(), "depth": depth,
        "range": range, "primaries": primaries, "transfer": transfer, "matrix": matrix,
        "pixel_aspect": as_number(format.aspect), "interlaced": video.is_interlaced,
        "turned": is_turned, "alpha": pixel.has_alpha(),
    });
    (text, object)
}

pub fn interval(sources: &[Source]) -> (String, Value) {
    let text = exposures::joined(sources);
    let object = |Source { kind, seconds: [shortest, longest], .. }: &Source| json!({ "source": kind, "shortest": shortest, "longest": longest });
    (
        text.clone(),
        json!({ "text": text, "sources": sources.iter().map(object).collect::<Value>() }),
    )
}

/// How its frames were exposed, and what their codes mean.
pub fn exposure(
    clip: &Clip,
    exposure: &Exposure,
    seen: &Exposures,
    transfer: Option<&NamedTransfer>,
) -> (Lines, Map<String, Value>) {
    let sources = seen.sources(clip, exposure);
    let (text, interval) = self::interval(&sources);
    let mut lines = vec![("Interval", text)];
    if let Some((rate, from)) = &exposure.capture {
        let angle = |own: f64| {
            (360.0 * exposure.in_file(own) / seconds(exposure.period)).round().min(360.0)
        };
        let angles = match sources.first().map(|source| source.seconds.map(angle)) {
            Some([least, most]) if least < most => format!("{least} to {most}"),
            both => both.unwrap_or_default()[0].to_string(),
        };
        lines.push((
            "Capture",
            format!("{} fps ({from}), so that is {angles} degrees", report::rounded(*rate, 3)),
        ));
    }
    lines.extend(transfer.map(|named| ("Transfer", named.to_string())));
    let fields = [
        ("interval", interval),
        ("capture_fps", json!(exposure.capture.as_ref().map(|(rate, _)| rate))),
        (
            "transfer",
            json!(
                transfer.map(|own| json!({ "curve": own.transfer.nick(), "source": own.source }))
            ),
        ),
    ];
    (lines, fields.into_iter().map(|(name, value)| (name.into(), value)).collect())
}
