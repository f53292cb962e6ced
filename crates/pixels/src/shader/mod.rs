// SPDX-License-Identifier: MPL-2.0

//! The blend as GLSL, for OpenGL ES 3.0 and OpenGL 3.0. It only writes text, and calls no GL.
//!
//! Each program is a fragment shader that reads whole codes with `texelFetch`, and works in 32-bit
//! floats as `blend/reference.rs` does. Its constants come from the same [`Colour`].

mod curves;
mod texels;

use std::fmt::Write;

use shutter_types::Domain;

use super::blend::{Averaging, BATCH, CellGrid};
use crate::{Colour, Curve, Family};

pub use texels::Texels;

/// One triangle that covers the target.
pub const VERTEX: &str = "void main() {
    gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0);
}";

/// What a pass writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// The output's first plane.
    Main,
    /// Its other planes, all at once.
    Chroma,
    /// The accumulator.
    Sums,
}

/// All that sets one program of a format apart from the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pass {
    pub target: Target,
    pub averaging: Averaging,
    /// Whether it adds to an accumulator.
    pub continues: bool,
}

/// Writes the programs for frames of one format, size and colour.
#[derive(Debug, Clone, Copy)]
pub struct Shaders {
    pub texels: Texels,
    pub colour: Colour,
    /// The textures that one pass may read.
    pub units: usize,
}

/// A float that GLSL reads as one.
fn float(value: f64) -> String {
    format!("({value:.9e})")
}

impl Shaders {
    fn is_linear(&self, averaging: Averaging) -> bool {
        averaging == Averaging::In(Domain::Linear) && self.colour.curve != Curve::Gamma(1.0)
    }

    /// The float textures of an accumulator.
    pub fn layers(&self, averaging: Averaging) -> usize {
        if self.is_linear(averaging) || self.texels.spare.is_some() { 2 } else { 1 }
    }

    /// The planes of each frame that a pass reads. Light depends on all.
    pub fn planes_read(&self, pass: Pass) -> std::ops::Range<usize> {
        match pass.target {
            Target::Main if !self.is_linear(pass.averaging) => 0..1,
            Target::Chroma if !self.is_linear(pass.averaging) => 1..self.texels.planes(),
            _ => 0..self.texels.planes(),
        }
    }

    /// The most frames that a pass can read.
    pub fn capacity(&self, pass: Pass) -> usize {
        let carried = if pass.continues { self.layers(pass.averaging) } else { 0 };
        ((self.units - carried) / self.planes_read(pass).len().max(1)).min(BATCH)
    }

    /// The textures that a pass writes.
    pub fn outputs(&self, pass: Pass) -> usize {
        match pass.target {
            Target::Main => 1,
            Target::Chroma => self.texels.planes() - 1,
            Target::Sums => self.layers(pass.averaging),
        }
    }

    /// The names of a pass's samplers: the accumulator's, and then each frame's planes.
    pub fn samplers(&self, pass: Pass) -> Vec<String> {
        let layers = if pass.continues { self.layers(pass.averaging) } else { 0 };
        let planes = |frame| self.planes_read(pass).map(move |plane| sampler(frame, plane));
        let carried = (0..layers).map(|layer| format!("carried{layer}"));
        carried.chain((0..self.capacity(pass)).flat_map(planes)).collect()
    }

    /// Without the lines that name the version, and define `LOCATION(index)` for an output.
    pub fn blend(&self, pass: Pass) -> String {
        let mut source = declarations(&self.samplers(pass), self.outputs(pass));
        source += &self.constants(pass.averaging);
        if self.is_linear(pass.averaging) {
            source += &curves::functions(self.colour.curve);
            source += include_str!("light.glsl");
        } else {
            source += include_str!("signal.glsl");
        }
        source += &self.gather(pass);
        source
            + "void main() {\n    ivec2 at = ivec2(gl_FragCoord.xy);\n"
            + &self.results(pass)
            + "}\n"
    }

    fn constants(&self, averaging: Averaging) -> String {
        let Texels { family, depth, macropixel, width, height, .. } = self.texels;
        let (black, luma_codes, chroma_codes) = self.colour.range(depth);
        let (kr, kb) = self.colour.kr_kb;
        let weighs = self.texels.has_alpha && averaging != Averaging::Codes;
        let floats = [
            ("BLACK", black),
            ("LUMA_CODES", luma_codes),
            ("CHROMA_CODES", chroma_codes),
            ("NEUTRAL", f64::from(1 << (depth - 1))),
            ("KR", kr),
            ("KG", 1.0 - kr - kb),
            ("KB", kb),
        ];
        let mut text = format!(
            "const bool IS_YUV = {};\nconst bool WEIGHS_BY_ALPHA = {weighs};\n\
             const ivec2 MACROPIXEL = ivec2({}, {});\nconst ivec2 LAST = ivec2({width}, {height}) - 1;\n\
             uniform int count;\nuniform float weights[{BATCH}];\nuniform float total;\n\
             struct Sums {{ vec4 first; vec4 second; }};\n",
            family == Family::Yuv,
            macropixel.0,
            macropixel.1,
        );
        for (name, value) in floats {
            let _ = writeln!(text, "const float {name} = {};", float(value));
        }
        text
    }

    /// A function that sums the frames at a pixel. OpenGL ES 3.0 cannot loop over samplers.
    fn gather(&self, pass: Pass) -> String {
        let layers = if pass.continues { self.layers(pass.averaging) } else { 0 };
        let carried = |layer| match layer < layers {
            true => format!("texelFetch(carried{layer}, at, 0)"),
            false => "vec4(0.0)".into(),
        };
        let codes = |frame| self.texels.read(frame, self.planes_read(pass));
        let mut text = format!(
            "Sums gather(ivec2 at, out vec4 anchor) {{\n    Sums sums = Sums({}, {});\n    \
             anchor = {};\n    add(sums, anchor, weights[0]);\n",
            carried(0),
            carried(1),
            codes(0),
        );
        for frame in 1..self.capacity(pass) {
            let _ = writeln!(
                text,
                "    if (count > {frame}) add(sums, {}, weights[{frame}]);",
                codes(frame)
            );
        }
        text + "    return sums;\n}\n\
            vec4 mean(ivec2 at) {\n    vec4 anchor;\n    Sums sums = gather(at, anchor);\n    \
            return finish(sums, anchor);\n}\n"
    }

    fn results(&self, pass: Pass) -> String {
        let (start, planes) = match pass.target {
            Target::Sums => {
                let second =
                    if self.outputs(pass) > 1 { "    result1 = sums.second;\n" } else { "" };
                return format!(
                    "    vec4 anchor;\n    Sums sums = gather(at, anchor);\n    result0 = sums.first;\n{second}"
                );
            }
            Target::Main => ("    vec4 codes = mean(at);\n", 0..1),
            Target::Chroma if self.is_linear(pass.averaging) => {
                (MEAN_OF_MACROPIXEL, 1..self.texels.planes())
            }
            Target::Chroma => {
                ("    vec4 codes = mean(at * MACROPIXEL);\n", 1..self.texels.planes())
            }
        };
        let lines = planes
            .enumerate()
            .map(|(index, plane)| format!("    result{index} = {};\n", self.texels.write(plane)));
        [start.to_owned()].into_iter().chain(lines).collect()
    }

    /// Writes the sum of each cell of a thumbnail as the low three bytes of a word. It reads the
    /// first plane of one frame.
    pub fn thumbnail(&self) -> String {
        let Texels { width, height, family, .. } = self.texels;
        let grid = CellGrid::new(width, height);
        let list =
            |places: &[usize]| places.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
        format!(
            "{}const ivec2 MACROPIXEL = ivec2(1);
const int COLUMNS[] = int[]({});
const int ROWS[] = int[]({});
void main() {{
    int sum = 0;
    for (int step = 0; step < {}; step++) {{
        ivec2 at = ivec2(COLUMNS[int(gl_FragCoord.x)] + step, ROWS[int(gl_FragCoord.y)]);
        sum += int({}[{}]);
    }}
    result0 = vec4((ivec3(sum) >> ivec3(0, 8, 16)) & 255, 0) / 255.0;
}}
",
            declarations(&[sampler(0, 0)], 1),
            list(&grid.columns),
            list(&grid.rows),
            grid.run,
            self.texels.read(0, 0..1),
            usize::from(family == Family::Rgb),
        )
    }
}

/// At an odd edge, the last pixel stands in for the missing one.
const MEAN_OF_MACROPIXEL: &str = "    vec4 codes = vec4(0.0);
    for (int pixel = 0; pixel < MACROPIXEL.x * MACROPIXEL.y; pixel++) {
        codes += mean(min(at * MACROPIXEL + ivec2(pixel % MACROPIXEL.x, pixel / MACROPIXEL.x), LAST));
    }
    codes /= float(MACROPIXEL.x * MACROPIXEL.y);
";

pub fn sampler(frame: usize, plane: usize) -> String {
    format!("frame{frame}_{plane}")
}

pub fn output(index: usize) -> String {
    format!("result{index}")
}

fn declarations(samplers: &[String], outputs: usize) -> String {
    let samplers = samplers.iter().map(|name| format!("uniform highp sampler2D {name};\n"));
    let outputs =
        (0..outputs).map(|index| format!("LOCATION({index}) out vec4 {};\n", output(index)));
    ["precision highp float;\nprecision highp int;\n".to_owned()]
        .into_iter()
        .chain(samplers)
        .chain(outputs)
        .collect()
}
