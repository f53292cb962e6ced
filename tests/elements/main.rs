//! The elements, as pipelines use them. One program, so that it is linked once.

mod support;

mod broadcast;
mod buffers;
mod captions;
mod corpus;
mod fill;
#[cfg(feature = "gl")]
mod gl;
mod h266;
mod hints;
mod insert;
mod layers;
mod live;
mod manual;
mod memory;
mod negotiation;
mod parse;
mod pixels;
mod players;
mod released;
mod seeking;
mod segments;
mod standards;
mod timing;
mod videorate;
