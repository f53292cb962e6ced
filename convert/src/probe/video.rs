// SPDX-License-Identifier: MPL-2.0

//! The input's video, as its headers and its first pictures show it.

use std::fmt;

use anyhow::{Context, Result};
use shutter_bitstream::{Scanner, Syntax, messages};
use shutter_containers::dv;
use shutter_containers::orientation::Orientation;
use shutter_containers::schedule::Schedule;
use shutter_containers::time::{NEVER, Time};
use shutter_containers::timecode::Timecode;

use super::{Label, rate};
use crate::av::colour::{BT601, Colour};
use crate::av::packet::Packet;
use crate::av::picture::Format;
use crate::av::side_data::Labels;
use crate::av::track::Track;
use crate::input::decode::{Decoding, Frames, Timing};
use crate::input::parse::Parser;
use crate::input::reader::Reader;
use crate::input::source::{DEFAULT_RATE, warn_of_default_rate};
use crate::media::{Coded, Frame, ROUNDING, as_number, buffer, frame_time, stage, standard_of};
use crate::report;

/// Without an index, the rate is measured on the first of these counts of pictures that bears the
/// container out, or on as many as fit into the bytes.
const MEASURED: [usize; 2] = [32, 256];
const MOST_BYTES: usize = 16 << 20;
const FILM_GRAIN: u32 = 19;
pub const AMBIENT_VIEWING_ENVIRONMENT: u32 = 148;

pub struct Video {
    pub decoding: Decoding,
    pub label: Label,
    /// Of the first frame, with the container's word on it.
    pub format: Format,
    /// What the decoder says of that frame, which shows when that changes.
    pub decoded: Format,
    /// Of frames, or if it is interlaced of fields.
    pub rate: gst::Fraction,
    pub is_interlaced: bool,
    pub start: Time,
    /// How long its pictures last that come before the first whole one.
    pub lost: Time,
    pub labels: Labels,
    /// The ambient viewing environment, as the SEI message has it.
    pub ambient: Option<Vec<u8>>,
    /// Its first key frame.
    pub first: Packet,
    pub statement: Statement,
}

/// What the start of a stream says of its exposure.
#[derive(Debug, Clone, Copy, Default)]
pub struct Statement {
    pub seconds: Option<f64>,
    /// Whether that is in AVCHD's user data.
    pub is_of_camcorder: bool,
}

/// The failure of a video that has been read, but gives no frame.
#[derive(Debug)]
pub struct Undecodable {
    cause: anyhow::Error,
    pub statement: Statement,
    /// The camera's exposures, with the name of its record.
    pub recorded: Option<(Schedule, String)>,
}

impl fmt::Display for Undecodable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:#}", self.cause)
    }
}

impl std::error::Error for Undecodable {}

/// The video's packets from the start. All that is read for them goes into `head`.
fn pictures<'a>(
    reader: &'a mut Reader,
    head: &'a mut Vec<Packet>,
    index: usize,
) -> impl Iterator<Item = Result<Packet>> + 'a {
    let mut at = 0;
    let all = stage(move || {
        if at == head.len() {
            head.extend(reader.read()?);
        }
        at += 1;
        Ok(head.get(at - 1).cloned())
    });
    all.filter(move |packet| packet.as_ref().map_or(true, |packet| packet.track == index))
}

impl Video {
    pub(super) fn open(
        reader: &mut Reader,
        head: &mut Vec<Packet>,
        track: &Track,
        label: Label,
        given_rate: Option<gst::Fraction>,
    ) -> Result<Self> {
        let mut decoding = timing(reader, head, track)?;
        let is_key = |packet: &Result<Packet>| packet.as_ref().map_or(true, |own| own.is_key);
        let first = pictures(reader, head, track.index).take(1000).find(is_key).transpose()?;
        decoding.marks_keys = first.is_some();
        let first = first.or_else(|| head.iter().find(|own| own.track == track.index).cloned());
        let first = first.context("its video has no pictures")?;
        let statement = statement(track, &first)?;
        let (frame, coded_rate) = first_frame(reader, head, &decoding)
            .map_err(|cause| Undecodable { cause, statement, recorded: None })?;

        if decoding.timing == Timing::Counted {
            let rate = given_rate.or(coded_rate);
            decoding.rate = rate.unwrap_or_else(|| {
                warn_of_default_rate();
                DEFAULT_RATE.into()
            });
        } else if given_rate.is_some() && reader.sources[0].demuxer.format() != "image2" {
            report::warn(
                "--source-fps is not used, since the input has times. --speed changes them",
            );
        }
        let mut is_interlaced = frame.picture.is_interlaced();
        if is_interlaced && track.codec == "hevc" {
            report::warn(
                "each field is coded as a picture, and becomes a frame of half the height",
            );
            is_interlaced = false;
        }
        // Each field may be a packet of its own.
        let is_twice = |own| (as_number(decoding.rate) / as_number(own) - 2.0).abs() < 0.01;
        if is_interlaced && coded_rate.is_some_and(is_twice) {
            decoding.rate /= 2;
        }
        decoding.start = frame.time;

        let shown = head.iter().filter(|packet| packet.track == track.index && !packet.is_hidden);
        let earliest = shown.filter_map(|packet| packet.time).min();
        let lost = earliest
            .filter(|_| decoding.timing == Timing::Stated)
            .map_or(0, |own| frame.time - own);
        let mut labels = labels(track, &label, &frame, &first);
        let ambient = read_messages(track, &first, &mut labels);
        Ok(Self {
            format: format(track, &frame.picture.format),
            decoded: frame.picture.format,
            rate: if is_interlaced { decoding.rate * 2 } else { decoding.rate },
            is_interlaced,
            start: frame.time,
            lost: if lost > frame_time(1, decoding.rate) + ROUNDING { lost } else { 0 },
            labels,
            ambient: ambient.or(label.boxes.as_ref().and_then(|boxes| boxes.ambient.clone())),
            decoding,
            label,
            first,
            statement,
        })
    }

    pub fn track(&self) -> &Track {
        &self.decoding.track
    }

    pub fn orientation(&self) -> Orientation {
        self.labels.orientation.unwrap_or_default()
    }
}

/// How frames get their times, and at what rate packets come.
fn timing(reader: &mut Reader, head: &mut Vec<Packet>, track: &Track) -> Result<Decoding> {
    let source = &reader.sources[0];
    let (format, has_no_times) = (source.demuxer.format(), source.demuxer.has_no_times());
    let end = reader.end_of(track.index);
    let mut rate = None;
    if source.movie.is_some() {
        rate = rate::of_times(
            source.demuxer.index(track).map(|own| own.decode_time).collect(),
            track.rate,
        );
    }
    for count in MEASURED {
        if has_no_times
            || rate.is_some() && (format == "mov" || count > MEASURED[0] && is_stated(rate, track))
        {
            break;
        }
        let (mut times, mut bytes) = (Vec::new(), 0);
        for packet in pictures(reader, head, track.index).take(count) {
            let packet = packet?;
            times.push([packet.decode_time, packet.time]);
            bytes += packet.bytes().len();
            if bytes > MOST_BYTES && times.len() > 4 {
                break;
            }
        }
        // A transport stream need not time every picture, and then the times of decoding are filled in.
        let has_all = times.iter().all(|[_, shown]| shown.is_some());
        let times =
            times.iter().filter_map(|[decoded, shown]| if has_all { *shown } else { *decoded });
        rate = rate::of_times(times.collect(), track.rate);
    }
    let packets = || head.iter().filter(|packet| packet.track == track.index);
    let is_in_turn = (format.as_str(), track.codec.as_str()) == ("mxf", "h264")
        || format != "mov" && packets().all(|own| own.time.is_none());
    let timing = match rate {
        None => Timing::Counted,
        Some(_) if is_in_turn && track.is_reordered() => Timing::InTurn,
        Some(_) => Timing::Stated,
    };
    let start = track.start.filter(|_| timing != Timing::Counted).unwrap_or(0);
    let (rate, end) = (rate.unwrap_or(DEFAULT_RATE.into()), end.unwrap_or(NEVER));
    Ok(Decoding { track: track.clone(), timing, marks_keys: true, rate, start, end })
}

fn is_stated(rate: Option<gst::Fraction>, track: &Track) -> bool {
    rate.zip(track.rate)
        .is_some_and(|(own, stated)| (as_number(own) / as_number(stated) - 1.0).abs() < 1e-5)
}

fn statement(track: &Track, first: &Packet) -> Result<Statement> {
    let mut parser = Parser::new(track)?;
    let mut parsed = parser.push(Some(first.clone()))?;
    parsed.extend(parser.push(None)?);
    let seconds = parsed.first().and_then(|coded| coded.meta.exposure());
    Ok(Statement { seconds, is_of_camcorder: parser.is_of_camcorder() })
}

/// With the rate that the stream itself states.
fn first_frame(
    reader: &mut Reader,
    head: &mut Vec<Packet>,
    decoding: &Decoding,
) -> Result<(Frame, Option<gst::Fraction>)> {
    let coded = |packet| Coded { packet, meta: Default::default(), is_skipped: false };
    let packets = pictures(reader, head, decoding.track.index).take(2000);
    let mut frames = Frames::new(Box::new(packets.map(|own| own.map(coded))), decoding, None, 1)?;
    let (frame, rate) = (frames.read()?, frames.decoder.rate());
    drop(frames);
    if frame.is_none() && pictures(reader, head, decoding.track.index).nth(1).is_none() {
        report::warn("the input is cut short: the file ends within its first picture");
    }
    Ok((frame.context("it has no frame that can be decoded")?, rate))
}

/// An H.264 or H.265 stream's own word on colour counts before the container's, as in players. For
/// other codecs, what a decoder says may be a guess, and so it counts last.
fn format(track: &Track, decoded: &Format) -> Format {
    let mut own = decoded.colour;
    let colour = match track.codec.as_str() {
        "h264" | "hevc" | "vvc" => {
            // x265 says "limited" of a stream that it was told nothing of.
            if own.codes() == Colour::default().codes() && own.is_full_range == Some(false) {
                own.is_full_range = track.colour.is_full_range.or(own.is_full_range);
            }
            own.or(track.colour)
        }
        "mjpeg" => {
            Colour { matrix: own.matrix.map(|code| if code == 5 { BT601 } else { code }), ..own }
                .or(track.colour)
        }
        _ => track.colour.or(own),
    };
    Format { colour, aspect: track.aspect.unwrap_or(decoded.aspect), ..*decoded }
}

fn labels(track: &Track, label: &Label, frame: &Frame, first: &Packet) -> Labels {
    let mut labels = frame.picture.labels().or(track.labels.clone());
    let posed = label.entry.as_ref().map(|entry| entry.orientation);
    let tagged =
        track.tag("rotate").and_then(|degrees| degrees.parse().ok()).map(Orientation::clockwise);
    let turns = [track.labels.orientation, posed, tagged, labels.orientation];
    labels.orientation =
        turns.into_iter().flatten().find(|own| own.filters().is_some() || !own.is_square());
    if track.codec == "dvvideo" {
        labels.timecode = dv::timecode(first.bytes()).filter(Timecode::is_set);
    }
    if label.entry.as_ref().is_some_and(|entry| entry.is_cropped) {
        labels.left_out.insert("the container's crop: the whole picture is kept");
    }
    labels
}

/// Finds what not every decoder passes on, and gives the viewing environment.
fn read_messages(track: &Track, first: &Packet, labels: &mut Labels) -> Option<Vec<u8>> {
    let mut scanner = Scanner::new(standard_of(&track.codec)?, Syntax::Published);
    scanner.configure(buffer::record(track.codec_data()));
    if messages::has_other_layers(&scanner, first.bytes()) {
        labels.left_out.insert("the stream's second view or layer");
    }
    let all = messages::read(&scanner, first.bytes());
    if all.iter().any(|(kind, _)| *kind == FILM_GRAIN) {
        labels.left_out.insert("the description of film grain, which does not fit new pictures");
    }
    all.into_iter()
        .find(|(kind, _)| *kind == AMBIENT_VIEWING_ENVIRONMENT)
        .map(|(_, payload)| payload)
}
