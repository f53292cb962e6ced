//! What the cores that work on pixels share: formats, colour, instruction sets and threads.

pub(super) mod bands;
pub(super) mod colour;
mod layout;
mod level;
pub(super) mod lookup;
pub(super) mod macropixel;
mod matrix;
mod packing;
#[cfg(test)]
pub(super) mod testing;
pub(super) mod threads;

pub use colour::{Colour, Curve};
pub use layout::{Component, Family, Format, Layout, Planes, PlanesMut};
pub use level::Level;
pub(super) use matrix::Matrix;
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
pub(super) fn room<T: Default + Clone>(sums: &mut Vec<T>, size: usize) -> Result<&mut [T], Error> {
    if let Some(more) = size.checked_sub(sums.len()) {
        let refused = Error::OutOfMemory(size.saturating_mul(size_of::<T>()));
        sums.try_reserve_exact(more).or(Err(refused))?;
        sums.resize(size, T::default());
    }
    Ok(&mut sums[..size])
}
