// SPDX-License-Identifier: MPL-2.0

use std::sync::{LazyLock, Mutex};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;

use crate::bridge::{caps, coded};
use crate::elements::class;
use crate::elements::lock;
use crate::elements::parse::ShutterParse;

static CAT: LazyLock<gst::DebugCategory> = LazyLock::new(|| {
    let description = Some("Shutter parser bin");
    gst::DebugCategory::new("shutterparsebin", gst::DebugColorFlags::empty(), description)
});

/// Each media type and its stock parser.
const PARSERS: [(&str, &str); 3] =
    [("video/x-h265", "h265parse"), ("video/x-h264", "h264parse"), ("video/x-h266", "h266parse")];

fn parser_for(caps: &gst::CapsRef) -> Option<&'static str> {
    let fields = caps.structure(0)?;
    PARSERS.into_iter().find(|(media, _)| fields.has_name(media)).map(|(_, parser)| parser)
}

pub struct ShutterParseBin {
    sink: gst::GhostPad,
    src: gst::GhostPad,
    shutter: ShutterParse,
    /// The stock parser, once caps have said which.
    stock: Mutex<Option<gst::Element>>,
    /// The start of a stream, until it is known whether that needs another parser.
    stream_start: Mutex<Option<gst::Event>>,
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
            .query_function(|pad, parent, query| {
                Self::catch_panic_pad_function(parent, || false, |bin| bin.sink_query(pad, query))
            })
            .chain_function(|pad, parent, buffer| {
                Self::catch_panic_pad_function(
                    parent,
                    || Err(gst::FlowError::Error),
                    |bin| bin.sink_chain(pad, buffer),
                )
            })
            .build();
        Self {
            sink,
            src: gst::GhostPad::builder_from_template(&Self::pad_templates()[1])
                .query_function(|pad, parent, query| {
                    Self::catch_panic_pad_function(
                        parent,
                        || false,
                        |bin| bin.src_query(pad, query),
                    )
                })
                .build(),
            shutter: glib::Object::builder().property("name", "shutterparse").build(),
            stock: Mutex::default(),
            stream_start: Mutex::default(),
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
        bin.add(&self.shutter)
            .and_then(|()| self.src.set_target(self.shutter.static_pad("src").as_ref()))
            .and_then(|()| bin.add_pad(&self.sink))
            .and_then(|()| bin.add_pad(&self.src))
            .expect("a new bin takes a new element and new pads");
    }
}

impl GstObjectImpl for ShutterParseBin {}

impl ElementImpl for ShutterParseBin {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: LazyLock<gst::subclass::ElementMetadata> = LazyLock::new(|| {
            gst::subclass::ElementMetadata::new(
                "H.264, H.265 and H.266 parser with shutter interval",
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
            // Whatever else a stock parser can give, it gives alone.
            let mut parsed = coded::caps();
            parsed.make_mut().set("alignment", gst::List::new(["au", "nal"]));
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
        let changed = self.parent_change_state(transition)?;
        // The next stream can be of another kind.
        if transition == gst::StateChange::PausedToReady {
            lock(&self.stream_start).take();
            let _ = self.unplug();
        }
        Ok(changed)
    }
}

impl BinImpl for ShutterParseBin {}

impl ShutterParseBin {
    fn sink_event(&self, pad: &gst::GhostPad, event: gst::Event) -> bool {
        if let gst::EventView::Caps(caps) = event.view() {
            self.drain_unless_for(caps.caps());
        }
        if event.is_serialized() && event.type_() != gst::EventType::FlushStop {
            self.pass_stream_start(pad);
        }
        if event.type_() == gst::EventType::StreamStart && pad.has_current_caps() {
            *lock(&self.stream_start) = Some(event);
            return true;
        }
        let gst::EventView::Caps(caps) = event.view() else {
            return gst::Pad::event_default(pad, Some(&*self.obj()), event);
        };
        if !self.plug_or_report(caps.caps()) {
            return false;
        }
        // The stock parser chooses its output format on each caps event, and parsebin sends the
        // same one again once downstream is linked. A ghost pad would swallow that, but not a copy.
        gst::Pad::event_default(pad, Some(&*self.obj()), event.copy())
    }

    fn pass_stream_start(&self, pad: &gst::GhostPad) {
        let event = lock(&self.stream_start).take();
        event.map(|event| gst::Pad::event_default(pad, Some(&*self.obj()), event));
    }

    /// Has the stock parser give the pictures that it holds, if these caps are for another.
    fn drain_unless_for(&self, caps: &gst::CapsRef) {
        let stock = lock(&self.stock).clone();
        let old = stock.filter(|stock| Some(stock.name().as_str()) != parser_for(caps));
        let Some((sink, src)) =
            old.and_then(|old| old.static_pad("sink").zip(old.static_pad("src")))
        else {
            return;
        };
        // An end of stream would be an error where it has found no picture yet.
        let end = gst::event::SegmentDone::new(gst::ClockTime::NONE);
        let seqnum = end.seqnum();
        src.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |_, info| {
            let is_ours = info.event().is_some_and(|event| event.seqnum() == seqnum);
            if is_ours { gst::PadProbeReturn::Handled } else { gst::PadProbeReturn::Ok }
        });
        sink.send_event(end);
    }

    /// Bytes that come without caps have to show what they are.
    fn sink_chain(
        &self,
        pad: &gst::GhostPad,
        buffer: gst::Buffer,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        self.pass_stream_start(pad);
        if pad.target().is_none() {
            let found = gst_base::type_find_helper_for_buffer(Some(&*self.obj()), &buffer).ok();
            let Some((caps, _)) = found.filter(|(caps, _)| pad.query_accept_caps(caps)) else {
                gst::element_imp_error!(
                    self,
                    gst::StreamError::WrongType,
                    ("The input has no caps, and does not start as H.264, H.265 or H.266 does")
                );
                return Err(gst::FlowError::NotNegotiated);
            };
            if !self.plug_or_report(&caps) {
                return Err(gst::FlowError::Error);
            }
        }
        gst::ProxyPad::chain_default(pad, Some(&*self.obj()), buffer)
    }

    /// What the stock parser takes, and any other codec, for which it would be replaced.
    fn sink_query(&self, pad: &gst::GhostPad, query: &mut gst::QueryRef) -> bool {
        let stock = lock(&self.stock).as_ref().map(|stock| stock.name());
        let others = PARSERS.iter().filter(|(_, parser)| stock.as_deref() != Some(parser));
        let others: gst::Caps =
            others.map(|(media, _)| gst::Structure::new_empty(*media)).collect();
        if let gst::QueryViewMut::AcceptCaps(asked) = query.view_mut()
            && asked.caps().can_intersect(&others)
        {
            asked.set_result(true);
            return true;
        }
        let answered = gst::Pad::query_default(pad, Some(&*self.obj()), query);
        if let gst::QueryViewMut::Caps(asked) = query.view_mut()
            && let Some(mut taken) = asked.result_owned()
        {
            taken.merge(caps::filtered(others, asked.filter_owned().as_ref()));
            asked.set_result(&taken);
        }
        answered
    }

    /// All that the stock parser can give is on offer, and until there is one, all that any can.
    fn src_query(&self, pad: &gst::GhostPad, query: &mut gst::QueryRef) -> bool {
        let gst::QueryViewMut::Caps(asked) = query.view_mut() else {
            return gst::Pad::query_default(pad, Some(&*self.obj()), query);
        };
        let filter = asked.filter_owned();
        let stock = lock(&self.stock).clone().and_then(|stock| stock.static_pad("src"));
        let mut offered = match stock.as_ref().and(pad.target()) {
            Some(last) => last.query_caps(filter.as_ref()),
            None => caps::filtered(pad.pad_template_caps(), filter.as_ref()),
        };
        if let Some(stock) = stock {
            offered.merge(stock.query_caps(filter.as_ref()).intersect(&pad.pad_template_caps()));
        }
        asked.set_result(&offered);
        true
    }

    fn unplug(&self) -> Result<(), glib::BoolError> {
        let Some(old) = lock(&self.stock).take() else {
            return Ok(());
        };
        self.sink.set_target(gst::Pad::NONE)?;
        self.src.set_target(self.shutter.static_pad("src").as_ref())?;
        let _ = old.set_state(gst::State::Null);
        self.obj().remove(&old)
    }

    fn plug_or_report(&self, caps: &gst::CapsRef) -> bool {
        let report = |cause: &glib::BoolError| {
            gst::element_imp_error!(
                self,
                gst::CoreError::MissingPlugin,
                ("Cannot set up the stock parser, which is in gst-plugins-bad: {cause}")
            );
        };
        self.plug(caps).inspect_err(report).is_ok()
    }

    /// Puts the stock parser for `caps` in front, unless it is there.
    fn plug(&self, caps: &gst::CapsRef) -> Result<(), glib::BoolError> {
        let name = parser_for(caps).ok_or_else(|| glib::bool_error!("none takes {caps}"))?;
        let bin = self.obj();
        let old = lock(&self.stock).clone();
        if let Some(stock) = old.filter(|old| old.name() == name) {
            return self.route(&stock);
        }
        self.unplug()?;
        gst::debug!(CAT, imp = self, "plugging {name}");
        let stock = gst::ElementFactory::make(name).name(name).build()?;
        bin.add(&stock)?;
        *lock(&self.stock) = Some(stock.clone());
        self.route(&stock)?;
        // Started before it is linked, it cannot choose to pull from a pad that is already pushing.
        stock.sync_state_with_parent()?;
        self.sink.set_target(stock.static_pad("sink").as_ref())
    }

    /// Leads the stock parser through ours, or past it if downstream takes only what ours does not.
    /// Autopluggers link downstream after the first caps, so this can change with the second.
    fn route(&self, stock: &gst::Element) -> Result<(), glib::BoolError> {
        let takes_units = self.src.peer_query_caps(None).can_intersect(&coded::caps());
        let last = if takes_units { self.shutter.upcast_ref() } else { stock };
        let is_linked = stock.static_pad("src").is_some_and(|pad| pad.is_linked());
        if is_linked && self.src.target() == last.static_pad("src") {
            return Ok(());
        }
        stock.unlink(&self.shutter);
        self.src.set_target(last.static_pad("src").as_ref())?;
        if takes_units {
            return stock.link_pads_full(None, &self.shutter, None, gst::PadLinkCheck::empty());
        }
        gst::warning!(
            CAT,
            imp = self,
            "downstream takes no whole access units, so no interval is read"
        );
        Ok(())
    }
}
