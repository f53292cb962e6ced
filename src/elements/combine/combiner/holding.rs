// SPDX-License-Identifier: MPL-2.0

//! Holds no more of upstream's buffers than it can spare.

use super::Combiner;
use super::log::CopyReason;
use super::picture::{HeldPicture, Traits};
use super::rendering::Rendering;
use crate::bridge::failure::Failure;
use crate::bridge::video::pools::Use;
use crate::elements::action::Action;

impl Combiner {
    /// For an allocation query.
    pub fn ask_for_buffers(&mut self) -> Result<Use, Failure> {
        if self.budget.grant.is_scarce() {
            self.release_upstream()?;
        }
        let (held, reads_pixels) = self.budget.ask();
        self.log.buffer_budget(held);
        Ok(Use { held, reads_pixels, can_copy: self.can_blend() })
    }

    /// Gives every buffer back to upstream, and keeps copies.
    pub fn release_upstream(&mut self) -> Result<(), Failure> {
        self.give_back(0)
    }

    pub(super) fn keep_to_budget(&mut self) -> Result<(), Failure> {
        self.give_back(self.budget.grant.allowed().map_or(usize::MAX, |allowed| allowed as usize))
    }

    /// Once a frame's outputs are out, keeps to what upstream has granted, and asks for more if
    /// that took copies.
    pub(super) fn relieve_upstream(&mut self) -> Result<Option<Action>, Failure> {
        let held = self.pictures.count() as u32 + u32::from(self.borrowed().1);
        self.keep_to_budget()?;
        let has_read = self.stats.has_read_pixels();
        Ok(self.budget.wants_more(held, has_read).then_some(Action::Reallocate))
    }

    /// The buffers of upstream's that are held: pictures, and perhaps one more as the last output.
    fn borrowed(&self) -> (Vec<HeldPicture>, bool) {
        let pictures = self.pictures.borrowed();
        let passed =
            self.previous.as_ref().and_then(|last| last.borrowed.and(last.passed.as_ref()));
        let has_more = passed.is_some_and(|id| pictures.iter().all(|picture| picture.id() != *id));
        (pictures, has_more)
    }

    /// Copies frames until only `allowed` of upstream's buffers are held, and none from a pool
    /// that is too small.
    fn give_back(&mut self, allowed: usize) -> Result<(), Failure> {
        let (pictures, has_more) = self.borrowed();
        let Some(Rendering { renderer, .. }) = &mut self.rendering else {
            return Ok(());
        };
        if !renderer.can_copy() {
            let is_scarce = pictures.iter().any(|picture| picture.traits().from_small_pool);
            drop(pictures);
            self.do_without(if is_scarce { allowed.min(1) } else { allowed });
            return Ok(());
        }
        let mut must_copy_previous = has_more && pictures.len() >= allowed;
        for (index, picture) in pictures.iter().enumerate() {
            let Traits { from_small_pool, pts, .. } = *picture.traits();
            if index >= allowed || from_small_pool {
                let reason =
                    if from_small_pool { CopyReason::PoolTooSmall } else { CopyReason::OverBudget };
                self.log.copied_frame(pts, reason);
                picture.detach(renderer.as_mut())?;
                self.stats.copied += 1;
                must_copy_previous |= !has_more;
            }
        }
        if let Some(previous) = &mut self.previous
            && previous
                .borrowed
                .take_if(|is_pool_too_small| *is_pool_too_small || must_copy_previous)
                .is_some()
        {
            previous.buffer = renderer.copy(&previous.buffer)?;
        }
        Ok(())
    }

    /// For frames that cannot be copied: lets go of those that are held only in case no other comes.
    fn do_without(&mut self, allowed: usize) {
        let is_over = |own: &Self| {
            let (pictures, has_more) = own.borrowed();
            pictures.len() + usize::from(has_more) > allowed
        };
        if is_over(self) {
            self.planner.drop_stand_ins();
        }
        if is_over(self) && self.borrowed().1 {
            self.previous = None;
        }
    }
}
