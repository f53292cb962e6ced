// SPDX-License-Identifier: MPL-2.0

//! Frames and packets as GStreamer's buffers, and back.

use anyhow::{Context, Result};
use gst_video::{
    VideoCaptionMeta, VideoCaptionType, VideoChromaSite, VideoColorMatrix, VideoColorPrimaries,
    VideoColorRange, VideoColorimetry, VideoFormat, VideoFrameFlags, VideoFrameRef, VideoInfo,
    VideoMeta, VideoTransferFunction, prelude::*,
};
use shutter_bitstream::Standard;

use super::Frame;
use super::element::timestamp;
use super::meta::Meta;
use crate::av::packet::Packet;
use crate::av::picture::{Format, Picture};
use crate::av::pixel::Family;

/// Formats that `shuttercombine` blends, by their names in FFmpeg.
const FORMATS: [(&str, VideoFormat); 15] = [
    ("yuv420p", VideoFormat::I420),
    ("yuv422p", VideoFormat::Y42b),
    ("yuv444p", VideoFormat::Y444),
    ("yuv420p10le", VideoFormat::I42010le),
    ("yuv422p10le", VideoFormat::I42210le),
    ("yuv444p10le", VideoFormat::Y44410le),
    ("yuv420p12le", VideoFormat::I42012le),
    ("yuv422p12le", VideoFormat::I42212le),
    ("yuv444p12le", VideoFormat::Y44412le),
    ("yuv444p16le", VideoFormat::Y44416le),
    ("gray", VideoFormat::Gray8),
    ("gray16le", VideoFormat::Gray16Le),
    ("gbrp", VideoFormat::Gbr),
    ("gbrp10le", VideoFormat::Gbr10le),
    ("rgba", VideoFormat::Rgba),
];

/// `None` for a matrix that GStreamer has no name for.
pub fn matrix_of(code: u8) -> Option<VideoColorMatrix> {
    Some(VideoColorMatrix::from_iso(code.into())).filter(|&own| own != VideoColorMatrix::Unknown)
}

pub fn video_info(format: &Format, rate: gst::Fraction) -> Result<VideoInfo> {
    let name = format.pixel.name();
    let (_, own) = FORMATS.iter().find(|(known, _)| *known == name).context("no such format")?;
    let [primaries, transfer, _] = format.colour.codes().map(u32::from);
    let colorimetry = VideoColorimetry::new(
        if format.is_full_range() {
            VideoColorRange::Range0_255
        } else {
            VideoColorRange::Range16_235
        },
        match format.pixel.family() {
            Family::Rgb => VideoColorMatrix::Rgb,
            _ => matrix_of(format.matrix()).unwrap_or(VideoColorMatrix::Bt709),
        },
        VideoTransferFunction::from_iso(transfer),
        VideoColorPrimaries::from_iso(primaries),
    );
    let site = match format.colour.chroma_location {
        Some(1) => VideoChromaSite::JPEG,
        Some(2) => VideoChromaSite::COSITED,
        _ => VideoChromaSite::MPEG2,
    };
    let builder = VideoInfo::builder(*own, format.width, format.height).par(format.aspect);
    Ok(builder.fps(rate).chroma_site(site).colorimetry(&colorimetry).build()?)
}

struct Plane(Picture, usize);

impl AsRef<[u8]> for Plane {
    fn as_ref(&self) -> &[u8] {
        self.0.plane(self.1)
    }
}

/// It shares the picture's memory.
pub fn of_frame(frame: &Frame, info: &VideoInfo) -> Result<gst::Buffer> {
    let planes = 0..info.n_planes() as usize;
    let picture = top_down(&frame.picture)?;
    let mut buffer = gst::Buffer::new();
    let own = buffer.make_mut();
    let (mut offsets, mut strides) = (Vec::new(), Vec::new());
    for plane in planes {
        offsets.push(own.size());
        strides.push(picture.stride(plane).unwrap_or(0) as i32);
        own.append_memory(gst::Memory::from_slice(Plane(picture.clone(), plane)));
    }
    let (flags, width, height) = (VideoFrameFlags::empty(), info.width(), info.height());
    VideoMeta::add_full(own, flags, info.format(), width, height, &offsets, &strides)?;
    own.set_pts(timestamp(frame.time));
    own.set_duration(gst::ClockTime::from_nseconds(frame.duration.max(0) as u64));
    frame.meta.attach(own);
    if !frame.captions.is_empty() {
        VideoCaptionMeta::add(own, VideoCaptionType::Cea708Raw, &frame.captions);
    }
    Ok(buffer)
}

/// A copy if its rows run from the bottom up, as in AVI.
pub fn top_down(picture: &Picture) -> Result<Picture> {
    match (0..picture.format.pixel.planes()).all(|plane| picture.stride(plane).is_some()) {
        true => Ok(picture.clone()),
        false => copy(picture.format, |plane, row| picture.row(plane, row)),
    }
}

fn copy<'a>(format: Format, row_of: impl Fn(usize, usize) -> &'a [u8]) -> Result<Picture> {
    let mut picture = Picture::new(format)?;
    for plane in 0..format.pixel.planes() {
        let (bytes, rows) = picture.extent(plane);
        (0..rows).for_each(|row| {
            picture.row_mut(plane, row).copy_from_slice(&row_of(plane, row)[..bytes])
        });
    }
    Ok(picture)
}

pub fn to_frame(buffer: &gst::BufferRef, info: &VideoInfo, format: Format) -> Result<Frame> {
    let mapped = VideoFrameRef::from_buffer_ref_readable(buffer, info)?;
    let planes: Vec<_> =
        (0..info.n_planes()).map(|at| mapped.plane_data(at)).collect::<Result<_, _>>()?;
    let strides = mapped.plane_stride();
    let picture = copy(format, |plane, row| &planes[plane][row * strides[plane] as usize..])?;
    let captions = buffer.iter_meta::<VideoCaptionMeta>().flat_map(|meta| meta.data().to_vec());
    Ok(Frame {
        picture,
        time: 0,
        duration: 0,
        meta: Meta::of(buffer),
        captions: captions.collect(),
    })
}

/// Codec data, if it is a decoder configuration record, and so packets have lengths in place of
/// start codes.
pub fn record(codec_data: &[u8]) -> Option<&[u8]> {
    let has_start_code =
        codec_data.starts_with(&[0, 0, 1]) || codec_data.starts_with(&[0, 0, 0, 1]);
    (codec_data.len() > 4 && !has_start_code).then_some(codec_data)
}

pub fn coded_caps(standard: Standard, codec_data: &[u8], rate: gst::Fraction) -> gst::Caps {
    let (name, with_lengths) = match standard {
        Standard::H264 => ("video/x-h264", "avc3"),
        Standard::H265 => ("video/x-h265", "hev1"),
        Standard::H266 => ("video/x-h266", "vvi1"),
    };
    let record = record(codec_data).map(|bytes| gst::Buffer::from_slice(bytes.to_vec()));
    gst::Caps::builder(name)
        .field("stream-format", if record.is_some() { with_lengths } else { "byte-stream" })
        .field("alignment", "au")
        .field("framerate", rate)
        .field_if_some("codec_data", record)
        .build()
}

/// With `before` in front of its bytes.
pub fn of_packet(before: &[u8], packet: &Packet) -> gst::Buffer {
    let mut buffer = gst::Buffer::from_mut_slice([before, packet.bytes()].concat());
    let own = buffer.make_mut();
    own.set_pts(packet.time.map(timestamp));
    own.set_dts(packet.decode_time.map(timestamp));
    if !packet.is_key {
        own.set_flags(gst::BufferFlags::DELTA_UNIT);
    }
    buffer
}
