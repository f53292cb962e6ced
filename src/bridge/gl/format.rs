// SPDX-License-Identifier: MPL-2.0

//! GStreamer's formats as its GL library keeps them in textures.

use gst_video::{VideoFormat, VideoInfo};
use shutter_pixels::Family;
use shutter_pixels::shader::Texels;

/// `glupload` has the deep planar formats and RGBA64 from GStreamer 1.24.
const FORMATS: [VideoFormat; 21] = {
    use VideoFormat::*;
    [
        Nv12, P01010le, I420, Rgba, Yv12, Nv21, Nv16, Y42b, Y444, P012Le, P016Le, I42010le,
        I42210le, Y44410le, Bgra, Rgbx, Bgrx, Rgb10a2Le, Bgr10a2Le, Rgba64Le, Gray8,
    ]
};

/// What can be blended, but for its size.
pub fn caps() -> gst::Caps {
    gst_video::VideoCapsBuilder::new()
        .features([gst_gl::CAPS_FEATURE_MEMORY_GL_MEMORY])
        .format_list(FORMATS)
        .field("texture-target", "2D")
        .field("interlace-mode", "progressive")
        .build()
}

/// `None` for a format that is not in [`caps`].
pub fn texels(info: &VideoInfo) -> Option<Texels> {
    let format = FORMATS.contains(&info.format()).then(|| info.format_info())?;
    let (width, height) = (info.width() as usize, info.height() as usize);
    let depth = format.depth()[0];
    let family = match (format.is_rgb(), format.is_gray()) {
        (true, _) => Family::Rgb,
        (_, true) => Family::Gray,
        _ => Family::Yuv,
    };
    let chroma = usize::from(family != Family::Gray);
    let bytes = depth.div_ceil(8);
    // The table counts the offset of Cr in P010 and its kin in samples, and all else in bytes.
    let place = |index: usize| {
        (format.plane()[index] as usize, format.poffset()[index].div_ceil(bytes) as usize)
    };
    let texels = Texels {
        family,
        components: [0, chroma, 2 * chroma].map(place),
        spare: format.is_rgb().then_some(3),
        has_alpha: format.has_alpha(),
        depth,
        shift: format.shift()[0],
        channel_bits: [8 * bytes; 4],
        macropixel: (1 << format.w_sub()[chroma], 1 << format.h_sub()[chroma]),
        width,
        height,
    };
    // Two bits of alpha are too few to weigh colour by.
    let packed = |channels: [usize; 3]| Texels {
        components: channels.map(|channel| (0, channel)),
        has_alpha: false,
        shift: 0,
        channel_bits: [10, 10, 10, 2],
        ..texels
    };
    Some(match info.format() {
        VideoFormat::Rgb10a2Le => packed([0, 1, 2]),
        VideoFormat::Bgr10a2Le => packed([2, 1, 0]),
        _ => texels,
    })
}
