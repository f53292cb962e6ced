// SPDX-License-Identifier: MPL-2.0

//! The tracks beside the video, from the input's packets to the output's.
//!
//! A track is made as for the whole clip, and a part takes the packets that start in it. So joined
//! parts have every packet of audio once.

mod aac;
mod copy;
mod cues;
mod mix;

use std::ops::Range;

use anyhow::Result;
use shutter_containers::time::Time;

use super::Job;
use crate::av::muxer::Stream;
use crate::av::packet::Packet;
use crate::plan::tracks::{Carried, Method};

/// What it gives is in the part's time.
pub trait Carrier {
    /// The times of the input whose packets it has to be given.
    fn needs(&self) -> Range<Time>;

    fn push(&mut self, packet: Packet) -> Result<Vec<Packet>>;

    fn finish(&mut self) -> Result<Vec<Packet>> {
        Ok(Vec::new())
    }
}

/// An attachment has no packets, and so no carrier.
pub fn start(carried: &Carried, job: &Job) -> Result<(Stream, Option<Box<dyn Carrier>>)> {
    fn boxed(
        (stream, carrier): (Stream, impl Carrier + 'static),
    ) -> (Stream, Option<Box<dyn Carrier>>) {
        (stream, Some(Box::new(carrier)))
    }
    let (source, plan) = (&carried.source, job.plan);
    Ok(match carried.method {
        Method::Attach => (Stream::attachment(&source.track.contents), None),
        Method::CopyAudio => boxed(copy::Copier::start(source, plan, job.clip.is_joined)),
        Method::EncodeAudio(widest, layout) => {
            boxed(aac::Transcoder::start(source, widest, layout, plan)?)
        }
        Method::CopyCues | Method::ConvertCues | Method::CopyData => {
            boxed(cues::Cues::start(carried, plan)?)
        }
    })
}
