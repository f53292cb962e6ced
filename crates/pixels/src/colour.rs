// SPDX-License-Identifier: MPL-2.0

//! What code values mean. The curves here, in 64-bit floats, are the source of every table.

use shutter_types::Transfer;

use crate::CameraLog;

/// A transfer curve between a signal and light, both from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Curve {
    /// A pure power.
    Gamma(f64),
    /// A line of `slope` up to the knee, which is given as a signal and as light, then a power.
    /// The standards round the two, so the curve can jump a little there.
    Toe {
        slope: f64,
        knee: (f64, f64),
        offset: f64,
        gamma: f64,
    },
    /// Logarithmic over this many decades.
    Log(f64),
    Pq,
    Hlg,
    /// Its light is scaled and shifted onto 0 to 1, which changes no mean.
    CameraLog(&'static CameraLog),
}

impl From<Transfer> for Curve {
    fn from(transfer: Transfer) -> Self {
        Self::CameraLog(match transfer {
            Transfer::Bt709 => return Self::BT709,
            Transfer::Srgb => return Self::SRGB,
            Transfer::Pq => return Self::Pq,
            Transfer::Hlg => return Self::Hlg,
            Transfer::SLog3 => &CameraLog::S_LOG3,
            Transfer::VLog => &CameraLog::V_LOG,
            Transfer::CanonLog2 => &CameraLog::CANON_LOG2,
            Transfer::CanonLog3 => &CameraLog::CANON_LOG3,
            Transfer::FLog => &CameraLog::F_LOG,
            Transfer::NLog => &CameraLog::N_LOG,
            Transfer::DLog => &CameraLog::D_LOG,
            Transfer::AppleLog => &CameraLog::APPLE_LOG,
            Transfer::Protune => &CameraLog::PROTUNE,
            Transfer::LogC3 => &CameraLog::LOG_C3,
            Transfer::LogC4 => &CameraLog::LOG_C4,
        })
    }
}

/// SMPTE ST 2084.
pub mod pq {
    pub const M1: f64 = 2610.0 / 16384.0;
    pub const M2: f64 = 2523.0 / 32.0;
    pub const C1: f64 = 3424.0 / 4096.0;
    pub const C2: f64 = 2413.0 / 128.0;
    pub const C3: f64 = 2392.0 / 128.0;
}

/// ARIB STD-B67.
pub mod hlg {
    pub const A: f64 = 0.178_832_77;
    pub const B: f64 = 0.284_668_92;
    pub const C: f64 = 0.559_910_73;
    pub const KNEE: (f64, f64) = (0.5, 1.0 / 12.0);
}

impl Curve {
    pub const BT709: Self = Self::camera(4.5, (0.081, 0.018), 0.099);
    pub const BT2020_12: Self = Self::camera(4.5, (0.08145, 0.0181), 0.0993);
    pub const SMPTE240M: Self = Self::camera(4.0, (0.0913, 0.0228), 0.1115);
    pub const SRGB: Self =
        Self::Toe { slope: 12.92, knee: (0.04045, 0.003_130_8), offset: 0.055, gamma: 2.4 };

    const fn camera(slope: f64, knee: (f64, f64), offset: f64) -> Self {
        Self::Toe { slope, knee, offset, gamma: 1.0 / 0.45 }
    }

    /// The signal and the light where the formula changes.
    pub fn knee(self) -> Option<(f64, f64)> {
        match self {
            Self::Toe { knee, .. } => Some(knee),
            Self::Hlg => Some(hlg::KNEE),
            Self::CameraLog(log) => {
                let signal = log.signal(log.knee);
                (signal > 0.0).then(|| (signal, self.decode(signal)))
            }
            _ => None,
        }
    }

    pub fn decode(self, signal: f64) -> f64 {
        match self {
            Self::Gamma(gamma) => signal.powf(gamma),
            Self::Toe { slope, knee, .. } if signal < knee.0 => signal / slope,
            Self::Toe { offset, gamma, .. } => ((signal + offset) / (1.0 + offset)).powf(gamma),
            Self::Log(_) if signal == 0.0 => 0.0,
            Self::Log(decades) => 10f64.powf(decades * (signal - 1.0)),
            Self::Pq => {
                let root = signal.powf(pq::M2.recip());
                ((root - pq::C1).max(0.0) / (pq::C2 - pq::C3 * root)).powf(pq::M1.recip())
            }
            Self::Hlg if signal <= hlg::KNEE.0 => signal * signal / 3.0,
            Self::Hlg => (((signal - hlg::C) / hlg::A).exp() + hlg::B) / 12.0,
            Self::CameraLog(log) => {
                let (darkest, range) = log.span();
                (log.light(signal) - darkest) / range
            }
        }
    }

    pub fn encode(self, light: f64) -> f64 {
        match self {
            Self::Gamma(gamma) => light.powf(gamma.recip()),
            Self::Toe { slope, knee, .. } if light < knee.1 => light * slope,
            Self::Toe { offset, gamma, .. } => (1.0 + offset) * light.powf(gamma.recip()) - offset,
            Self::Log(decades) => (1.0 + light.log10() / decades).max(0.0),
            Self::Pq => {
                let root = light.powf(pq::M1);
                ((pq::C1 + pq::C2 * root) / (1.0 + pq::C3 * root)).powf(pq::M2)
            }
            Self::Hlg if light <= hlg::KNEE.1 => (3.0 * light).sqrt(),
            Self::Hlg => hlg::A * (12.0 * light - hlg::B).ln() + hlg::C,
            Self::CameraLog(log) => {
                let (darkest, range) = log.span();
                log.signal(darkest + light * range)
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Colour {
    pub curve: Curve,
    /// The luma weights of red and blue: 0.2126 and 0.0722 in BT.709.
    pub kr_kb: (f64, f64),
    pub full_range: bool,
}

impl Colour {
    /// The code of black, and the codes that luma (or R, G, B) and chroma span:
    /// 64, 876 and 896 in limited range at 10 bits.
    pub fn range(&self, depth: u32) -> (f64, f64, f64) {
        let scale = f64::from(1 << (depth - 8));
        if self.full_range {
            (0.0, 256.0 * scale - 1.0, 256.0 * scale - 1.0)
        } else {
            (16.0 * scale, 219.0 * scale, 224.0 * scale)
        }
    }
}
