use std::sync::{LazyLock, Mutex};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;

use crate::elements::class;
use crate::elements::lock;
use crate::elements::parse::ShutterParse;

static CAT: LazyLock<gst::DebugCategory> = LazyLock::new(|| {
    let description = Some("Shutter parser bin");
    gst::DebugCategory::new("shutterparsebin", gst::DebugColorFlags::empty(), description)
});

/// Each media type and its stock parser.
const PARSERS: [(&str, &str); 2] = [("video/x-h265", "h265parse"), ("video/x-h264", "h264parse")];

pub struct ShutterParseBin {
    sink: gst::GhostPad,
    shutter: ShutterParse,
    /// The stock parser, once caps have said which.
    stock: Mutex<Option<gst::Element>>,
}

#[glib::object_subclass]
impl ObjectSubclass for ShutterParseBin {
    const NAME: &'static str = "GstShutterParseBin";
    type Type = super::ShutterParseBin;
    type ParentType = gst::Bin;

    fn class_init(_: &mut Self::Class) {
        LazyLock::force(&CAT);
    }

    fn new() -> Self {
        let sink = gst::GhostPad::builder_from_template(&Self::pad_templates()[0])
            .event_function(|pad, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |bin| bin.sink_event(pad, event))
            })
            .build();
        Self {
            sink,
            shutter: glib::Object::builder().property("name", "shutterparse").build(),
            stock: Mutex::default(),
        }
    }
}

impl ObjectImpl for ShutterParseBin {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: LazyLock<Vec<glib::ParamSpec>> =
            LazyLock::new(crate::elements::parse::properties);
        &PROPERTIES
    }

    fn set_property(&self, _: usize, value: &glib::Value, pspec: &glib::ParamSpec) {
        self.shutter.set_property_from_value(pspec.name(), value);
    }

    fn property(&self, _: usize, pspec: &glib::ParamSpec) -> glib::Value {
        self.shutter.property_value(pspec.name())
    }

    fn constructed(&self) {
        self.parent_constructed();
        let bin = self.obj();
        let src = gst::GhostPad::from_template(&Self::pad_templates()[1]);
        bin.add(&self.shutter)
            .and_then(|()| src.set_target(self.shutter.static_pad("src").as_ref()))
            .and_then(|()| bin.add_pad(&self.sink))
            .and_then(|()| bin.add_pad(&src))
            .expect("a new bin takes a new element and new pads");
    }
}

impl GstObjectImpl for ShutterParseBin {}

impl ElementImpl for ShutterParseBin {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: LazyLock<gst::subclass::ElementMetadata> = LazyLock::new(|| {
            gst::subclass::ElementMetadata::new(
                "H.265 and H.264 parser with shutter interval",
                "Codec/Parser/Converter/Video",
                "The stock parser followed by shutterparse, for playbin and decodebin",
                class::AUTHOR,
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: LazyLock<Vec<gst::PadTemplate>> = LazyLock::new(|| {
            let any = PARSERS.iter().map(|(name, _)| gst::Structure::new_empty(*name)).collect();
            let mut parsed = crate::bridge::coded::caps();
            parsed.make_mut().set("parsed", true);
            let (mut sinks, mut srcs) = (class::pad_templates(&any), class::pad_templates(&parsed));
            vec![sinks.remove(0), srcs.remove(1)]
        });
        &TEMPLATES
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        // Autopluggers know the caps by now. A parser that is there from the start can pull, and so
        // seek exactly in a bare stream. If it cannot be had, the caps event says why.
        if transition == gst::StateChange::ReadyToPaused
            && let Some(caps) = self.sink.peer().and_then(|peer| peer.current_caps())
        {
            let _ = self.plug(&caps);
        }
        self.parent_change_state(transition)
    }
}

impl BinImpl for ShutterParseBin {}

impl ShutterParseBin {
    fn sink_event(&self, pad: &gst::GhostPad, event: gst::Event) -> bool {
        if let gst::EventView::Caps(caps) = event.view()
            && let Err(cause) = self.plug(caps.caps())
        {
            gst::element_imp_error!(
                self,
                gst::CoreError::MissingPlugin,
                ("Cannot set up h265parse or h264parse, which are in gst-plugins-bad: {cause}")
            );
            return false;
        }
        gst::Pad::event_default(pad, Some(&*self.obj()), event)
    }

    /// Puts the stock parser for `caps` in front, unless it is there.
    fn plug(&self, caps: &gst::CapsRef) -> Result<(), glib::BoolError> {
        let (_, name) = PARSERS
            .into_iter()
            .find(|(media, _)| caps.structure(0).is_some_and(|s| s.has_name(media)))
            .ok_or_else(|| glib::bool_error!("neither takes {caps}"))?;
        let bin = self.obj();
        let old = lock(&self.stock).clone();
        if let Some(old) = old {
            if old.name() == name {
                return Ok(());
            }
            let _ = old.set_state(gst::State::Null);
            bin.remove(&old)?;
        }
        gst::debug!(CAT, imp = self, "plugging {name}");
        let stock = gst::ElementFactory::make(name).name(name).build()?;
        bin.add(&stock)?;
        *lock(&self.stock) = Some(stock.clone());
        stock.link_pads_full(None, &self.shutter, None, gst::PadLinkCheck::empty())?;
        // Started before it is linked, it cannot choose to pull from a pad that is already pushing.
        stock.sync_state_with_parent()?;
        self.sink.set_target(stock.static_pad("sink").as_ref())
    }
}
