// SPDX-License-Identifier: MPL-2.0

//! Which later pictures can be predicted from a picture, by what NAL unit headers promise.

use super::Picture;

/// What a picture promises of those from it on, in decoding order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Switch {
    #[default]
    None,
    /// STSA: its sub-layer refers to no earlier picture of that sub-layer.
    Stepwise,
    /// TSA: its sub-layer and those above refer to no earlier picture of any of them.
    Up,
    /// CRA: only its leading pictures refer to earlier ones.
    CleanAccess,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Prediction {
    /// By the NAL unit header.
    pub sub_layer: u8,
    /// A bit for each sub-layer whose pictures may refer to this one.
    pub referrers: u8,
    pub switch: Switch,
    /// Whether every picture is a point at which to switch up.
    pub is_nested: bool,
}

/// The bits of a sub-layer and of all above it.
pub(super) fn from_sub_layer(sub_layer: u8) -> u8 {
    u8::MAX.checked_shl(sub_layer.into()).unwrap_or(0)
}

/// Follows the pictures after one, for as long as any of them can refer to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reach {
    sub_layer: u8,
    referrers: u8,
    /// The output order of a CRA picture that has come since.
    access: Option<u64>,
}

impl Reach {
    /// When no sub-layer above `max` is decoded. `None` for a picture that decoders cannot do without,
    /// since they count the order of others from it.
    pub fn of(picture: &Picture, max: u8) -> Option<Self> {
        let Prediction { sub_layer, referrers, .. } = picture.prediction;
        let referrers = referrers & !from_sub_layer(max.saturating_add(1));
        (referrers & 1 == 0 && !picture.entry).then_some(Self {
            sub_layer,
            referrers,
            access: None,
        })
    }

    pub fn is_over(&self) -> bool {
        self.referrers == 0
    }

    /// Whether the picture can be dropped, given those after it and whether each is. `None` while
    /// that depends on what is not known.
    pub fn allows_dropping(
        mut self,
        later: impl IntoIterator<Item = (Picture, Option<bool>)>,
    ) -> Option<bool> {
        let mut is_known = true;
        for (picture, is_dropped) in later {
            if self.is_over() {
                break;
            }
            if self.covers(&picture) {
                if is_dropped == Some(false) {
                    return Some(false);
                }
                is_known &= is_dropped.is_some();
            }
        }
        (is_known && self.is_over()).then_some(true)
    }

    /// Takes the next picture, and tells whether that may refer to the first.
    pub fn covers(&mut self, later: &Picture) -> bool {
        let Prediction { sub_layer, switch, is_nested, .. } = later.prediction;
        let has_ended = later.starts_sequence
            || self.access.is_some_and(|access| later.order > access && later.is_order_known)
            || switch == Switch::Up && sub_layer <= self.sub_layer
            || is_nested && sub_layer < self.sub_layer;
        if has_ended {
            self.referrers = 0;
        } else if switch == Switch::Stepwise && sub_layer == self.sub_layer {
            self.referrers &= !(1 << sub_layer);
        } else if switch == Switch::CleanAccess {
            self.access = Some(later.order);
        }
        self.referrers & 1 << sub_layer != 0
    }
}
