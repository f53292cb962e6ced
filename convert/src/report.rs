// SPDX-License-Identifier: MPL-2.0

//! What the user is told. A closed pipe is no reason to stop converting.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write, stderr, stdout};
use std::sync::{LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};
use shutter_containers::time::{Time, seconds};

const STEPS: u64 = 1000;
/// The frames between two reports of progress in JSON, where the length is not known.
const FRAMES_A_REPORT: u64 = 25;

static STYLE: OnceLock<Style> = OnceLock::new();
static BAR: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);
static WARNED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
/// The step at which progress was last reported, if it is to be.
static LAST_REPORT: Mutex<Option<u64>> = Mutex::new(None);

#[derive(Debug, Clone, Copy, Default)]
pub struct Style {
    pub is_json: bool,
    /// Whether only warnings and errors are told.
    pub is_quiet: bool,
    /// Whether the standard output carries the video.
    pub is_piping: bool,
}

pub fn set_style(style: Style) {
    let _ = STYLE.set(style);
}

fn style() -> Style {
    STYLE.get().copied().unwrap_or_default()
}

fn warned() -> MutexGuard<'static, BTreeSet<String>> {
    WARNED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn last_report() -> MutexGuard<'static, Option<u64>> {
    LAST_REPORT.lock().unwrap_or_else(PoisonError::into_inner)
}

fn print(line: impl Display) -> io::Result<()> {
    let write = || {
        if style().is_piping { writeln!(stderr(), "{line}") } else { writeln!(stdout(), "{line}") }
    };
    match BAR.suspend(write) {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// For what was asked for, which a full disk must not lose in silence: named lines, or an object.
pub fn answer(lines: &[(&str, String)], object: &Value) -> io::Result<()> {
    if style().is_json {
        return print(object);
    }
    lines.iter().try_for_each(|(name, text)| print(format!("{:<9} {text}", format!("{name}:"))))
}

/// The same, for news of the work.
pub fn tell(lines: &[(&str, String)], object: &Value) {
    if !style().is_quiet {
        let _ = answer(lines, object);
    }
}

/// On the standard error, and as an object too.
fn complain(line: String, object: &Value) {
    let Style { is_json, is_piping, .. } = style();
    if is_json {
        let _ = print(object);
    }
    if !is_json || !is_piping {
        let _ = BAR.suspend(|| writeln!(stderr(), "{line}"));
    }
}

/// Each warning is given once for a clip, on one line.
pub fn warn(text: impl Display) {
    let text = text.to_string().trim_end_matches('.').replace(char::is_control, " ");
    if warned().insert(text.clone()) {
        complain(format!("Warning: {text}."), &json!({ "event": "warning", "text": text }));
    }
}

pub fn left_out(what_and_why: impl Display) {
    warn(format!("left out {what_and_why}"));
}

pub fn start_clip() {
    warned().clear();
}

pub fn error(text: impl Display) {
    end_progress();
    complain(format!("Error: {text}"), &json!({ "event": "error", "text": text.to_string() }));
}

/// Shows a bar, if this is a terminal. JSON has reports in its place.
pub fn start_progress(task: &'static str, has_length: bool) {
    start_quiet_progress(task, has_length);
    *last_report() = Some(u64::MAX).filter(|_| style().is_json);
}

/// The same, with nothing in JSON.
pub fn start_quiet_progress(task: &'static str, has_length: bool) {
    if style().is_json || style().is_quiet {
        return;
    }
    let template =
        if has_length { "{msg} {wide_bar} {percent:>3}%, {eta} left" } else { "{msg} frame {pos}" };
    if let Ok(style) = ProgressStyle::with_template(template) {
        BAR.set_style(style);
    }
    BAR.reset();
    BAR.set_length(STEPS);
    BAR.set_message(task);
    BAR.set_draw_target(indicatif::ProgressDrawTarget::stderr());
}

/// Of so many `frames`, and of the share that is `done` where that is known.
pub fn progress(frames: u64, done: Option<f64>) {
    let done = done.map(|done| done.clamp(0.0, 1.0));
    BAR.set_position(done.map_or(frames, |done| (done * STEPS as f64) as u64));
    let step = done.map_or(frames / FRAMES_A_REPORT, |done| (done * 100.0) as u64);
    if last_report().as_mut().is_some_and(|last| std::mem::replace(last, step) != step) {
        let done = done.map(|done| rounded(done, 3));
        tell(&[], &json!({ "event": "progress", "frames": frames, "done": done }));
    }
}

pub fn end_progress() {
    BAR.finish_and_clear();
}

/// With at most `places` decimals, and no zeros at the end.
pub fn rounded(number: f64, places: i32) -> f64 {
    (number * 10f64.powi(places)).round() / 10f64.powi(places)
}

pub fn time(time: Time) -> String {
    format!("{} s", rounded(seconds(time), 3))
}

pub fn rate(rate: gst::Fraction) -> String {
    let decimal = rounded(f64::from(rate.numer()) / f64::from(rate.denom()), 3);
    if rate.denom() == 1 { format!("{decimal} fps") } else { format!("{decimal} fps ({rate})") }
}

/// An exposure, without its unit.
pub fn exposure(seconds: f64) -> String {
    if seconds == 0.0 || seconds > 0.5 {
        return rounded(seconds, 3).to_string();
    }
    format!("1/{}", rounded(1.0 / seconds, if seconds > 0.01 { 2 } else { 0 }))
}

/// Such as "1 frame" or "2 frames".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
