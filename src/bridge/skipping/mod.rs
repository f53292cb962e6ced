// SPDX-License-Identifier: MPL-2.0

//! How a parser and the combiners after its decoder agree on the pictures that need no decoding.
//!
//! The parser finds the combiners by a query, and shares a [`Link`] with each. It announces every
//! picture there, the combiner leaves a [`Forecaster`], and the parser asks that before it drops one.
//! Nothing goes through the decoder, which would pass events on out of turn.

mod link;

use std::sync::{Arc, Mutex, OnceLock};

use gst::glib;
use shutter_planning::Need;

pub use link::Link;

const QUERY: &str = "shutter-needs";

/// A picture that the parser has read.
#[derive(Debug)]
pub struct Announced {
    /// Its times and metas, and no memory.
    pub stand_in: gst::Buffer,
    /// Counts the events so far at which a combiner may end its windows, such as new caps.
    pub run: u64,
    /// Rises in output order, within a run.
    pub order: u64,
    /// How many pictures can come before it and be shown after it.
    pub reorder: usize,
    /// Whether a decoder may give no frame for it, or one with another timestamp.
    pub is_doubtful: bool,
    /// Unset until that is decided.
    pub is_skipped: OnceLock<bool>,
}

/// A combiner's plan, run ahead on the parser's thread.
pub trait Forecaster: Send {
    /// Takes the stand-in for the next picture in output order, which is needed if any of the answers
    /// says so. `None` where the plan may change.
    fn push(&mut self, stand_in: &gst::BufferRef) -> Option<Vec<Need>>;
}

/// The links that a query has met.
#[derive(Clone, Default, glib::Boxed)]
#[boxed_type(name = "GstShutterLinks")]
struct Links(Arc<Mutex<Vec<Arc<Link>>>>);

/// Those of all combiners downstream.
pub fn find_links(src: &gst::Pad) -> Vec<Arc<Link>> {
    use gst::prelude::*;
    let links = Links::default();
    let fields = gst::Structure::builder(QUERY).field("links", &links).build();
    src.peer_query(&mut gst::query::Custom::new(fields));
    std::mem::take(&mut links.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner))
}

pub fn is_search(query: &gst::QueryRef) -> bool {
    query.structure().is_some_and(|fields| fields.has_name(QUERY))
}

/// Adds a combiner's link to such a query, and tells whether it is one. It must then fail, or a `tee`
/// would ask no other branch.
pub fn answer(query: &gst::QueryRef, link: &Arc<Link>) -> bool {
    let fields = query.structure().filter(|_| is_search(query));
    let Some(Ok(Links(links))) = fields.map(|fields| fields.get::<Links>("links")) else {
        return false;
    };
    links.lock().unwrap_or_else(std::sync::PoisonError::into_inner).push(link.clone());
    true
}
