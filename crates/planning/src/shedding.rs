// SPDX-License-Identifier: MPL-2.0

//! When a decoder that is too slow gets a sub-layer less, and when it gets it back.

use super::Time;

/// What sinks show without dropping it, by default.
const TOLERANCE: Time = Time::from_nanos(20_000_000);
/// Frames have to be late for this long, and no less so at its end.
const PERSISTENCE: Time = Time::from_nanos(250_000_000);
/// What was under way at a step is still late for about this long.
const SETTLING: Time = Time::SECOND;
/// No sink says how much room there is, so a step up is tried after this many seconds on time. One
/// that is taken back within the second number makes the next wait four times as long, up to the last.
const PATIENCE: (i128, i128, i128) = (4, 10, 128);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Down,
    Up,
}

#[derive(Debug, Default)]
pub struct Shedding {
    /// Since when frames have been late, and by how much they were then.
    late: Option<(Time, Time)>,
    on_time_since: Option<Time>,
    last_step: Option<(Time, Direction)>,
    setbacks: u32,
}

impl Shedding {
    /// Running time starts over.
    pub fn flush(&mut self) {
        *self = Self { setbacks: self.setbacks, ..Self::default() };
    }

    /// Notes that the frame of a running time was late `by` so much, and gives a step that `can_go`.
    pub fn note(
        &mut self,
        time: Time,
        by: Time,
        can_go: impl FnOnce(Direction) -> bool,
    ) -> Option<Direction> {
        if self.last_step.is_some_and(|(at, _)| time.distance(at) < SETTLING) {
            return None;
        }
        let step = if by > TOLERANCE { self.note_late(time, by) } else { self.note_on_time(time) };
        let step = step.filter(|&step| can_go(step))?;
        if let Some((at, Direction::Up)) = self.last_step.filter(|_| step == Direction::Down) {
            let was_soon = time - at < Time::SECOND * PATIENCE.1;
            self.setbacks = if was_soon { (self.setbacks + 1).min(3) } else { 0 };
        }
        (self.late, self.on_time_since, self.last_step) = (None, None, Some((time, step)));
        Some(step)
    }

    fn note_late(&mut self, time: Time, by: Time) -> Option<Direction> {
        self.on_time_since = None;
        let (since, first) = *self.late.get_or_insert((time, by));
        if time - since < PERSISTENCE {
            return None;
        }
        self.late = Some((time, by));
        (by + TOLERANCE > first).then_some(Direction::Down)
    }

    fn note_on_time(&mut self, time: Time) -> Option<Direction> {
        self.late = None;
        let seconds = (PATIENCE.0 << (2 * self.setbacks)).min(PATIENCE.2);
        (time - *self.on_time_since.get_or_insert(time) >= Time::SECOND * seconds)
            .then_some(Direction::Up)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The whole seconds at which a decoder with two sub-layers steps, given its lateness in ms.
    fn steps(seconds: i128, lateness: impl Fn(i128, bool) -> i128) -> Vec<(i128, Direction)> {
        let (mut shedding, mut is_shed, mut steps) = (Shedding::default(), false, Vec::new());
        for ms in (0..seconds * 1000).step_by(40) {
            let [time, by] = [ms, lateness(ms, is_shed)].map(|own| Time::MILLISECOND * own);
            if let Some(step) = shedding.note(time, by, |step| is_shed == (step == Direction::Up)) {
                is_shed = !is_shed;
                steps.push((ms / 1000, step));
            }
        }
        steps
    }

    #[test]
    fn a_hitch_that_is_caught_up_on_sheds_nothing() {
        assert_eq!(steps(10, |ms, _| if ms < 1000 { 0 } else { 400 - (ms - 1000) / 4 }), []);
    }

    #[test]
    fn a_decoder_that_stays_too_slow_is_tried_less_and_less_often() {
        let steps = steps(100, |_, is_shed| if is_shed { 0 } else { 50 });
        let ups = steps.iter().filter(|step| step.1 == Direction::Up).map(|step| step.0);
        // Each wait of 4, 16 and 64 s comes after two times of settling and one of being late.
        assert_eq!((steps[0], ups.collect::<Vec<_>>()), ((0, Direction::Down), vec![5, 23, 89]));
    }
}
