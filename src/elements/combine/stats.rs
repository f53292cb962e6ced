// SPDX-License-Identifier: MPL-2.0

use shutter_planning::overload::Level;
use shutter_types::Domain;

#[derive(Debug, Clone, Copy, Default)]
pub struct Stats {
    pub input: u64,
    /// Pictures that the parser kept from the decoder.
    pub skipped: u64,
    /// Input frames that were not later than the one before.
    pub stale: u64,
    /// Input frames copied to free a buffer that upstream is short of.
    pub copied: u64,
    pub blended: u64,
    pub filled: u64,
    /// The sum over those of the share that was a cross-fade.
    fallback: f64,
    pub passed: u64,
    pub repeated: u64,
    pub late: u64,
    pub gaps: u64,
    /// What outputs are made at now, and how many were pushed at each.
    pub level: Level,
    at_level: [u64; Level::ALL.len()],
    pub last_window: LastWindow,
    /// Input frames that were found to repeat the one before.
    detected_repeats: u64,
    /// Of the last frame.
    pub source: Option<SourceAngle>,
}

/// What a frame is taken to have been shot at, and why.
#[derive(Debug, Clone, Copy)]
pub struct SourceAngle {
    pub degrees: f64,
    /// From 0 to 1.
    pub confidence: f64,
    pub interval_source: &'static str,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct LastWindow {
    pub frames: u32,
    pub angle: f64,
    pub domain: Domain,
}

/// What became of an output.
#[derive(Debug, Clone, Copy)]
pub enum Outcome {
    Blended,
    Filled { fallback: f64 },
    Passed,
    Repeated,
    Late,
}

impl Stats {
    pub fn count(&mut self, outcome: Outcome) {
        self.at_level[self.level.index()] += u64::from(!matches!(outcome, Outcome::Late));
        match outcome {
            Outcome::Blended => self.blended += 1,
            Outcome::Filled { fallback } => {
                self.filled += 1;
                self.fallback += fallback;
            }
            Outcome::Passed => self.passed += 1,
            Outcome::Repeated => self.repeated += 1,
            Outcome::Late => self.late += 1,
        }
    }

    pub fn has_read_pixels(&self) -> bool {
        self.blended + self.filled > 0
    }

    pub fn with_detected_repeats(self, detected_repeats: u64) -> Self {
        Self { detected_repeats, ..self }
    }

    pub fn output(&self) -> u64 {
        self.blended + self.filled + self.passed + self.repeated
    }

    pub fn to_structure(self) -> gst::Structure {
        let none = SourceAngle { degrees: 0.0, confidence: 0.0, interval_source: "none" };
        let source = self.source.unwrap_or(none);
        let mut stats = gst::Structure::builder("application/x-shuttercombine-stats")
            .field("in", self.input)
            .field("out", self.output())
            .field("blended", self.blended)
            .field("filled", self.filled)
            .field("fallback-share", self.fallback / self.filled.max(1) as f64)
            .field("passed", self.passed)
            .field("repeated", self.repeated)
            .field("late", self.late)
            .field("skipped", self.skipped)
            .field("stale", self.stale)
            .field("copied", self.copied)
            .field("gaps", self.gaps)
            .field("window-frames", self.last_window.frames)
            .field("shutter-angle", self.last_window.angle)
            .field("interval-source", source.interval_source)
            .field("source-angle", source.degrees)
            .field("source-angle-confidence", source.confidence)
            .field("detected-repeats", self.detected_repeats)
            .field("domain", self.last_window.domain.name())
            .field("level", self.level.name())
            .build();
        for (level, count) in Level::ALL.into_iter().zip(self.at_level) {
            stats.set(format!("out-{}", level.name()), count);
        }
        stats
    }
}
