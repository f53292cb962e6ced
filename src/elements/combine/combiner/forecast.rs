// SPDX-License-Identifier: MPL-2.0

//! The plan as a parser upstream runs it ahead.

use shutter_planning::{Fill, Forecast, Need, Shutter};
use shutter_types::Conversion;

use super::super::settings::Settings;
use super::super::timeline::Timeline;
use super::Combiner;
use super::hint::ActiveHint;
use super::input::frame;
use crate::bridge::meta::ShutterInfo;
use crate::bridge::skipping::Forecaster;

struct PlanAhead {
    forecasts: Vec<Forecast>,
    timeline: Timeline,
    active_hint: ActiveHint,
    /// What the plan rests on, beside the properties.
    hint: Conversion,
    is_preblended: bool,
}

impl Forecaster for PlanAhead {
    fn push(&mut self, stand_in: &gst::BufferRef) -> Option<Vec<Need>> {
        let info = ShutterInfo::of(stand_in).unwrap_or_default();
        let hint = self.active_hint.follow(info.hint, false).conversion;
        if (hint, info.preblend.is_some()) != (self.hint, self.is_preblended) {
            return None;
        }
        let frame = frame((), stand_in, &info, &self.timeline);
        self.forecasts.iter_mut().map(|forecast| forecast.push(&frame)).collect()
    }
}

impl Combiner {
    /// For the pictures after the last frame. `None` if all may be needed.
    pub fn forecaster(&self, settings: &Settings) -> Option<Box<dyn Forecaster>> {
        let shutter = settings.shutter(&self.hint, self.is_preblended);
        let mut shutters = vec![if self.can_blend() { shutter } else { shutter.nearest() }];
        // Overload can make a blend of any window.
        if shutters[0].fill == Fill::Motion {
            shutters.push(Shutter { fill: Fill::None, ..shutters[0].clone() });
        }
        let forecasts = shutters.into_iter().map(|shutter| self.planner.forecast(shutter));
        Some(Box::new(PlanAhead {
            forecasts: forecasts.collect::<Option<_>>()?,
            timeline: self.timeline.clone(),
            active_hint: self.active_hint,
            hint: self.hint,
            is_preblended: self.is_preblended,
        }))
    }
}
