// SPDX-License-Identifier: MPL-2.0

//! Numbers as people write them, where a comma or a point can mark decimals or thousands.

use anyhow::{Result, bail};

/// What only ever marks thousands.
const SPACES: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

/// What is left of a text without the first of some units that it ends in.
pub fn strip_unit<'a>(text: &'a str, units: &[&str]) -> Option<&'a str> {
    units.iter().find_map(|unit| text.trim().strip_suffix(unit)).map(str::trim)
}

/// The same, or all of it.
pub fn without_unit<'a>(text: &'a str, units: &[&str]) -> &'a str {
    strip_unit(text, units).unwrap_or(text.trim())
}

/// The number, if the marks part its digits into thousands.
fn grouped(text: &str, marks: &[char]) -> Option<f64> {
    let groups: Vec<&str> = text.split(marks).collect();
    let (first, rest) = groups.split_first()?;
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && !rest.is_empty()
        && rest.iter().all(|group| group.len() == 3);
    groups.concat().parse::<u64>().ok().filter(|_| is_grouped).map(|number| number as f64)
}

/// With a comma or a point before its decimals.
pub fn decimal(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

/// `None` if it is no number. One such as `1,500` is refused, since it can be either of two.
pub fn number(text: &str) -> Result<Option<f64>> {
    let text = text.trim();
    if let Some((whole, fraction)) = grouped(text, &[',']).zip(decimal(text)) {
        bail!("{text} can mean {whole} or {fraction}. Write one of those");
    }
    Ok(decimal(text).or(grouped(text, &SPACES)).or(grouped(text, &[','])))
}

/// A whole number, in which any mark is one of thousands.
pub fn whole(text: &str) -> Option<i32> {
    let text = text.trim();
    let marked = || grouped(text, &SPACES).or(grouped(text, &[',', '.'])).map(|own| own as i32);
    text.parse().ok().or_else(marked)
}

/// The NTSC rate that a number such as 23.976 or 59.94 stands for, as its whole rate.
pub fn ntsc(rate: f64) -> Option<i32> {
    let nominal = (rate * 1.001).round();
    let is_ntsc = rate.fract() != 0.0 && nominal > 0.0 && (rate - nominal / 1.001).abs() < 0.005;
    is_ntsc.then_some(nominal as i32)
}

/// What is under the stroke of a fraction. Shutter speeds from 1/1000 on are round, as in
/// `1/1,250` or `1/2.000`, and those with three decimals are NTSC's, as in `1/59,940`.
pub fn denominator(text: &str) -> Result<Option<f64>> {
    let text = text.trim();
    match (grouped(text, &[',', '.']), decimal(text)) {
        (Some(whole), _) if whole % 50.0 == 0.0 => Ok(Some(whole)),
        (_, Some(rate)) if ntsc(rate).is_some_and(|nominal| nominal >= 24) => Ok(Some(rate)),
        _ => number(text),
    }
}

/// A number or a fraction.
pub fn ratio(text: &str) -> Result<Option<f64>> {
    let Some((over, under)) = text.split_once(['/', '⁄']) else { return number(text) };
    let over = number(over)?;
    Ok(over.zip(denominator(under)?).map(|(over, under)| over / under))
}
