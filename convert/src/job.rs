// SPDX-License-Identifier: MPL-2.0

//! One conversion, from start to end.

use std::path::Path;

use anyhow::{Context, Result};
use shutter_containers::header::{Family, Kind};

use crate::cli::{Args, Rate};
use crate::clip::Clip;
use crate::exposure::Exposure;
use crate::media::mux::{self, Container, Output};
use crate::media::survey::Stream;
use crate::partial::{self, Partial};
use crate::timeline::Timeline;
use crate::transfer::NamedTransfer;
use crate::{audio, metadata, report, subtitles, video};

pub fn convert(args: &Args, input: &Path, output: &Path) -> Result<()> {
    let container = Container::of(output)?;
    partial::check(input, output, args.overwrite)?;
    let partial = Partial::create(output)?;
    let clip = Clip::open(input, args.salvage)?;
    let rate = match args.fps {
        Rate::Fixed(rate) => rate,
        Rate::Source => clip.video.rate,
        Rate::Half => clip.video.rate / 2,
    };
    let timeline = Timeline::new(&clip, rate, args)?;
    let named = NamedTransfer::find(&clip, args.transfer);
    let transfer = named.as_ref().map(|named| named.transfer);
    let exposure = Exposure::find(&clip, args, video::used_range(&clip, &timeline, args), transfer);
    report::fact("Interval", &exposure);
    named.inspect(|named| report::fact("Transfer", named));

    let metadata = metadata::for_output(&clip, &timeline, container);
    let settings =
        video::Settings { args, timeline, container, transfer, timecode: metadata.timecode };
    let (picture, tally) = video::convert(&clip, exposure, &settings)?;
    let mut tracks = vec![picture];
    tracks
        .extend(clip.others.iter().filter_map(|other| carried(&clip, other, &timeline, container)));
    name_hidden_tracks(&clip);

    report::start_progress("Converting");
    mux::write(container, partial.file(), tracks, &metadata)?;
    report::end_progress();
    let summary = tally.conclude(&settings);
    partial.persist().with_context(|| format!("cannot write {}", output.display()))?;
    report::fact("Plan", summary);
    tally.missing_blur(args).inspect(|text| report::fact("Note", text));
    report::fact("Wrote", output.display());
    Ok(())
}

/// The output's track for a stream beside the video, if there can be one.
fn carried(
    clip: &Clip,
    stream: &Stream,
    timeline: &Timeline,
    container: Container,
) -> Option<Output> {
    let outcome = match stream.track.kind {
        Kind::Metadata => return None,
        _ if stream.packets == 0 => Err(anyhow::anyhow!("it is empty")),
        Kind::Audio => audio::convert(&clip.source, stream, timeline, container),
        Kind::Subtitles => subtitles::convert(&clip.source, stream, timeline, container),
        Kind::Video => Err(anyhow::anyhow!("only one video is converted")),
        Kind::Data | Kind::Unknown => Err(anyhow::anyhow!("the muxers take no data tracks")),
    };
    match outcome {
        Ok(track) => {
            stream.track.left_out.iter().for_each(report::left_out);
            track
        }
        Err(cause) => {
            report::left_out(format!("{stream}: {cause:#}"));
            None
        }
    }
}

/// Names the container's tracks that the demuxer never gave.
fn name_hidden_tracks(clip: &Clip) {
    let given = || clip.others.iter().chain([&clip.video.stream]);
    for track in clip.source.header.tracks.iter().filter(|track| track.kind != Kind::Metadata) {
        if !given().any(|stream| stream.track.id == track.id) {
            let kind = match track.kind {
                Kind::Data => "data ",
                Kind::Audio => "audio ",
                Kind::Video => "video ",
                _ => "",
            };
            let why = match (track.kind, clip.source.header.family) {
                (Kind::Data, _) => "the muxers take no data tracks",
                (_, Family::Mpeg) => {
                    "GStreamer's demuxer reads one programme, and the codecs that it knows at its start"
                }
                _ => "GStreamer's demuxer does not read it",
            };
            let codec =
                if track.codec.is_empty() { String::new() } else { format!(" ({})", track.codec) };
            report::left_out(format!("{kind}track {}{codec}: {why}", track.id));
        }
    }
}
