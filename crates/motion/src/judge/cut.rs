// SPDX-License-Identifier: MPL-2.0

//! Tells a scene cut from fast motion, once the flow is known.

use crate::field::{Field, Flow};
use crate::soft::ramp;
use crate::tuning::{FAINT_CONTRAST, SAME_MOTION, SAME_SHOT};

impl Flow {
    /// The part of the two frames' detail that is found in the other, from 0 to 1.
    pub fn matched_share(&self) -> f32 {
        let (mut matched, mut still, mut all) = (0.0, 0.0, 0.0);
        for side in 0..2 {
            for (node, confidence) in
                self.fields[side].values.iter().zip(&self.confidence(side).values)
            {
                let Some(confidence) = confidence else { continue };
                let weight = ramp(node.contrast, 0.2 * FAINT_CONTRAST, 0.6 * FAINT_CONTRAST);
                matched += weight * confidence;
                still += if node.vector.size() < SAME_MOTION { weight * confidence } else { 0.0 };
                all += weight;
            }
        }
        // Logos, lettering and the edges of bars outlast a cut.
        (matched - f32::min(still, 0.1 * all) + 1.0) / (all + 1.0)
    }

    /// Whether the frames are of two shots, by a `threshold` from 0 to 1. It takes less if their
    /// tones and patterns make a cut `suspected`. Of frames that are flat or just noise, the flow
    /// tells nothing, and the suspicion stands.
    pub fn is_cut(&self, threshold: f32, suspected: bool) -> bool {
        if !self.fields.iter().any(has_shapes) {
            return suspected;
        }
        let needed = if suspected { SAME_SHOT.1 } else { SAME_SHOT.0 };
        self.matched_share() < needed * (1.0 - threshold)
    }
}

/// Whether there is more to a frame than its grain: its tones vary more than averaging noise over
/// a patch would leave.
fn has_shapes(field: &Field) -> bool {
    let mean = |value: &dyn Fn(&crate::field::Node) -> f32| {
        field.values.iter().map(value).sum::<f32>() / field.values.len() as f32
    };
    let tone = mean(&|node| node.tone[0]);
    let (variance, grain) =
        (mean(&|node| (node.tone[0] - tone).powi(2)), mean(&|node| node.contrast.powi(2)));
    variance > 1.0 + grain / 10.0
}
