// SPDX-License-Identifier: MPL-2.0

//! Converts small clips that FFmpeg makes, and has FFmpeg compare input and output.

mod colour;
mod exposure;
mod failures;
mod geometry;
mod metadata;
mod parts;
mod recordings;
mod skipping;
mod sound;
mod source;
mod support;
mod time;
mod tracks;
mod transfer;
