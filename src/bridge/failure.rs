// SPDX-License-Identifier: MPL-2.0

//! Errors on their way to the bus.

use gst::subclass::prelude::*;

/// Why a buffer could not be handled.
#[derive(Debug)]
pub enum Failure {
    /// Ours to report.
    Error(gst::ErrorMessage),
    /// Someone else's, or none: just passed upstream.
    Flow(gst::FlowError),
}

impl From<gst::ErrorMessage> for Failure {
    fn from(message: gst::ErrorMessage) -> Self {
        Self::Error(message)
    }
}

impl From<gst::FlowError> for Failure {
    fn from(flow: gst::FlowError) -> Self {
        Self::Flow(flow)
    }
}

impl Failure {
    pub fn format(cause: impl std::fmt::Display) -> Self {
        gst::error_msg!(gst::StreamError::Format, ("{cause}")).into()
    }

    pub fn settings(cause: impl std::fmt::Display) -> Self {
        gst::error_msg!(gst::LibraryError::Settings, ("{cause}")).into()
    }

    pub fn limit(cause: shutter_planning::Error) -> Self {
        Self::settings(format!("Cannot convert: {cause}. Change framerate or shutter-angle"))
    }

    /// Posts the error, if it is ours, and gives the flow to return.
    pub fn report(self, element: &impl ElementImpl) -> gst::FlowError {
        match self {
            Self::Error(message) => {
                element.post_error_message(message);
                gst::FlowError::Error
            }
            Self::Flow(flow) => flow,
        }
    }

    /// The same for negotiation, which wants an error to log.
    pub fn log(
        self,
        element: &impl ElementImpl,
        category: gst::DebugCategory,
    ) -> gst::LoggableError {
        gst::loggable_error!(category, "refused the caps: {:?}", self.report(element))
    }
}
