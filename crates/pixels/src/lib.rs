// SPDX-License-Identifier: MPL-2.0

//! Pixel formats and transfer curves, and the weighted mean of frames: on the processor
//! ([`blend`]) and as GLSL ([`shader`]).
//!
//! This crate is internal to gst-plugin-shutter. Its Rust API carries no promise of stability.

pub mod bands;
pub mod blend;
mod camera_log;
mod colour;
pub mod fixed_point;
mod layout;
mod level;
pub mod lookup;
pub mod macropixel;
mod matrix;
mod packing;
pub mod shader;
#[doc(hidden)]
pub mod testing;
pub mod threads;

pub use camera_log::CameraLog;
pub use colour::{Colour, Curve};
pub use layout::{Component, Family, Format, Layout, Planes, PlanesMut};
pub use level::Level;
pub use matrix::Matrix;
pub use packing::{Packing, Unpacked};

const _: () = assert!(cfg!(target_endian = "little"), "the kernels load little-endian words");

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("plane {0} is too small for the picture's size")]
    ShortPlane(usize),
    #[error("a pass takes 1 to {0} frames")]
    BatchSize(usize),
    #[error("there is no memory for an accumulator of {0} bytes")]
    OutOfMemory(usize),
}

/// The first `size` entries of an accumulator, which grows if there is memory for that.
pub fn room<T: Default + Clone>(sums: &mut Vec<T>, size: usize) -> Result<&mut [T], Error> {
    if let Some(more) = size.checked_sub(sums.len()) {
        let refused = Error::OutOfMemory(size.saturating_mul(size_of::<T>()));
        sums.try_reserve_exact(more).or(Err(refused))?;
        sums.resize(size, T::default());
    }
    Ok(&mut sums[..size])
}
