// SPDX-License-Identifier: MPL-2.0

use std::sync::LazyLock;

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;
use gst_gl::prelude::*;
use gst_gl::subclass::prelude::*;

use super::super::driver::{CAT, Driver};
use super::super::settings::Settings;
use super::super::transform::driven_methods;
use super::renderer::GlRenderer;
use crate::bridge::caps::without_overlays;
use crate::bridge::gl;
use crate::bridge::video::{self, pools};
use crate::elements::class;

#[derive(Default)]
pub struct GlShutterCombine {
    driver: Driver,
}

#[glib::object_subclass]
impl ObjectSubclass for GlShutterCombine {
    const NAME: &'static str = "GstGLShutterCombine";
    type Type = super::GlShutterCombine;
    type ParentType = gst_gl::GLBaseFilter;

    fn class_init(_: &mut Self::Class) {
        LazyLock::force(&CAT);
    }
}

impl ObjectImpl for GlShutterCombine {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: LazyLock<Vec<glib::ParamSpec>> =
            LazyLock::new(Settings::blending_properties);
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
            "stats" => self.driver.stats().to_structure().to_value(),
            name => self.driver.property(name),
        }
    }
}

class::filter_element!(
    GlShutterCombine,
    "OpenGL shutter combiner",
    "Filter/Effect/Video",
    "Converts the frame rate with the motion blur of any shutter angle, by frame blending on the GPU",
    video::with_any_other(video::within_limits(&gl::caps()))
);

impl GlShutterCombine {
    /// The context of a neighbour or of the application, or else a new one. The base class posts
    /// the error if there is none.
    fn gl_context(&self) -> Option<gst_gl::GLContext> {
        self.obj().find_gl_context().then(|| self.obj().gl_context()).flatten()
    }
}

impl BaseTransformImpl for GlShutterCombine {
    driven_methods!(gl::caps());

    fn set_caps(&self, input: &gst::Caps, output: &gst::Caps) -> Result<(), gst::LoggableError> {
        self.parent_set_caps(input, output)?;
        // Here, since finding one sends queries and messages, and the driver is locked for the rest.
        let is_texture = without_overlays(input).can_intersect(&gl::caps());
        let context = is_texture.then(|| self.gl_context()).flatten();
        let renderer = |caps: &gst::CapsRef| {
            GlRenderer::boxed(caps, context.as_ref().ok_or(gst::FlowError::NotNegotiated)?)
        };
        self.driver
            .set_caps(self.obj().upcast_ref(), input, output, &gl::caps(), &renderer)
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
        let context =
            self.gl_context().ok_or_else(|| gst::loggable_error!(CAT, "no GL context"))?;
        gl::pools::decide(query, &context, |query| self.parent_decide_allocation(query))?;
        self.driver.use_pool(query);
        Ok(())
    }

    fn propose_allocation(
        &self,
        _: Option<&gst::query::Allocation>,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        let proposed = self.driver.propose_allocation(self.obj().upcast_ref(), query, false);
        proposed.map_err(|failure| failure.log(self, *CAT))?;
        if self.driver.can_blend() {
            gl::pools::propose(self.obj().sink_pad(), query);
        }
        Ok(())
    }
}

impl GLBaseFilterImpl for GlShutterCombine {}
