// SPDX-License-Identifier: MPL-2.0

//! Groups the votes around a cell into the few motions that its pixels may have.

use super::consistency::Weighted;
use super::votes::{Vote, Votes};
use crate::grid::{Grid, places};
use crate::layers::{CELL, Trajectory};
use crate::soft::falloff;
use crate::tuning::{
    CONFIDENT, CURVE_ALONE, CURVE_DOUBT, CURVE_GAIN, NEGLIGIBLE_SAY, SAME_MOTION, tolerance,
};
use crate::vector::Vector;

pub const MAX_CANDIDATES: usize = 6;

pub struct Candidate {
    pub trajectory: Trajectory,
    /// The way to the outer frame.
    pub outer: Vector,
    pub confidence: f32,
}

pub struct Voter {
    vote: Vote,
    /// From the cell's corner, in pixels.
    pub point: Vector,
    /// Its weight, less with the distance from the cell.
    say: f32,
    pub candidate: Option<usize>,
}

impl Voter {
    pub fn weight(&self) -> f32 {
        self.vote.weight
    }
}

/// Keep it for the next cell, and its memory is used again.
#[derive(Default)]
pub struct Ballot {
    pub voters: Vec<Voter>,
    pub candidates: Vec<Candidate>,
    /// The pixels from one node to the next.
    pub spacing: f32,
}

#[derive(Default, Clone, Copy)]
struct Mean {
    sum: Vector,
    weight: f32,
}

impl Mean {
    fn add(&mut self, Weighted { vector, confidence }: Weighted, weight: f32) {
        self.sum += vector * (confidence * weight);
        self.weight += confidence * weight;
    }

    /// With `otherwise` as one more value of this weight.
    fn or(self, otherwise: Vector, weight: f32) -> Vector {
        (self.sum + otherwise * weight) * (self.weight + weight).recip()
    }
}

impl Ballot {
    pub fn count(&mut self, votes: &Grid<Votes>, cell: (usize, usize)) {
        let nodes = CELL / votes.spacing as usize;
        // Nodes up to half a cell beyond its edges have a say.
        let span = |at: usize, count: usize| {
            (at * nodes).saturating_sub(nodes / 2)..count.min((at + 1) * nodes + nodes / 2)
        };
        let corner = Vector::new(cell.0 as f32, cell.1 as f32) * CELL as f32;
        self.spacing = votes.spacing;
        self.voters.clear();
        self.candidates.clear();
        let mut has_poor_match = false;
        places(span(cell.0, votes.columns), span(cell.1, votes.rows)).for_each(|place| {
            let point = votes.middle(place) - corner;
            let away = point * (CELL as f32).recip() - Vector::new(0.5, 0.5);
            let nearness = falloff(away.x) * falloff(away.y);
            has_poor_match |= votes[place].matches_poorly;
            for vote in votes[place].votes.into_iter().filter(|vote| vote.weight > 0.0) {
                self.voters.push(Voter {
                    vote,
                    point,
                    say: vote.weight * nearness,
                    candidate: None,
                });
            }
        });
        let total: f32 = self.voters.iter().map(|voter| voter.say).sum();
        while self.candidates.len() < MAX_CANDIDATES - 1 {
            let free = self.voters.iter().filter(|voter| voter.candidate.is_none());
            let left: f32 = free.clone().map(|voter| voter.say).sum();
            let Some(leader) = free.max_by(|a, b| a.say.total_cmp(&b.say)) else { break };
            if left < NEGLIGIBLE_SAY * total {
                break;
            }
            self.elect(leader.vote.vector);
        }
        // Lettering can be too thin for any patch to follow it.
        let has_rest = self
            .candidates
            .iter()
            .any(|candidate| candidate.trajectory.vector.size() < SAME_MOTION);
        if !has_rest && has_poor_match {
            self.candidates.push(Candidate {
                trajectory: Trajectory::default(),
                outer: Vector::ZERO,
                confidence: CONFIDENT,
            });
        }
    }

    /// Makes a candidate of the free votes that are near a vector.
    fn elect(&mut self, near: Vector) {
        let (mut vector, mut outer, mut accelerations) =
            (Mean::default(), Mean::default(), [Mean::default(); 2]);
        let tolerance = tolerance(near);
        let mut confidence = 0.0;
        for voter in &mut self.voters {
            let Voter { vote, say, .. } = *voter;
            if voter.candidate.is_none() && vote.vector.distance(near) <= tolerance {
                voter.candidate = Some(self.candidates.len());
                vector.add(Weighted { vector: vote.vector, confidence: 1.0 }, say);
                confidence += say * vote.confidence;
                outer.add(vote.outer, say);
                accelerations[0].add(vote.accelerations[0], say);
                accelerations[1].add(vote.accelerations[1], say);
            }
        }
        let confidence = confidence / vector.weight;
        let (doubt, vector) = (CURVE_DOUBT * vector.weight, vector.or(near, 1e-9));
        // One acceleration stands in for the other, in part, where only one is known.
        let [first, second] = accelerations;
        let known = |own: Mean, other: Mean| {
            own.or(other.or(Vector::ZERO, doubt) * CURVE_ALONE, doubt) * CURVE_GAIN
        };
        self.candidates.push(Candidate {
            trajectory: Trajectory {
                vector,
                accelerations: [known(first, second), known(second, first)],
            },
            confidence,
            outer: outer.or(-vector, doubt),
        });
    }
}
