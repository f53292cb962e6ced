// SPDX-License-Identifier: MPL-2.0

//! What other threads need of the stream, and what they tell it.

use std::sync::Mutex;

use shutter_planning::{SeekMargins, Time};
use shutter_types::{Conversion, Ratio};

use super::seek::SentSeek;
use super::stats::Stats;
use crate::elements::lock;

/// How the combiner stood when the streaming thread last let go of it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Report {
    pub stats: Stats,
    pub latency: Time,
    /// Of an output, or 0 if that is not known.
    pub period: Time,
    /// The running time of the last output, pushed or skipped, and how much of that it lasts.
    pub last_output: Option<(Time, Time)>,
    pub hint: Conversion,
    pub margins: SeekMargins,
    /// Upstream's stream time for each unit of theirs.
    pub stream_scale: Ratio,
    /// The `rate` property, as it was at the last frame or flush.
    pub speed: Ratio,
    /// What changes of that have added to running time.
    pub lead: Time,
}

impl Report {
    /// As it will be after a flush, if the `rate` property is then `speed`.
    pub fn at_speed(self, speed: Ratio) -> Self {
        if speed == self.speed {
            return self;
        }
        let scale = self.stream_scale.to_f64() * speed.to_f64() / self.speed.to_f64();
        Self {
            margins: self.margins.respeed(self.speed, speed),
            stream_scale: Ratio::from_f64(scale).unwrap_or(Ratio::ONE),
            speed,
            ..self
        }
    }
}

/// Each lock is held for one read or write, and nothing else is called meanwhile.
#[derive(Debug, Default)]
pub struct Status {
    report: Mutex<Report>,
    /// The last seek in time that went upstream.
    seek: Mutex<Option<SentSeek>>,
}

impl Status {
    pub fn reset(&self) {
        self.publish(Report::default());
        self.set_seek(None);
    }

    pub fn report(&self) -> Report {
        *lock(&self.report)
    }

    pub fn publish(&self, report: Report) {
        *lock(&self.report) = report;
    }

    pub fn seek(&self) -> Option<SentSeek> {
        *lock(&self.seek)
    }

    pub fn set_seek(&self, seek: Option<SentSeek>) {
        *lock(&self.seek) = seek;
    }
}
