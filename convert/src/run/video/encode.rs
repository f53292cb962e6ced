// SPDX-License-Identifier: MPL-2.0

//! The part's frames, upright and encoded, with their exposure, captions and HDR metadata.

use std::collections::{BTreeMap, VecDeque};

use anyhow::{Context, Result};
use shutter_bitstream::{Standard, messages};
use shutter_containers::png;
use shutter_containers::time::{Time, from_ticks, seconds, to_ticks};
use shutter_types::Transfer;

use super::conform::Conform;
use super::float;
use super::light::Light;
use crate::av::codec::Encoder;
use crate::av::muxer::Stream;
use crate::av::packet::Packet;
use crate::av::picture::{Format, Picture};
use crate::media::element::Element;
use crate::media::meta::Meta;
use crate::media::{Frame, as_number, buffer, frame_time};
use crate::plan::Plan;
use crate::plan::container::Container;
use crate::probe::video::{AMBIENT_VIEWING_ENVIRONMENT, Video};
use crate::report;

/// The frames by which x265's pyramid of B frames delays a picture.
const X265_REORDERING: i64 = 2;
const MASTERING_DISPLAY: u32 = 137;
const LIGHT_LEVELS: u32 = 144;

/// From a combined picture to an upright one of another format.
pub struct Finisher {
    conform: Conform,
    /// The curve that is undone for floats, and the one that floats get if the format has none.
    from: Option<Light>,
    to: Option<Light>,
    format: Format,
}

impl Finisher {
    pub fn new(video: &Video, plan: &Plan, format: Format) -> Self {
        let pictures = &plan.pictures;
        let (was_float, is_float) = (video.format.pixel.is_float(), format.pixel.is_float());
        let target =
            if is_float { Format { pixel: pictures.combined.pixel, ..format } } else { format };
        Self {
            conform: Conform::new(target).turning(pictures.orientation.filters()),
            from: (was_float || is_float).then(|| Light::new(pictures.curve)),
            to: (was_float && !is_float).then(|| Light::new(Transfer::Srgb)),
            format,
        }
    }

    pub fn apply(&mut self, picture: &Picture) -> Result<Picture> {
        let mut picture = match (&self.from, &self.to) {
            (Some(from), Some(to)) => {
                self.conform.apply(&float::to_codes(&float::from_codes(picture, from)?, to)?)?
            }
            (Some(from), None) => float::from_codes(&self.conform.apply(picture)?, from)?,
            _ => self.conform.apply(picture)?,
        };
        picture.format = self.format;
        Ok(picture)
    }
}

pub struct VideoEncoder<'a> {
    plan: &'a Plan,
    finisher: Finisher,
    encoder: Encoder,
    inserter: Option<Inserter>,
    /// What the frames in the encoder carry, by their numbers.
    carried: BTreeMap<i64, (Meta, Vec<u8>)>,
    taken: i64,
    given: i64,
}

impl<'a> VideoEncoder<'a> {
    pub fn new(video: &Video, plan: &'a Plan) -> Result<Self> {
        let Plan { encoding, pictures, timeline, container, .. } = plan;
        let encoder = Encoder::video(
            encoding.codec,
            &pictures.output,
            timeline.rate,
            container.has_metadata(),
            &encoding.options,
        );
        let encoder = encoder
            .with_context(|| format!("the encoder {} cannot start", encoding.codec.name()))?;
        let inserter = encoding
            .standard
            .map(|standard| Inserter::new(standard, &encoder, video, timeline.rate));
        Ok(Self {
            finisher: Finisher::new(video, plan, pictures.output),
            inserter: inserter.transpose()?,
            plan,
            encoder,
            carried: BTreeMap::new(),
            taken: 0,
            given: 0,
        })
    }

    /// Whole ticks for each frame, and fine ones.
    fn time_scale(&self) -> u32 {
        let frames = self.plan.timeline.rate.numer().unsigned_abs();
        frames * 12_000u32.div_ceil(frames)
    }

    pub fn stream(&self) -> Stream {
        let mut stream = Stream::of(&self.encoder);
        stream.rate = Some(self.plan.timeline.rate);
        match (self.plan.container, self.plan.encoding.standard) {
            // Apple's players take no other.
            (Container::Mp4 | Container::Mov, Some(Standard::H265)) => {
                stream.with_codec_tag(b"hvc1").with_time_scale(self.time_scale())
            }
            (Container::Mp4 | Container::Mov, _) => stream.with_time_scale(self.time_scale()),
            _ => stream,
        }
    }

    pub fn push(&mut self, frame: Frame) -> Result<Vec<Packet>> {
        if !frame.captions.is_empty() && self.inserter.is_none() {
            report::left_out("the captions in the video, which need H.264 or H.265");
        }
        let picture = self.finisher.apply(&frame.picture)?;
        let is_key = self
            .inserter
            .as_mut()
            .is_some_and(|own| std::mem::take(&mut own.element.wants_key_frame));
        self.carried.insert(self.taken, (frame.meta, frame.captions));
        let packets =
            self.encoder.picture(&picture, self.taken, is_key).context("the encoder has failed")?;
        self.taken += 1;
        self.placed(packets, false)
    }

    pub fn finish(&mut self) -> Result<Vec<Packet>> {
        let packets = self.encoder.finish().context("the encoder has failed")?;
        self.placed(packets, true)
    }

    fn placed(&mut self, packets: Vec<Packet>, is_last: bool) -> Result<Vec<Packet>> {
        let timeline = &self.plan.timeline;
        let start = timeline.frame_time(timeline.first_frame()) - timeline.start;
        // On a tick, so that rounding makes no frame longer than another.
        let start = from_ticks(to_ticks(start, self.time_scale()), self.time_scale());
        let start = if self.plan.container.has_only_video() { 0 } else { start };
        let number_of = |time: Option<Time>| {
            time.map(|time| (seconds(time) * as_number(timeline.rate)).round() as i64)
        };
        let mut ready = Vec::new();
        for mut packet in packets {
            let number = number_of(packet.time).unwrap_or(self.given);
            // x265's own times of decoding go wrong in clips too short to have B frames.
            let decoded = match self.plan.encoding.codec.name() {
                "libx265" => self.given - X265_REORDERING,
                _ => number_of(packet.decode_time).unwrap_or(number),
            };
            self.given += 1;
            let [time, decode_time, end] =
                [number, decoded, number + 1].map(|own| start + frame_time(own, timeline.rate));
            (packet.track, packet.time, packet.decode_time, packet.duration) =
                (0, Some(time), Some(decode_time), end - time);
            let (meta, captions) = self.carried.remove(&number).unwrap_or_default();
            match &mut self.inserter {
                Some(inserter) => inserter.send(packet, &meta, &captions),
                None if self.plan.container == Container::Images("png") => {
                    let bytes = png::marked(packet.bytes());
                    ready.push(packet.with_bytes(&bytes));
                }
                None => ready.push(packet),
            }
        }
        match &mut self.inserter {
            Some(inserter) => inserter.receive(is_last),
            None => Ok(ready),
        }
    }
}

/// `shutterinsert`, and the other messages that not every encoder writes.
struct Inserter {
    element: Element,
    standard: Standard,
    /// For each key frame.
    hdr: Vec<messages::Owned>,
    /// The parameter sets, until the element has seen them.
    header: Vec<u8>,
    /// The packets that are in the element, with the bytes that were put in front of each.
    waiting: VecDeque<(Packet, usize)>,
}

impl Inserter {
    fn new(
        standard: Standard,
        encoder: &Encoder,
        video: &Video,
        rate: gst::Fraction,
    ) -> Result<Self> {
        let mut element = Element::new("shutterinsert", 0)?;
        element.set_caps(&buffer::coded_caps(standard, &[], rate));
        let display = video.labels.mastering.map(|display| {
            let points = display.points.concat().into_iter().flat_map(u16::to_be_bytes);
            (
                MASTERING_DISPLAY,
                points.chain(display.luminance.into_iter().flat_map(u32::to_be_bytes)).collect(),
            )
        });
        let levels = video
            .labels
            .light_levels
            .map(|both| (LIGHT_LEVELS, both.map(u16::to_be_bytes).concat()));
        let ambient = video.ambient.clone().map(|payload| (AMBIENT_VIEWING_ENVIRONMENT, payload));
        let hdr = [display, levels, ambient].into_iter().flatten().collect();
        Ok(Self {
            element,
            standard,
            hdr,
            header: encoder.codec_data().into(),
            waiting: VecDeque::new(),
        })
    }

    fn send(&mut self, mut packet: Packet, meta: &Meta, captions: &[u8]) {
        let mut added = messages::of_captions(captions);
        added.extend(self.hdr.iter().filter(|_| packet.is_key).cloned());
        if !added.is_empty() {
            let bytes = messages::insert(self.standard, packet.bytes(), &added);
            packet = packet.with_bytes(&bytes);
        }
        let header = std::mem::take(&mut self.header);
        let mut buffer = buffer::of_packet(&header, &packet);
        meta.attach(buffer.make_mut());
        self.element.send(buffer);
        self.waiting.push_back((packet, header.len()));
    }

    fn receive(&mut self, is_last: bool) -> Result<Vec<Packet>> {
        if is_last {
            self.element.end();
        }
        let mut ready = Vec::new();
        while let Some((buffer, _)) = self.element.receive()? {
            let (packet, header) =
                self.waiting.pop_front().context("shutterinsert has made up a picture")?;
            ready.push(packet.with_bytes(buffer.map_readable()?.get(header..).unwrap_or_default()));
        }
        Ok(ready)
    }
}
