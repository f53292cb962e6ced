// SPDX-License-Identifier: MPL-2.0

//! Coded pictures through `shutterparse`, which finds what they say of their exposure.

use std::collections::VecDeque;

use anyhow::Result;
use shutter_bitstream::Standard;

use crate::av::packet::Packet;
use crate::av::track::Track;
use crate::media::element::Element;
use crate::media::meta::Meta;
use crate::media::{Coded, Stage, buffer, stage, standard_of};

pub struct Parser {
    /// `None` for a codec that says nothing.
    element: Option<(Element, Standard)>,
    /// The parameter sets of a byte stream, until they have been given.
    header: Vec<u8>,
    waiting: VecDeque<Packet>,
}

impl Parser {
    pub fn new(track: &Track) -> Result<Self> {
        let element = |standard| Element::new("shutterparse", 0).map(|own| (own, standard));
        let element = standard_of(&track.codec).map(element).transpose()?;
        let mut parser = Self { element, header: Vec::new(), waiting: VecDeque::new() };
        parser.configure(track.codec_data());
        Ok(parser)
    }

    fn configure(&mut self, codec_data: &[u8]) {
        if let Some((element, standard)) = &mut self.element {
            element.set_caps(&buffer::coded_caps(*standard, codec_data, 0.into()));
            self.header =
                if buffer::record(codec_data).is_some() { Vec::new() } else { codec_data.into() };
        }
    }

    /// `None` ends the stream. Gives the pictures that are ready, in the order in which they came.
    pub fn push(&mut self, packet: Option<Packet>) -> Result<Vec<Coded>> {
        let coded = |packet, meta| Coded { packet, meta, is_skipped: false };
        if let Some(codec_data) = packet.as_ref().and_then(Packet::new_codec_data) {
            self.configure(codec_data);
        }
        let Some((element, _)) = &mut self.element else {
            return Ok(packet.into_iter().map(|packet| coded(packet, Meta::default())).collect());
        };
        match packet {
            Some(packet) => {
                element.send(buffer::of_packet(&std::mem::take(&mut self.header), &packet));
                self.waiting.push_back(packet);
            }
            None => element.end(),
        }
        let mut ready = Vec::new();
        while let Some((buffer, _)) = element.receive()? {
            ready.extend(self.waiting.pop_front().map(|packet| coded(packet, Meta::of(&buffer))));
        }
        Ok(ready)
    }

    /// Whether the exposures so far are from AVCHD's user data.
    pub fn is_of_camcorder(&self) -> bool {
        let source = |(element, _): &(Element, _)| element.stats().get::<String>("source").ok();
        self.element.as_ref().and_then(source).as_deref() == Some("mdpm")
    }

    /// A stream may state its exposure only in its `first` picture, so that is parsed in any case.
    pub fn into_stage<'a>(
        mut self,
        first: &Packet,
        mut packets: Stage<'a, Packet>,
    ) -> Stage<'a, Coded> {
        let (mut first, mut ready, mut is_over) = (Some(first.clone()), VecDeque::new(), false);
        let mut unwanted = 0;
        stage(move || {
            while ready.is_empty() && !is_over {
                let packet = packets.next().transpose()?;
                let is_other = |first: &Packet| packet.as_ref().is_some_and(|own| !own.is(first));
                if let Some(first) = first.take().filter(is_other) {
                    ready.extend(self.push(Some(first))?);
                    unwanted = 1;
                }
                is_over = packet.is_none();
                ready.extend(self.push(packet)?);
                unwanted -= ready.drain(..unwanted.min(ready.len())).count();
            }
            Ok(ready.pop_front())
        })
    }
}
