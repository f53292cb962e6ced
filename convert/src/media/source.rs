// SPDX-License-Identifier: MPL-2.0

//! The input file, demuxed.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use gst::prelude::*;
use shutter_containers::header::{Family, Header};

use super::clock::Clock;
use super::packet::{Packets, Times, media_type};
use super::stage::{Running, SINK, Stage, launch};
use super::survey::Stream;
use super::{reader, transport};
use crate::report;

pub struct Source {
    pub path: PathBuf,
    pub header: Header,
    /// Whether an input that is cut short is converted as far as it goes.
    pub salvages: bool,
}

/// A stream's name among those of its file.
pub fn id_of(pad: &gst::Pad) -> String {
    let id = pad.stream_id().unwrap_or_default();
    id.split_once('/').map(|(_, own)| own.to_owned()).unwrap_or_default()
}

pub fn caps_of(pad: &gst::Pad) -> Option<gst::Caps> {
    pad.current_caps().or_else(|| pad.stream()?.caps()).filter(|caps| !caps.is_empty())
}

impl Source {
    /// Fails, or under `--salvage` warns.
    pub fn cut_short(&self, how: &str) -> Result<()> {
        ensure!(
            self.salvages,
            "the output would be cut short: {how}. --salvage converts what there is"
        );
        report::warn(format!("the input is cut short: {how}"));
        Ok(())
    }

    /// A pipeline, with any `more` elements, in which `plug` links each stream as it appears.
    pub fn demux(
        &self,
        more: &str,
        plug: impl Fn(&gst::Pipeline, &gst::Pad) -> Result<()> + Send + Sync + 'static,
    ) -> Result<Running> {
        let mut running = Running::new(&format!("filesrc name=file ! parsebin name=demux {more}"))?;
        running.last_active = Some(Instant::now().into());
        reader::set_up(&running.element("file")?, &self.path, self.header.patches.clone())?;
        let (pipeline, outcome) = (running.pipeline.downgrade(), running.outcome.clone());
        let demuxer: gst::Element = running.element("demux")?;
        if let Some(container) = self.header.media_type {
            demuxer.set_property("sink-caps", gst::Caps::new_empty_simple(container));
        }
        if let Some(bin) =
            demuxer.downcast_ref::<gst::Bin>().filter(|_| self.header.has_steady_clock)
        {
            bin.connect_element_added(|_, element| transport::keep_times(element));
        }
        // The parser of these subtitles would take their styles out.
        demuxer.connect("autoplug-continue", false, |values| {
            let caps = values.get(2).and_then(|caps| caps.get::<&gst::CapsRef>().ok());
            let name = caps.and_then(|caps| caps.structure(0)).map(|fields| fields.name().as_str());
            Some((!matches!(name, Some("application/x-ass" | "application/x-ssa"))).into())
        });
        demuxer.connect_pad_added(move |_, pad| {
            if let Some(Err(cause)) = pipeline.upgrade().map(|pipeline| plug(&pipeline, pad)) {
                outcome.fail(cause);
            }
        });
        Ok(running)
    }

    /// The packets of one stream, in the track's own time.
    pub fn packets(self: &Arc<Self>, stream: &Stream) -> Result<Packets> {
        let id = stream.id.clone();
        let running = self.demux(SINK, move |pipeline, pad| {
            let out = pipeline.by_name("out").and_then(|out| out.static_pad("sink"));
            match out.filter(|out| id_of(pad) == id && !out.is_linked()) {
                Some(out) => Ok(parsed(pipeline, pad)?.link(&out).map(drop)?),
                None => attach(pipeline, pad, "fakesink sync=false async=false").map(drop),
            }
        })?;
        let mut clock = Clock::new(&self.header, stream);
        let salvages = self.salvages;
        let packets =
            Stage::start(running, self.times())?.take_while(move |p| p.is_ok() || !salvages);
        Ok(Box::new(packets.map(move |packet| Ok(clock.place(packet?)))))
    }

    /// Only `qtdemux`'s segments say something of the tracks. Others start each track's elsewhere,
    /// and move it.
    pub fn times(&self) -> Times {
        if self.header.family == Family::Mp4 { Times::RunningFrom(0) } else { Times::Stamps }
    }
}

/// Adds one element after a pad.
pub fn attach(pipeline: &gst::Pipeline, pad: &gst::Pad, description: &str) -> Result<gst::Element> {
    let element = launch(description)?;
    pipeline.add(&element)?;
    element.sync_state_with_parent()?;
    pad.link(&element.static_pad("sink").context("no sink pad")?)?;
    Ok(element)
}

/// The pad at which a stream's pictures carry their exposure, and each key frame can start a decoder.
pub fn parsed(pipeline: &gst::Pipeline, pad: &gst::Pad) -> Result<gst::Pad> {
    let caps = caps_of(pad);
    let source_of = |element: gst::Element| element.static_pad("src").context("no source pad");
    let parser = match caps.as_ref().map(media_type) {
        Some("video/x-h264") => "h264parse",
        Some("video/x-h265") => "h265parse",
        Some("video/x-h266") if gst::ElementFactory::find("h266parse").is_some() => "h266parse",
        // Without a container, nothing has split it into pictures.
        Some("image/jpeg") if id_of(pad).is_empty() => {
            return source_of(attach(pipeline, pad, "jpegparse")?);
        }
        _ => return Ok(pad.clone()),
    };
    let pad = source_of(attach(pipeline, pad, &format!("{parser} config-interval=-1"))?)?;
    source_of(attach(pipeline, &pad, "shutterparse")?)
}
