// SPDX-License-Identifier: MPL-2.0

//! The log curves that camera makers publish. Light is scene reflectance, where grey is 0.18.

use std::f64::consts::{LOG2_E, LOG10_E};

/// A logarithm from the knee up, and a toe below it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CameraLog {
    /// The signal is `slope * ln(gain * light + lift) + offset`.
    pub(crate) slope: f64,
    pub(crate) gain: f64,
    pub(crate) lift: f64,
    pub(crate) offset: f64,
    /// As light.
    pub(crate) knee: f64,
    pub(crate) toe: Toe,
    /// Whether the curve below black is that above it, turned about black.
    pub(crate) is_mirrored: bool,
}

/// The signal is `(gain * light + lift).powf(power)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Toe {
    pub gain: f64,
    pub lift: f64,
    pub power: f64,
}

const fn line(gain: f64, lift: f64) -> Toe {
    Toe { gain, lift, power: 1.0 }
}

/// Canon's formulas take light in units of a 90% white.
const CANON_WHITE: f64 = 0.9;

impl CameraLog {
    pub const S_LOG3: Self = Self::new(
        [261.5 / 1023.0 * LOG10_E, 1.0 / 0.19, 0.01 / 0.19, 420.0 / 1023.0],
        0.01125,
        line((171.210_294_692_9 - 95.0) / 0.01125 / 1023.0, 95.0 / 1023.0),
    );
    pub const V_LOG: Self =
        Self::new([0.241_514 * LOG10_E, 1.0, 0.00873, 0.598_206], 0.01, line(5.6, 0.125));
    pub const CANON_LOG2: Self = Self::new(
        [0.241_360_77 * LOG10_E, 87.099_375_46 / CANON_WHITE, 1.0, 0.092_864_125],
        0.0,
        line(1.0, 0.092_864_125),
    )
    .mirrored();
    pub const CANON_LOG3: Self = Self::new(
        [0.367_268_45 * LOG10_E, 14.98325 / CANON_WHITE, 1.0, 0.122_405_37],
        0.014 * CANON_WHITE,
        line(1.975_479_8 / CANON_WHITE, 0.125_122_19),
    )
    .mirrored();
    pub const F_LOG: Self = Self::new(
        [0.344_676 * LOG10_E, 0.555_556, 0.009_468, 0.790_453],
        0.00089,
        line(8.735_631, 0.092_864),
    );
    pub const N_LOG: Self = {
        let root = 650.0 / 1023.0;
        let gain = root * root * root;
        let toe = Toe { gain, lift: 0.0075 * gain, power: 1.0 / 3.0 };
        Self::new([150.0 / 1023.0, 1.0, 0.0, 619.0 / 1023.0], 0.328, toe)
    };
    pub const D_LOG: Self =
        Self::new([0.256_663 * LOG10_E, 0.9892, 0.0108, 0.584_555], 0.0078, line(6.025, 0.0929));
    pub const APPLE_LOG: Self = {
        // The root of 47.28711236.
        let gain = 6.876_562_539_525_108;
        let toe = Toe { gain, lift: 0.056_410_88 * gain, power: 2.0 };
        Self::new([0.085_504_79 * LOG2_E, 1.0, 0.009_640_52, 0.693_369_45], 0.01, toe)
    };
    /// Its slope is 1 / ln(113), and its 1 is where the sensor clips.
    pub const PROTUNE: Self =
        Self::new([1.0 / 4.727_387_818_712_341, 112.0, 1.0, 0.0], 0.0, line(1.0, 0.0));
    /// At EI 800.
    pub const LOG_C3: Self = Self::new(
        [0.247_190 * LOG10_E, 5.555_556, 0.052_272, 0.385_537],
        0.010_591,
        line(5.367_655, 0.092_809),
    );
    /// Its toe lies below a signal of 0, and so is never reached.
    pub const LOG_C4: Self = {
        let (gain, span, black) = (262_128.0 / 117.45, 928.0 / 1023.0, 95.0 / 1023.0);
        let log = [span / 14.0 * LOG2_E, gain, 64.0, black - 6.0 * span / 14.0];
        Self::new(log, -0.02, line(1.0, 0.0))
    };

    const fn new([slope, gain, lift, offset]: [f64; 4], knee: f64, toe: Toe) -> Self {
        Self { slope, gain, lift, offset, knee, toe, is_mirrored: false }
    }

    const fn mirrored(self) -> Self {
        Self { is_mirrored: true, ..self }
    }

    pub fn signal(&self, light: f64) -> f64 {
        if self.is_mirrored && light < 0.0 {
            2.0 * self.signal(0.0) - self.signal(-light)
        } else if light < self.knee {
            (self.toe.gain * light + self.toe.lift).max(0.0).powf(self.toe.power)
        } else {
            self.slope * (self.gain * light + self.lift).ln() + self.offset
        }
    }

    pub fn light(&self, signal: f64) -> f64 {
        if self.is_mirrored && signal < self.signal(0.0) {
            -self.light(2.0 * self.signal(0.0) - signal)
        } else if signal < self.signal(self.knee) {
            (signal.powf(self.toe.power.recip()) - self.toe.lift) / self.toe.gain
        } else {
            (((signal - self.offset) / self.slope).exp() - self.lift) / self.gain
        }
    }

    /// The light of a signal of 0, which is under black, and how much more a signal of 1 has.
    pub fn span(&self) -> (f64, f64) {
        let darkest = self.light(0.0);
        (darkest, self.light(1.0) - darkest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reflectances, and the 10-bit codes that the maker's table gives for them.
    const TABLES: [(CameraLog, &[(f64, f64)]); 10] = [
        (CameraLog::S_LOG3, &[(0.0, 95.0), (0.18, 420.0), (0.9, 598.0)]),
        (CameraLog::V_LOG, &[(0.0, 128.0), (0.18, 433.0), (0.9, 602.0)]),
        (CameraLog::CANON_LOG2, &[(0.0, 95.0), (0.18, 407.0)]),
        (CameraLog::CANON_LOG3, &[(0.0, 128.0), (0.18, 351.0)]),
        (CameraLog::F_LOG, &[(0.0, 95.0), (0.18, 470.0), (0.9, 705.0)]),
        (CameraLog::N_LOG, &[(0.18, 372.0)]),
        (CameraLog::D_LOG, &[(0.0, 95.0), (0.18, 408.0), (0.9, 586.0)]),
        (CameraLog::APPLE_LOG, &[(0.0, 154.0), (0.18, 500.0), (0.9, 697.0), (12.0, 1023.0)]),
        (CameraLog::LOG_C3, &[(0.0, 95.0), (0.18, 400.0), (55.08, 1023.0)]),
        (CameraLog::LOG_C4, &[(0.0, 95.0), (0.18, 285.0), (469.8, 1023.0)]),
    ];

    /// The tables leave out the toes, and GoPro gives only a formula. These are the codes that
    /// colour-science 0.4.7 gives for [`LIGHTS`].
    const COLOUR_SCIENCE: [(CameraLog, [f64; 6]); 11] = [
        (CameraLog::S_LOG3, [95.0, 122.1, 210.37, 420.0, 597.9, 766.33]),
        (CameraLog::V_LOG, [127.88, 150.79, 231.07, 433.05, 601.7, 760.95]),
        (CameraLog::CANON_LOG2, [95.0, 130.09, 210.48, 407.41, 575.24, 734.24]),
        (CameraLog::CANON_LOG3, [128.0, 136.98, 172.12, 351.29, 577.46, 812.74]),
        (CameraLog::F_LOG, [95.0, 127.34, 213.94, 469.88, 705.36, 931.56]),
        (CameraLog::N_LOG, [127.23, 146.72, 196.2, 372.03, 603.2, 826.94]),
        (CameraLog::D_LOG, [95.04, 119.69, 200.34, 407.94, 586.12, 755.15]),
        (CameraLog::APPLE_LOG, [153.94, 176.54, 265.29, 499.5, 697.37, 884.56]),
        (CameraLog::PROTUNE, [0.0, 80.11, 254.39, 660.47, 1000.41, 1321.55]),
        (CameraLog::LOG_C3, [94.94, 116.91, 195.44, 400.0, 572.3, 735.23]),
        (CameraLog::LOG_C4, [95.0, 107.49, 145.6, 284.8, 427.57, 567.9]),
    ];
    const LIGHTS: [f64; 6] = [0.0, 0.004, 0.02, 0.18, 0.9, 4.0];

    #[test]
    fn each_curve_gives_its_makers_code_values() {
        for (curve, table) in TABLES {
            for &(light, code) in table {
                let own = 1023.0 * curve.signal(light);
                assert!((own - code).abs() <= 0.51, "{light} gives {own} in {curve:?}");
            }
        }
    }

    #[test]
    fn each_curve_agrees_with_colour_science() {
        for (curve, codes) in COLOUR_SCIENCE {
            for (light, code) in LIGHTS.into_iter().zip(codes) {
                let own = 1023.0 * curve.signal(light);
                assert!((own - code).abs() <= 0.02, "{light} gives {own} in {curve:?}");
            }
        }
    }

    #[test]
    fn every_code_comes_back_from_its_light() {
        for (curve, _) in COLOUR_SCIENCE {
            let lights: Vec<_> =
                (0..1024).map(|code| curve.light(f64::from(code) / 1023.0)).collect();
            assert!(lights.is_sorted_by(|a, b| a < b), "{curve:?}");
            for (code, light) in lights.into_iter().enumerate() {
                let back = 1023.0 * curve.signal(light);
                assert!((back - code as f64).abs() < 1e-3, "{code} gives {back} in {curve:?}");
            }
        }
    }
}
