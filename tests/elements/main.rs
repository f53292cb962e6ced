// SPDX-License-Identifier: MPL-2.0

//! The elements, as pipelines use them. One program, so that it is linked once.

mod support;

mod broadcast;
mod buffers;
mod captions;
mod corpus;
mod crop;
mod fill;
#[cfg(feature = "gl")]
mod gl;
mod hardware;
mod hints;
mod insert;
mod layers;
mod live;
mod logs;
mod manual;
mod memory;
mod negotiation;
mod overload;
mod parse;
mod pixels;
mod players;
#[cfg(feature = "gl")]
mod plugins_cache;
mod released;
mod seeking;
mod segments;
mod shedding;
mod since_1_26;
mod skipping;
mod speed;
mod standards;
mod timing;
mod transfer;
mod videorate;
