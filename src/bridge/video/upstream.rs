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

/// A sink pad and those before it, back to the decoder or the source, with the caps that come to them.
fn raw_pads(sink: &gst::Pad) -> impl Iterator<Item = (gst::Pad, gst::Caps)> {
    let is_raw = |caps: &gst::Caps| caps.structure(0).is_some_and(|s| s.has_name("video/x-raw"));
    let with_caps = move |pad: gst::Pad| {
        let caps = pad.peer()?.current_caps().filter(is_raw)?;
        Some((pad, caps))
    };
    std::iter::successors(Some(sink.clone()), feeder).take(MAX_STEPS).map_while(with_caps)
}

pub fn raw_caps(sink: &gst::Pad) -> impl Iterator<Item = gst::Caps> {
    raw_pads(sink).map(|(_, caps)| caps)
}

/// Whether an element since the decoder makes its frames of others, which timestamps need not show.
pub fn is_retimed(sink: &gst::Pad) -> bool {
    let retimes = |element: gst::Element| {
        let is_deinterlacer = element.metadata(gst::ELEMENT_METADATA_KLASS);
        is_deinterlacer.is_some_and(|class| class.contains("Deinterlace"))
            || element.has_property("drop-only")
            || element.is::<gst_base::Aggregator>()
    };
    raw_pads(sink).filter_map(|(pad, _)| pad.peer()?.parent_element()).any(retimes)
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
