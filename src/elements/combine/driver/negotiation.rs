//! Rates in caps, and buffers in allocation queries.

use gst::prelude::*;
use gst_base::BaseTransform;
use gst_base::prelude::*;

use super::super::combiner::{Combiner, NewRenderer};
use super::{CAT, Driver};
use crate::bridge::caps::{any_rate, caps_rate, filtered, fixate_rate, with_rate};
use crate::bridge::failure::Failure;
use crate::bridge::units::fraction;
use crate::elements::action::Action;

impl Driver {
    pub fn transform_caps(
        &self,
        direction: gst::PadDirection,
        caps: &gst::Caps,
        filter: Option<&gst::Caps>,
    ) -> gst::Caps {
        let fixed = Some(self.settings().framerate).filter(|rate| rate.numer() > 0);
        let caps = match (direction, fixed.map(|rate| with_rate(caps, rate))) {
            (gst::PadDirection::Sink, Some(fixed)) => fixed,
            (_, fixed) => {
                // The same rate comes first, so that a source that can choose makes no extra
                // frames.
                let mut same = fixed.map_or(caps.clone(), |fixed| {
                    caps.intersect_with_mode(&fixed, gst::CapsIntersectMode::First)
                });
                same.merge(with_rate(&same, any_rate()));
                same
            }
        };
        filtered(caps, filter)
    }

    /// Chooses the output rate where neither the `framerate` property nor downstream sets one.
    pub fn fixate_caps(&self, input: &gst::Caps, output: gst::Caps) -> gst::Caps {
        let hinted = self.status.report().hint.rate.map(fraction);
        let preferred = if self.settings().drop_repeats {
            0.into()
        } else {
            hinted.unwrap_or(caps_rate(input))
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

    pub fn set_caps(
        &self,
        element: &BaseTransform,
        input: &gst::Caps,
        output: &gst::Caps,
        new_renderer: NewRenderer,
    ) -> Result<(), Failure> {
        gst::info!(CAT, obj = element, "to {} fps, from {input}", caps_rate(output));
        let shutter = self.shutter();
        if self
            .with_combiner(|combiner| combiner.set_caps(input, output, &shutter, new_renderer))?
        {
            Action::Latency.perform(element)?;
        }
        Ok(())
    }

    /// Takes outputs from the pool that an allocation query has settled on.
    pub fn use_pool(&self, query: &gst::query::Allocation) {
        self.with_combiner(|combiner| combiner.use_pool(query));
    }

    /// How many buffers to ask upstream to spare.
    pub fn buffers_needed(&self) -> u32 {
        self.with_combiner(|combiner| combiner.buffers_needed())
    }

    /// Gives every buffer back to upstream, for a drain query.
    pub fn release_upstream(&self) -> Result<(), Failure> {
        self.with_combiner(Combiner::release_upstream)
    }
}
