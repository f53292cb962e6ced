// SPDX-License-Identifier: MPL-2.0

//! What hardware codecs do with memory and metas, around the software ones that do the coding.
//!
//! `mockdecoder` follows a decoder or a source of raw frames, and `mockencoder` precedes an encoder or
//! a sink. Each takes its [`Habits`] as one property: `habits=spare=2,dmabuf,overwrites`.

mod decoder;
mod encoder;
mod pool;

use gst::glib;
use gst::prelude::*;

pub use pool::DevicePool;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Metas {
    #[default]
    Kept,
    Dropped,
    /// A decoder puts those of its n-th input on its n-th output, and an encoder is one frame late.
    OutOfOrder,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Habits {
    /// `spare=N`: the buffers beyond those that an allocation query asks for.
    spare: u32,
    /// `pool=N`: the buffers in all, whatever is asked for. The pool says so.
    pool: Option<u32>,
    /// `grows`: a later allocation query counts too.
    grows: bool,
    /// `overwrites`: a buffer is written over as soon as it is back.
    overwrites: bool,
    /// `dmabuf`: a decoder's memory is DMABufs, and an encoder offers a pool of them.
    dmabuf: bool,
    /// `dmabuf-caps`: and a decoder's caps say so.
    dmabuf_caps: bool,
    /// `metas=dropped` or `metas=out-of-order`.
    metas: Metas,
}

impl Habits {
    fn parse(text: &str) -> Self {
        let mut habits = Self { spare: 2, ..Self::default() };
        for habit in text.split(',').filter(|habit| !habit.is_empty()) {
            match habit.split_once('=').unwrap_or((habit, "")) {
                ("spare", count) => habits.spare = count.parse().unwrap(),
                ("pool", count) => habits.pool = Some(count.parse().unwrap()),
                ("grows", "") => habits.grows = true,
                ("overwrites", "") => habits.overwrites = true,
                ("dmabuf", "") => habits.dmabuf = true,
                ("dmabuf-caps", "") => (habits.dmabuf, habits.dmabuf_caps) = (true, true),
                ("metas", "kept") => habits.metas = Metas::Kept,
                ("metas", "dropped") => habits.metas = Metas::Dropped,
                ("metas", "out-of-order") => habits.metas = Metas::OutOfOrder,
                _ => panic!("no mock has the habit {habit}"),
            }
        }
        habits
    }
}

pub fn register() {
    for (name, kind) in [
        ("mockdecoder", decoder::MockDecoder::static_type()),
        ("mockencoder", encoder::MockEncoder::static_type()),
    ] {
        gst::Element::register(None, name, gst::Rank::NONE, kind).unwrap();
    }
}

/// The habits of the decoder that every combiner runs behind, if any.
pub fn decoder_habits() -> Option<String> {
    std::env::var("SHUTTER_TEST_DECODER").ok()
}

fn properties() -> Vec<glib::ParamSpec> {
    vec![glib::ParamSpecString::builder("habits").write_only().build()]
}

fn pad_templates() -> Vec<gst::PadTemplate> {
    let caps = gst::Caps::builder("video/x-raw").any_features().build();
    let template = |(name, direction)| {
        gst::PadTemplate::new(name, direction, gst::PadPresence::Always, &caps).unwrap()
    };
    [("sink", gst::PadDirection::Sink), ("src", gst::PadDirection::Src)].map(template).into()
}

/// Gives `to` the times and metas of a frame, but with `fields` as its `GstShutterMeta`.
fn dress(to: &mut gst::BufferRef, frame: &gst::BufferRef, fields: Option<gst::Structure>) {
    use gst::meta::CustomMeta;
    frame.copy_into(to, gst::BUFFER_COPY_METADATA, ..).unwrap();
    if let Some(own) = frame.meta::<gst_video::VideoMeta>() {
        let (flags, size) = (own.video_frame_flags(), (own.width(), own.height()));
        let (offsets, strides) = (own.offset(), own.stride());
        gst_video::VideoMeta::add_full(to, flags, own.format(), size.0, size.1, offsets, strides)
            .unwrap();
    }
    while to.meta_mut::<gst::ParentBufferMeta>().is_some_and(|meta| meta.remove().is_ok()) {}
    while CustomMeta::from_mut_buffer(to, "GstShutterMeta").and_then(|meta| meta.remove()).is_ok() {
    }
    if let Some(fields) = fields {
        let mut meta = CustomMeta::add(to, "GstShutterMeta").unwrap();
        fields.iter().for_each(|(name, value)| meta.mut_structure().set_value(name, value.clone()));
    }
}

/// The boilerplate of a mock, whose state has a `habits` in a mutex.
macro_rules! mock_element {
    ($wrapper:ident, $state:ident) => {
        glib::wrapper! {
            pub struct $wrapper(ObjectSubclass<$state>)
                @extends gst_base::BaseTransform, gst::Element, gst::Object;
        }

        #[glib::object_subclass]
        impl ObjectSubclass for $state {
            const NAME: &'static str = stringify!($wrapper);
            type Type = $wrapper;
            type ParentType = gst_base::BaseTransform;
        }

        impl ObjectImpl for $state {
            fn properties() -> &'static [glib::ParamSpec] {
                super::properties().leak()
            }

            fn set_property(&self, _: usize, value: &glib::Value, _: &glib::ParamSpec) {
                *self.habits.lock().unwrap() = Habits::parse(value.get().unwrap());
            }
        }

        impl GstObjectImpl for $state {}

        impl ElementImpl for $state {
            fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
                let metadata = gst::subclass::ElementMetadata::new(Self::NAME, "Test", "Mock", "-");
                Some(Box::leak(Box::new(metadata)))
            }

            fn pad_templates() -> &'static [gst::PadTemplate] {
                super::pad_templates().leak()
            }
        }
    };
}
use mock_element;
