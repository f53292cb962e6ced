// SPDX-License-Identifier: MPL-2.0

//! Which instruction set the kernels use.

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy)]
pub struct Level {
    pub name: &'static str,
    pub simd: fearless_simd::Level,
}

impl Level {
    /// Every level's name on any processor, lowest first.
    pub const NAMES: [&str; 5] = ["baseline", "neon", "sse4.2", "avx2", "avx512"];

    /// The levels that this processor has, lowest first. Never empty.
    pub fn available() -> Vec<Self> {
        use fearless_simd::Level as Simd;
        let best = Simd::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let levels = [
            ("baseline", Some(Simd::baseline())),
            ("sse4.2", best.as_sse4_2().map(Simd::Sse4_2)),
            ("avx2", best.as_avx2().map(Simd::Avx2)),
            ("avx512", best.as_avx512().map(Simd::Avx512)),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let levels =
            [(if cfg!(target_arch = "aarch64") { "neon" } else { "baseline" }, Some(best))];
        levels.into_iter().filter_map(|(name, simd)| Some(Self { name, simd: simd? })).collect()
    }

    /// Whether a multiplication and an addition are one instruction.
    pub fn fuses(self) -> bool {
        matches!(self.name, "neon" | "avx2" | "avx512")
    }

    pub fn best() -> Self {
        let levels = Self::available();
        levels[levels.len() - 1]
    }

    /// The best level that is not above the named one, or `None` for an unknown name.
    pub fn at_most(cap: &str) -> Option<Self> {
        let allowed = &Self::NAMES[..=Self::NAMES.iter().position(|&name| name == cap)?];
        let levels = Self::available();
        Some(*levels.iter().rfind(|level| allowed.contains(&level.name)).unwrap_or(&levels[0]))
    }
}
