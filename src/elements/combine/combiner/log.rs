// SPDX-License-Identifier: MPL-2.0

//! Says what the combiner does and why. Level 5 has every frame that is not simply used, and level 6
//! every window.

use std::ops::Range;
use std::sync::Arc;

use gst::glib::GString;
use shutter_planning::{Break, Content, Output, Time};
use shutter_types::{Conversion, Interval, Ratio};

use super::super::driver::CAT;

/// Logs under the element's name.
#[derive(Debug, Clone, Default)]
pub struct Log(Arc<GString>);

/// Why a frame is copied.
#[derive(Debug, Clone, Copy)]
pub enum CopyReason {
    PoolTooSmall,
    OverBudget,
}

impl Log {
    pub fn new(element_name: GString) -> Self {
        Self(Arc::new(element_name))
    }

    fn id(&self) -> &GString {
        &self.0
    }

    pub fn latency(&self, latency: Time) {
        gst::info!(CAT, id = self.id(), "the latency is now {latency}");
    }

    pub fn speed(&self, speed: Ratio) {
        gst::info!(CAT, id = self.id(), "playing {} times as fast", speed.to_f64());
    }

    pub fn buffer_budget(&self, buffers: u32) {
        gst::info!(CAT, id = self.id(), "asking upstream for {buffers} more buffers to hold");
    }

    pub fn interval(&self, stated: Option<Interval>, estimates: bool) {
        match stated {
            Some(Interval { units, time_scale }) => {
                gst::info!(
                    CAT,
                    id = self.id(),
                    "the stream states an interval of {units}/{time_scale} s"
                );
            }
            None if estimates => {
                gst::info!(CAT, id = self.id(), "no interval was read, so it is estimated");
            }
            None => gst::warning!(
                CAT,
                id = self.id(),
                "no interval was read, so source-shutter-angle holds. If the stream states one, put \
                 shutterparse before the decoder, or raise the rank of shutterparsebin"
            ),
        }
    }

    pub fn hint(&self, hint: &Conversion) {
        gst::info!(CAT, id = self.id(), "the stream's conversion hint is now {hint:?}");
    }

    pub fn stale_frame(&self, pts: Option<gst::ClockTime>) {
        gst::debug!(
            CAT,
            id = self.id(),
            "dropped frame {}: it is not later than the one before",
            shown(pts)
        );
    }

    pub fn unused_frame(&self, pts: Option<gst::ClockTime>) {
        gst::debug!(CAT, id = self.id(), "dropped frame {}: no output uses it", shown(pts));
    }

    pub fn no_thumbnail(&self, pts: Option<gst::ClockTime>, cause: &str) {
        gst::warning!(
            CAT,
            id = self.id(),
            "no scene cut can be found at frame {}: {cause}",
            shown(pts)
        );
    }

    pub fn copied_frame(&self, pts: Option<gst::ClockTime>, reason: CopyReason) {
        let reason = match reason {
            CopyReason::PoolTooSmall => "upstream's pool is too small to spare it",
            CopyReason::OverBudget => "upstream has granted no more buffers, or wants them back",
        };
        gst::debug!(CAT, id = self.id(), "copied frame {}: {reason}", shown(pts));
    }

    pub fn gap(&self, gap: &Range<Time>) {
        let Range { start, end } = gap;
        gst::debug!(
            CAT,
            id = self.id(),
            "gap from {start} to {end}: no frames, and too long to repeat over"
        );
    }

    pub fn late_output(&self, time: Time) {
        gst::debug!(CAT, id = self.id(), "skipped output {time}: it would be late");
    }

    pub fn refused_output(&self, time: Time) {
        gst::debug!(
            CAT,
            id = self.id(),
            "skipped output {time}: downstream refused the one before"
        );
    }

    pub fn cross_fade(&self, time: Time, share: f64) {
        if share > 0.0 {
            gst::debug!(
                CAT,
                id = self.id(),
                "cross-faded {:.2}% of output {time}: the optical flow is unreliable there",
                share * 100.0
            );
        }
    }

    pub fn window<P>(&self, output: &Output<P>) {
        let Output { window, time, frames, exposure, .. } = output;
        let method = match output.content {
            Content::Picture(_) => "passed on",
            Content::Mean { .. } => "blended",
            Content::Interpolated { .. } => "motion-compensated",
            Content::Previous => "empty",
        };
        gst::log!(
            CAT,
            id = self.id(),
            "window {window} at {time}: {method}, {frames} frames, exposure {exposure}"
        );
        if matches!(output.content, Content::Previous) {
            gst::debug!(CAT, id = self.id(), "repeated at {time}: the window has no frame");
        } else if output.repeats {
            gst::debug!(
                CAT,
                id = self.id(),
                "repeated at {time}: the frame lasts longer than an output"
            );
        }
        let cause = match output.truncated_by {
            Some(Break::SceneCut) => "a scene cut",
            Some(Break::MissingFrames) => "missing frames",
            Some(Break::StillPicture) => "a picture left standing",
            None => return,
        };
        gst::debug!(CAT, id = self.id(), "output {time} takes frames from one side of {cause}");
    }
}

fn shown(pts: Option<gst::ClockTime>) -> impl std::fmt::Display {
    gst::prelude::Displayable::display(pts)
}
