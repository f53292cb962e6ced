// SPDX-License-Identifier: MPL-2.0

//! Coded pictures, audio, cues and data.

use std::rc::Rc;

use ffmpeg_next::ffi::{self, AVPacketSideDataType as Kind};
use ffmpeg_next::packet::{Flags, Mut, Ref};
use shutter_containers::time::Time;

use super::{items, ticks, time};

/// A clone shares the bytes.
#[derive(Clone)]
pub struct Packet {
    coded: Rc<ffmpeg_next::Packet>,
    /// The index of its track.
    pub track: usize,
    pub time: Option<Time>,
    pub decode_time: Option<Time>,
    /// 0 if it is not known.
    pub duration: Time,
    pub is_key: bool,
    /// Whether an edit leaves it out. It is decoded, for those after it.
    pub is_hidden: bool,
}

impl Packet {
    pub fn new(bytes: &[u8]) -> Self {
        Self { is_key: true, ..Self::of(ffmpeg_next::Packet::copy(bytes), super::NANOSECONDS) }
    }

    pub(super) fn of(coded: ffmpeg_next::Packet, base: ffi::AVRational) -> Self {
        Self {
            track: coded.stream(),
            time: coded.pts().and_then(|ticks| time(ticks, base)),
            decode_time: coded.dts().and_then(|ticks| time(ticks, base)),
            duration: time(coded.duration(), base).unwrap_or(0).max(0),
            is_key: coded.is_key(),
            // SAFETY: the packet is valid while it is owned.
            is_hidden: unsafe { (*coded.as_ptr()).flags } & ffi::AV_PKT_FLAG_DISCARD != 0,
            coded: Rc::new(coded),
        }
    }

    /// For a codec or a muxer whose times are in `base`.
    pub(super) fn stamped(&self, base: ffi::AVRational) -> ffmpeg_next::Packet {
        let mut coded = ffmpeg_next::Packet::empty();
        // SAFETY: both are valid. Without memory, the new one stays empty.
        let raw = unsafe {
            ffi::av_packet_ref(coded.as_mut_ptr(), self.coded.as_ptr());
            &mut *coded.as_mut_ptr()
        };
        (raw.pts, raw.dts) = (ticks(self.time, base), ticks(self.decode_time, base));
        raw.duration = ticks(Some(self.duration), base);
        raw.flags = if self.is_key { Flags::KEY.bits() } else { 0 };
        raw.flags |= if self.is_hidden { ffi::AV_PKT_FLAG_DISCARD } else { 0 };
        raw.stream_index = self.track as i32;
        coded
    }

    pub fn bytes(&self) -> &[u8] {
        self.coded.data().unwrap_or_default()
    }

    /// Whether the two share their bytes.
    pub fn is(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.coded, &other.coded)
    }

    /// It keeps its side data.
    pub fn with_bytes(self, bytes: &[u8]) -> Self {
        let mut coded = ffmpeg_next::Packet::copy(bytes);
        // SAFETY: both are valid.
        unsafe { ffi::av_packet_copy_props(coded.as_mut_ptr(), self.coded.as_ptr()) };
        Self { coded: Rc::new(coded), ..self }
    }

    /// Shown from a time of the output, in the order in which it comes.
    pub fn at(self, time: Time, duration: Time) -> Self {
        Self { time: Some(time), decode_time: Some(time), duration, is_hidden: false, ..self }
    }

    /// Either of its times.
    pub fn any_time(&self) -> Option<Time> {
        self.time.or(self.decode_time)
    }

    pub fn end(&self) -> Option<Time> {
        Some(self.any_time()? + self.duration)
    }

    fn side_data(&self, kind: Kind) -> Option<&[u8]> {
        let mut size = 0;
        // SAFETY: the data lives as long as the packet.
        let data = unsafe {
            items(ffi::av_packet_get_side_data(self.coded.as_ptr(), kind, &mut size), size)
        };
        Some(data).filter(|data| !data.is_empty())
    }

    /// The samples from its start on that only prime the decoder.
    pub fn priming(&self) -> u64 {
        let count = self.side_data(Kind::AV_PKT_DATA_SKIP_SAMPLES).and_then(<[u8]>::first_chunk);
        count.map_or(0, |&count| u32::from_le_bytes(count).into())
    }

    /// Codec data that holds from this packet on.
    pub fn new_codec_data(&self) -> Option<&[u8]> {
        self.side_data(Kind::AV_PKT_DATA_NEW_EXTRADATA)
    }

    pub fn set_new_codec_data(&mut self, data: &[u8]) {
        let mut coded = self.stamped(super::NANOSECONDS);
        // SAFETY: the new side data is null or has that length.
        unsafe {
            let kind = Kind::AV_PKT_DATA_NEW_EXTRADATA;
            let room = ffi::av_packet_new_side_data(coded.as_mut_ptr(), kind, data.len());
            if !room.is_null() {
                room.copy_from(data.as_ptr(), data.len());
            }
        }
        self.coded = Rc::new(coded);
    }
}
