// SPDX-License-Identifier: MPL-2.0

//! Converts small clips that FFmpeg makes, and has FFmpeg compare input and output.

mod batch;
mod cameras;
mod codecs;
mod colour;
mod exposure;
mod failures;
mod geometry;
mod images;
mod joining;
mod metadata;
mod parts;
mod recordings;
mod replacing;
mod reports;
mod skipping;
mod sound;
mod source;
mod support;
mod time;
mod tracks;
mod transfer;
