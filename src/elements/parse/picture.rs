// SPDX-License-Identifier: MPL-2.0

//! From what an access unit says to the fields in its meta.

use std::collections::BTreeMap;

use shutter_bitstream::{Intervals, Picture};
use shutter_types::{Preblend, Ratio, Repeat, Scheme};

use crate::bridge::meta::{ShutterInfo, TimedHint};
use crate::bridge::units::{hint_time, time};

/// More conversion hints than can be out of order at once.
const MAX_HINTS: usize = 32;

/// What the fields depend on beside the access unit.
#[derive(Debug, Clone, Copy)]
pub struct Context {
    /// The pictures' rate before any is dropped.
    pub rate: Option<Ratio>,
    /// The user's pair pre-blend weight.
    pub weight: Option<Ratio>,
    /// Whether sub-layers are dropped, which leaves no picture to recover frames with.
    pub is_extracted: bool,
    pub hint: Option<TimedHint>,
}

/// Lets a camcorder's exposure stand in for a missing message. It stays set only where it does.
pub fn with_camcorder(mut picture: Picture, is_wanted: bool) -> Picture {
    picture.camcorder = picture.camcorder.filter(|_| is_wanted && picture.intervals.is_none());
    if let Some(interval) = picture.camcorder {
        picture.intervals = Intervals::new(&[interval], None);
    }
    picture
}

/// `None` if the stream says nothing.
pub fn info(picture: &Picture, context: Context) -> Option<ShutterInfo> {
    let intervals = picture.intervals;
    let frame_interval = intervals.and_then(|intervals| intervals.top());
    let listed = intervals.and_then(|intervals| intervals.sub_layers());
    let preblend = picture.hints.preblend.or_else(|| {
        let top = listed.or(picture.sequence.sub_layers).filter(|&count| count > 1)? - 1;
        let is_base = picture.sub_layer < top;
        Some(Preblend {
            scheme: Scheme::Pair,
            group_size: 2,
            place: 1 + u8::from(is_base),
            weight: context.weight.map(|weight| if is_base { weight } else { Ratio::ONE })?,
        })
    });
    // One fixed interval is a frame's, and a pre-blended picture holds several frames.
    let mixed = || preblend.filter(|_| listed.is_none())?.interval(frame_interval?, context.rate?);
    let duplicate = picture.display.duplicate.then_some(Repeat { repeats: true, scene_rate: None });
    let (preblend_kept, repeat) = match context.is_extracted {
        true => (None, None),
        false => (preblend, picture.hints.repeat.or(duplicate)),
    };
    let info = ShutterInfo {
        interval: mixed().or_else(|| intervals?.of(picture.sub_layer)),
        sub_layer: picture.sub_layer,
        sub_layer_units: intervals.and_then(|intervals| intervals.list()),
        preblend: preblend_kept,
        frame_interval: preblend_kept.and(frame_interval),
        repeat,
        hint: context.hint,
    };
    (intervals.is_some() || info.vary()).then_some(info)
}

/// The conversion hints met lately, by output order.
#[derive(Debug, Default)]
pub struct RecentHints(BTreeMap<u64, TimedHint>);

impl RecentHints {
    /// Notes a picture's hint, and gives the one that holds for it as far as is known yet.
    pub fn follow(&mut self, picture: &Picture, pts: Option<gst::ClockTime>) -> Option<TimedHint> {
        let own = picture.hints.conversion.map(|conversion| {
            let start = pts.zip(conversion.age).map(|(pts, age)| time(pts) - hint_time(age.into()));
            TimedHint {
                conversion,
                order: picture.order,
                start: start.and_then(|start| start.nanos().try_into().ok()),
            }
        });
        // A new sequence cancels the hint, and has to say so.
        let order = picture.first_order();
        if self.0.last_key_value().is_some_and(|(&last, _)| last < order) {
            self.0 = [(order, TimedHint { order, ..TimedHint::default() })].into();
        }
        if let Some(own) = own.filter(|own| !own.conversion.once) {
            self.0.insert(own.order, own);
            if self.0.len() > MAX_HINTS {
                self.0.pop_first();
            }
        }
        own.or_else(|| Some(*self.0.range(..picture.order).next_back()?.1))
    }
}
