// SPDX-License-Identifier: MPL-2.0

//! Numbers and names as people type them.

use anyhow::{Context, Result, bail};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use shutter_containers::time::{Time, from_seconds};
use shutter_types::Transfer;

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

fn decimal(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").parse().ok()
}

fn decimal_or_fraction(text: &str) -> Option<f64> {
    match text.split_once('/') {
        Some((numerator, denominator)) => Some(decimal(numerator)? / decimal(denominator)?),
        None => decimal(text),
    }
}

pub fn rate(text: &str) -> Result<Rate> {
    let text = text.trim().to_lowercase();
    let terms = match text.trim_end_matches("fps") {
        "source" => return Ok(Rate::Source),
        "half" => return Ok(Rate::Half),
        number => match number.split_once('/') {
            Some((num, den)) => num.trim().parse().ok().zip(den.trim().parse().ok()),
            None => decimal(number).filter(|fps| (0.001..1e6).contains(fps)).map(rate_terms),
        },
    };
    let terms = terms.filter(|&(num, den)| num > 0 && den > 0);
    let help = "a rate is a positive number, such as 24 or 24000/1001, or \"source\" or \"half\"";
    terms.map(|terms| Rate::Fixed(terms.into())).context(help)
}

/// 23.976, 23.98 and 29.97 are how people write the NTSC rates.
fn rate_terms(fps: f64) -> (i32, i32) {
    let nominal = (fps * 1.001).round();
    let is_ntsc = fps.fract() != 0.0 && nominal > 0.0 && (fps - nominal / 1.001).abs() < 0.005;
    if is_ntsc { (nominal as i32 * 1000, 1001) } else { ((fps * 1e3).round() as i32, 1000) }
}

fn degrees(text: &str) -> Option<f64> {
    decimal(
        ["°", "degrees", "deg"].iter().fold(text.trim(), |text, unit| text.trim_end_matches(unit)),
    )
}

pub fn angle(text: &str) -> Result<f64> {
    let degrees = degrees(text).filter(|angle| (0.0..=3600.0).contains(angle));
    degrees.context("an angle is 0 to 3600 degrees")
}

pub fn shutter(text: &str) -> Result<Shutter> {
    let text = text.trim();
    let seconds = match (text.strip_suffix("ms"), text.strip_suffix('s')) {
        (Some(number), _) => decimal(number).map(|milliseconds| milliseconds / 1e3),
        (_, Some(number)) => decimal_or_fraction(number),
        _ => decimal_or_fraction(text).filter(|_| text.contains('/')),
    };
    let is_bare = decimal(text).is_some();
    match (seconds, degrees(text)) {
        (Some(seconds), _) if (0.0..=60.0).contains(&seconds) => Ok(Shutter::Seconds(seconds)),
        (_, Some(number)) if is_bare && number > 0.0 && number < 1.0 => {
            bail!("write {text}s for seconds, or {text}deg for an angle")
        }
        (_, Some(degrees)) if (0.0..=360.0).contains(&degrees) => Ok(Shutter::Degrees(degrees)),
        _ => bail!("an exposure is a time such as 1/1000, or an angle of 0 to 360 degrees"),
    }
}

pub fn speed(text: &str) -> Result<f64> {
    let factor = decimal_or_fraction(text.trim().trim_end_matches(['x', '×']));
    factor.filter(|factor| (0.001..=10_000.0).contains(factor)).context("a speed is 0.001 to 10000")
}

pub fn time(text: &str) -> Result<Time> {
    let parts: Vec<&str> = text.trim().trim_end_matches('s').split(':').collect();
    let add = |sum: f64, part: &&str| {
        decimal(part).filter(|number| (0.0..1e8).contains(number)).map(|n| sum * 60.0 + n)
    };
    let seconds = parts.iter().try_fold(0.0, add).filter(|_| parts.len() <= 3);
    seconds.map(from_seconds).context("a time is in seconds, or as in 1:30.5 or 1:02:03")
}

pub fn quality(text: &str) -> Result<Quality> {
    if text.trim().eq_ignore_ascii_case("lossless") {
        return Ok(Quality::Lossless);
    }
    let factor = decimal(text).filter(|factor| (0.0..=51.0).contains(factor));
    factor.map(Quality::RateFactor).context("a quality is 0 (best) to 51, or \"lossless\"")
}

pub fn transfer() -> impl TypedValueParser<Value = Transfer> {
    let value = |transfer: Transfer| PossibleValue::new(transfer.nick()).alias(transfer.name());
    PossibleValuesParser::new(Transfer::ALL.map(value))
        .try_map(|text| Transfer::named(&text).context("no such curve"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_are_read_as_people_type_them() {
        for (text, terms) in [
            ("24", (24, 1)),
            ("1", (1, 1)),
            (" 25.0 fps", (25, 1)),
            ("12,5", (25, 2)),
            ("23.976", (24_000, 1001)),
            ("23.98", (24_000, 1001)),
            ("29,97", (30_000, 1001)),
            ("119.88", (120_000, 1001)),
            ("24000/1001", (24_000, 1001)),
        ] {
            assert_eq!(rate(text).ok(), Some(Rate::Fixed(terms.into())), "{text}");
        }
        assert!(["0", "-24", "24/0", "fast", "NaN", ""].iter().all(|text| rate(text).is_err()));
    }

    #[test]
    fn an_exposure_is_a_time_or_an_angle_and_never_a_guess() {
        for text in ["1/1000", "1/1000 s", "1ms", "0,001s"] {
            assert_eq!(shutter(text).ok(), Some(Shutter::Seconds(0.001)), "{text}");
        }
        for text in ["180", "180°", "180 deg", "180 degrees"] {
            assert_eq!(shutter(text).ok(), Some(Shutter::Degrees(180.0)), "{text}");
        }
        assert!(["0.001", "1000", "1/0", "-1/50", ""].iter().all(|text| shutter(text).is_err()));
    }

    #[test]
    fn times_are_seconds_or_clocks() {
        for (text, seconds) in [("90", 90.0), ("1:30,5", 90.5), ("1:02:03", 3723.0), ("2s", 2.0)] {
            assert_eq!(time(text).ok(), Some(from_seconds(seconds)), "{text}");
        }
        assert!(["-1", "1:2:3:4", "", "inf"].iter().all(|text| time(text).is_err()));
    }
}
