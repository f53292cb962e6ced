// SPDX-License-Identifier: MPL-2.0

//! Brings pictures of any size, pixel format, range and matrix to one format.

use anyhow::{Context, Result};

use crate::av::filter::Filters;
use crate::av::picture::{Format, Picture};
use crate::av::pixel::Family;

pub struct Conform {
    target: Format,
    /// Filters that turn the picture, after which it has the target's sides.
    turn: Option<&'static str>,
    dithers: bool,
    /// The last picture, and what it became. A repeated one is converted once.
    last: Option<(Picture, Picture)>,
    filters: Option<(Filters, Format)>,
}

impl Conform {
    pub fn new(target: Format) -> Self {
        Self { target, turn: None, dithers: false, last: None, filters: None }
    }

    /// Where it takes bits away. Otherwise it rounds, which undoes a widening exactly.
    pub fn dithering(self) -> Self {
        Self { dithers: true, ..self }
    }

    pub fn turning(self, turn: Option<&'static str>) -> Self {
        Self { turn, ..self }
    }

    pub fn apply(&mut self, picture: &Picture) -> Result<Picture> {
        if let Some((_, result)) = self.last.as_ref().filter(|(last, _)| last.is(picture)) {
            return Ok(result.clone());
        }
        let own = picture.format;
        let chain = self.chain(&own);
        let mut result = picture.clone();
        if !chain.is_empty() {
            let (filters, _) = match self.filters.take().filter(|(_, format)| *format == own) {
                Some(known) => self.filters.insert(known),
                None => self.filters.insert((Filters::for_pictures(&own, &chain.join(","))?, own)),
            };
            filters.send_picture(result)?;
            result = filters.picture()?.context("a filter has kept a picture")?;
        }
        result.format = self.target;
        self.last = (!chain.is_empty()).then(|| (picture.clone(), result.clone()));
        Ok(result)
    }

    fn chain(&self, own: &Format) -> Vec<String> {
        let (target, mut chain) = (&self.target, Vec::new());
        let (mut size, mut fitted) = ((target.width, target.height), (target.width, target.height));
        // A side that is one too long for the chroma is cropped.
        let excess = own.width.wrapping_sub(size.0) | own.height.wrapping_sub(size.1);
        if self.turn.is_some() {
            (size, fitted) = ((own.width, own.height), (own.width, own.height));
        } else if excess == 1 {
            chain.push(format!("crop={}:{}:0:0:exact=1", size.0, size.1));
        } else if excess != 0 {
            fitted = fit(own, target);
        }

        let has_matrices =
            own.pixel.family() == Family::Yuv && target.pixel.family() == Family::Yuv;
        let matrices = match target.colour.matrix {
            // Without a label it is taken to be the same.
            None if has_matrices => [matrix_name(target); 2],
            _ if has_matrices => [own, target].map(matrix_name),
            _ if own.pixel.family() == Family::Yuv => [matrix_name(own); 2],
            _ => [matrix_name(target); 2],
        };
        let ranges = [own, target].map(|format| if format.is_full_range() { "pc" } else { "tv" });
        let is_scaled = self.turn.is_none() && excess > 1;
        if is_scaled
            || own.pixel != target.pixel
            || ranges[0] != ranges[1]
            || matrices[0] != matrices[1]
        {
            let ([from_range, to_range], [from_matrix, to_matrix]) = (ranges, matrices);
            let dither = if self.dithers { "auto" } else { "none" };
            chain.push(format!(
                "scale={}:{}:flags=bicubic+accurate_rnd+full_chroma_int+full_chroma_inp:sws_dither={dither}\
                 :in_range={from_range}:out_range={to_range}\
                 :in_color_matrix={from_matrix}:out_color_matrix={to_matrix},format={:?}",
                fitted.0, fitted.1, target.pixel
            ));
        }
        if fitted != size {
            chain.push(format!("pad={}:{}:-1:-1", size.0, size.1));
        }
        chain.extend(self.turn.map(String::from));
        if fitted != size || self.turn.is_some() {
            chain.push(format!("format={:?}", target.pixel));
        }
        chain
    }
}

/// The largest size within the target's that keeps a picture's shape.
fn fit(own: &Format, target: &Format) -> (u32, u32) {
    let wider = own.shape() / target.shape();
    let side = |whole: u32, share: f64| {
        let even = ((f64::from(whole) * share / 2.0).round() as u32).max(1) * 2;
        if share > 0.99 || even + 2 >= whole { whole } else { even }
    };
    (side(target.width, wider), side(target.height, wider.recip()))
}

/// The nearest that the scaler knows.
fn matrix_name(format: &Format) -> &'static str {
    match format.matrix() {
        4 => "fcc",
        5 | 6 => "bt601",
        7 => "smpte240m",
        9 | 10 => "bt2020",
        _ => "bt709",
    }
}
