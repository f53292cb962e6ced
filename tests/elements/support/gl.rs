// SPDX-License-Identifier: MPL-2.0

//! Running tests on `glshuttercombine`, with Mesa's software renderer and no display.

use gst::prelude::*;

#[cfg(feature = "gl")]
pub use super::textures::prepare_gl;

#[cfg(not(feature = "gl"))]
pub fn prepare_gl(_: &gst::Element, _: &str) {}

/// Whether `glshuttercombine` stands in for `shuttercombine` in every test.
pub fn on_gl() -> bool {
    std::env::var_os("SHUTTER_TEST_GL").is_some()
}

/// A description with the element under test where it has `shuttercombine`, between mocks if all
/// tests run behind them.
pub fn with_combiner(description: &str) -> String {
    let replaced = |element: &str| {
        let Some(properties) = element.trim().strip_prefix("shuttercombine") else {
            return element.to_owned();
        };
        let combiner = match on_gl() {
            true => format!(" glupload ! glshuttercombine{properties} ! gldownload "),
            false => element.to_owned(),
        };
        match super::mocks::decoder_habits() {
            Some(habits) => format!(" mockdecoder habits={habits} ! {combiner} ! mockencoder "),
            None => combiner,
        }
    };
    description.split('!').map(replaced).collect::<Vec<_>>().join("!")
}

/// Before GStreamer starts.
pub fn choose_gl_platform() {
    let window = if gst::version() < (1, 24, 0, 0) { "egl-device" } else { "surfaceless" };
    for (name, value) in [("GST_GL_PLATFORM", "egl"), ("GST_GL_WINDOW", window)] {
        // SAFETY: no C code of this program runs yet, and Rust's own reads take the same lock.
        unsafe { std::env::set_var(name, value) };
    }
}

/// The combiner in a bin, or else the element itself.
pub fn combiner_in(element: &gst::Element) -> gst::Element {
    let Some(bin) = element.downcast_ref::<gst::Bin>() else { return element.clone() };
    let named = |name| bin.iterate_all_by_element_factory_name(name).next().unwrap();
    named("glshuttercombine").or(named("shuttercombine")).unwrap_or(element.clone())
}
