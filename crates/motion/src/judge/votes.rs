// SPDX-License-Identifier: MPL-2.0

//! What motion each node speaks for. An occluded node has no match, and takes a neighbour's.

use super::consistency::{Judged, Weighted};
use crate::field::Field;
use crate::grid::Grid;
use crate::soft::falloff;
use crate::tuning::{CONFIDENT, POOR_MATCH, TONE_EDGE, VOUCHED};
use crate::vector::Vector;

const DIRECTIONS: [(isize, isize); 8] =
    [(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)];

#[derive(Debug, Clone, Copy, Default)]
pub struct Vote {
    pub vector: Vector,
    pub weight: f32,
    pub confidence: f32,
    pub outer: Weighted,
    /// At this frame and at the other.
    pub accelerations: [Weighted; 2],
}

/// A node's own, and that of the neighbour that it may be a part of.
#[derive(Debug, Clone, Copy)]
pub struct Votes {
    pub votes: [Vote; 2],
    pub matches_poorly: bool,
}

pub fn cast(field: &Field, judged: &Grid<Judged>, opposite: &Grid<Judged>) -> Grid<Votes> {
    let own = field.map(|place, node| {
        let Judged { confidence, outer, acceleration } = judged[place];
        let mut later = opposite.nearest(field.middle(place) + node.vector).acceleration;
        later.confidence *= confidence.unwrap_or(0.0);
        // One blank patch matches any other, however far off.
        let evidence = falloff(node.vector.size() / (VOUCHED * (node.contrast + 1.0)));
        Vote {
            vector: node.vector,
            weight: confidence.map_or(CONFIDENT / 2.0, |own| own * evidence).max(1e-3),
            confidence: confidence.unwrap_or(CONFIDENT),
            outer,
            accelerations: [acceleration, later],
        }
    });
    own.map(|place, &vote| {
        let doubt = 1.0 - vote.weight / CONFIDENT;
        let inherited = (doubt > 0.0).then(|| likest_neighbour(field, &own, place)).flatten();
        let inherited = inherited.map_or(Vote::default(), |near| Vote {
            weight: doubt,
            confidence: near.confidence / 2.0,
            ..near
        });
        Votes {
            votes: [vote, inherited],
            matches_poorly: judged[place].confidence.is_some()
                && field[place].mismatch() > POOR_MATCH,
        }
    })
}

/// Of the nearest confident nodes in each direction, the one that is most like this one in tone and
/// in its way to the outer frame.
fn likest_neighbour(field: &Field, votes: &Grid<Vote>, place: (usize, usize)) -> Option<Vote> {
    let outer = votes[place].outer;
    let mut best: Option<(f32, Vote)> = None;
    for (x, y) in DIRECTIONS {
        for steps in [1, 2, 3, 4, 6, 8, 11, 15] {
            let Some(near) = votes.step(place, (x * steps, y * steps)) else { break };
            let vote = &votes[near];
            if vote.weight < CONFIDENT {
                continue;
            }
            let tones: f32 = field[place].tone_distance(&field[near]);
            let unlikeness = steps as f32
                + 3.0 * tones / TONE_EDGE
                + outer.confidence * outer.vector.distance(vote.outer.vector);
            if best.is_none_or(|(least, _)| unlikeness < least) {
                best = Some((unlikeness, *vote));
            }
            break;
        }
    }
    best.map(|(_, vote)| vote)
}
