// SPDX-License-Identifier: MPL-2.0

//! Reads access units up to their first slice, and keeps what holds from one to the next.

use shutter_types::Interval;

use super::codec::{Codec, Display, NalKind, Place, Role, Sequence, Slice};
use super::hint::Hints;
use super::nal::{self, Framing, Nal};
use super::prediction::{Prediction, from_sub_layer};
use super::record::Record;
use super::{Error, Intervals, Standard, Syntax, mdpm, sei};

/// Enough of a slice for all that its header says of the output order.
const SLICE_HEAD: usize = 384;
/// More than the counts of pictures that are shown before the reset that they follow.
const RESET_MARGIN: i32 = 1024;

/// What an access unit says about its picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Picture {
    pub sub_layer: u8,
    /// Whether `sub_layer` comes from NAL unit headers, which bind the prediction structure.
    pub layered: bool,
    pub reference: bool,
    pub prediction: Prediction,
    pub starts_sequence: bool,
    /// Whether decoding can start here.
    pub entry: bool,
    /// Whether a decoder gives no frame for it: it says so, or is predicted from before where
    /// decoding started.
    pub hidden: bool,
    /// Rises in output order, across sequences and seeks too.
    pub order: u64,
    /// Whether its headers could be read. If not, `order` just follows the picture before.
    pub is_order_known: bool,
    /// Whether it is one field of an H.264 frame.
    pub field: bool,
    pub sequence: Sequence,
    pub display: Display,
    /// The message that holds for it, whichever access unit brought it.
    pub intervals: Option<Intervals>,
    /// The last exposure that a camcorder stated.
    pub camcorder: Option<Interval>,
    pub hints: Hints,
}

impl Picture {
    /// An order below that of every picture since the sequence started or the last seek.
    pub fn first_order(&self) -> u64 {
        self.order >> 32 << 32
    }
}

/// What the NAL units before a slice said.
#[derive(Default)]
struct Preamble {
    intervals: Option<Intervals>,
    listed_sub_layer: Option<u8>,
    prefix_sub_layer: Option<u8>,
    recovery_point: bool,
    camcorder: Option<Interval>,
    hints: Hints,
}

pub struct Scanner {
    codec: Box<dyn Codec>,
    /// `None` if the codec data did not say, so nothing can be read.
    framing: Option<Framing>,
    pub syntax: Syntax,
    /// The message in the codec data.
    configured: Option<Intervals>,
    held: Option<Intervals>,
    camcorder: Option<Interval>,
    in_sequence: bool,
    after_seek: bool,
    leading_lost: bool,
    epoch: u32,
    last_count: i32,
    highest_count: i32,
    /// Keeps counts rising where they are reset inside a sequence.
    count_offset: i32,
    preamble: Preamble,
    /// The picture timing payload, which can be read only once the slice has named its SPS.
    timing: Vec<u8>,
    scratch: Vec<u8>,
    faults: Vec<Error>,
}

impl Scanner {
    /// A scanner for a byte stream.
    pub fn new(standard: Standard, syntax: Syntax) -> Self {
        Self {
            codec: standard.codec(),
            framing: Some(Framing::StartCodes),
            syntax,
            configured: None,
            held: None,
            camcorder: None,
            in_sequence: false,
            after_seek: true,
            leading_lost: false,
            epoch: 0,
            last_count: 0,
            highest_count: 0,
            count_offset: 0,
            preamble: Preamble::default(),
            timing: Vec::new(),
            scratch: Vec::new(),
            faults: Vec::new(),
        }
    }

    pub(super) fn codec(&self) -> &dyn Codec {
        self.codec.as_ref()
    }

    pub(super) fn framing(&self) -> Option<Framing> {
        self.framing
    }

    /// Switches to the length-prefixed stream of a configuration record, or to a byte stream.
    pub fn configure(&mut self, record: Option<&[u8]>) {
        self.configured = None;
        let Some(record) = record else {
            self.framing = Some(Framing::StartCodes);
            return;
        };
        self.framing = self.codec.length_size(record).map(|size| Framing::Lengths(size.into()));
        let mut reader = Record::new(record);
        let listed = self.codec.read_record(&mut reader);
        self.note(listed);
        for listed in reader.units {
            let unit = &record[listed.range];
            self.read_unit(self.codec.kind(unit), unit);
        }
        self.configured = std::mem::take(&mut self.preamble).intervals;
    }

    /// Notes a seek. The interval is kept, since encoders often send it only once.
    pub fn seek(&mut self) {
        self.after_seek = true;
        self.in_sequence |= self.held.is_some();
        self.preamble = Preamble::default();
        self.timing.clear();
    }

    /// The kinds of damage met since the last call.
    pub fn take_faults(&mut self) -> Vec<Error> {
        std::mem::take(&mut self.faults)
    }

    /// Whether this start of an access unit is all that [`Self::scan`] would read of it.
    pub fn is_enough(&self, head: &[u8]) -> bool {
        let mut from = 0;
        while let Some(Ok(Some(nal))) = self.framing.map(|framing| Nal::find(head, from, framing)) {
            if matches!(self.codec.kind(nal.head), NalKind::Slice(_)) {
                return nal.head.len() >= SLICE_HEAD;
            }
            let Ok((_, end)) = nal.whole() else { break };
            from = end;
        }
        false
    }

    /// Reads the access unit that starts with `head` and ends with `tail`; they may overlap.
    /// `None` if it has no picture, in which case its messages go to the next one.
    pub fn scan(&mut self, head: &[u8], tail: &[u8]) -> Option<Picture> {
        let framing = self.framing?;
        let found = self.find_picture(head, framing);
        let picture = self.note(found).flatten();
        if self.ends_sequence(tail, framing) {
            self.in_sequence = false;
        }
        picture
    }

    /// Looks through the NAL units at the end that are only a header: each layer can have an end.
    fn ends_sequence(&self, mut tail: &[u8], framing: Framing) -> bool {
        while let Some((rest, header)) = framing.split_last(tail, self.codec.header_size()) {
            if self.codec.kind(header) == NalKind::EndOfSequence {
                return true;
            }
            tail = rest;
        }
        false
    }

    fn find_picture(&mut self, data: &[u8], framing: Framing) -> Result<Option<Picture>, Error> {
        let mut from = 0;
        while let Some(nal) = Nal::find(data, from, framing)? {
            let kind = self.codec.kind(nal.head);
            if let NalKind::Slice(slice) = kind {
                let head = &nal.head[..nal.head.len().min(SLICE_HEAD)];
                return Ok(Some(self.read_picture(slice, head)));
            }
            let (unit, end) = nal.whole()?;
            self.read_unit(kind, unit);
            from = end;
        }
        Ok(None)
    }

    fn read_unit(&mut self, kind: NalKind, unit: &[u8]) {
        let mut scratch = std::mem::take(&mut self.scratch);
        let body = unit.get(self.codec.header_size()..).unwrap_or_default();
        match kind {
            // A parameter set that we cannot read is the decoder's to judge: we only lose the
            // output order and the picture timing.
            NalKind::Sps => drop(nal::unescape(body, &mut scratch).map(|r| self.codec.read_sps(r))),
            NalKind::Pps => drop(nal::unescape(body, &mut scratch).map(|r| self.codec.read_pps(r))),
            NalKind::PictureHeader => {
                self.codec
                    .read_picture_header(nal::unescape(body, &mut scratch).unwrap_or_default());
            }
            NalKind::Sei => {
                let rbsp = nal::unescape(body, &mut scratch);
                for (index, message) in
                    sei::messages(self.note(rbsp).unwrap_or_default()).enumerate()
                {
                    let is_ours = |kind: Option<u32>| {
                        kind.is_some_and(|kind| self.codec.is_interval_type(kind))
                    };
                    let read = match message {
                        Ok(message) => self.read_message(message),
                        Err(broken) if index == 0 || is_ours(broken.payload_type) => {
                            Err(broken.error)
                        }
                        // x265 leaves trailing bytes after a sound message in its HDR streams.
                        Err(_) => Ok(()),
                    };
                    self.note(read);
                }
            }
            NalKind::SlicePrefix(sub_layer) => self.preamble.prefix_sub_layer = Some(sub_layer),
            NalKind::EndOfSequence => self.in_sequence = false,
            NalKind::Slice(_) | NalKind::Other => {}
        }
        self.scratch = scratch;
    }

    fn read_message(&mut self, message: sei::Message) -> Result<(), Error> {
        let preamble = &mut self.preamble;
        match message.payload_type {
            sei::PICTURE_TIMING => message.payload.clone_into(&mut self.timing),
            sei::RECOVERY_POINT => preamble.recovery_point = true,
            sei::USER_DATA_UNREGISTERED if Hints::recognises(message.payload) => {
                preamble.hints.read(message.payload)?;
            }
            sei::USER_DATA_UNREGISTERED => {
                if let Some(stated) = mdpm::read(message.payload)? {
                    preamble.camcorder = stated;
                    self.camcorder = stated;
                }
            }
            payload_type if self.codec.is_interval_type(payload_type) => {
                let read = self.codec.read_interval(message, self.syntax)?;
                preamble.intervals = read.intervals.or(preamble.intervals);
                preamble.listed_sub_layer = read.sub_layer;
            }
            _ => {}
        }
        Ok(())
    }

    fn read_picture(&mut self, slice: Slice, head: &[u8]) -> Picture {
        let preamble = std::mem::take(&mut self.preamble);
        let random_access = matches!(slice.role, Role::Refresh | Role::CleanAccess);
        let starts_sequence = slice.role == Role::Refresh || (random_access && !self.in_sequence);
        let restart = starts_sequence || self.after_seek;
        self.in_sequence |= random_access;
        self.after_seek = false;
        if random_access {
            self.leading_lost = restart;
        }
        if starts_sequence || preamble.intervals.is_some() {
            self.held = preamble.intervals;
        }
        if starts_sequence {
            self.camcorder = preamble.camcorder;
        }

        let place = nal::unescape(&head[self.codec.header_size()..], &mut self.scratch)
            .and_then(|rbsp| self.codec.read_slice(head, rbsp, restart));
        let (is_order_known, place) = (place.is_ok(), place.unwrap_or_default());
        let order = self.order(place, restart);

        let sequence = self.codec.sequence().unwrap_or_default();
        let mut display = Display::default();
        if sequence.pic_struct && !self.timing.is_empty() {
            let read = self.codec.read_picture_timing(&self.timing);
            display = self.note(read).unwrap_or_default();
        }
        self.timing.clear();

        let header_sub_layer = slice.sub_layer.or(preamble.prefix_sub_layer);
        let own = header_sub_layer.unwrap_or(0);
        let referrers = match slice.reference && !place.is_unreferenced {
            true => from_sub_layer(own),
            false if slice.serves_upper_layers => from_sub_layer(own + 1),
            false => 0,
        };
        Picture {
            prediction: Prediction {
                sub_layer: own,
                referrers: referrers & !sequence.sub_layers.map_or(0, from_sub_layer),
                switch: slice.switch,
                is_nested: sequence.is_nested,
            },
            sub_layer: preamble
                .listed_sub_layer
                .filter(|&listed| listed > 0)
                .or(header_sub_layer)
                .unwrap_or(0),
            layered: header_sub_layer.is_some(),
            reference: slice.reference,
            starts_sequence,
            entry: random_access || preamble.recovery_point,
            hidden: place.hidden || slice.role == Role::SkippedLeading && self.leading_lost,
            order,
            is_order_known,
            field: place.field,
            sequence,
            display,
            intervals: self.held.or(self.configured),
            camcorder: self.camcorder,
            hints: preamble.hints,
        }
    }

    fn order(&mut self, place: Place, restart: bool) -> u64 {
        let is_full = place.resets && self.highest_count > i32::MAX / 2;
        if restart || is_full {
            self.epoch = self.epoch.wrapping_add(1);
            self.highest_count = 0;
            self.count_offset = 0;
        } else if place.resets {
            self.count_offset = self.highest_count + RESET_MARGIN;
        }
        self.last_count = match place.count {
            Some(count) => count.wrapping_add(self.count_offset),
            None => self.last_count.wrapping_add(1),
        };
        self.highest_count = self.highest_count.max(self.last_count);
        u64::from(self.epoch) << 32 | u64::from(self.last_count as u32 ^ 1 << 31)
    }

    fn note<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        let kind = std::mem::discriminant;
        match result {
            Err(fault) if self.faults.iter().all(|known| kind(known) != kind(&fault)) => {
                self.faults.push(fault);
                None
            }
            result => result.ok(),
        }
    }
}
