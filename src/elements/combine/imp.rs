// SPDX-License-Identifier: MPL-2.0

use std::sync::LazyLock;

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;

use super::driver::{CAT, Driver};
use super::settings::Settings;
use super::system::SystemRenderer;
use super::transform::driven_methods;
use crate::bridge::video::{self, pools};
use crate::elements::class;

#[derive(Default)]
pub struct ShutterCombine {
    driver: Driver,
}

#[glib::object_subclass]
impl ObjectSubclass for ShutterCombine {
    const NAME: &'static str = "GstShutterCombine";
    type Type = super::ShutterCombine;
    type ParentType = gst_base::BaseTransform;

    fn class_init(_: &mut Self::Class) {
        LazyLock::force(&CAT);
    }
}

impl ObjectImpl for ShutterCombine {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: LazyLock<Vec<glib::ParamSpec>> = LazyLock::new(Settings::properties);
        &PROPERTIES
    }

    fn constructed(&self) {
        self.parent_constructed();
        self.obj().set_qos(true);
    }

    fn set_property(&self, _: usize, value: &glib::Value, pspec: &glib::ParamSpec) {
        self.driver.set_property(self.obj().upcast_ref(), pspec.name(), value);
    }

    fn property(&self, _: usize, pspec: &glib::ParamSpec) -> glib::Value {
        match pspec.name() {
            "stats" => {
                let mut stats = self.driver.stats().to_structure();
                stats.set("simd", video::LEVEL.name);
                stats.to_value()
            }
            name => self.driver.property(name),
        }
    }
}

class::filter_element!(
    ShutterCombine,
    "Shutter combiner",
    "Filter/Effect/Video",
    "Converts the frame rate with the motion blur of any shutter angle, by frame blending or by optical flow frame interpolation (motion compensation)",
    video::with_any_other(video::within_limits(&video::caps()))
);

impl BaseTransformImpl for ShutterCombine {
    driven_methods!(video::caps());

    fn set_caps(&self, input: &gst::Caps, output: &gst::Caps) -> Result<(), gst::LoggableError> {
        self.driver
            .set_caps(
                self.obj().upcast_ref(),
                input,
                output,
                &video::caps(),
                &SystemRenderer::boxed,
            )
            .map_err(|failure| failure.log(self, *CAT))
    }

    fn decide_allocation(
        &self,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        if !self.driver.can_blend() {
            pools::decline(query);
            return Ok(());
        }
        pools::decide(query, 1, &[], |query| self.parent_decide_allocation(query))?;
        self.driver.use_pool(query);
        Ok(())
    }

    fn propose_allocation(
        &self,
        _: Option<&gst::query::Allocation>,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        let proposed = self.driver.propose_allocation(self.obj().upcast_ref(), query, true);
        proposed.map_err(|failure| failure.log(self, *CAT))
    }
}
