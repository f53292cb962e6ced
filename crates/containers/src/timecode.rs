// SPDX-License-Identifier: MPL-2.0

//! SMPTE timecodes.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timecode {
    /// Since midnight, as the label counts them.
    pub seconds: u32,
    pub frames: u32,
    pub is_drop_frame: bool,
}

const DAY: u64 = 86_400;

/// The labels that a drop-frame timecode skips in nine minutes of ten.
fn skipped(rate: u64, is_drop_frame: bool) -> u64 {
    if is_drop_frame { rate / 30 * 2 } else { 0 }
}

impl Timecode {
    /// Encoders that have none write zeros.
    pub fn is_set(&self) -> bool {
        self.seconds > 0 || self.frames > 0
    }

    /// The label of the frame that is `count` after midnight, with `rate` labels in a second.
    pub fn from_count(count: u64, rate: u32, is_drop_frame: bool) -> Self {
        let rate = u64::from(rate.max(1));
        let skipped = skipped(rate, is_drop_frame);
        let (minute, ten_minutes) = (60 * rate - skipped, 600 * rate - 9 * skipped);
        let count = count % (DAY / 600 * ten_minutes);
        let short_minutes = (count % ten_minutes).saturating_sub(skipped) / minute;
        let label = count + skipped * (9 * (count / ten_minutes) + short_minutes);
        Self { seconds: (label / rate) as u32, frames: (label % rate) as u32, is_drop_frame }
    }

    /// The reverse of [`Self::from_count`].
    pub fn count(&self, rate: u32) -> u64 {
        let (rate, minutes) = (u64::from(rate), u64::from(self.seconds) / 60);
        let label = u64::from(self.seconds) * rate + u64::from(self.frames);
        label - skipped(rate, self.is_drop_frame) * (minutes - minutes / 10)
    }

    /// From `01:02:03:04`, or `01:02:03;04` for drop-frame.
    pub fn parse(text: &str) -> Option<Self> {
        let parts: Option<Vec<u8>> =
            text.trim().split([':', ';', '.']).map(|part| part.parse().ok()).collect();
        let [hours, minutes, seconds, frames] = <[u8; 4]>::try_from(parts?).ok()?.map(u32::from);
        (hours < 24 && minutes < 60 && seconds < 60).then(|| Self {
            seconds: (hours * 60 + minutes) * 60 + seconds,
            frames,
            is_drop_frame: text.contains([';', '.']),
        })
    }

    /// Hours, minutes and seconds.
    pub fn clock(&self) -> [u32; 3] {
        [self.seconds / 3600, self.seconds / 60 % 60, self.seconds % 60]
    }
}

impl fmt::Display for Timecode {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [hours, minutes, seconds] = self.clock();
        let mark = if self.is_drop_frame { ';' } else { ':' };
        write!(f, "{hours:02}:{minutes:02}:{seconds:02}{mark}{:02}", self.frames)
    }
}

#[test]
fn drop_frame_labels_skip_two_in_nine_minutes_of_ten() {
    for (count, label) in [
        (1799, "00:00:59;29"),
        (1800, "00:01:00;02"),
        (17_981, "00:09:59;29"),
        (17_982, "00:10:00;00"),
        (107_892, "01:00:00;00"),
    ] {
        assert_eq!(Timecode::from_count(count, 30, true).to_string(), label);
        assert_eq!(Timecode::parse(label).unwrap().count(30), count);
    }
}
