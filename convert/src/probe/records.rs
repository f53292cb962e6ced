// SPDX-License-Identifier: MPL-2.0

//! What a camera recorded beside its pictures: their exposure, their curve and their true rate.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use shutter_containers::profile::Profile;
use shutter_containers::schedule::{Entry, Schedule};
use shutter_containers::tag::{CAPTURE_RATE, value_of};
use shutter_containers::time::{SECOND, Time, seconds};
use shutter_containers::{dji, gpmf, insta360, read_at, rtmd, text};

use super::Label;
use super::metadata::our_mark;
use crate::av::demuxer::IndexEntry;
use crate::input::source::Source;
use crate::report;

/// More than any camera writes in one sample of telemetry.
const LARGEST_SAMPLE: u64 = 1 << 20;
const APPLE_CURVE: &str = "com.apple.proapps.customgamma";

#[derive(Default)]
pub struct Records {
    /// For each chapter, in the order in which they count.
    chapters: Vec<Vec<Record>>,
    /// These two come with the name of what says so.
    pub profile: Option<(Profile, String)>,
    pub capture_rate: Option<(f64, String)>,
}

struct Record {
    path: PathBuf,
    kind: Kind,
    /// What is added to its times.
    offset: Time,
}

enum Kind {
    /// With where the last sample ends.
    Track(Telemetry, Vec<IndexEntry>, Time),
    Trailer(Range<u64>),
    Sidecar(Vec<u8>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Telemetry {
    GoPro,
    Sony,
    Dji,
}

impl Telemetry {
    /// Those of one sample, which are spread over its duration.
    fn exposures(self, sample: &[u8]) -> Result<Vec<f64>> {
        match self {
            Self::GoPro => gpmf::exposures(sample),
            Self::Sony => Ok(rtmd::exposure(sample)?.into_iter().collect()),
            Self::Dji => Ok(text::of_sample(sample).and_then(dji::of_cue).into_iter().collect()),
        }
    }
}

fn sample(file: &mut File, entry: &IndexEntry) -> Result<Vec<u8>> {
    let bytes = read_at(file, entry.offset, entry.size.min(LARGEST_SAMPLE))?;
    ensure!(bytes.len() as u64 == entry.size, "it is cut short");
    Ok(bytes)
}

impl Record {
    /// What the line `Interval:` calls it, and what a warning does.
    fn names(&self) -> (String, String) {
        let file = self.path.file_name().unwrap_or_default().display();
        let (source, subject) = match self.kind {
            Kind::Track(Telemetry::GoPro, ..) => {
                ("GoPro telemetry", "the GoPro telemetry track (GPMF)")
            }
            Kind::Track(Telemetry::Sony, ..) => ("Sony's rtmd track", "Sony's rtmd track"),
            Kind::Track(Telemetry::Dji, ..) => ("DJI's subtitle track", "DJI's subtitle track"),
            Kind::Trailer(_) => ("Insta360's trailer", "Insta360's trailer"),
            Kind::Sidecar(_) => return (format!("DJI sidecar {file}"), file.to_string()),
        };
        (source.into(), subject.into())
    }

    /// Of a track, only the samples that a range of its time needs are read.
    fn read(&self, range: Range<Time>) -> Result<Schedule> {
        let (telemetry, index, end) = match &self.kind {
            Kind::Sidecar(bytes) => return Ok(dji::read(bytes)),
            Kind::Trailer(place) => {
                return Ok(insta360::exposures(&mut File::open(&self.path)?, place.clone())?);
            }
            Kind::Track(telemetry, index, end) => (telemetry, index, *end),
        };
        let (mut file, mut schedule) = (File::open(&self.path)?, Schedule::default());
        let first =
            index.partition_point(|entry| entry.decode_time <= range.start).saturating_sub(1);
        for (at, entry) in index.iter().enumerate().skip(first) {
            let start = entry.decode_time;
            if start >= range.end && !schedule.entries.is_empty() {
                schedule.end = end;
                break;
            }
            let until = index.get(at + 1).map_or(end, |next| next.decode_time).max(start);
            match sample(&mut file, entry).and_then(|bytes| telemetry.exposures(&bytes)) {
                Ok(values) => {
                    let step = (until - start) / values.len().max(1) as Time;
                    for (number, seconds) in (0..).zip(values) {
                        schedule.add(Entry { start: start + number * step, seconds }, until);
                    }
                }
                Err(cause) => {
                    schedule.note_damage(|| format!("at {:.1} s {cause}", seconds(start)))
                }
            }
        }
        Ok(schedule)
    }

    fn first_sample(&self, wanted: Telemetry) -> Option<Vec<u8>> {
        let Kind::Track(telemetry, index, _) = &self.kind else { return None };
        let entry = index.iter().find(|entry| *telemetry == wanted && entry.size > 2)?;
        sample(&mut File::open(&self.path).ok()?, entry).ok()
    }

    /// The text of DJI's cues, or of the first.
    fn cues(&self) -> Option<Vec<u8>> {
        match &self.kind {
            Kind::Sidecar(bytes) => Some(bytes.clone()),
            _ => Some([text::of_sample(&self.first_sample(Telemetry::Dji)?)?, b"\n"].concat()),
        }
    }
}

/// The file with the clip's name and the extension `.srt`, in any case.
pub fn sidecar_of(clip: &Path) -> Option<PathBuf> {
    let spellings = ["SRT", "srt", "Srt", "sRT", "SRt", "sRt", "SrT", "srT"];
    spellings.iter().map(|own| clip.with_extension(own)).find(|path| path.is_file())
}

fn sidecar(clip: &Path) -> Option<(PathBuf, Vec<u8>)> {
    let path = sidecar_of(clip)?;
    let warn = |cause: &_| report::warn(format!("{} cannot be read: {cause}", path.display()));
    let bytes = std::fs::read(&path).inspect_err(warn).ok()?;
    Some((path, bytes))
}

fn records_of(source: &Source, offset: Time, video: usize) -> Vec<Record> {
    let Source { path, demuxer, trailer, .. } = source;
    // These count from the first frame.
    let start = offset + demuxer.tracks[video].start.unwrap_or(0);
    let sidecar = sidecar(path).map(|(path, bytes)| Record {
        path,
        kind: Kind::Sidecar(bytes),
        offset: start,
    });
    // What we have carried into an output is about the frames that went in.
    if is_ours(source) {
        return sidecar.into_iter().collect();
    }
    let mut records = Vec::new();
    for track in demuxer.tracks.iter().filter(|_| source.movie.is_some()) {
        let telemetry = match track.codec.as_str() {
            "gpmd" => Telemetry::GoPro,
            "rtmd" => Telemetry::Sony,
            "mov_text" => Telemetry::Dji,
            _ => continue,
        };
        let index: Vec<_> = demuxer.index(track).collect();
        let end = source.end_of(track).or(index.last().map(|last| last.decode_time + SECOND));
        let record = Record {
            path: path.clone(),
            kind: Kind::Track(telemetry, index, end.unwrap_or(0)),
            offset,
        };
        if telemetry != Telemetry::Dji || record.cues().and_then(|cue| dji::of_cue(&cue)).is_some()
        {
            records.push(record);
        }
    }
    records.extend(trailer.clone().map(|place| Record {
        path: path.clone(),
        kind: Kind::Trailer(place),
        offset: start,
    }));
    records.extend(sidecar);
    records
}

fn is_ours(source: &Source) -> bool {
    our_mark(&source.demuxer.tags(None)).is_some()
}

impl Records {
    /// `video` is the index of that track, and `label` is its own.
    pub(super) fn find(sources: &[Source], offsets: &[Time], video: usize, label: &Label) -> Self {
        let chapters = sources.iter().zip(offsets);
        let chapters: Vec<_> =
            chapters.map(|(own, &offset)| records_of(own, offset, video)).collect();
        let (tags, first) = (sources[0].demuxer.tags(None), &chapters[0]);
        let settings = sources[0].movie.as_ref().map_or(&[][..], |movie| &movie.settings);
        let named = |name: &'static str| move |value| (value, name.to_owned());

        let in_box = label.boxes.as_ref().and_then(|boxes| boxes.log_curve.as_deref());
        let in_tag = value_of(&tags, APPLE_CURVE).filter(|name| name.contains("log"));
        let profile = (in_box.map(Profile::of_apple).map(named("Apple's logs box")))
            .or(in_tag.map(Profile::of_apple).map(named("Apple's tag")))
            .or(gpmf::profile(settings).map(named("GoPro telemetry")))
            .or_else(|| {
                first.iter().find_map(|own| Some((dji::profile(&own.cues()?)?, own.names().0)))
            });

        let of_sony =
            || first.iter().find_map(|own| rtmd::capture_rate(&own.first_sample(Telemetry::Sony)?));
        let rates = [
            (value_of(&tags, CAPTURE_RATE).and_then(|rate| rate.trim().parse().ok()), CAPTURE_RATE),
            (gpmf::capture_rate(settings).filter(|_| !is_ours(&sources[0])), "GoPro's settings"),
            (of_sony(), "Sony's rtmd track"),
        ];
        let is_rate = |rate: &f64| (1e-4..1e5).contains(rate);
        let capture_rate =
            rates.into_iter().find_map(|(rate, name)| Some((rate.filter(is_rate)?, name.into())));
        Self { chapters, profile, capture_rate }
    }

    /// The exposures in a range of the clip's time, and what says so. Each chapter's are from the
    /// first of its records that holds any.
    pub fn exposures(&self, range: Range<Time>) -> Option<(Schedule, String)> {
        let (mut all, mut name) = (Schedule::default(), None);
        for records in &self.chapters {
            let usable = |record: &Record| {
                Some((usable(record, range.clone())?, record.offset, record.names().0))
            };
            if let Some((schedule, offset, own)) = records.iter().find_map(usable) {
                all.append(schedule, offset);
                name.get_or_insert(own);
            }
        }
        Some((all, name?))
    }
}

fn usable(record: &Record, range: Range<Time>) -> Option<Schedule> {
    let (_, name) = record.names();
    let schedule = record.read(range.start - record.offset..range.end - record.offset);
    let schedule = schedule
        .inspect_err(|cause| report::warn(format!("{name} cannot be read: {cause}")))
        .ok()?;
    let is_usable = !schedule.entries.is_empty();
    if !is_usable && matches!(record.kind, Kind::Sidecar(_)) {
        report::warn(format!("{name} states no exposure: it is damaged, or no DJI sidecar"));
    } else if let Some(damage) = &schedule.damage {
        let outcome = if is_usable { "The rest of it is used" } else { "It is not used" };
        report::warn(format!("{name} is damaged: {damage}. {outcome}"));
    }
    is_usable.then_some(schedule)
}
