// SPDX-License-Identifier: MPL-2.0

//! Carries a plan out, in one pass over the input.
//!
//! The muxer pulls the video through its stages. Each packet of another track that the reader meets
//! on the way goes to its [`tracks::Carrier`], and from there to the muxer.

mod header;
mod interleave;
mod tracks;
pub mod video;

use std::cell::RefCell;
use std::collections::BTreeMap;

use anyhow::{Context, Result};
use shutter_containers::time::{NEVER, SECOND, Time};

use crate::av::packet::Packet;
use crate::av::track::Kind;
use crate::input::reader::Reader;
use crate::media::stage;
use crate::output::Output;
use crate::plan::Plan;
use crate::plan::tracks::Carried;
use crate::probe::Clip;
use crate::probe::metadata::Metadata;
use crate::report;
use header::Header;
use interleave::Interleaver;
use tracks::Carrier;
use video::encode::VideoEncoder;
use video::tally::Tally;

/// How far a track's packets can lie from the video's of the same time, as a rule and at most.
const USUAL_SKEW: Time = SECOND;
const MOST_SKEW: Time = 10 * SECOND;

pub struct Job<'a> {
    pub clip: &'a Clip,
    pub plan: &'a Plan,
    pub tracks: &'a [Carried],
    pub metadata: &'a Metadata,
    /// What the output says that it was written by.
    pub encoder: &'a str,
}

/// Deals the input's packets out.
struct Router {
    reader: Reader,
    video: usize,
    /// By the input's index, with the output's.
    carriers: BTreeMap<usize, (Box<dyn Carrier>, usize)>,
    /// How far each track has been read.
    reached: BTreeMap<usize, Time>,
    muxer: Interleaver,
}

impl Router {
    fn next_picture(&mut self) -> Result<Option<Packet>> {
        while let Some(packet) = self.reader.read()? {
            self.reached
                .extend(packet.decode_time.or(packet.time).map(|time| (packet.track, time)));
            if packet.track == self.video {
                return Ok(Some(packet));
            }
            if let Some((carrier, index)) = self.carriers.get_mut(&packet.track) {
                self.muxer.write_all(*index, carrier.push(packet)?)?;
            }
        }
        Ok(None)
    }

    /// Reads on until the other tracks have reached a time of the input, and ends them.
    fn finish(mut self, until: Time, sounds: &[usize]) -> Result<()> {
        self.muxer.end_video()?;
        let is_done = |reached: &BTreeMap<usize, Time>| {
            let is_past = |track: &usize, time| reached.get(track).is_some_and(|&own| own >= time);
            let has_sounds = sounds.iter().all(|track| is_past(track, until));
            until < NEVER
                && reached
                    .keys()
                    .any(|track| is_past(track, until + if has_sounds { 0 } else { MOST_SKEW }))
        };
        while (until == NEVER || !self.carriers.is_empty())
            && !is_done(&self.reached)
            && self.next_picture()?.is_some()
        {}
        for (carrier, index) in self.carriers.values_mut() {
            self.muxer.write_all(*index, carrier.finish()?)?;
        }
        self.muxer.finish()
    }
}

pub fn convert(job: &Job, mut reader: Reader, output: &Output) -> Result<Tally> {
    let Job { clip, plan, .. } = *job;
    let mut encoder = VideoEncoder::new(&clip.video, plan)?;
    let mut header = Header::new(job, encoder.stream());
    let mut carriers = BTreeMap::new();
    for carried in job.tracks {
        let (stream, carrier) = tracks::start(carried, job)?;
        let index = header.add(carried, stream);
        carriers.extend(carrier.map(|carrier| (carried.source.track.index, (carrier, index))));
    }
    let needs = carriers.values().map(|(carrier, _)| carrier.needs());
    let (from, until) = needs.fold((plan.decoded_from(), 0), |(from, until), own| {
        (from.min(own.start - USUAL_SKEW), own.end.saturating_add(USUAL_SKEW).min(NEVER).max(until))
    });
    reader.seek(from, clip.video.decoding.timing.keys())?;

    let muxer = Interleaver::new(header.start(output)?);
    let (video, reached) = (clip.video.track().index, BTreeMap::new());
    let router = RefCell::new(Router { reader, video, carriers, reached, muxer });
    let tally = RefCell::new(Tally::default());
    let packets = stage(|| router.borrow_mut().next_picture());
    let frames = video::combine(video::prepare(clip, plan, packets, &tally)?, clip, plan, &tally)?;

    let expected = clip.expected_end.or(Some(NEVER).filter(|_| plan.timeline.end < NEVER));
    let count = expected.map(|end| plan.timeline.end_frame(end) - plan.timeline.first_frame());
    report::start_progress("Converting", count.is_some());
    for (done, frame) in (1..).zip(frames) {
        router.borrow_mut().muxer.write_video(encoder.push(frame?)?)?;
        report::progress(done, count.map(|count| done as f64 / count as f64));
    }
    let mut router = router.into_inner();
    router.muxer.write_video(encoder.finish()?)?;
    let sounds = job
        .tracks
        .iter()
        .map(|carried| &carried.source.track)
        .filter(|own| own.kind == Kind::Audio);
    let until = if plan.timeline.end == NEVER { NEVER } else { until };
    router.finish(until, &sounds.map(|track| track.index).collect::<Vec<_>>())?;
    header.finish(output).context("cannot write the output")?;
    report::end_progress();
    Ok(tally.into_inner())
}
