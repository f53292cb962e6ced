//! What the element does with caps, buffers and events, and in which order.

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;

use super::imp::{CAT, ShutterCombine};
use super::picture::HeldPicture;
use super::seek::{Timeline, Widened};
use super::stats::Stats;
use super::stream::Action;
use crate::bridge::caps;
use crate::bridge::failure::Failure;
use crate::bridge::meta::Intent;
use crate::bridge::units::{self, clock_time, rate, time};
use crate::cores::exposure::{self, MAX_HELD, SeekMargins, Shutter, ShutterAt, Time};
use crate::cores::facts::Conversion;
use crate::elements::lock;
use crate::elements::pads;

/// What other threads need of the stream, and what they tell it.
#[derive(Debug, Default)]
pub struct Shared {
    pub stats: Stats,
    /// The longest that an output has come after its time, since the caps were set.
    pub latency: Time,
    /// The input and output caps last refused.
    pub refused: Option<(gst::Caps, gst::Caps)>,
    seek_margins: SeekMargins,
    period: Time,
    hint: Conversion,
    /// Whether the grid has to be found from the hint again.
    lost_grid: bool,
    seek: Option<Widened>,
    /// Outputs due before this running time would be late.
    earliest: Option<gst::ClockTime>,
    /// Whether the last frame completed an output, which makes it a good time for a new rate.
    between_windows: bool,
}

impl ShutterCombine {
    fn shutter(&self) -> Shutter {
        let hint = lock(&self.shared).hint;
        lock(&self.settings).shutter(&hint, false)
    }

    fn shutter_at(&self) -> impl ShutterAt<HeldPicture> {
        move |time: Time, picture: &HeldPicture| {
            if let Some(time) = clock_time(time) {
                // A control source that has no value for this time leaves the property as it is.
                let _ = self.obj().sync_values(time);
            }
            let traits = picture.traits();
            lock(&self.settings).shutter(&traits.hint, traits.preblended)
        }
    }

    /// The output rate where neither the `framerate` property nor downstream sets one.
    pub(super) fn preferred_rate(&self, input: gst::Fraction) -> gst::Fraction {
        let hinted = lock(&self.shared).hint.rate.map(units::fraction);
        if lock(&self.settings).drop_repeats { 0.into() } else { hinted.unwrap_or(input) }
    }

    pub(super) fn configure(&self, input: &gst::Caps, output: &gst::Caps) -> Result<(), Failure> {
        let rates = (caps::caps_rate(input), caps::caps_rate(output));
        gst::info!(CAT, imp = self, "{} to {} fps, from {input}", rates.0, rates.1);
        let shutter = self.shutter();
        let period = rate(rates.1).or(rate(rates.0)).map_or(Time::ZERO, |rate| rate.period());
        let (mut latency, mut held) = (shutter.longest(period), MAX_HELD as u32);
        if let Some((input, output)) = rate(rates.0).zip(rate(rates.1)) {
            exposure::check_limits(input, output, &shutter).map_err(Failure::limit)?;
            // The stream has not said its interval yet, and a short one can take more frames.
            let lags = [None, Some(Time::ROUNDING)].map(|interval| {
                let opening = shutter.opening(period, input.period(), interval);
                opening.offset + opening.length
            });
            latency = lags[0].max(lags[1]);
            held = (input.count(shutter.longest(period)) + 1).min(held.into()) as u32;
        }
        let mut stream = lock(&self.stream);
        let changed = stream.rates != Some(rates);
        stream.set_caps(input, rates)?;
        stream.asked = held;
        drop(stream);
        if changed {
            let mut shared = lock(&self.shared);
            (shared.period, shared.latency) = (period, Time::ZERO);
        }
        self.raise_latency(latency);
        Ok(())
    }

    fn raise_latency(&self, latency: Time) {
        let mut shared = lock(&self.shared);
        if latency > shared.latency + Time::ROUNDING {
            shared.latency = latency;
            drop(shared);
            self.post_message(gst::message::Latency::builder().src(&*self.obj()).build());
        }
    }

    pub(super) fn take_buffer(&self, buffer: gst::Buffer) -> Result<(), Failure> {
        let mut stream = lock(&self.stream);
        let known = stream.read(&buffer);
        let suits = stream.blender().is_none_or(|blender| blender.suits(&buffer));
        let may_renegotiate = stream.planner.is_idle() || lock(&self.shared).between_windows;
        drop(stream);
        if !suits {
            self.drain()?;
        }
        self.follow_rate(&known.1)?;
        if may_renegotiate {
            pads::renegotiate(self.obj().upcast_ref())?;
        }

        let mut stream = lock(&self.stream);
        let settings = lock(&self.settings);
        stream.planner.expect_repeats(settings.drop_repeats);
        let threads = settings.n_threads as usize;
        drop(settings);
        stream.push(buffer, known, &mut self.shutter_at())?;
        if let Some(blender) = stream.blender() {
            blender.set_threads(threads);
        }
        let lag = stream.planner.lag();
        drop(stream);
        self.raise_latency(lag);
        lock(&self.shared).between_windows = false;
        let pushed = self.push_outputs();
        let mut stream = lock(&self.stream);
        stream.relieve_upstream()?;
        lock(&self.shared).stats = stream.stats;
        pushed
    }

    /// Starts a new grid at a picture whose hint changes the rate, if that is the hint's to say.
    fn follow_rate(&self, intent: &Intent) -> Result<(), Failure> {
        let mut shared = lock(&self.shared);
        let before = std::mem::replace(&mut shared.hint, intent.conversion).rate;
        let lost = std::mem::take(&mut shared.lost_grid) && intent.start.is_some();
        drop(shared);
        if before == intent.conversion.rate && !lost {
            return Ok(());
        }
        let element = self.obj();
        let settings = lock(&self.settings).clone();
        let Some(input) = element.sink_pad().current_caps() else {
            return Ok(());
        };
        let offered =
            element.src_pad().peer_query_caps(Some(&caps::with_rate(&input, caps::any_rate())));
        let mut rates = offered.iter().map(|offer| offer.get::<gst::Fraction>("framerate").ok());
        let first = rates.next().flatten();
        let is_forced = offered.is_empty() || first.is_some() && rates.all(|other| other == first);
        if settings.framerate.numer() > 0 || settings.drop_repeats || is_forced {
            return Ok(());
        }
        self.drain()?;
        element.reconfigure_src();
        pads::renegotiate(element.upcast_ref())?;
        let mut stream = lock(&self.stream);
        let start = intent.start.map(|start| stream.timeline.stream_time_of(start));
        stream.planner.restart_grid(start);
        Ok(())
    }

    fn drain(&self) -> Result<(), Failure> {
        lock(&self.stream).planner.drain(&mut self.shutter_at()).map_err(Failure::limit)?;
        self.push_outputs()
    }

    /// Does all that the plan has ready. A pad that refuses a buffer still gets the rest, so that
    /// the plan is never left half done; the first refusal is returned.
    fn push_outputs(&self) -> Result<(), Failure> {
        let mut flow = Ok(gst::FlowSuccess::Ok);
        loop {
            let earliest = lock(&self.shared).earliest.filter(|_| self.obj().is_qos());
            let mut stream = lock(&self.stream);
            let action = stream.next(earliest)?;
            let mut shared = lock(&self.shared);
            (shared.stats, shared.seek_margins) = (stream.stats, stream.planner.seek_margins());
            shared.between_windows |= action.is_some();
            drop((shared, stream));
            match action {
                Some(action) => flow = flow.and(self.act(action)),
                None => return Ok(flow.map(drop)?),
            }
        }
    }

    fn act(&self, action: Action) -> Result<gst::FlowSuccess, gst::FlowError> {
        let element = self.obj();
        match action {
            Action::Buffer(buffer) => {
                gst::log!(CAT, imp = self, "pushing {buffer:?}");
                return element.src_pad().push(buffer);
            }
            Action::Event(event) => _ = element.src_pad().push_event(event),
            Action::Warning(text) => {
                gst::element_imp_warning!(self, gst::StreamError::Format, ("{text}"))
            }
            Action::Late(pts, duration) => {
                let segment = lock(&self.stream).timeline.segment.clone();
                let stats = lock(&self.shared).stats;
                let count = gst::format::Buffers::from_u64;
                let message = gst::message::Qos::builder(false)
                    .running_time(segment.to_running_time(pts))
                    .stream_time(segment.to_stream_time(pts))
                    .timestamp(pts)
                    .duration(duration)
                    .stats(count(stats.output()), count(stats.late));
                self.post_message(message.src(&*element).build());
            }
        }
        Ok(gst::FlowSuccess::Ok)
    }

    /// Acts on an event from upstream, and gives what is to be sent on in its place.
    pub(super) fn take_event(&self, event: gst::Event) -> Result<Option<gst::Event>, Failure> {
        use gst::EventView as View;
        if !event.is_serialized() {
            return Ok(Some(event));
        }
        if lock(&self.stream).fact_events.note(&event) {
            return Ok(None);
        }
        // Downstream's refusal of a last frame must not keep the event from it.
        let finish = |drained: Result<(), Failure>| match drained {
            Err(Failure::Flow(_)) => Ok(()),
            drained => drained,
        };
        match event.view() {
            View::FlushStop(_) => {
                lock(&self.stream).flush();
                let mut shared = lock(&self.shared);
                (shared.earliest, shared.lost_grid) = (None, true);
            }
            _ if pads::is_new_stream(self.obj().sink_pad(), &event) => {
                finish(self.drain())?;
                lock(&self.stream).forget_stream();
            }
            View::Caps(new) if !lock(&self.stream).has_caps(new.caps()) => {
                finish(self.drain())?;
            }
            View::Segment(new) => {
                let timeline = self.timeline(new)?;
                if lock(&self.stream).timeline != timeline {
                    finish(self.drain())?;
                    lock(&self.stream).set_timeline(timeline.clone());
                }
                let narrowed = gst::event::Segment::builder(&timeline.segment)
                    .seqnum(event.seqnum())
                    .running_time_offset(event.running_time_offset());
                return Ok(Some(narrowed.build()));
            }
            View::Gap(gap) => {
                let (pts, duration) = gap.get();
                let mut stream = lock(&self.stream);
                if stream.rates.is_some() {
                    let start = stream.timeline.stream_time(pts);
                    let lost = gap.gap_flags().contains(gst::GapFlags::DATA);
                    let gap = start..start + duration.map(time).unwrap_or_default();
                    stream
                        .planner
                        .skip(gap, lost, &mut self.shutter_at())
                        .map_err(Failure::limit)?;
                    drop(stream);
                    return finish(self.push_outputs()).map(|()| None);
                }
            }
            View::SegmentDone(_) | View::StreamGroupDone(_) => finish(self.drain())?,
            View::Eos(_) => {
                finish(self.drain())?;
                let carrier = || lock(&self.stream).carry_last_captions();
                while carrier().is_some_and(|action| self.act(action).is_ok()) {}
            }
            _ => {}
        }
        Ok(Some(event))
    }

    fn timeline(&self, event: &gst::event::Segment) -> Result<Timeline, Failure> {
        let Some(segment) = event.segment().downcast_ref::<gst::ClockTime>() else {
            return Err(Failure::format(
                "The input is not timed. Put rawvideoparse in front of raw bytes",
            ));
        };
        let seek = lock(&self.shared).seek.filter(|seek| seek.seqnum == event.seqnum());
        if seek.is_some() {
            lock(&self.stream).planner.assume_first_frame(Time::ZERO);
        }
        Ok(Timeline::new(segment, seek))
    }

    pub(super) fn seek(&self, seek: &gst::event::Seek, send: impl Fn(gst::Event) -> bool) -> bool {
        let shutter = self.shutter();
        let mut shared = lock(&self.shared);
        let earlier = shared.seek;
        let seek_margins = if shared.hint.rate.is_some() {
            shared.seek_margins.unsteady()
        } else {
            shared.seek_margins
        };
        let Some((widened, event)) =
            Widened::new(seek, (seek_margins, shared.period, &shutter), earlier)
        else {
            drop(shared);
            return send(seek.event().to_owned());
        };
        // The same seek can come once from each sink.
        if earlier.is_none_or(|earlier| earlier.seqnum != widened.seqnum) {
            shared.seek = Some(widened);
        }
        drop(shared);
        gst::debug!(CAT, imp = self, "seeking with {event:?}");
        let done = send(event);
        if !done {
            lock(&self.shared).seek = earlier;
        }
        done
    }

    pub(super) fn note_qos(&self, qos: &gst::event::Qos) {
        let (_, _, lateness, due) = qos.get();
        let mut shared = lock(&self.shared);
        // A sink that is behind falls further behind before it catches up; but one stall should
        // not cost more than a second beyond its own length.
        let lateness = Time::from_nanos(lateness.into());
        let margin = lateness.clamp(Time::ZERO, Time::SECOND);
        shared.earliest = due.and_then(|due| clock_time(time(due) + lateness + margin));
    }
}
