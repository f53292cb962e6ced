// SPDX-License-Identifier: MPL-2.0

//! The numbers that were chosen by their scores on footage. Codes are those of 8 bits, and pixels
//! those of the level that is worked on.

use crate::vector::Vector;

// ---- What counts as alike

/// Two motions are the same within this many pixels, and this part of their length.
pub const SAME_MOTION: f32 = 0.7;
const SAME_MOTION_PART: f32 = 0.07;
/// In codes: what grain and compression change from one frame to the next.
pub const NOISE: f32 = 2.0;
/// In codes: detail that is fainter than this says little of a match.
pub const FAINT_CONTRAST: f32 = 10.0;
/// In codes: patches whose tones differ by this much are half as likely to be of one thing.
pub const TONE_EDGE: f32 = 30.0;
/// What chroma counts for beside luma, as it varies less.
pub const CHROMA_WEIGHT: f32 = 2.0;
/// Mismatches: one that needs no more work, one that calls for the wide search, and one that halves
/// the confidence.
pub const GOOD_MATCH: f32 = 0.15;
pub const POOR_MATCH: f32 = 0.3;
pub const DOUBTFUL_MATCH: f32 = 0.5;

// ---- Estimating flow

/// In pixels: a vector that is this far from each neighbour's must match three times as well.
pub const DISAGREEMENT: f32 = 10.0;
/// Per pixel squared: shortens a Lucas-Kanade step where the match is poor.
pub const DAMPING: f32 = 0.02;
/// The pixels of the largest level that gets the wide search.
pub const SEARCHED_PIXELS: usize = 1 << 16;
/// Per pixel: how much better a match of the wide search must be for lying further off.
pub const WIDE_DISTANCE: f32 = 0.005;
/// Per pixel: the weight of total variation. Under [`SMOOTH_STEP`] pixels it is quadratic.
pub const SMOOTHNESS: f32 = 0.06;
pub const SMOOTH_STEP: f32 = 0.06;
/// Iterations of the refinement. Ten gain 0.07 dB on four.
pub const REFINEMENTS: usize = 10;

// ---- Judging it

/// The confidence under which a node may be occluded, and borrows a neighbour's motion.
pub const CONFIDENT: f32 = 0.4;
/// In pixels for each code of a patch's contrast: the motion that halves its vote. It takes
/// away half of the damage in streaks.
pub const VOUCHED: f32 = 20.0;
/// The mean confidences of a region between which flow takes over from a cross-fade.
pub const MOTION_FOUND: (f32, f32) = (0.12, 0.32);
/// In nodes: how far a vote reaches.
pub const PRIOR_REACH: f32 = 3.0;
/// The part of a cell's votes that is not worth another candidate.
pub const NEGLIGIBLE_SAY: f32 = 0.04;
/// An acceleration of this many pixels, and this many times the motion, is only half believed.
/// Believing all doubles the damage.
pub const SUDDEN: (f32, f32) = (5.0, 2.5);
/// The confidence at which an acceleration is halved.
pub const CURVE_DOUBT: f32 = 0.15;
/// The part of one frame's acceleration that is assumed of the other's, where that is not known.
pub const CURVE_ALONE: f32 = 0.4;
/// Makes up for that doubt, and for shake that is quicker than a cubic.
pub const CURVE_GAIN: f32 = 1.1;
/// As a part of the frame's longer side: how far around a layer its motion is looked for.
pub const PREVALENCE_REACH: f32 = 0.15;
/// The prevalences between which a layer turns from foreground to background.
pub const BACKGROUND: (f32, f32) = (0.15, 0.45);
/// The prevalence above which a motion is taken to pass behind what stands still.
pub const SCENE: f32 = 0.25;

/// The part by which brightness changes from noise alone.
pub const GAIN_NOISE: f32 = 0.007;
/// The matched share that one shot has at a threshold of 0, without and with other signs of a cut.
/// At 0.3 that is 0.21 and 0.3. Cuts have up to 0.16, and all but the wildest motion over 0.5.
pub const SAME_SHOT: (f32, f32) = (0.3, 0.43);

// ---- Rendering

/// In pixels: the motions between which warping takes over from a cross-fade, which makes small
/// ones as well and spares aliased detail.
pub const AT_REST: (f32, f32) = (0.25, 0.65);
/// The part of a streak's length by which two motions may differ besides, as the blur hides it.
pub const MERGED_STREAK: f32 = 0.15;
/// In pixels: how far layers may slide over each other before they are laid together.
pub const SLIDE: f32 = 8.0;
/// How far a curve may stray from a straight piece: in pixels, and as a part of its length.
pub const SAGITTA: (f32, f32) = (0.05, 0.003);
/// The part of its way that a foreground of no confidence is blurred over. It costs 0.1 dB, and
/// takes away a sixth of the damage.
pub const DOUBT_BLUR: f32 = 1.4;
/// The say of a frame whose mask denies a layer.
pub const SHARED_FLOOR: f32 = 0.03;
/// How many times its own coverage what one frame alone shows may fill.
pub const OCCLUDED_GAIN: f32 = 3.0;
/// 1 is H.264's half-pixel filter and 0 is Lagrange's. More is sharper, and rings.
pub const LIFT: f32 = 0.7;
/// A half would undo a blur to the second order, but overshoots on fine detail.
pub const SHARPENING: f32 = 0.45;
/// The most light that ringing may add to a bright pixel, as a part of it.
pub const OVERSHOOT: f32 = 0.1;

/// How far another motion may be from this one and still be the same.
#[inline(always)]
pub fn tolerance(vector: Vector) -> f32 {
    SAME_MOTION + SAME_MOTION_PART * vector.size()
}
