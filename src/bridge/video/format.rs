// SPDX-License-Identifier: MPL-2.0

//! GStreamer's formats and colorimetry in the blender's terms.

use gst_video::{VideoColorMatrix, VideoColorRange, VideoFormat, VideoInfo, VideoTransferFunction};
use shutter_pixels::{Colour, Component, Curve, Family, Format, Layout, Packing};

use crate::bridge::failure::Failure;

const FORMATS: [VideoFormat; 39] = {
    use VideoFormat::*;
    [
        I420, Yv12, Nv12, Nv21, Nv16, Y42b, Y444, Yuy2, Uyvy, I42010le, I42210le, Y44410le,
        I42012le, I42212le, Y44412le, P01010le, P012Le, P016Le, Gbr, Gbr10le, Rgba, Bgra, Argb,
        Abgr, Rgbx, Bgrx, Xrgb, Xbgr, Rgb, Bgr, Gray8, Gray16Le, Y44416le, Ayuv, Vuya, V210, Y210,
        Rgb10a2Le, Bgr10a2Le,
    ]
};

/// The largest width and height.
const MAX_SIDE: u32 = 16_384;

/// What can be blended, but for its size.
pub fn caps() -> gst::Caps {
    gst_video::VideoCapsBuilder::new()
        .format_list(FORMATS)
        .field("interlace-mode", "progressive")
        .build()
}

/// The same caps at any size that can be blended.
pub fn within_limits(caps: &gst::Caps) -> gst::Caps {
    let mut caps = caps.clone();
    for side in ["width", "height"] {
        caps.make_mut().set(side, gst::IntRange::new(1, MAX_SIDE as i32));
    }
    caps
}

/// `caps`, and after them all other raw video.
pub fn with_any_other(mut caps: gst::Caps) -> gst::Caps {
    caps.make_mut().append(gst::Caps::builder("video/x-raw").any_features().build());
    caps
}

fn check_size(width: u32, height: u32) -> Result<(), Failure> {
    if [width, height].iter().all(|side| (1..=MAX_SIDE).contains(side)) {
        return Ok(());
    }
    Err(Failure::format(format!(
        "A frame of {width}x{height} is outside the limit of 1 to {MAX_SIDE} pixels a side"
    )))
}

/// Of fixed caps whose size is within the limit.
pub fn info(caps: &gst::CapsRef) -> Result<VideoInfo, Failure> {
    let side = |name| caps.structure(0).and_then(|s| s.get::<i32>(name).ok()).unwrap_or(0);
    check_size(side("width").unsigned_abs(), side("height").unsigned_abs())?;
    VideoInfo::from_caps(caps).map_err(|_| Failure::format(format!("Cannot read the caps {caps}")))
}

/// The size of a buffer's frame, which is larger than the caps say if it is cropped downstream.
pub fn frame_size(buffer: &gst::BufferRef, caps: &VideoInfo) -> (u32, u32) {
    let uncropped =
        buffer.meta::<gst_video::VideoCropMeta>().and(buffer.meta::<gst_video::VideoMeta>());
    uncropped.map_or((caps.width(), caps.height()), |meta| (meta.width(), meta.height()))
}

/// Of frames in the same format at another size.
pub fn resized(info: &VideoInfo, (width, height): (u32, u32)) -> Result<VideoInfo, Failure> {
    check_size(width, height)?;
    VideoInfo::builder(info.format(), width, height).build().map_err(Failure::format)
}

/// For the formats that kernels cannot read as they are.
pub fn packing(info: &VideoInfo) -> Option<Packing> {
    match info.format() {
        VideoFormat::V210 => Some(Packing::V210),
        VideoFormat::Y210 => Some(Packing::Y210),
        VideoFormat::Rgb10a2Le => Some(Packing::Rgb10 { red_is_low: true }),
        VideoFormat::Bgr10a2Le => Some(Packing::Rgb10 { red_is_low: false }),
        _ => None,
    }
}

/// How frames lie in their buffers, given the layout that they are blended in.
pub fn stored(info: &VideoInfo, layout: &Layout) -> Layout {
    packing(info).map_or(*layout, |packing| packing.bytes(layout))
}

/// The layout that frames are blended in. `None` for a format that is not in [`caps`].
pub fn layout(info: &VideoInfo) -> Option<Layout> {
    if let Some(packing) = packing(info) {
        return Some(packing.planar(info.width() as usize, info.height() as usize));
    }
    let format = FORMATS.contains(&info.format()).then(|| info.format_info())?;
    let family = if format.is_rgb() {
        Family::Rgb
    } else if format.is_gray() {
        Family::Gray
    } else {
        Family::Yuv
    };
    let component = |index: usize| Component {
        plane: format.plane()[index] as usize,
        // The table counts the offset of Cr in P010 and its kin in samples, and all else in bytes.
        offset: format.poffset()[index].next_multiple_of(format.depth()[0].div_ceil(8)) as usize,
        step: format.pixel_stride()[index] as usize,
    };
    let chroma = if family == Family::Gray { 0 } else { 1 };
    Some(Layout {
        format: Format {
            family,
            components: [0, chroma, 2 * chroma].map(component),
            alpha: format.has_alpha(),
            depth: format.depth()[0],
            shift: format.shift()[0],
            macropixel: (1 << format.w_sub()[chroma], 1 << format.h_sub()[chroma]),
        },
        width: info.width() as usize,
        height: info.height() as usize,
    })
}

fn stated_colorimetry(caps: &gst::CapsRef) -> Option<gst_video::VideoColorimetry> {
    caps.structure(0)?.get::<&str>("colorimetry").ok()?.parse().ok()
}

pub fn stated_curve(caps: &gst::CapsRef) -> Option<Curve> {
    curve(stated_colorimetry(caps)?.transfer())
}

/// The caps' colorimetry, with each unknown field taken from the default for the format and size.
/// It is read from the caps, since `info` has lost all of it if the matrix alone is unknown.
pub fn colour(caps: &gst::CapsRef, info: &VideoInfo) -> Colour {
    let given = stated_colorimetry(caps).unwrap_or(info.colorimetry());
    let default = VideoInfo::builder(info.format(), info.width(), info.height()).build();
    let default = default.map_or(given, |default| default.colorimetry());
    let range = match given.range() {
        VideoColorRange::Unknown => default.range(),
        range => range,
    };
    let kr_kb = [given.matrix(), default.matrix(), VideoColorMatrix::Bt709]
        .into_iter()
        .find_map(|matrix| matrix.kr_kb().ok());
    Colour {
        curve: curve(given.transfer()).or(curve(default.transfer())).unwrap_or(Curve::BT709),
        kr_kb: kr_kb.unwrap_or_default(),
        full_range: range != VideoColorRange::Range16_235,
    }
}

fn curve(transfer: VideoTransferFunction) -> Option<Curve> {
    use VideoTransferFunction::*;
    Some(match transfer {
        Gamma10 => Curve::Gamma(1.0),
        Gamma18 => Curve::Gamma(1.8),
        Gamma20 => Curve::Gamma(2.0),
        Gamma22 => Curve::Gamma(2.2),
        Gamma28 => Curve::Gamma(2.8),
        Adobergb => Curve::Gamma(563.0 / 256.0),
        Bt601 | Bt709 | Bt202010 => Curve::BT709,
        Bt202012 => Curve::BT2020_12,
        Smpte240m => Curve::SMPTE240M,
        Srgb => Curve::SRGB,
        Log100 => Curve::Log(2.0),
        Log316 => Curve::Log(2.5),
        Smpte2084 => Curve::Pq,
        AribStdB67 => Curve::Hlg,
        _ => return None,
    })
}
