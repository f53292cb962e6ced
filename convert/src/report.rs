// SPDX-License-Identifier: MPL-2.0

//! What the user is told. A closed pipe is no reason to stop converting.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write, stderr, stdout};
use std::sync::{LazyLock, Mutex, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};
use shutter_containers::time::{Time, seconds};

const STEPS: u64 = 1000;
static BAR: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);
static WARNED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

pub fn fact(name: &str, text: impl Display) {
    let _ = fields(&[(name, text.to_string())]);
}

/// For where these lines are the result, and a full disk must not lose them in silence.
pub fn fields(all: &[(&str, String)]) -> io::Result<()> {
    let write =
        |(name, text): &(&str, String)| writeln!(stdout(), "{:<9} {text}", format!("{name}:"));
    match BAR.suspend(|| all.iter().try_for_each(write)) {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// Each warning is given once, on one line.
pub fn warn(text: impl Display) {
    let text = text.to_string().trim_end_matches('.').replace(char::is_control, " ");
    if WARNED.lock().unwrap_or_else(PoisonError::into_inner).insert(text.clone()) {
        let _ = BAR.suspend(|| writeln!(stderr(), "Warning: {text}."));
    }
}

pub fn left_out(what_and_why: impl Display) {
    warn(format!("left out {what_and_why}"));
}

pub fn error(text: impl Display) {
    end_progress();
    let _ = writeln!(stderr(), "Error: {text}");
}

/// Shows a bar, if this is a terminal.
pub fn start_progress(task: &'static str) {
    if let Ok(style) = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left") {
        BAR.set_style(style);
    }
    BAR.reset();
    BAR.set_length(STEPS);
    BAR.set_message(task);
    BAR.set_draw_target(indicatif::ProgressDrawTarget::stderr());
}

pub fn progress(done: f64) {
    BAR.set_position((done * STEPS as f64) as u64);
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
