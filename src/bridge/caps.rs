// SPDX-License-Identifier: MPL-2.0

//! Frame rates in caps, and negotiating them.

use gst::glib;
use gst::prelude::*;

/// The rate in fixed caps, 0/1 if they have none.
pub fn caps_rate(caps: &gst::CapsRef) -> gst::Fraction {
    caps.structure(0).and_then(|s| s.get("framerate").ok()).unwrap_or(0.into())
}

/// A copy of `caps` with this for their rate.
pub fn with_rate(
    caps: &gst::Caps,
    rate: impl Into<glib::Value> + Send + Sync + ToValue,
) -> gst::Caps {
    let mut caps = caps.clone();
    for structure in caps.make_mut().iter_mut() {
        structure.set("framerate", &rate);
        structure.remove_field("max-framerate");
    }
    caps
}

pub fn any_rate() -> gst::FractionRange {
    gst::FractionRange::new(0, i32::MAX)
}

/// Fixates `caps`, to `wanted` if any of their structures allows that, or else as near as can be.
pub fn fixate_rate(caps: gst::Caps, wanted: gst::Fraction) -> gst::Caps {
    /// Stands in for a variable rate where downstream wants any fixed one.
    const COMMON_RATE: i32 = 30;
    let exact = caps.intersect_with_mode(&with_rate(&caps, wanted), gst::CapsIntersectMode::First);
    let mut caps = if exact.is_empty() { caps } else { exact };
    let wanted = if wanted.numer() > 0 { wanted } else { COMMON_RATE.into() };
    if let Some(structure) = caps.make_mut().structure_mut(0) {
        structure.fixate_field_nearest_fraction("framerate", wanted);
    }
    caps.fixate();
    caps
}

/// `caps`, narrowed by the filter of a caps query.
pub fn filtered(caps: gst::Caps, filter: Option<&gst::Caps>) -> gst::Caps {
    match filter {
        Some(filter) => filter.intersect_with_mode(&caps, gst::CapsIntersectMode::First),
        None => caps,
    }
}

/// `caps` less those whose frames are for each eye in turn, which must not be blended.
pub fn without_alternating_views(mut caps: gst::Caps) -> gst::Caps {
    for index in (0..caps.size()).rev() {
        let mode =
            caps.structure(index).and_then(|fields| fields.get::<&str>("multiview-mode").ok());
        if mode.is_some_and(|mode| mode.ends_with("frame-by-frame")) {
            caps.make_mut().remove_structure(index);
        }
    }
    caps
}

/// `caps` less the feature for overlays, which ride on a frame and are no part of its pixels.
pub fn without_overlays(caps: &gst::Caps) -> gst::Caps {
    let mut caps = caps.clone();
    for (_, features) in caps.make_mut().iter_with_features_mut() {
        features.remove(gst_video::CAPS_FEATURE_META_GST_VIDEO_OVERLAY_COMPOSITION);
    }
    caps
}
