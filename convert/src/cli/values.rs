// SPDX-License-Identifier: MPL-2.0

//! Values as camera menus and spec sheets write them. What can mean two things is refused.

use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use shutter_containers::time::{Time, from_seconds};
use shutter_types::Transfer;

use super::number::{decimal, ntsc, number, ratio, strip_unit, whole, without_unit};
use crate::av::codec::VideoCodec;
use crate::av::pixel::Pixel;

const DEGREES: [&str; 6] = ["°", "º", "degrees", "degree", "deg", "d"];
const SECONDS: [&str; 8] = ["seconds", "second", "secs", "sec.", "sec", "s", "\"", "″"];
/// Heights that are written as rates are.
const HEIGHTS: [&str; 7] = ["480p", "576p", "720p", "1080p", "1440p", "2160p", "4320p"];
const LARGEST_SIDE: u32 = 16_384;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rate {
    Fixed(gst::Fraction),
    Source,
    Half,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shutter {
    Seconds(f64),
    /// Of the input's frame period.
    Degrees(f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quality {
    RateFactor(f64),
    Lossless,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Codec {
    H265,
    H264,
    ProRes,
    DnxHr,
    Ffv1,
    Av1,
    /// One of FFmpeg's encoders.
    Named(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Size {
    Exact(u32, u32),
    Width(u32),
    Height(u32),
    ShorterSide(u32),
}

pub fn rate(text: &str) -> Result<Rate> {
    match text.trim().to_lowercase().as_str() {
        "source" => Ok(Rate::Source),
        "half" => Ok(Rate::Half),
        _ => fixed_rate(text).map(Rate::Fixed),
    }
}

pub fn fixed_rate(text: &str) -> Result<gst::Fraction> {
    let text = text.trim().to_lowercase();
    ensure!(
        !HEIGHTS.contains(&text.as_str()),
        "{text} is a size, for --size. A rate is such as 24p"
    );
    if let Some(fields) = strip_unit(&text, &["i"]).and_then(decimal) {
        bail!("{text} can mean {fields} or {} frames a second. Write one of those", fields / 2.0);
    }
    let text = without_unit(&text, &["ndf", "df"]);
    let text = without_unit(text, &["fps", "frames/s", "f/s", "hz", "psf", "p"]);
    let of_number =
        |fps: f64| ntsc(fps).map_or(((fps * 1e3).round() as i32, 1000), |own| (own * 1000, 1001));
    let terms = match text.split_once(['/', ':']) {
        Some((over, under)) => whole(over).zip(whole(under)),
        None => match decimal(text).filter(|&fps| fps > 20.0 && ntsc(fps).is_some()) {
            Some(fps) => Some(fps),
            None => number(text)?,
        }
        .filter(|fps| (0.001..1e6).contains(fps))
        .map(of_number),
    };
    let terms = terms.filter(|&(over, under)| over > 0 && under > 0);
    let help = "a rate is a positive number, such as 24, 23.976 or 24000/1001";
    terms.map(Into::into).context(help)
}

pub fn angle(text: &str) -> Result<f64> {
    let degrees = number(without_unit(&text.to_lowercase(), &DEGREES))?;
    degrees.filter(|angle| (0.0..=3600.0).contains(angle)).context("an angle is 0 to 3600 degrees")
}

/// The seconds of a time that has a unit.
fn with_unit(text: &str) -> Result<Option<f64>> {
    let units: [(&[&str], f64); 3] =
        [(&["ms", "msec"], 1e3), (&["µs", "μs", "us"], 1e6), (&SECONDS, 1.0)];
    let found =
        units.into_iter().find_map(|(names, parts)| Some((strip_unit(text, names)?, parts)));
    let Some((count, parts)) = found else { return Ok(None) };
    Ok(ratio(without_unit(count, &["th"]))?.map(|count| count / parts))
}

pub fn shutter(text: &str) -> Result<Shutter> {
    let text = text.trim().to_lowercase();
    let seconds = match with_unit(&text)? {
        None if text.contains(['/', '⁄']) => ratio(without_unit(&text, &["th"]))?,
        seconds => seconds,
    };
    if let Some(seconds) = seconds.filter(|seconds| (0.0..=60.0).contains(seconds)) {
        return Ok(Shutter::Seconds(seconds));
    }
    let is_bare = strip_unit(&text, &DEGREES).is_none();
    match number(without_unit(&text, &DEGREES))? {
        Some(own) if is_bare && own > 0.0 && own < 1.0 => {
            bail!("write {text}s for seconds, or {text}deg for an angle")
        }
        Some(degrees) if (0.0..=360.0).contains(&degrees) => Ok(Shutter::Degrees(degrees)),
        _ => bail!("an exposure is a time such as 1/1000, or an angle of 0 to 360 degrees"),
    }
}

pub fn speed(text: &str) -> Result<f64> {
    let factor = match strip_unit(text, &["%"]) {
        Some(percent) => number(percent)?.map(|percent| percent / 100.0),
        None => ratio(text.trim().trim_matches(['x', 'X', '×']))?,
    };
    factor.filter(|factor| (0.001..=10_000.0).contains(factor)).context("a speed is 0.001 to 10000")
}

pub fn time(text: &str) -> Result<Time> {
    let text = text.trim().to_lowercase();
    let parts: Vec<&str> = without_unit(&text, &SECONDS).split([':', ';']).collect();
    ensure!(
        parts.len() < 4 && !text.contains(';'),
        "a timecode's frames are not taken. Write it as in 1:02:03.5"
    );
    let seconds = match parts[..] {
        [_] => in_units(&text)?,
        // Subtitles write 00:01:30,500, so here a comma comes before decimals.
        _ => parts
            .iter()
            .try_fold(0.0, |sum, part| Some(sum * 60.0 + decimal(part).filter(|own| *own >= 0.0)?)),
    };
    let seconds = seconds.filter(|seconds| (0.0..1e8).contains(seconds));
    seconds.map(from_seconds).context("a time is in seconds, or as in 1:30.5, 1:02:03 or 1m30s")
}

/// The seconds of a time such as `90`, `500ms` or `1h 2min 3s`.
fn in_units(mut text: &str) -> Result<Option<f64>> {
    let mut sum = 0.0;
    for (unit, seconds) in [("h", 3600.0), ("min", 60.0), ("m", 60.0)] {
        if let Some((count, rest)) =
            text.split_once(unit).filter(|(_, rest)| unit != "m" || !rest.starts_with('s'))
        {
            let Some(count) = number(count)? else { return Ok(None) };
            sum += count * seconds;
            text = if rest.trim().is_empty() { "0" } else { rest };
        }
    }
    let rest = match with_unit(text)? {
        None => number(text)?,
        rest => rest,
    };
    Ok(rest.map(|rest| sum + rest))
}

pub fn quality(text: &str) -> Result<Quality> {
    if text.trim().eq_ignore_ascii_case("lossless") {
        return Ok(Quality::Lossless);
    }
    let factor = decimal(text).filter(|factor| (0.0..=51.0).contains(factor));
    factor.map(Quality::RateFactor).context("a quality is 0 (best) to 51, or \"lossless\"")
}

/// In bits a second.
pub fn bitrate(text: &str) -> Result<u64> {
    ensure!(
        strip_unit(text, &["B/s", "Bps", "B"]).is_none(),
        "a B can mean bytes or bits. Write it as in 20 Mb/s"
    );
    let text = text.to_lowercase();
    let text = without_unit(&text, &["bits/s", "bit/s", "b/s", "bps", "bit", "b"]);
    let prefixes = [("k", 1e3), ("m", 1e6), ("g", 1e9)];
    let prefixed =
        prefixes.into_iter().find_map(|(name, size)| Some((strip_unit(text, &[name])?, size)));
    let bits = match prefixed {
        // Kilobits come in thousands, and have no decimals.
        Some((count, 1e3)) => {
            whole(count).map(f64::from).or(decimal(count)).map(|count| count * 1e3)
        }
        Some((count, size)) => number(count)?.map(|count| count * size),
        None => number(text)?.filter(|&bits| bits >= 1e5),
    };
    let bits = bits.filter(|bits| (1e3..=2e9).contains(bits));
    bits.map(|bits| bits as u64).context("a bit rate needs its unit, as in 20M, 8000k or 100 Mb/s")
}

pub fn size(text: &str) -> Result<Size> {
    let text = text.trim().to_lowercase();
    let side = |text: &str| {
        whole(text)
            .and_then(|own| u32::try_from(own).ok())
            .filter(|own| (2..=LARGEST_SIDE).contains(own))
    };
    let is_open = |text: &str| matches!(text.trim(), "" | "-1" | "-2");
    let size = match text.split_once(['x', '×', ':', '*']) {
        Some((width, height)) if is_open(height) => side(width).map(Size::Width),
        Some((width, height)) if is_open(width) => side(height).map(Size::Height),
        Some((width, height)) => {
            side(width).zip(side(height)).map(|(width, height)| Size::Exact(width, height))
        }
        None if text.ends_with('k') => bail!(
            "{text} is one size in cinemas and another on television. Write it as in 3840x2160"
        ),
        None if text == "uhd" => Some(Size::ShorterSide(2160)),
        None => strip_unit(&text, &["p"]).and_then(side).map(Size::ShorterSide),
    };
    size.context("a size is as in 1920x1080, 1280x, x720 or 1080p, with sides of up to 16384")
}

pub fn codec(text: &str) -> Result<Codec> {
    let text = text.trim().to_lowercase();
    Ok(match text.replace(['.', '-', ' '], "").as_str() {
        "h265" | "hevc" | "x265" => Codec::H265,
        "h264" | "avc" | "x264" => Codec::H264,
        "prores" => Codec::ProRes,
        "dnxhr" | "dnxhd" => Codec::DnxHr,
        "ffv1" => Codec::Ffv1,
        "av1" => Codec::Av1,
        _ if VideoCodec::named(&text).is_some() => Codec::Named(text),
        _ => bail!(
            "a codec is h265, h264, prores, dnxhr, ffv1, av1, or a video encoder that `ffmpeg -encoders` lists"
        ),
    })
}

pub fn pixel_format(text: &str) -> Result<Pixel> {
    let pixel = Pixel::named(&text.trim().to_lowercase()).filter(|pixel| pixel.is_plain());
    let pixel = pixel.context(
        "a pixel format is such as yuv420p or yuv422p10le. `ffmpeg -pix_fmts` lists them",
    )?;
    ensure!(
        pixel == pixel.without_range(),
        "write {:?}. The range stays the input's",
        pixel.without_range()
    );
    Ok(pixel)
}

pub fn transfer() -> impl TypedValueParser<Value = Transfer> {
    let value = |transfer: Transfer| PossibleValue::new(transfer.nick()).alias(transfer.name());
    PossibleValuesParser::new(Transfer::ALL.map(value))
        .try_map(|text| Transfer::named(&text).context("no such curve"))
}

#[cfg(test)]
mod tests;
