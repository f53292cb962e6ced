// SPDX-License-Identifier: MPL-2.0

//! Trials of `scene-cut-threshold` on cuts, pans and fades made from camera footage.

use crate::clip::footage;
use crate::{ffmpeg, pipeline, table};

/// Clips are scaled to this square, and a shot is a window on that.
const SIDE: usize = 704;
const SHOT: (usize, usize) = (384, 216);
const TRIALS: usize = 400;

struct Maker {
    clips: Vec<Vec<u8>>,
    state: u64,
}

/// A frame of a clip, and the window's corner in it.
#[derive(Clone, Copy)]
struct Shot {
    clip: usize,
    frame: usize,
    x: usize,
    y: usize,
}

impl Maker {
    fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.state >> 33) as usize % bound
    }

    /// Leaves room for one more frame, and for a pan to the right.
    fn shot(&mut self, clip: usize) -> Shot {
        let frames = self.clips[clip].len() / (SIDE * SIDE);
        Shot {
            clip,
            frame: self.below(frames - 1),
            x: self.below(SIDE - SHOT.0 * 5 / 4),
            y: self.below(SIDE - SHOT.1),
        }
    }

    fn picture(&self, shot: Shot, gain: f64) -> Vec<u8> {
        let rows =
            self.clips[shot.clip][(shot.frame * SIDE + shot.y) * SIDE..].chunks(SIDE).take(SHOT.1);
        rows.flat_map(|row| &row[shot.x..][..SHOT.0])
            .map(|&tone| (f64::from(tone) * gain) as u8)
            .collect()
    }

    /// Two frames in a row, of the kind in this column of the table.
    fn pair(&mut self, column: usize) -> [Vec<u8>; 2] {
        let clip = self.below(self.clips.len());
        let first = self.shot(clip);
        let next = Shot { frame: first.frame + 1, ..first };
        let level = 1 + self.below(12);
        let (second, gains) = match column {
            0 => {
                let other = (clip + 1 + self.below(self.clips.len().max(2) - 1)) % self.clips.len();
                (self.shot(other), [1.0; 2])
            }
            1 => (
                Shot { y: (first.y + (SIDE - SHOT.1) / 2) % (SIDE - SHOT.1), ..self.shot(clip) },
                [1.0; 2],
            ),
            2 => (next, [1.0; 2]),
            3 => (Shot { x: first.x + 1 + self.below(SHOT.0 * 15 / 100), ..next }, [1.0; 2]),
            _ => (next, [level, level - 1].map(|twelfths| twelfths as f64 / 12.0)),
        };
        [self.picture(first, gains[0]), self.picture(second, gains[1])]
    }
}

pub fn trials() {
    let Some(first) = footage() else { return };
    let more = std::env::var("SHUTTER_MORE_FOOTAGE").unwrap_or_default();
    let paths =
        std::iter::once(first.as_str()).chain(more.split(':').filter(|path| !path.is_empty()));
    let clips = paths
        .map(|path| ffmpeg::decode(path, &format!("scale={SIDE}:{SIDE},format=gray"), 250))
        .collect();
    let mut maker = Maker { clips, state: 1 };
    let columns = [0, 1, 2, 3, 4].map(|column| {
        (0..TRIALS)
            .flat_map(|_| maker.pair(column))
            .map(gst::Buffer::from_slice)
            .collect::<Vec<_>>()
    });
    let caps =
        format!("video/x-raw,format=GRAY8,width={},height={},framerate=120/1", SHOT.0, SHOT.1)
            .parse()
            .unwrap();
    table(
        &format!("Scene cuts, in {TRIALS} trials of each kind from {} clips", maker.clips.len()),
        "Threshold | Missed: to another clip | Missed: within a clip | False: as shot | False: pan | False: fade",
    );
    for threshold in [0.1, 0.2, 0.3, 0.4, 0.5, 0.6] {
        let cells = columns.iter().enumerate().map(|(column, frames)| {
            let combine = format!("shuttercombine domain=signal framerate=60/1 shutter-angle=360 scene-cut-threshold={threshold}");
            let outputs = pipeline::outputs(&caps, frames, &combine);
            // A window with a cut is one frame, and says so: it was exposed for 1/120 s.
            let is_cut = |buffer: &&gst::Buffer| {
                let meta = gst::meta::CustomMeta::from_buffer(buffer, "GstShutterMeta").unwrap();
                meta.structure().get("time-scale") == Ok(120u32)
            };
            let found = outputs.iter().filter(is_cut).count();
            if column < 2 { TRIALS - found } else { found }.to_string()
        });
        println!("| {threshold} | {} |", cells.collect::<Vec<_>>().join(" | "));
    }
}
