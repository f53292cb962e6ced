// SPDX-License-Identifier: MPL-2.0

//! How upstream's timestamps, the planner's times and our own timestamps relate.
//!
//! The planner's time runs as our timestamps do, and is 0 where stream time is. So it stays the
//! same across seeks. After a change of speed it runs on from where it was, until the next segment.

use shutter_planning::{Progress, Span, Time};
use shutter_types::Ratio;

use super::seek::{Edge, SentSeek};
use crate::bridge::units::{clock_time, time};

type Segment = gst::FormattedSegment<gst::ClockTime>;

/// Containers round times to this.
const ROUNDING: gst::ClockTime = gst::ClockTime::MSECOND;

#[derive(Debug, Clone, PartialEq)]
pub struct Timeline {
    /// As downstream is told.
    pub segment: Segment,
    /// How many times as fast as it was stamped the stream is played.
    speed: Ratio,
    /// Upstream's stream time for each unit of the planner's.
    pub stream_scale: Ratio,
    /// One of our timestamps less the planner's time for it.
    offset: Time,
    /// What changes of speed have added to the planner's time in this segment.
    shift: Time,
    /// And to running time since the last flush.
    pub lead: Time,
    pub span: Span,
}

impl Default for Timeline {
    fn default() -> Self {
        Self::new(&Segment::new(), None, Ratio::ONE, Time::ZERO)
    }
}

/// A segment less what was added to the seek that it answers. Each timestamp keeps its running
/// time, so video stays in step with the other streams of a demuxer, which all got the wider seek.
fn narrowed(upstream: &Segment, seek: &SentSeek) -> Segment {
    let mut segment = upstream.clone();
    if upstream.applied_rate() < 0.0 {
        return segment;
    }
    let given = |position| upstream.to_stream_time(position);
    let was_given = |edge: &Edge| {
        given(upstream.start()).is_some_and(|start| start.absdiff(edge.sent) <= ROUNDING)
    };
    // The stream can end before the stop that was sent.
    let was_reached =
        |edge: &Edge| given(upstream.stop()).is_some_and(|stop| stop <= edge.sent + ROUNDING);
    let position = |edge: Edge| upstream.position_from_stream_time(edge.asked);
    let start = seek.start.filter(was_given).and_then(position).or(upstream.start());
    let stop = seek.stop.filter(was_reached).and_then(position).or(upstream.stop());
    if (start, stop) == (upstream.start(), upstream.stop()) {
        return segment;
    }
    let first = if upstream.rate() < 0.0 { stop } else { start };
    if let Some(base) = upstream.to_running_time(first) {
        segment.set_base(base);
        segment.set_offset(gst::ClockTime::ZERO);
    }
    segment.set_time(given(start));
    segment.set_start(start);
    segment.set_stop(stop);
    segment.set_position(first);
    segment
}

impl Timeline {
    pub fn new(upstream: &Segment, seek: Option<SentSeek>, speed: Ratio, lead: Time) -> Self {
        let played = |at: gst::ClockTime| time(at).scale(speed.den.into(), speed.num.into());
        let applied = Ratio::from_f64(upstream.applied_rate().abs()).unwrap_or(Ratio::ONE);
        let [start, stream_time] =
            [upstream.start(), upstream.time()].map(|at| at.map(played).unwrap_or_default());
        let offset = start - stream_time.scale(applied.den.into(), applied.num.into());
        let range = |segment: &Segment| {
            segment.start().map(played).unwrap_or_default() - offset
                ..segment.stop().map_or(Span::FOREVER, |stop| played(stop) - offset)
        };
        let mut segment = seek.map_or(upstream.clone(), |seek| narrowed(upstream, &seek));
        let span = Span {
            input: range(upstream),
            output: range(&segment),
            reverse: upstream.rate() < 0.0,
            is_open_ended: seek.map_or(upstream.stop().is_none(), |seek| !seek.has_stop),
        };
        if speed != Ratio::ONE {
            let stamp = |at: Option<gst::ClockTime>| at.map(played).and_then(clock_time);
            segment.set_start(stamp(segment.start()));
            segment.set_stop(stamp(segment.stop()));
            segment.set_time(stamp(segment.time()));
            segment.set_position(stamp(segment.position()));
            segment.set_duration(stamp(segment.duration()));
            segment.set_base(stamp(segment.base()));
            segment.set_offset(stamp(segment.offset()));
        }
        let stream_scale = Ratio::from_f64(speed.to_f64() * applied.to_f64()).unwrap_or(Ratio::ONE);
        if lead != Time::ZERO {
            // It fails only for a segment that would be over before running time starts.
            let _ = segment.offset_running_time(lead.nanos() as i64);
        }
        Self { segment, speed, stream_scale, offset, shift: Time::ZERO, lead, span }
    }

    /// The same at another speed from the planner's time `at` on. Timestamps and running time go on
    /// without a jump, and only the far end of the segment moves.
    pub fn at_speed(&self, speed: Ratio, at: Time) -> Self {
        let about = |fixed: Time, time: Time| fixed + (time - fixed).respeed(self.speed, speed);
        let running_time = self.running_time(at).map_or(self.lead, time);
        let scale = self.stream_scale.to_f64() * speed.to_f64() / self.speed.to_f64();
        let mut new = Self {
            speed,
            stream_scale: Ratio::from_f64(scale).unwrap_or(Ratio::ONE),
            shift: about(at, self.shift - self.offset) + self.offset,
            lead: about(running_time, self.lead),
            ..self.clone()
        };
        if self.span.reverse {
            for range in [&mut new.span.input, &mut new.span.output] {
                range.start = about(at, range.start);
            }
            // Backwards, running time counts from the stop, so all timestamps may rise together.
            let rise = (Time::ZERO - new.span.output.start - self.offset).max(Time::ZERO);
            new.offset = self.offset + rise;
            new.shift = new.shift + rise;
            new.segment.set_start(clock_time(new.span.output.start + new.offset));
            new.segment
                .set_stop(self.segment.stop().and_then(|stop| clock_time(time(stop) + rise)));
        } else if self.segment.stop().is_some() {
            for range in [&mut new.span.input, &mut new.span.output] {
                range.end = about(at, range.end).min(Span::FOREVER);
            }
            new.segment.set_stop(clock_time(new.span.output.end + new.offset));
        }
        new
    }

    /// How long a length of upstream's lasts here.
    pub fn played(&self, length: Time) -> Time {
        length.scale(self.speed.den.into(), self.speed.num.into())
    }

    /// The planner's time for a timestamp of upstream's.
    pub fn planned(&self, pts: Time) -> Time {
        self.played(pts) - self.offset + self.shift
    }

    /// Progress on `before` as times here, by way of running time. `None` unless both run forwards
    /// at one rate.
    pub fn carry(&self, progress: Progress, before: &Self) -> Option<Progress> {
        let rate = Ratio::from_f64(self.segment.rate())
            .filter(|_| self.segment.rate() == before.segment.rate())?;
        // The planner's time at which running time is 0.
        let zero = |timeline: &Self| {
            let [start, offset, base] =
                [timeline.segment.start(), timeline.segment.offset(), timeline.segment.base()]
                    .map(|at| at.map(time).unwrap_or_default());
            start + offset - base.scale(rate.num.into(), rate.den.into()) - timeline.offset
        };
        let shift = zero(self) - zero(before);
        Some(Progress {
            next_output: progress.next_output + shift,
            reached: progress.reached + shift,
        })
    }

    /// Of an output at the planner's time `start`.
    pub fn running_time(&self, start: Time) -> Option<gst::ClockTime> {
        self.segment.to_running_time(self.stamp(start, Time::ZERO).0)
    }

    /// The timestamp and duration of a stretch. Durations are rounded so that they abut.
    pub fn stamp(
        &self,
        start: Time,
        length: Time,
    ) -> (Option<gst::ClockTime>, Option<gst::ClockTime>) {
        let pts = clock_time(start.max(self.span.output.start) + self.offset);
        let end = clock_time(start + length + self.offset);
        (pts, end.zip(pts).map(|(end, pts)| end.saturating_sub(pts)))
    }
}
