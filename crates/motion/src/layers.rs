// SPDX-License-Identifier: MPL-2.0

//! What the renderer knows of two frames, as plain data: which pixels move how, and how sure that is.

use smallvec::SmallVec;

use crate::grid::Grid;
use crate::vector::Vector;

/// The side of a mask.
pub const CELL: usize = 16;

/// How far each pixel of a square belongs to something, from 0 to 255.
pub type Mask = [[u8; CELL]; CELL];

/// The way of a point from the earlier frame to the later, in pixels of the full size.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Trajectory {
    pub vector: Vector,
    /// At each of the two frames, in pixels per frame squared.
    pub accelerations: [Vector; 2],
}

impl Trajectory {
    /// How far the point has come at a time, which is 0 at the earlier frame and 1 at the later.
    /// It is the cubic through its places in four frames.
    #[inline(always)]
    pub fn at(&self, time: f32) -> Vector {
        let [first, second] = self.accelerations;
        let bend = first * (2.0 - time) + second * (1.0 + time);
        self.vector * time - bend * (time * (1.0 - time) / 6.0)
    }
}

/// The pixels of one cell of a frame that move as one.
#[derive(Debug, Clone)]
pub struct Layer {
    pub trajectory: Trajectory,
    /// `None` for all of the cell. The masks of a cell sum to 255.
    pub mask: Option<Box<Mask>>,
    /// The part of the cell that it has.
    pub share: f32,
    /// In its motion, from 0 to 1.
    pub confidence: f32,
    /// The part of the picture around it that moves likewise. What is rare is taken to be in front.
    pub prevalence: f32,
}

/// Most have one layer.
pub type Cell = SmallVec<[Layer; 1]>;

/// What holds for the surroundings of a cell.
#[derive(Debug, Clone, Copy)]
pub struct Region {
    /// In the flow, from 0 to 1. The rest is cross-faded.
    pub confidence: f32,
    /// The later frame's brightness over the earlier's, in codes.
    pub gain: f32,
}

#[derive(Debug)]
pub struct Layers {
    /// Of each frame. A cell covers [`CELL`] times `scale` pixels.
    pub(crate) cells: [Grid<Cell>; 2],
    pub(crate) scale: usize,
    /// For each row of those cells, the furthest that a layer moves up or down.
    pub(crate) reaches: [Vec<f32>; 2],
    pub(crate) regions: Grid<Region>,
    /// At the full size, what stands still in front of a moving scene: lettering, logos and bars.
    pub(crate) overlay: Grid<Option<Box<Mask>>>,
    pub(crate) has_overlay: bool,
}

impl Layers {
    pub(crate) fn has_overlay_near(&self, point: Vector) -> bool {
        let mut nearby = self.overlay.around(self.overlay.place_of(point), 1 + self.scale);
        self.has_overlay && nearby.any(|near| self.overlay[near].is_some())
    }

    /// The part of the picture that is cross-faded.
    pub(crate) fn fallback_share(&self) -> f32 {
        let regions = &self.regions.values;
        regions.iter().map(|region| 1.0 - region.confidence).sum::<f32>() / regions.len() as f32
    }
}
