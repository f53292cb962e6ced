// SPDX-License-Identifier: MPL-2.0

//! What passes from one stage to the next.

use anyhow::Result;
use gst::glib::value::FromValue;
use shutter_containers::time::{NEVER, SECOND, Time};

/// Where time 0 lies in a pipeline, so that earlier times can be stamped too.
pub const ZERO: Time = 100_000 * SECOND;

/// A buffer, coded or raw. Its own timestamps do not count.
#[derive(Debug, Clone)]
pub struct Packet {
    pub buffer: gst::Buffer,
    pub caps: gst::Caps,
    pub time: Option<Time>,
    pub decode_time: Option<Time>,
    pub duration: Option<Time>,
}

/// What a packet's times are taken from.
#[derive(Debug, Clone, Copy)]
pub enum Times {
    /// The buffer's timestamps as they are.
    Stamps,
    /// Its running times, with 0 at this time.
    RunningFrom(Time),
}

pub type Packets = Box<dyn Iterator<Item = Result<Packet>> + Send>;

/// Such as `video/x-h264`. Empty caps have an empty one.
pub fn media_type(caps: &gst::Caps) -> &str {
    caps.structure(0).map_or("", |fields| fields.name().as_str())
}

impl Packet {
    pub fn new(buffer: gst::Buffer, caps: gst::Caps) -> Self {
        Self { buffer, caps, time: None, decode_time: None, duration: None }
    }

    pub fn at(self, time: Time, duration: Time) -> Self {
        Self { time: Some(time), decode_time: Some(time), duration: Some(duration), ..self }
    }

    pub fn end(&self) -> Option<Time> {
        Some(self.time? + self.duration.unwrap_or(0))
    }

    pub fn is_key(&self) -> bool {
        !self.buffer.flags().contains(gst::BufferFlags::DELTA_UNIT)
    }

    /// Whether it only sets a decoder up, as the caps do too.
    pub fn is_header(&self) -> bool {
        self.buffer.flags().contains(gst::BufferFlags::HEADER)
            && self.field::<gst::Array>("streamheader").is_some()
    }

    /// The samples that its meta clips from its start and from its end, if it has that meta.
    pub fn clipped_samples(&self) -> Option<(u64, u64)> {
        let samples = |count| match count {
            gst::GenericFormattedValue::Default(Some(count)) => *count,
            _ => 0,
        };
        let meta = self.buffer.meta::<gst_audio::AudioClippingMeta>()?;
        Some((samples(meta.start()), samples(meta.end())))
    }

    /// A field of the caps.
    pub fn field<T: for<'a> FromValue<'a>>(&self, name: &str) -> Option<T> {
        self.caps.structure(0)?.get(name).ok()
    }

    pub fn from_sample(sample: &gst::Sample, times: Times) -> Option<Self> {
        let buffer = sample.buffer_owned()?;
        let segment = sample.segment().and_then(|segment| segment.downcast_ref::<gst::ClockTime>());
        let signed = |time: gst::ClockTime| time.nseconds().min(NEVER as u64) as Time;
        let time = |stamp: Option<gst::ClockTime>| match times {
            Times::Stamps => stamp.map(signed),
            Times::RunningFrom(start) => match segment?.to_running_time_full(stamp?)? {
                gst::Signed::Positive(time) => Some(start + signed(time)),
                gst::Signed::Negative(time) => Some(start - signed(time)),
            },
        };
        Some(Self {
            time: time(buffer.pts()),
            decode_time: time(buffer.dts()),
            duration: buffer.duration().map(signed),
            caps: sample.caps_owned()?,
            buffer,
        })
    }

    /// Stamped from [`ZERO`].
    pub fn into_sample(mut self, segment: &gst::FormattedSegment<gst::ClockTime>) -> gst::Sample {
        let clock_time = |time: Time| gst::ClockTime::from_nseconds(time.max(0) as u64);
        let buffer = self.buffer.make_mut();
        buffer.set_pts(self.time.map(|time| clock_time(time + ZERO)));
        buffer.set_dts(self.decode_time.map(|time| clock_time(time + ZERO)));
        buffer.set_duration(self.duration.map(clock_time));
        gst::Sample::builder().buffer(&self.buffer).caps(&self.caps).segment(segment).build()
    }
}

/// The packets of iterators that are opened one after another.
pub fn in_turn<T: Send + 'static>(
    items: impl IntoIterator<Item = T, IntoIter: Send + 'static>,
    mut open: impl FnMut(T) -> Result<Packets> + Send + 'static,
) -> Packets {
    let failed = |cause| Box::new(std::iter::once(Err(cause))) as Packets;
    Box::new(items.into_iter().flat_map(move |item| open(item).unwrap_or_else(failed)))
}
