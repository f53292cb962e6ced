// SPDX-License-Identifier: MPL-2.0

//! Notices streams on which the inserter cannot do what the user expects.

use shutter_bitstream::Picture;
use shutter_types::Preblend;

/// A stream with no random access point in this many buffers is worth a word.
const MAX_UNTAGGED: u64 = 600;
/// Encoders end a stream with a short group. An uneven base counts once this many pictures follow.
const AFTERMATH: u32 = 16;

const HIDDEN: &str = "A length-prefixed NAL unit holds start codes, so the pictures in it cannot be \
    tagged. Convert the stream to stream-format=byte-stream and parse it again before shutterinsert.";
const NO_ENTRY: &str = "No picture has been tagged, because no random access point was found.";
const NO_SUB_LAYERS: &str = "This pre-blended stream has no sub-layers, so no receiver can drop to its \
    base rate. Give x265 the option temporal-layers=2, or =1 for x265 3.5.";
const UNEVEN: &str = "The base sub-layer of this pre-blended stream is uneven, so it will stutter where \
    the other sub-layers are dropped. Give x265 b-adapt=0, scenecut=0, scenecut-bias=0, and keyint \
    and min-keyint of whole groups, or keyint=-1 for x265 3.5.";

/// How evenly the pictures of the base sub-layer have come.
#[derive(Debug, Default)]
struct BaseSpacing {
    bases: u32,
    /// The last one's place in its group.
    base_place: u8,
    since_uneven: Option<u32>,
}

/// Gives each of its two kinds of warning once.
#[derive(Debug, Default)]
pub struct Watch {
    /// Buffers for which there was something to write, until the first random access point.
    untagged: u64,
    has_entered: bool,
    has_warned_of_tags: bool,
    spacing: BaseSpacing,
    has_warned_of_layers: bool,
    pub warnings: Vec<&'static str>,
}

impl Watch {
    /// Follows a buffer for which there is something to write.
    pub fn follow_tags(&mut self, picture: Option<&Picture>, hides_units: impl FnOnce() -> bool) {
        self.has_entered |= picture.is_some_and(|picture| picture.entry);
        self.untagged += u64::from(!self.has_entered);
        if !self.has_warned_of_tags && picture.is_none() && hides_units() {
            self.warn_of_tags(HIDDEN);
        } else if self.untagged == MAX_UNTAGGED {
            self.finish();
        }
    }

    pub fn finish(&mut self) {
        if self.untagged > 0 && !self.has_entered {
            self.warn_of_tags(NO_ENTRY);
        }
    }

    fn warn_of_tags(&mut self, text: &'static str) {
        if !std::mem::replace(&mut self.has_warned_of_tags, true) {
            self.warnings.push(text);
        }
    }

    pub fn follow_layers(&mut self, picture: &Picture, preblend: Preblend) {
        if picture.sub_layer == 0 {
            self.spacing.bases = self.spacing.bases.saturating_add(1);
            let before = std::mem::replace(&mut self.spacing.base_place, preblend.place);
            // The first picture can be of a group that is cut short.
            if self.spacing.bases > 2 && before != preblend.place {
                self.spacing.since_uneven.get_or_insert(0);
            }
        }
        self.spacing.since_uneven = self.spacing.since_uneven.map(|count| count.saturating_add(1));
        let text = if picture.sequence.sub_layers == Some(1) || !picture.layered {
            NO_SUB_LAYERS
        } else if self.spacing.since_uneven > Some(AFTERMATH) {
            UNEVEN
        } else {
            return;
        };
        if !std::mem::replace(&mut self.has_warned_of_layers, true) {
            self.warnings.push(text);
        }
    }

    /// Forgets the spacing, which a seek breaks.
    pub fn restart(&mut self) {
        self.spacing = BaseSpacing::default();
    }
}
