// SPDX-License-Identifier: MPL-2.0

//! A pipeline that takes packets from an iterator, and is one itself.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, anyhow, ensure};
use gst::prelude::*;
use shutter_containers::time::Time;

use super::missing;
use super::packet::{Packet, Packets, Times, ZERO};
use crate::report;

/// A demuxer that has rested for so long will not go on.
const TIMEOUT: Duration = Duration::from_secs(5);

/// What a pipeline has said.
#[derive(Default)]
pub struct Outcome {
    failure: Mutex<Option<Error>>,
    /// The plug-in that it last looked for in vain.
    missing: Mutex<Option<String>>,
    has_ended: AtomicBool,
}

impl Outcome {
    /// The first failure is the cause of any others.
    pub fn fail(&self, cause: Error) {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(cause);
    }

    pub fn missing(&self) -> Option<String> {
        self.missing.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn check(&self) -> Result<()> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
    }

    fn take(&self, message: &gst::Message) {
        let mut missing = self.missing.lock().unwrap_or_else(PoisonError::into_inner);
        match message.view() {
            gst::MessageView::Eos(_) => self.has_ended.store(true, Ordering::SeqCst),
            gst::MessageView::Element(_) => {
                *missing = missing::of_message(message).or(missing.take())
            }
            gst::MessageView::Error(error) => {
                let is_about_plugin = missing::is_about_plugin(&error.error());
                let cause = missing.take().filter(|_| is_about_plugin);
                self.fail(anyhow!(cause.unwrap_or_else(|| describe(error))));
            }
            gst::MessageView::Warning(warning) if !missing::is_about_plugin(&warning.error()) => {
                report::warn(warning.error());
            }
            _ => {}
        }
    }
}

fn describe(error: &gst::message::Error) -> String {
    // These are the words of an element that gives up without saying why.
    let is_vague = error.error().message().starts_with("Internal data stream error");
    let element = error.src().and_then(|source| source.downcast_ref::<gst::Element>()?.factory());
    let text = match element.filter(|element| is_vague && element.klass().contains("Demux")) {
        Some(demuxer) => format!("GStreamer's {} cannot read it", demuxer.name()),
        None => error.error().to_string(),
    };
    let text = text.lines().next().unwrap_or_default().trim_end_matches('.');
    // The first line of the details is a place in the source code.
    let details = error.debug().and_then(|all| Some(all.lines().nth(1)?.to_owned()));
    details.map_or_else(|| text.to_owned(), |details| format!("{text} ({details})"))
}

/// A pipeline, which stops when this is dropped.
pub struct Running {
    pub pipeline: gst::Pipeline,
    pub outcome: Arc<Outcome>,
    /// For a pipeline with `parsebin`, which can swallow a demuxer's first error: when one of its
    /// threads was last seen at work.
    pub last_active: Option<Mutex<Instant>>,
}

/// As `gst-launch-1.0` would, with an error that names the package of a missing element.
pub fn launch(description: &str) -> Result<gst::Element> {
    let mut context = gst::ParseContext::new();
    let launched =
        gst::parse::launch_full(description, Some(&mut context), gst::ParseFlags::FATAL_ERRORS);
    launched.map_err(|cause| match context.missing_elements().first() {
        Some(name) => anyhow!(missing::of_element(name)),
        None => cause.into(),
    })
}

impl Running {
    /// `description` must have a link in it.
    pub fn new(description: &str) -> Result<Self> {
        let pipeline =
            launch(description)?.downcast::<gst::Pipeline>().ok().context("no pipeline")?;
        let outcome = Arc::new(Outcome::default());
        let listener = outcome.clone();
        pipeline.bus().context("no bus")?.set_sync_handler(move |_, message| {
            listener.take(message);
            gst::BusSyncReply::Drop
        });
        Ok(Self { pipeline, outcome, last_active: None })
    }

    pub fn element<T: IsA<gst::Element>>(&self, name: &str) -> Result<T> {
        let element = self.pipeline.by_name(name).and_then(|element| element.dynamic_cast().ok());
        element.with_context(|| format!("the pipeline has no {name}"))
    }

    pub fn start(&self) -> Result<()> {
        let started = self.pipeline.set_state(gst::State::Playing);
        if started.is_err() {
            self.outcome.check()?;
        }
        Ok(started.map(drop)?)
    }

    fn check(&self) -> Result<()> {
        self.outcome.check()?;
        let Some(last_active) = &self.last_active else { return Ok(()) };
        let mut last_active = last_active.lock().unwrap_or_else(PoisonError::into_inner);
        let mut pads = self.pipeline.iterate_recurse().into_iter().flatten().flat_map(|e| e.pads());
        if self.outcome.has_ended.load(Ordering::SeqCst)
            || pads.any(|pad| pad.task_state() == gst::TaskState::Started)
        {
            *last_active = Instant::now();
        }
        ensure!(
            last_active.elapsed() < TIMEOUT,
            "GStreamer's demuxer finds nothing in it that it can read"
        );
        Ok(())
    }

    /// Waits for the end, and calls `tick` now and then.
    pub fn finish(&self, mut tick: impl FnMut()) -> Result<()> {
        while !self.outcome.has_ended.load(Ordering::SeqCst) {
            self.check()?;
            tick();
            std::thread::sleep(Duration::from_millis(5));
        }
        self.outcome.check()
    }

    /// Has `source` pull from `packets` whenever it has none.
    pub fn feed(&self, source: &gst_app::AppSrc, mut packets: Packets, segment: Segment) {
        source.set_format(gst::Format::Time);
        source.set_handle_segment_change(true);
        let (outcome, segment) = (self.outcome.clone(), segment.to_gst());
        let pull = move |source: &gst_app::AppSrc, _| {
            // These fail only in a pipeline that is stopping.
            let _ = match packets.next() {
                Some(Ok(packet)) => source.push_sample(&packet.into_sample(&segment)),
                Some(Err(cause)) => {
                    outcome.fail(cause);
                    source.end_of_stream()
                }
                None => source.end_of_stream(),
            };
        };
        source.set_callbacks(gst_app::AppSrcCallbacks::builder().need_data(pull).build());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.pipeline.set_state(gst::State::Null);
    }
}

/// How a pipeline is to play its packets.
#[derive(Clone, Copy)]
pub struct Segment {
    /// The time whose running time is 0.
    pub start: Time,
    pub speed: f64,
}

impl Segment {
    /// Nothing lies outside it, so nothing is clipped.
    const ALL: Self = Self { start: -ZERO, speed: 1.0 };

    pub fn from(start: Time) -> Self {
        Self { start, speed: 1.0 }
    }

    fn to_gst(self) -> gst::FormattedSegment<gst::ClockTime> {
        let mut segment = gst::FormattedSegment::<gst::ClockTime>::new();
        let start = gst::ClockTime::from_nseconds((self.start + ZERO).max(0) as u64);
        segment.set_start(start);
        segment.set_position(start);
        segment.set_rate(self.speed);
        segment
    }
}

pub const SINK: &str =
    "appsink name=out sync=false async=false enable-last-sample=false max-buffers=2";

/// The packets that come out of a pipeline.
pub struct Stage {
    pub running: Running,
    sink: gst_app::AppSink,
    times: Times,
    is_over: bool,
}

impl Stage {
    /// Starts a pipeline that has a [`SINK`].
    pub fn start(running: Running, times: Times) -> Result<Self> {
        let sink = running.element("out")?;
        running.start()?;
        Ok(Self { running, sink, times, is_over: false })
    }

    /// `packets` through the elements in `description`, with their times kept.
    pub fn new(packets: Packets, description: &str) -> Result<Self> {
        Self::with_segment(packets, description, Segment::ALL)
    }

    /// Times come out as the segment's start plus their running time.
    pub fn with_segment(packets: Packets, description: &str, segment: Segment) -> Result<Self> {
        let running = Running::new(&format!("appsrc name=in ! {description} ! {SINK}"))?;
        running.feed(&running.element("in")?, packets, segment);
        Self::start(running, Times::RunningFrom(segment.start))
    }

    pub fn boxed(self) -> Packets {
        Box::new(self)
    }
}

impl Drop for Stage {
    /// A sink that waits for room, or at the end to be emptied, holds up a change of state that is
    /// still under way, and so the one that stops it.
    fn drop(&mut self) {
        self.sink.set_drop(true);
        self.sink.set_wait_on_eos(false);
    }
}

impl Iterator for Stage {
    type Item = Result<Packet>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.is_over {
            if let Some(sample) = self.sink.try_pull_sample(20 * gst::ClockTime::MSECOND) {
                match Packet::from_sample(&sample, self.times) {
                    Some(packet) => return Some(Ok(packet)),
                    None => continue,
                }
            }
            // In this order, since an end may follow a failure at once.
            self.is_over = self.sink.is_eos();
            let verdict =
                if self.is_over { self.running.outcome.check() } else { self.running.check() };
            if let Err(cause) = verdict {
                self.is_over = true;
                return Some(Err(cause));
            }
        }
        None
    }
}
