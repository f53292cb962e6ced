// SPDX-License-Identifier: MPL-2.0

//! The samples of tracks that GStreamer does not give.

use std::io::{self, Read, Seek, SeekFrom};
use std::iter;

use mp4_atom::{Co64, Mdhd, Stco, Stsc, Stsz, StszSamples, Stts};

use super::track::sample_table;
use super::tree::Node;
use crate::header::{Chapter, Edit, Kind};
use crate::schedule::{Entry, Schedule};
use crate::time::{Time, from_ticks, seconds};
use crate::{gpmf, number_at, read_at};

/// More than any camera writes of chapters, or of telemetry at one sample a second.
const MOST_SAMPLES: usize = 500_000;
const LARGEST_SAMPLE: u64 = 1 << 20;

#[derive(Default)]
pub struct Table {
    rate: u32,
    chunks: Vec<u64>,
    runs: Stsc,
    sizes: Stsz,
    times: Stts,
}

pub struct Sample {
    pub offset: u64,
    size: u64,
    start: Time,
    end: Time,
}

pub fn chunk_offsets(table: Node) -> Option<Vec<u64>> {
    match table.decode::<Stco>() {
        Some(short) => Some(short.entries.into_iter().map(u64::from).collect()),
        None => Some(table.decode::<Co64>()?.entries),
    }
}

impl Table {
    pub fn of(trak: Node) -> Option<Self> {
        let table = sample_table(trak)?;
        Some(Self {
            rate: trak.child(b"mdia")?.decode::<Mdhd>()?.timescale,
            chunks: chunk_offsets(table)?,
            runs: table.decode()?,
            sizes: table.decode()?,
            times: table.decode()?,
        })
    }

    /// Each sample's chunk.
    fn chunk_indices(&self) -> impl Iterator<Item = usize> {
        let runs = &self.runs.entries;
        (0..self.chunks.len()).flat_map(move |chunk| {
            let begun = runs.partition_point(|run| run.first_chunk as usize <= chunk + 1);
            let count = begun.checked_sub(1).map_or(0, |run| runs[run].samples_per_chunk);
            iter::repeat_n(chunk, count as usize)
        })
    }

    pub fn samples(&self) -> impl Iterator<Item = Sample> {
        let sizes: Box<dyn Iterator<Item = u32>> = match &self.sizes.samples {
            &StszSamples::Identical { count, size } => {
                Box::new(iter::repeat_n(size, count as usize))
            }
            StszSamples::Different { sizes } => Box::new(sizes.iter().copied()),
        };
        let durations = self.times.entries.iter();
        let durations =
            durations.flat_map(|run| iter::repeat_n(run.sample_delta, run.sample_count as usize));
        let (mut last_chunk, mut next_offset, mut ticks) = (None, 0, 0);
        self.chunk_indices().zip(sizes).zip(durations).map(move |((chunk, size), duration)| {
            let offset = if last_chunk == Some(chunk) { next_offset } else { self.chunks[chunk] };
            let start = from_ticks(ticks, self.rate);
            last_chunk = Some(chunk);
            next_offset = offset.saturating_add(size.into());
            ticks += u64::from(duration);
            Sample { offset, size: size.into(), start, end: from_ticks(ticks, self.rate) }
        })
    }

    /// Whether a file of this length lacks some of the track.
    pub fn reaches_beyond(&self, length: u64, kind: Kind) -> bool {
        // QuickTime's sizes of uncompressed sound are not in bytes.
        let has_sizes = matches!(self.sizes.samples, StszSamples::Different { .. });
        let ends_beyond = |sample: Sample| sample.offset.saturating_add(sample.size) > length;
        match has_sizes || kind == Kind::Video {
            true => self.samples().take(100 * MOST_SAMPLES).any(ends_beyond),
            false => self.chunks.iter().any(|&offset| offset >= length),
        }
    }

    /// The samples with their bytes, which are fewer than stated if the file ends first. No more is
    /// read in all than the file holds.
    fn contents(
        &self,
        file: &mut (impl Read + Seek),
        mut take: impl FnMut(&Sample, &[u8]),
    ) -> io::Result<()> {
        let length = file.seek(SeekFrom::End(0))?;
        let mut read = 0;
        for sample in self.samples().take(MOST_SAMPLES) {
            let bytes = read_at(file, sample.offset.min(length), sample.size.min(LARGEST_SAMPLE))?;
            read += bytes.len() as u64;
            if read > length {
                break;
            }
            take(&sample, &bytes);
        }
        Ok(())
    }

    /// Each sample is a title, after its length in 16 bits.
    pub fn chapters(&self, file: &mut (impl Read + Seek)) -> io::Result<Vec<Chapter>> {
        let mut chapters = Vec::new();
        self.contents(file, |sample, bytes| {
            let title = number_at(bytes, 0, 2).and_then(|length| bytes[2..].get(..length as usize));
            let chapter = |title| Chapter { start: sample.start, title: super::tags::text(title) };
            chapters.extend(title.map(chapter));
        })?;
        Ok(chapters)
    }

    /// Each sample's exposures are spread over its duration.
    pub fn telemetry(
        &self,
        file: &mut (impl Read + Seek),
        edit: Option<Edit>,
    ) -> io::Result<Schedule> {
        let edit = edit.unwrap_or(Edit::WHOLE);
        let mut schedule = Schedule::default();
        if self.chunks.is_empty() {
            schedule.note_damage(|| "its table of samples cannot be read".into());
        }
        self.contents(file, |sample, bytes| {
            let at = seconds(sample.start);
            if (bytes.len() as u64) < sample.size {
                return schedule.note_damage(|| format!("at {at:.1} s it is cut short"));
            }
            match gpmf::exposures(bytes) {
                Ok(values) => {
                    let step = (sample.end - sample.start) / values.len().max(1) as Time;
                    for (index, seconds) in (0..).zip(values) {
                        let start = edit.shown(sample.start + index * step);
                        schedule.entries.push(Entry { start, seconds });
                        schedule.end = edit.shown(sample.end);
                    }
                }
                Err(cause) => schedule.note_damage(|| format!("at {at:.1} s {cause}")),
            }
        })?;
        Ok(schedule)
    }
}
