// SPDX-License-Identifier: MPL-2.0

//! Widens seeks so that the windows at their edges are whole.

use shutter_planning::{Shutter, Time};
use shutter_types::Ratio;

use super::status::Report;
use crate::bridge::units::{clock_time, time};

/// One end of a seek that was moved outwards, in upstream's stream time.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub asked: gst::ClockTime,
    pub sent: gst::ClockTime,
}

/// A seek in time that has gone upstream.
#[derive(Debug, Clone, Copy)]
pub struct SentSeek {
    pub seqnum: gst::Seqnum,
    pub start: Option<Edge>,
    pub stop: Option<Edge>,
    pub has_stop: bool,
}

/// Some callers say "to the end" with the largest signed number.
fn is_finite(at: &gst::ClockTime) -> bool {
    at.nseconds() < i64::MAX as u64
}

/// A time of ours as upstream has it, when the stream is played at `speed`.
pub fn upstream_time(at: gst::ClockTime, speed: Ratio) -> gst::ClockTime {
    let scaled = clock_time(time(at).scale(speed.num.into(), speed.den.into()));
    scaled.filter(|scaled| is_finite(scaled) && is_finite(&at)).unwrap_or(at)
}

impl SentSeek {
    /// The seek to send upstream in place of `seek`, or `None` if that is not in time. It is
    /// widened for windows of `shutter`, if there is one.
    pub fn new(
        seek: &gst::event::Seek,
        report: &Report,
        shutter: Option<&Shutter>,
        speed: Ratio,
        earlier: Option<Self>,
    ) -> Option<(Self, gst::Event)> {
        use gst::GenericFormattedValue::Time as InTime;
        let (rate, flags, start_type, InTime(start), stop_type, InTime(stop)) = seek.get() else {
            return None;
        };
        if flags.contains(gst::SeekFlags::INSTANT_RATE_CHANGE) {
            return None;
        }
        let [start, stop] = [start, stop].map(|at| at.map(|at| upstream_time(at, speed)));
        // Any other seek asks for speed or for a seamless join, and more frames would spoil either.
        let is_exact = flags.contains(gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE)
            && !flags.intersects(gst::SeekFlags::SEGMENT | gst::SeekFlags::KEY_UNIT);
        // A hint can move the grid anywhere in the stream.
        let margins =
            if report.hint.rate.is_some() { report.margins.unsteady() } else { report.margins };
        let scale = report.stream_scale;
        let widened =
            |kind, asked: Option<gst::ClockTime>, widen: &dyn Fn(Time, &Shutter) -> Time| {
                let asked = asked
                    .filter(|asked| is_exact && kind == gst::SeekType::Set && is_finite(asked))?;
                let own = time(asked).scale(scale.den.into(), scale.num.into());
                let needed =
                    Some(widen(own, shutter?).max(Time::ZERO)).filter(|&needed| needed != own)?;
                let sent = clock_time(needed.scale(scale.num.into(), scale.den.into()))
                    .filter(is_finite)?;
                Some(Edge { asked, sent })
            };
        let mut sent = Self {
            seqnum: seek.seqnum(),
            start: widened(start_type, start, &|at, shutter| margins.input_start(at, shutter)),
            stop: widened(stop_type, stop, &|at, shutter| {
                margins.input_end(at, report.period, shutter)
            }),
            has_stop: stop.is_some_and(|stop| is_finite(&stop)),
        };
        let [start, stop] = [(sent.start, start), (sent.stop, stop)]
            .map(|(edge, at)| edge.map(|edge| edge.sent).or(at));
        if stop_type == gst::SeekType::None {
            sent.stop = earlier.and_then(|earlier| earlier.stop);
            sent.has_stop = earlier.is_some_and(|earlier| earlier.has_stop);
        }
        let mut event = gst::event::Seek::builder(rate, flags, start_type, start, stop_type, stop)
            .seqnum(seek.seqnum());
        if let Some(interval) = seek.trickmode_interval() {
            event = event.trickmode_interval(interval);
        }
        Some((sent, event.build()))
    }
}
