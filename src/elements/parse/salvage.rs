// SPDX-License-Identifier: MPL-2.0

//! Hands what dropped pictures leave behind to the pictures that stay.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use gst_video::{VideoCaptionMeta, VideoCaptionType};
use shutter_bitstream::extract::{self, Remains};
use shutter_bitstream::{Picture, Scanner};

use crate::bridge::coded;

/// Bounds for a stream in which no picture stays.
const MAX_PICTURES: usize = 256;
const MAX_BYTES: usize = 1 << 20;

type Metas = Vec<(VideoCaptionType, Vec<u8>)>;

/// A picture's captions, as its SEI and its metas hold them.
#[derive(Debug, Default)]
struct Captions {
    triples: Vec<u8>,
    metas: Metas,
}

#[derive(Debug, Default)]
pub struct Salvage {
    /// Ends that came when the last picture that stays had gone.
    ends: Vec<u8>,
    sets: Vec<u8>,
    /// By output order.
    captions: BTreeMap<u64, Captions>,
}

impl Salvage {
    /// Takes a buffer that is dropped. `last` is the last one that stays, if it still waits.
    pub fn take(
        &mut self,
        scanner: &Scanner,
        buffer: &gst::Buffer,
        shown_at: Option<u64>,
        max_sub_layer: u8,
        last: Option<&mut gst::Buffer>,
    ) {
        let Ok(data) = buffer.map_readable() else { return };
        let Remains { earlier, later, captions } = Remains::of(scanner, &data, max_sub_layer);
        if self.ends.len() + self.sets.len() > MAX_BYTES {
            self.ends.clear();
            self.sets.clear();
        }
        self.sets.extend(later);
        match last {
            Some(last) if !earlier.is_empty() => {
                last.make_mut().append_memory(gst::Memory::from_mut_slice(earlier));
            }
            _ => self.ends.extend(earlier),
        }
        let captions = Captions { triples: captions, metas: metas(buffer) };
        let has_any = !captions.triples.is_empty() || !captions.metas.is_empty();
        if let Some(order) = shown_at.filter(|_| has_any) {
            self.captions.insert(order, captions);
            if self.captions.len() > MAX_PICTURES {
                self.captions.pop_first();
            }
        }
    }

    /// Gives the next picture that stays, in decoding order, the NAL units that wait.
    pub fn give_units(&mut self, scanner: &Scanner, buffer: &mut gst::Buffer) {
        let (ends, sets) = (std::mem::take(&mut self.ends), std::mem::take(&mut self.sets));
        if !sets.is_empty() {
            // It has just been read, so it can be mapped.
            let _ = coded::splice(buffer.make_mut(), |data| {
                Ok(extract::with_sets(scanner, data, sets))
            });
        }
        if !ends.is_empty() {
            buffer.make_mut().prepend_memory(gst::Memory::from_mut_slice(ends));
        }
    }

    /// Gives a picture the captions of those that it stands for.
    pub fn give_captions(
        &mut self,
        scanner: &Scanner,
        buffer: &mut gst::Buffer,
        picture: &Picture,
        orders: RangeInclusive<u64>,
    ) {
        let taken: Vec<_> = self.captions.extract_if(orders, |_, _| true).collect();
        if taken.is_empty() {
            return;
        }
        let [mut before, mut after] = [(); 2].map(|()| Captions::default());
        for (order, captions) in taken {
            let side = if order < picture.order { &mut before } else { &mut after };
            side.triples.extend(captions.triples);
            side.metas.extend(captions.metas);
        }
        let (own, buffer) = (metas(buffer), buffer.make_mut());
        while buffer.meta_mut::<VideoCaptionMeta>().is_some_and(|meta| meta.remove().is_ok()) {}
        for (kind, data) in [before.metas, own, after.metas].concat() {
            VideoCaptionMeta::add(buffer, kind, &data);
        }
        let triples = [&before.triples[..], &after.triples];
        if triples.iter().any(|side| !side.is_empty()) {
            // A damaged access unit stays as it is, and the metas still hold the captions.
            let _ = coded::splice(buffer, |data| {
                extract::with_captions(scanner, picture, data, triples)
            });
        }
    }

    /// After a seek the parameter sets still hold, since they may not come again.
    pub fn flush(&mut self) {
        self.ends.clear();
        self.captions.clear();
    }
}

fn metas(buffer: &gst::Buffer) -> Metas {
    let all = buffer.iter_meta::<VideoCaptionMeta>();
    all.map(|meta| (meta.caption_type(), meta.data().to_vec())).collect()
}
