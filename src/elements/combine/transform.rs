// SPDX-License-Identifier: MPL-2.0

//! The methods of `GstBaseTransform` that are alike in every combining element.

/// For the `BaseTransformImpl` of a type with a `driver`, whose renderer takes the caps `$blendable`.
macro_rules! driven_methods {
    ($blendable:expr) => {
        const MODE: gst_base::subclass::BaseTransformMode =
            gst_base::subclass::BaseTransformMode::NeverInPlace;
        const PASSTHROUGH_ON_SAME_CAPS: bool = false;
        const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

        fn start(&self) -> Result<(), gst::ErrorMessage> {
            self.parent_start()?;
            self.driver.start(self.obj().upcast_ref())
        }

        fn stop(&self) -> Result<(), gst::ErrorMessage> {
            self.driver.stop();
            self.parent_stop()
        }

        fn transform_caps(
            &self,
            direction: gst::PadDirection,
            caps: &gst::Caps,
            filter: Option<&gst::Caps>,
        ) -> Option<gst::Caps> {
            Some(self.driver.transform_caps(direction, caps, filter, &$blendable))
        }

        fn fixate_caps(
            &self,
            _: gst::PadDirection,
            caps: &gst::Caps,
            other: gst::Caps,
        ) -> gst::Caps {
            self.driver.fixate_caps(caps, other)
        }

        fn query(&self, direction: gst::PadDirection, query: &mut gst::QueryRef) -> bool {
            if let Some(answered) =
                self.driver.answer_timing(self.obj().upcast_ref(), direction, query)
            {
                return answered;
            }
            if self.driver.answer_parser(query) {
                return false;
            }
            if let gst::QueryView::Drain(_) = query.view()
                && let Err(failure) = self.driver.release_upstream()
            {
                let _ = failure.report(self);
                return false;
            }
            let is_of_caps =
                matches!(query.view(), gst::QueryView::Caps(_) | gst::QueryView::AcceptCaps(_));
            let mut answer = || BaseTransformImplExt::parent_query(self, direction, query);
            if is_of_caps { self.driver.with_steady_settings(answer) } else { answer() }
        }

        fn sink_event(&self, event: gst::Event) -> bool {
            match self.driver.take_event(self.obj().upcast_ref(), event) {
                Ok(Some(event)) => self.parent_sink_event(event),
                Ok(None) => true,
                Err(failure) => {
                    let _ = failure.report(self);
                    false
                }
            }
        }

        fn src_event(&self, event: gst::Event) -> bool {
            let send = |event| self.parent_src_event(event);
            self.driver.take_upstream_event(self.obj().upcast_ref(), event, send)
        }

        fn submit_input_buffer(
            &self,
            _: bool,
            buffer: gst::Buffer,
        ) -> Result<gst::FlowSuccess, gst::FlowError> {
            let taken = self.driver.take_buffer(self.obj().upcast_ref(), buffer);
            taken.map(|()| gst::FlowSuccess::Ok).map_err(|failure| failure.report(self))
        }
    };
}
pub(super) use driven_methods;
