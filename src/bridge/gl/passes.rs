// SPDX-License-Identifier: MPL-2.0

//! Which passes make a mean, and the programs and accumulators for them.

use shutter_pixels::blend::{Averaging, BATCH, whole_numbers};
use shutter_pixels::shader::{Pass, Shaders, Target};

use super::device::{Draw, Objects, Program, Texture};
use super::frame::Textures;

/// A frame and its weight.
pub type Term = (Textures, f64);

/// The running sums of a window. Keep it for the next one, and its textures are used again.
#[derive(Default)]
pub struct GlSums {
    /// The sum of the weights so far, or `None` when it is empty.
    weight: Option<f64>,
    layers: Vec<Texture>,
}

impl GlSums {
    pub fn clear(&mut self) {
        self.weight = None;
    }
}

pub struct Passes {
    shaders: Shaders,
    /// Each is made when it is first needed.
    programs: Vec<(Pass, Program)>,
    /// OpenGL ES cannot add to a float texture, so a fold writes these and swaps them with its window's.
    spare_layers: Vec<Texture>,
}

impl Passes {
    pub fn new(shaders: Shaders) -> Self {
        Self { shaders, programs: Vec::new(), spare_layers: Vec::new() }
    }

    /// Writes the mean of `terms` and of what `sums` holds, which is then empty. Without `out`, adds
    /// the terms to `sums` instead.
    pub fn blend(
        &mut self,
        gl: &mut Objects,
        averaging: Averaging,
        mut terms: &[Term],
        sums: &mut GlSums,
        out: Option<Textures>,
    ) -> Result<(), String> {
        let (shaders, planes) = (self.shaders, self.shaders.texels.planes());
        let targets =
            if planes > 1 { &[Target::Main, Target::Chroma][..] } else { &[Target::Main] };
        while !terms.is_empty() {
            let pass = |target| Pass { target, averaging, continues: sums.weight.is_some() };
            let fits = targets.iter().all(|&target| terms.len() <= shaders.capacity(pass(target)));
            if let Some(out) = out.filter(|_| fits) {
                for &target in targets {
                    let written = if target == Target::Main { &out[..1] } else { &out[1..planes] };
                    self.draw(gl, pass(target), terms, sums, written)?;
                }
                sums.clear();
                break;
            }
            // The last pass needs a frame of its own.
            let count =
                shaders.capacity(pass(Target::Sums)).min(terms.len() - usize::from(out.is_some()));
            self.fold(gl, pass(Target::Sums), &terms[..count], sums)?;
            terms = &terms[count..];
        }
        Ok(())
    }

    fn fold(
        &mut self,
        gl: &mut Objects,
        pass: Pass,
        terms: &[Term],
        sums: &mut GlSums,
    ) -> Result<(), String> {
        let most = self.shaders.capacity(Pass { continues: false, ..pass });
        gl.require(
            "GL_EXT_color_buffer_float",
            &format!("blend more than {most} of these frames"),
        )?;
        let count = self.shaders.layers(pass.averaging);
        while self.spare_layers.len() < count {
            self.spare_layers.push(gl.texture(glow::RGBA32F, self.shaders.texels.size(0))?);
        }
        let mut written = std::mem::take(&mut self.spare_layers);
        let drawn = self.draw(gl, pass, terms, sums, &written[..count]);
        std::mem::swap(&mut written, &mut sums.layers);
        self.spare_layers = written;
        sums.weight = Some(drawn?);
        Ok(())
    }

    /// Gives the weight of the window so far.
    fn draw(
        &mut self,
        gl: &mut Objects,
        pass: Pass,
        terms: &[Term],
        sums: &GlSums,
        targets: &[Texture],
    ) -> Result<f64, String> {
        let mut weights: [f32; BATCH] =
            std::array::from_fn(|at| terms.get(at).map_or(0.0, |term| term.1 as f32));
        let mut total =
            sums.weight.unwrap_or(0.0) + weights.into_iter().map(f64::from).sum::<f64>();
        // As on the processor, whole weights make a mean of codes exact.
        if !pass.continues
            && pass.target != Target::Sums
            && let Some((whole, sum)) = whole_numbers(weights, total)
        {
            weights = whole;
            total = sum.into();
        }
        let carried = if pass.continues { self.shaders.layers(pass.averaging) } else { 0 };
        let planes = self.shaders.planes_read(pass);
        let frames = terms.iter().flat_map(|(textures, _)| &textures[planes.clone()]);
        let inputs: Vec<Texture> = sums.layers[..carried].iter().chain(frames).copied().collect();
        let draw = Draw {
            program: self.program(gl, pass)?,
            inputs: &inputs,
            targets,
            size: self.shaders.texels.size(usize::from(pass.target == Target::Chroma)),
            weights: &weights[..terms.len()],
            total: total as f32,
        };
        gl.draw(&draw, None)?;
        Ok(total)
    }

    fn program(&mut self, gl: &mut Objects, pass: Pass) -> Result<Program, String> {
        if let Some(&(_, program)) = self.programs.iter().find(|(known, _)| *known == pass) {
            return Ok(program);
        }
        let program = gl.program(&self.shaders.blend(pass), &self.shaders.samplers(pass))?;
        self.programs.push((pass, program));
        Ok(program)
    }
}
