// SPDX-License-Identifier: MPL-2.0

//! The fields of a `GstShutterMeta`, apart from any buffer.

use gst::meta::CustomMeta;

const NAME: &str = "GstShutterMeta";
/// The time scale of exposures that we state. It holds every common frame period exactly.
const TIME_SCALE: u32 = 36_000_000;

#[derive(Debug, Clone, Default)]
pub struct Meta(Option<gst::Structure>);

impl Meta {
    pub fn of(buffer: &gst::BufferRef) -> Self {
        Self(CustomMeta::from_buffer(buffer, NAME).ok().map(|meta| meta.structure().to_owned()))
    }

    pub fn attach(&self, buffer: &mut gst::BufferRef) {
        let Some(fields) = &self.0 else { return };
        if let Ok(mut meta) = CustomMeta::add(buffer, NAME) {
            let own = meta.mut_structure();
            fields.iter().for_each(|(name, value)| own.set_value(name, value.clone()));
        }
    }

    /// In seconds.
    pub fn exposure(&self) -> Option<f64> {
        let field = |name| self.0.as_ref()?.get::<u32>(name).ok().map(f64::from);
        Some(field("units")? / field("time-scale")?)
    }

    pub fn set_exposure(&mut self, seconds: f64) {
        let fields = self.0.get_or_insert_with(|| gst::Structure::new_empty(NAME));
        let units = (seconds * f64::from(TIME_SCALE)).round() as u32;
        fields.remove_field("sub-layer-units");
        fields.set("units", units);
        fields.set("time-scale", TIME_SCALE);
        if fields.has_field("frame-units") {
            fields.set("frame-units", units);
            fields.set("frame-time-scale", TIME_SCALE);
        }
    }

    pub fn remove(&mut self, names: &[&str]) {
        self.0.iter_mut().for_each(|fields| fields.remove_fields(names.iter().copied()));
    }

    /// Whether it has more of a say in the combiner's plan than by its exposure.
    pub fn steers(&self) -> bool {
        let has = |name| self.0.as_ref().is_some_and(|fields| fields.has_field(name));
        ["hint-order", "preblend", "repeat"].into_iter().any(has)
    }

    /// Gives it a hint for an angle, unless it has one.
    pub fn suggest_angle(&mut self, degrees: f64) {
        let Some(fields) = &mut self.0 else { return };
        if !fields.has_field("hint-order") {
            fields.set("hint-order", 0u64);
        }
        if !fields.has_field("hint-shutter-angle") {
            fields.set("hint-shutter-angle", degrees);
        }
    }
}
