// SPDX-License-Identifier: MPL-2.0

//! Rates in caps, and buffers in allocation queries.

use gst::prelude::*;
use gst_base::BaseTransform;
use gst_base::prelude::*;
use shutter_types::Ratio;

use super::super::combiner::{Combiner, NewRenderer};
use super::super::nearest::NearestRenderer;
use super::super::settings::Settings;
use super::{CAT, Driver};
use crate::bridge::caps::{
    any_rate, caps_rate, filtered, fixate_rate, with_rate, without_alternating_views,
    without_overlays,
};
use crate::bridge::failure::Failure;
use crate::bridge::units::{fraction, ratio};
use crate::bridge::video::{self, pools};
use crate::elements::action::Action;
use crate::elements::lock;

/// The same rate comes first, so that a source that can choose makes no extra frames.
fn at_any_rate(mut caps: gst::Caps) -> gst::Caps {
    caps.merge(with_rate(&caps, any_rate()));
    caps
}

/// `caps` in the formats and memory that can be blended, but interlaced or not.
fn in_formats_of(caps: &gst::Caps, blendable: &gst::Caps) -> gst::Caps {
    let mut formats = blendable.clone();
    formats.make_mut().iter_mut().for_each(|fields| fields.remove_field("interlace-mode"));
    caps.intersect_with_mode(&formats, gst::CapsIntersectMode::First)
}

/// The highest output rate that the properties allow for these input caps.
fn highest_output(settings: &Settings, input: &gst::Caps) -> gst::Fraction {
    let speed = settings.speed();
    let played = |fields: &gst::StructureRef| {
        let rate = ratio(fields.get("framerate").ok()?)?;
        let [num, den] = [(rate.num, speed.num), (rate.den, speed.den)]
            .map(|(a, b)| u128::from(a) * u128::from(b));
        Ratio::nearest(num, den, Ratio::SIGNED).map(fraction)
    };
    let rates: Option<Vec<_>> = input.iter().map(played).collect();
    let highest = rates.filter(|_| settings.drop_only).and_then(|rates| rates.into_iter().max());
    highest.into_iter().fold(settings.max_rate.into(), Ord::min)
}

impl Driver {
    /// Answers a query with `base_class`. That transforms caps there and back, and would find
    /// nothing if a property changed in between.
    pub fn with_steady_settings(&self, base_class: impl FnOnce() -> bool) -> bool {
        let thread = std::thread::current().id();
        let settings = self.settings();
        lock(&self.queried_settings).push((thread, settings));
        let answered = base_class();
        let mut queried = lock(&self.queried_settings);
        if let Some(at) = queried.iter().rposition(|(own, _)| *own == thread) {
            queried.remove(at);
        }
        answered
    }

    fn steady_settings(&self) -> Settings {
        let thread = std::thread::current().id();
        let queried = lock(&self.queried_settings).iter().rfind(|(own, _)| *own == thread).cloned();
        queried.map_or_else(|| self.settings(), |(_, settings)| settings)
    }

    /// `blendable` is what the element's renderer takes.
    pub fn transform_caps(
        &self,
        direction: gst::PadDirection,
        caps: &gst::Caps,
        filter: Option<&gst::Caps>,
        blendable: &gst::Caps,
    ) -> gst::Caps {
        let settings = self.steady_settings();
        let mut taken = without_alternating_views(
            caps.intersect_with_mode(blendable, gst::CapsIntersectMode::First),
        );
        if settings.falls_back() {
            // A converter would rather pass its own format on than make the one that comes first.
            let can_convert = direction == gst::PadDirection::Src
                && filter.is_some_and(|offer| offer.can_intersect(&at_any_rate(taken.clone())));
            taken.merge(if can_convert { in_formats_of(caps, blendable) } else { caps.clone() });
        }
        let allowed = |rate: gst::Fraction| gst::FractionRange::new(gst::Fraction::from(0), rate);
        let fixed = Some(settings.framerate).filter(|rate| rate.numer() > 0);
        let caps = if direction == gst::PadDirection::Sink {
            // One range, as `fixate_caps` chooses. With the input's rate listed before it, the
            // `gldownload` of GStreamer 1.22 warns.
            let outputs =
                fixed.map_or_else(|| with_rate(&taken, any_rate()), |rate| with_rate(&taken, rate));
            let most = highest_output(&settings, caps);
            outputs.intersect_with_mode(
                &with_rate(&outputs, allowed(most)),
                gst::CapsIntersectMode::First,
            )
        } else {
            at_any_rate(fixed.map_or(taken.clone(), |rate| {
                taken.intersect_with_mode(&with_rate(&taken, rate), gst::CapsIntersectMode::First)
            }))
        };
        filtered(caps, filter)
    }

    /// Chooses the output rate where neither the `framerate` property nor downstream sets one.
    pub fn fixate_caps(&self, input: &gst::Caps, output: gst::Caps) -> gst::Caps {
        let hinted = self.status.report().hint.rate.map(fraction);
        let settings = self.settings();
        let preferred = match hinted.unwrap_or(caps_rate(input)) {
            _ if settings.drop_repeats => 0.into(),
            // A variable rate would pass any number of frames.
            rate if rate.numer() == 0 && settings.max_rate < i32::MAX => settings.max_rate.into(),
            rate => rate,
        };
        fixate_rate(output, preferred)
    }

    /// Whether neither a property nor downstream has decided the output rate.
    pub(super) fn hint_sets_rate(&self, element: &BaseTransform) -> bool {
        let settings = self.settings();
        let Some(input) = element.sink_pad().current_caps() else {
            return false;
        };
        let offered = element.src_pad().peer_query_caps(Some(&with_rate(&input, any_rate())));
        let mut rates = offered.iter().map(|offer| offer.get::<gst::Fraction>("framerate").ok());
        let first = rates.next().flatten();
        let is_forced = offered.is_empty() || first.is_some() && rates.all(|other| other == first);
        settings.framerate.numer() == 0 && !settings.drop_repeats && !is_forced
    }

    /// Who chose the output rate.
    fn reason_for_rate(&self, input: &gst::Caps, output: &gst::Caps) -> &'static str {
        let (settings, rate) = (self.settings(), caps_rate(output));
        if settings.framerate.numer() > 0 {
            "set by the framerate property"
        } else if settings.drop_repeats && rate.numer() == 0 {
            "variable, for drop-repeats"
        } else if self.status.report().hint.rate.map(fraction) == Some(rate) {
            "set by the stream's conversion hint"
        } else if rate == caps_rate(input) {
            "the input's rate"
        } else if rate == settings.max_rate.into() {
            "limited by max-rate"
        } else {
            "required by downstream"
        }
    }

    pub fn set_caps(
        &self,
        element: &BaseTransform,
        input: &gst::Caps,
        output: &gst::Caps,
        blendable: &gst::Caps,
        new_renderer: NewRenderer,
    ) -> Result<(), Failure> {
        let (rate, reason) = (caps_rate(output), self.reason_for_rate(input, output));
        gst::info!(CAT, obj = element, "negotiated {rate} fps ({reason}) from {input}");
        let is_blendable =
            without_alternating_views(without_overlays(input)).can_intersect(blendable);
        let is_too_large =
            self.settings().falls_back() && !input.can_intersect(&video::within_limits(input));
        let (shutter, new_renderer) = if is_blendable && !is_too_large {
            (self.shutter(), new_renderer)
        } else {
            let reason =
                if is_too_large { "too large" } else { "of a kind that cannot be blended" };
            gst::info!(CAT, obj = element, "only dropping and repeating: the frames are {reason}");
            (self.shutter().nearest(), &NearestRenderer::boxed as NewRenderer)
        };
        let wanted = (&self.settings(), &shutter);
        if self.with_combiner(|combiner| combiner.set_caps(input, output, wanted, new_renderer))? {
            Action::Latency.perform(element)?;
        }
        Ok(())
    }

    /// Takes outputs from the pool that an allocation query has settled on.
    pub fn use_pool(&self, query: &gst::query::Allocation) {
        self.with_combiner(|combiner| combiner.use_pool(query));
    }

    /// Answers upstream's allocation query with what downstream wants of frames that are passed on,
    /// and with the buffers that are held here.
    /// The processor reads frames only if they are `in_system_memory`.
    pub fn propose_allocation(
        &self,
        element: &BaseTransform,
        query: &mut gst::query::Allocation,
        in_system_memory: bool,
    ) -> Result<(), Failure> {
        let usage = self.with_combiner(Combiner::ask_for_buffers)?;
        let reads_pixels = usage.reads_pixels && in_system_memory;
        pools::propose(element, query, pools::Use { reads_pixels, ..usage });
        Ok(())
    }

    /// Whether any output can be a new frame, and so needs a pool.
    pub fn can_blend(&self) -> bool {
        self.with_combiner(|combiner| combiner.can_blend())
    }

    /// Gives every buffer back to upstream, for a drain query.
    pub fn release_upstream(&self) -> Result<(), Failure> {
        self.with_combiner(Combiner::release_upstream)
    }
}
