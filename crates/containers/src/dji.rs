// SPDX-License-Identifier: MPL-2.0

//! The exposures and the colour mode in the subtitles that DJI's drones write, in a file beside a
//! clip or in a track of it.
//!
//! By model, a cue says `[shutter : 1/80.0]`, `Shutter:80`, `TV:80` or `SS 80` for 1/80 s.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::profile::Profile;
use super::schedule::{Entry, Schedule};
use super::time::{Time, from_seconds};

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is a constant")
}

static CLOCK: LazyLock<Regex> = LazyLock::new(|| pattern(r"^\s*(\d+):(\d+):(\d+(?:[.,]\d+)?)"));
static KEY: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)\b(?:shutter|ss|tv)\b[\s:=]*"));
/// Every model states this too, and subtitles that happen to say "TV 2" do not.
static SENSITIVITY: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)\biso\b"));
/// Something must follow the number, or the file may have been cut in the middle of it.
static VALUE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"^(?:(\d+)\s*/\s*)?(\d+(?:[.,]\d+)?)("|\s|,\s|[\]<;])"#));
static COLOUR_MODE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?i)\bcolor_md[ \t]*[:=][ \t]*([\w-]+(?: +m\b)?)[\s\],<]"));

/// All that counts is ASCII, which UTF-8, UTF-16, UTF-32 and the code pages spell alike but for
/// zero bytes. So no encoding has to be guessed.
fn ascii(bytes: &[u8]) -> String {
    let letter = |&byte: &u8| if byte.is_ascii() { char::from(byte) } else { ' ' };
    let text: String = bytes.iter().filter(|&&byte| byte != 0).map(letter).collect();
    text.replace("\r\n", "\n").replace('\r', "\n")
}

fn number(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok()
}

fn clock(text: &str) -> Option<Time> {
    let parts = CLOCK.captures(text)?;
    let (hours, minutes) = (number(&parts[1])?, number(&parts[2])?);
    Some(from_seconds((hours * 60.0 + minutes) * 60.0 + number(&parts[3])?))
}

fn exposure(text: &str) -> Option<f64> {
    let parts = VALUE.captures(text)?;
    let value = number(&parts[2])?;
    let seconds = match parts.get(1) {
        Some(numerator) => number(numerator.as_str())? / value,
        None if &parts[3] == "\"" => value,
        None => 1.0 / value,
    };
    Schedule::is_plausible(seconds).then_some(seconds)
}

/// A cue whose exposure has not been seen yet.
struct Cue {
    line: usize,
    start: Time,
    end: Time,
}

pub fn read(bytes: &[u8]) -> Schedule {
    let mut schedule = Schedule::default();
    let mut open: Option<Cue> = None;
    let lacks_shutter = |cue: &Cue| format!("the cue at line {} states no shutter", cue.line);
    let all = ascii(bytes);
    if !SENSITIVITY.is_match(&all) && 2 * KEY.find_iter(&all).count() <= all.matches("-->").count()
    {
        return schedule;
    }
    for (line, text) in (1..).zip(all.split_inclusive('\n')) {
        if let Some((start, end)) = text.split_once("-->") {
            if let Some(cue) = &open {
                schedule.note_damage(|| lacks_shutter(cue));
            }
            open = clock(start).zip(clock(end)).map(|(start, end)| Cue { line, start, end });
            if open.is_none() {
                schedule.note_damage(|| format!("line {line} has no valid time"));
            }
        } else if let Some(key) = KEY.find(text) {
            match (open.take(), exposure(&text[key.end()..])) {
                (Some(Cue { start, end, .. }), Some(seconds)) => {
                    schedule.add(Entry { start, seconds }, end);
                }
                (None, _) => schedule.note_damage(|| format!("line {line} is in no cue")),
                (_, None) => schedule.note_damage(|| format!("line {line} has no valid shutter")),
            }
        }
    }
    if let Some(cue) = &open {
        schedule.note_damage(|| lacks_shutter(cue));
    }
    schedule.entries.sort_by_key(|entry| entry.start);
    schedule
}

/// The exposure in the text of one cue. `None` if it is not one of DJI's.
pub fn of_cue(bytes: &[u8]) -> Option<f64> {
    let text = ascii(bytes) + "\n";
    exposure(&text[KEY.find(&text).filter(|_| SENSITIVITY.is_match(&text))?.end()..])
}

/// A camera cannot change it while it records, so the first cue that has one counts.
pub fn profile(bytes: &[u8]) -> Option<Profile> {
    Profile::of_dji(&COLOUR_MODE.captures(&ascii(bytes))?[1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::SECOND;

    fn cues(first: &str, second: &str) -> String {
        format!(
            "1\n00:00:00,000 --> 00:00:01,000\n{first}\n\n2\n00:00:01,000 --> 00:00:02,000\n{second}\n"
        )
    }

    #[test]
    fn every_layout_is_read() {
        for (text, seconds) in [
            ("[iso : 100] [shutter : 1/80.0] [fnum : 280]", 1.0 / 80.0),
            ("[iso: 220] [shutter: 1/8000.0]</font>", 1.0 / 8000.0),
            ("ISO:100 Shutter:60 EV: Fnum:2.2", 1.0 / 60.0),
            ("ISO:100 TV:50 EV: 0 IR:F2.8", 1.0 / 50.0),
            ("F/2.8, SS 30.15, ISO 260, H.S 0.00m/s", 1.0 / 30.15),
            ("F/2.8, SS 30,15, ISO 260", 1.0 / 30.15),
            ("F/2.8, SS 2\", ISO 100", 2.0),
        ] {
            let schedule = read(cues("SS 500, ISO 100", text).as_bytes());
            assert_eq!(schedule.damage, None, "{text}");
            assert_eq!(schedule.at(SECOND - 1), Some(1.0 / 500.0));
            assert_eq!(schedule.at(SECOND), Some(seconds), "{text}");
        }
    }

    #[test]
    fn encodings_and_line_ends_change_nothing() {
        let text = cues("F.PRY (2.7°), SS\u{a0}400, ISO 100", "SS 200");
        for end in ["\n", "\r\n", "\r"] {
            let text = format!("\u{feff}{}", text.replace('\n', end));
            for bytes in [
                text.clone().into_bytes(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().skip(1).flat_map(u16::to_be_bytes).collect(),
                text.chars().skip(1).map(|letter| letter as u8).collect(),
            ] {
                let schedule = read(&bytes);
                let seconds: Vec<f64> = schedule.entries.iter().map(|e| e.seconds).collect();
                assert_eq!((seconds, schedule.damage), (vec![1.0 / 400.0, 1.0 / 200.0], None));
            }
        }
    }

    #[test]
    fn the_colour_mode_is_read_however_it_is_spelt() {
        let d_log = Some(Profile::Known(shutter_types::Transfer::DLog));
        let d_log_m = Some(Profile::Unknown("D-Log M".into()));
        for (text, expected) in [
            ("[ev : 0] [color_md : d_log] [focal_len : 240]", &d_log),
            ("[color_md: D-Log]", &d_log),
            ("[color_md: dlog_m]", &d_log_m),
            ("[color_md : d_log_m]", &d_log_m),
            ("[color_md : D-Log M]", &d_log_m),
            ("[color_md : default]", &None),
        ] {
            assert_eq!(&profile(cues(text, "").as_bytes()), expected, "{text}");
        }
        // It may have gone on with "_m".
        assert_eq!(profile(b"[color_md : d_log"), None);
    }

    #[test]
    fn a_films_subtitles_state_no_exposure() {
        assert!(read(cues("Is it on TV 2 tonight?", "No.").as_bytes()).entries.is_empty());
    }

    #[test]
    fn damage_is_named_and_the_rest_is_kept() {
        for (text, damage) in [
            (cues("SS 400, ISO", "SS 0, ISO"), "line 7 has no valid shutter"),
            (cues("SS 400, ISO", "SS 40").trim_end().to_owned(), "line 7 has no valid shutter"),
            (cues("SS 400, ISO", "F/2"), "the cue at line 6 states no shutter"),
            (cues("SS 400, ISO", "SS 50").replace("00:00:02", "x"), "line 6 has no valid time"),
        ] {
            let schedule = read(text.as_bytes());
            assert_eq!(schedule.damage.as_deref(), Some(damage));
            assert_eq!(schedule.at(2 * SECOND), Some(1.0 / 400.0));
        }
    }
}
