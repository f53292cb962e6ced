//! Widens seeks so that the windows at their edges are whole, and narrows the segments again.
//!
//! Planning is in stream time, which is what seeks name and what stays the same across them.

use super::status::Report;
use crate::bridge::units::{clock_time, time};
use crate::cores::exposure::{Shutter, Span, Time};

type Segment = gst::FormattedSegment<gst::ClockTime>;

/// The edges that a seek asked for, where upstream may give more.
#[derive(Debug, Clone, Copy)]
pub struct Widened {
    pub seqnum: gst::Seqnum,
    start: Option<Time>,
    stop: Option<Time>,
}

impl Widened {
    /// The seek to send upstream in place of `seek`, or `None` if that is not in time.
    pub fn new(
        seek: &gst::event::Seek,
        report: &Report,
        shutter: &Shutter,
        earlier: Option<Self>,
    ) -> Option<(Self, gst::Event)> {
        let (rate, flags, start_type, start, stop_type, stop) = seek.get();
        let (gst::GenericFormattedValue::Time(start), gst::GenericFormattedValue::Time(stop)) =
            (start, stop)
        else {
            return None;
        };
        if flags.contains(gst::SeekFlags::INSTANT_RATE_CHANGE) {
            return None;
        }
        // A hint can move the grid anywhere in the stream.
        let margins =
            if report.hint.rate.is_some() { report.margins.unsteady() } else { report.margins };
        let set =
            |kind, at: Option<gst::ClockTime>| at.filter(|_| kind == gst::SeekType::Set).map(time);
        // A moment earlier could be a whole key frame interval earlier.
        let exact_start =
            set(start_type, start).filter(|_| !flags.contains(gst::SeekFlags::KEY_UNIT));
        let new_start =
            exact_start.and_then(|at| clock_time(margins.input_start(at).max(Time::ZERO)));
        let new_stop = set(stop_type, stop)
            .and_then(|at| clock_time(margins.input_end(at, report.period, shutter)));
        // Some callers say "to the end" with the largest signed number.
        let new_stop = new_stop.filter(|at| i64::try_from(at.nseconds()).is_ok());
        let (new_start, new_stop) = (new_start.or(start), new_stop.or(stop));
        // Demuxers can give more than they are asked for too, in reverse above all.
        let accurate = flags.contains(gst::SeekFlags::ACCURATE);
        let widened = Self {
            seqnum: seek.seqnum(),
            start: exact_start.filter(|_| accurate || new_start != start),
            stop: match stop_type {
                gst::SeekType::None => earlier.and_then(|earlier| earlier.stop),
                _ => set(stop_type, stop).filter(|_| accurate || new_stop != stop),
            },
        };
        let mut event =
            gst::event::Seek::builder(rate, flags, start_type, new_start, stop_type, new_stop)
                .seqnum(seek.seqnum());
        if let Some(interval) = seek.trickmode_interval() {
            event = event.trickmode_interval(interval);
        }
        Some((widened, event.build()))
    }
}

/// How timestamps and stream time relate.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Timeline {
    /// As downstream is told.
    pub segment: Segment,
    /// A timestamp less its stream time.
    offset: Time,
    pub span: Span,
}

impl Timeline {
    /// Narrowing keeps each timestamp's running time, so video stays in step with the other
    /// streams of a demuxer, which all got the wider seek.
    pub fn new(upstream: &Segment, widened: Option<Widened>) -> Self {
        let start = upstream.start().map(time).unwrap_or_default();
        let offset = start - upstream.time().map(time).unwrap_or_default();
        let input =
            start - offset..upstream.stop().map_or(Span::FOREVER, |stop| time(stop) - offset);
        let inside = |edge: Option<Time>| edge.map(|edge| edge.min(input.end).max(input.start));
        let output = inside(widened.and_then(|seek| seek.start)).unwrap_or(input.start)
            ..inside(widened.and_then(|seek| seek.stop)).unwrap_or(input.end);
        let reverse = upstream.rate() < 0.0;
        let mut segment = upstream.clone();
        if output != input {
            let (start, stop) =
                (clock_time(output.start + offset), clock_time(output.end + offset));
            let first = if reverse { stop } else { start };
            if let Some(base) = upstream.to_running_time(first) {
                segment.set_base(base);
                segment.set_offset(gst::ClockTime::ZERO);
            }
            segment.set_start(start);
            segment.set_stop(stop);
            segment.set_time(clock_time(output.start));
            segment.set_position(first);
        }
        Self { segment, offset, span: Span { input, output, reverse } }
    }

    pub fn stream_time(&self, pts: gst::ClockTime) -> Time {
        time(pts) - self.offset
    }

    /// The same for a timestamp that may lie before 0.
    pub fn stream_time_of(&self, nanos: i64) -> Time {
        Time::from_nanos(nanos.into()) - self.offset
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
