// SPDX-License-Identifier: MPL-2.0

//! Frames to measure with.

use std::io::Write;

use gst_video::{VideoFormat, VideoInfo};

use crate::ffmpeg;

/// Far more than any cache holds.
const CLIP_BYTES: usize = 400 << 20;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Content {
    /// Every sample of every frame is random.
    Worst,
    /// The action footage, or else the other, tiled at its own scale and so with its own grain and motion.
    Camera,
}

pub struct Clip {
    pub info: VideoInfo,
    pub frames: Vec<gst::Buffer>,
}

/// The camera clip that `SHUTTER_FOOTAGE` names.
pub fn footage() -> Option<String> {
    std::env::var("SHUTTER_FOOTAGE").ok().filter(|path| !path.is_empty())
}

impl Clip {
    /// At 120 fps: PQ for 10 bits, BT.709 for 8.
    pub fn info(format: VideoFormat, (width, height): (u32, u32)) -> VideoInfo {
        let deep = gst_video::VideoFormatInfo::from_format(format).depth()[0] > 8;
        let colorimetry = if deep { "bt2100-pq" } else { "bt709" }.parse().unwrap();
        VideoInfo::builder(format, width, height)
            .fps((120, 1))
            .colorimetry(&colorimetry)
            .build()
            .unwrap()
    }

    pub fn from_bytes(info: VideoInfo, bytes: &[u8]) -> Self {
        let frames = bytes
            .chunks_exact(info.size())
            .map(|frame| gst::Buffer::from_mut_slice(frame.to_vec()));
        Self { frames: frames.collect(), info }
    }

    /// `None` for camera content without footage.
    pub fn new(format: VideoFormat, (width, height): (u32, u32), content: Content) -> Option<Self> {
        let info = Self::info(format, (width, height));
        let count = (CLIP_BYTES / info.size()).next_multiple_of(10);
        if content == Content::Worst {
            let frames = (0..count).map(|seed| noise(&info, seed as u64)).collect();
            return Some(Self { info, frames });
        }
        let tiles = format!("split=6,hstack=6,split=5,vstack=5,crop={width}:{height}:0:0");
        let colour = if info.comp_depth(0) > 8 {
            "t=smpte2084:p=2020:m=2020_ncl:npl=203"
        } else {
            "t=709:p=709:m=709"
        };
        let filters = format!(
            "zscale=tin=709:pin=709:min=709:r=tv:{colour},format={},{tiles}",
            ffmpeg::format(&info)
        );
        let detailed = std::env::var("SHUTTER_ACTION_FOOTAGE").ok().or_else(footage)?;
        Some(Self::from_bytes(info, &ffmpeg::decode(&detailed, &filters, count)))
    }

    /// The frames one after another, in a file.
    pub fn save(&self) -> tempfile::NamedTempFile {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        self.frames
            .iter()
            .for_each(|frame| file.write_all(&frame.map_readable().unwrap()).unwrap());
        file
    }
}

fn noise(info: &VideoInfo, seed: u64) -> gst::Buffer {
    let format = info.format_info();
    let sample = (u64::MAX >> (64 - format.depth()[0])) << format.shift()[0];
    let mask = if format.depth()[0] > 8 { sample * 0x0001_0001_0001_0001 } else { u64::MAX };
    let words = (0..info.size() as u64 / 8).flat_map(|at| {
        let mixed = (seed << 32 | at).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mixed = (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 29) & mask).to_le_bytes()
    });
    gst::Buffer::from_mut_slice(words.collect::<Vec<_>>())
}
