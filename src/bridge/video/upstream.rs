// SPDX-License-Identifier: MPL-2.0

//! What the caps further upstream say of frames, where an element on the way has left it out.

use gst::prelude::*;
use shutter_pixels::Curve;

use super::format;

/// More elements than lie between a decoder and its sink. It bounds a walk that meets a loop.
const MAX_STEPS: usize = 32;

/// The one pad that feeds a sink pad's peer.
fn feeder(sink: &gst::Pad) -> Option<gst::Pad> {
    let mut links = Vec::new();
    sink.peer()?.forward(|link| {
        links.push(link.clone());
        false
    });
    links.pop().filter(|_| links.is_empty())
}

/// The caps that come to a sink pad and to those before it, back to the decoder or the source.
pub fn raw_caps(sink: &gst::Pad) -> impl Iterator<Item = gst::Caps> {
    let is_raw = |caps: &gst::Caps| caps.structure(0).is_some_and(|s| s.has_name("video/x-raw"));
    std::iter::successors(Some(sink.clone()), feeder)
        .take(MAX_STEPS)
        .map_while(move |pad| pad.peer()?.current_caps().filter(is_raw))
}

/// The curve of frames whose own caps state none. `glupload` and `glcolorconvert` drop the
/// colorimetry when they change the format, and leave the curve as it was.
pub fn lost_curve(sink: &gst::Pad) -> Option<Curve> {
    let mut all = raw_caps(sink);
    let own = all.next().filter(|own| format::stated_curve(own).is_none())?;
    let (mut first, mut has_met_textures) = (own.clone(), false);
    for caps in all {
        has_met_textures |= is_textures(&first);
        if let Some(stated) = format::stated_curve(&caps) {
            return has_met_textures.then_some(stated);
        }
        first = caps;
    }
    (has_met_textures && is_yuv(&first) && !is_yuv(&own)).then_some(Curve::BT709)
}

pub fn is_textures(caps: &gst::Caps) -> bool {
    caps.features(0).is_some_and(|features| features.contains("memory:GLMemory"))
}

fn is_yuv(caps: &gst::Caps) -> bool {
    let field = |name| caps.structure(0).and_then(|fields| fields.get::<&str>(name).ok());
    // NV12, P010, YU12, UYVY and their kin, where RGB has XR24, AB24, RG16 and so on.
    let by_fourcc = field("drm-format").map(|code| code.starts_with(['N', 'P', 'Y', 'U', 'V']));
    by_fourcc.unwrap_or_else(|| gst_video::VideoInfo::from_caps(caps).is_ok_and(|i| i.is_yuv()))
}
