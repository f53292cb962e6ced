// SPDX-License-Identifier: MPL-2.0

//! What every element's class is made of.

pub const AUTHOR: &str = "The gst-plugin-shutter developers";

/// A `sink` and a `src` template with the same caps.
pub fn pad_templates(caps: &gst::Caps) -> Vec<gst::PadTemplate> {
    [("sink", gst::PadDirection::Sink), ("src", gst::PadDirection::Src)]
        .map(|(name, direction)| {
            gst::PadTemplate::new(name, direction, gst::PadPresence::Always, caps)
                .expect("the names suit pads that are always there")
        })
        .into()
}

/// Makes a type an element with this name, class and description, and the same caps on both pads.
macro_rules! filter_element {
    ($type:ty, $name:literal, $class:literal, $description:literal, $caps:expr $(,)?) => {
        impl GstObjectImpl for $type {}

        impl ElementImpl for $type {
            fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
                static METADATA: LazyLock<gst::subclass::ElementMetadata> = LazyLock::new(|| {
                    gst::subclass::ElementMetadata::new($name, $class, $description, class::AUTHOR)
                });
                Some(&METADATA)
            }

            fn pad_templates() -> &'static [gst::PadTemplate] {
                static TEMPLATES: LazyLock<Vec<gst::PadTemplate>> =
                    LazyLock::new(|| class::pad_templates(&$caps));
                &TEMPLATES
            }
        }
    };
}
pub(crate) use filter_element;
