// SPDX-License-Identifier: MPL-2.0

const STEPS: usize = 16;

/// A stretch of the time between two frames, which is 0 at the first and 1 at the second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SubExposure {
    /// Below 0 where the first frame is moved back, by less than half of its own exposure.
    pub from: f32,
    /// Equal to `from` for an instant.
    pub to: f32,
    /// Of the whole stretch. It can be negative.
    pub weight: f32,
    /// How far the shutter is open in equal steps of the stretch. None is negative, and their mean
    /// is 1.
    pub profile: [f32; STEPS],
}

impl SubExposure {
    pub const STEPS: usize = STEPS;

    /// With the shutter equally open throughout.
    pub fn even(from: f32, to: f32, weight: f32) -> Self {
        Self { from, to, weight, profile: [1.0; STEPS] }
    }

    /// With `openings`, all of one sign, for its profile, and `scale` times their mean for its
    /// weight.
    pub fn shaped(from: f32, to: f32, scale: f32, openings: [f32; STEPS]) -> Self {
        let mean = openings.iter().sum::<f32>() / STEPS as f32;
        if mean == 0.0 {
            return Self::even(from, to, 0.0);
        }
        Self { from, to, weight: scale * mean, profile: openings.map(|opening| opening / mean) }
    }

    pub fn with_weight(self, weight: f32) -> Self {
        Self { weight, ..self }
    }

    #[inline(always)]
    pub fn is_even(&self) -> bool {
        self.profile.iter().fold(true, |is_even, opening| is_even & ((opening - 1.0).abs() < 1e-3))
    }

    /// The time at a place, which runs from 0 to 1 over the stretch.
    pub fn time(&self, place: f32) -> f32 {
        self.from + (self.to - self.from) * place
    }

    /// The profile at a place, on straight lines between the middles of its steps.
    #[inline(always)]
    pub fn opening(&self, place: f32) -> f32 {
        let at = (place * STEPS as f32 - 0.5).max(0.0);
        let step = (at as usize).min(STEPS - 2);
        let (before, after) = (self.profile[step], self.profile[step + 1]);
        before + (after - before) * (at - step as f32).min(1.0)
    }

    /// What lies between two places.
    pub fn part(&self, from: f32, to: f32) -> Self {
        let middle = |step: usize| from + (to - from) * (step as f32 + 0.5) / STEPS as f32;
        let openings = std::array::from_fn(|step| self.opening(middle(step)));
        Self::shaped(self.time(from), self.time(to), self.weight * (to - from), openings)
    }

    /// The time of its light, on average.
    pub fn mean_time(&self) -> f32 {
        let places = (0..).map(|step: u8| (f32::from(step) + 0.5) / STEPS as f32);
        let sum: f32 = self.profile.iter().zip(places).map(|(opening, at)| opening * at).sum();
        self.time(sum / STEPS as f32)
    }

    /// The place before which this share of its light lies.
    pub fn place_of(&self, share: f32) -> f32 {
        if share >= 1.0 {
            return 1.0;
        }
        let mut left = share * STEPS as f32;
        for (step, &opening) in self.profile.iter().enumerate() {
            if left < opening {
                return (step as f32 + left / opening) / STEPS as f32;
            }
            left -= opening;
        }
        1.0
    }
}

/// The light that a window wants of two frames in a row.
#[derive(Debug, Clone, PartialEq)]
pub struct PairExposure {
    /// One unbroken path, which is even whatever blur the frames hold.
    pub path: Vec<SubExposure>,
    /// Where the window is a whole number of exposures, the instants at which those abut. They are
    /// exact, but leave separate copies if the frames hold less blur than they are said to.
    pub abutting: Option<Vec<SubExposure>>,
    /// How much of the time from one frame to the next each is said to be exposed.
    pub exposed: f32,
}

impl PairExposure {
    /// What to draw, given how sure it is from 0 to 1 that the frames hold their blur.
    pub fn chosen(&self, sureness: f32) -> Vec<SubExposure> {
        let Some(abutting) = &self.abutting else {
            return self.path.clone();
        };
        let mut parts = Vec::new();
        for (list, share) in [(&self.path, 1.0 - sureness), (abutting, sureness)] {
            if share > 0.0 {
                parts.extend(list.iter().map(|part| part.with_weight(part.weight * share)));
            }
        }
        parts
    }
}
