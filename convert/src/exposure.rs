// SPDX-License-Identifier: MPL-2.0

//! How long each frame of the input was exposed, and who says so.

use std::fmt;
use std::ops::Range;

use shutter_containers::dji;
use shutter_containers::schedule::Schedule;
use shutter_containers::time::{SECOND, Time, seconds};
use shutter_types::Transfer;

use crate::cli::{Args, Fill, Shutter};
use crate::clip::Clip;
use crate::estimate::{ASSUMED, Estimate, Request};
use crate::report;
use crate::sidecar::Sidecar;
use crate::timeline::frame_time;
use crate::video::Pictures;

const META: &str = "GstShutterMeta";
/// The time scale of exposures that we state. It holds every common frame period exactly.
const TIME_SCALE: u32 = 36_000_000;

/// The exposure in a buffer's meta, in seconds.
pub fn stated(buffer: &gst::BufferRef) -> Option<f64> {
    let meta = gst::meta::CustomMeta::from_buffer(buffer, META).ok()?;
    let field = |name| meta.structure().get::<u32>(name).ok().map(f64::from);
    Some(field("units")? / field("time-scale")?)
}

fn state(buffer: &mut gst::BufferRef, seconds: f64) {
    if gst::meta::CustomMeta::from_buffer(buffer, META).is_err() {
        let _ = gst::meta::CustomMeta::add(buffer, META);
    }
    if let Ok(mut meta) = gst::meta::CustomMeta::from_mut_buffer(buffer, META) {
        let fields = meta.mut_structure();
        let units = (seconds * f64::from(TIME_SCALE)).round() as u32;
        fields.remove_field("sub-layer-units");
        fields.set("units", units);
        fields.set("time-scale", TIME_SCALE);
        if fields.has_field("frame-units") {
            fields.set("frame-units", units);
            fields.set("frame-time-scale", TIME_SCALE);
        }
    }
}

/// Takes the exposure out of a buffer's meta.
pub fn withdraw(buffer: &mut gst::BufferRef) {
    if let Ok(mut meta) = gst::meta::CustomMeta::from_mut_buffer(buffer, META) {
        meta.mut_structure().remove_fields(["units", "time-scale"]);
    }
}

pub fn remove_meta(buffer: &mut gst::BufferRef) {
    let _ = gst::meta::CustomMeta::from_mut_buffer(buffer, META).and_then(|meta| meta.remove());
}

/// Whether a buffer's meta has more of a say in the plan than by its exposure.
pub fn steers(buffer: &gst::BufferRef) -> bool {
    gst::meta::CustomMeta::from_buffer(buffer, META).is_ok_and(|meta| {
        ["hint-order", "preblend", "repeat"]
            .into_iter()
            .any(|name| meta.structure().has_field(name))
    })
}

/// Gives a frame a hint for an angle, unless it has one.
fn suggest_angle(buffer: &mut gst::BufferRef, degrees: f64) {
    if let Ok(mut meta) = gst::meta::CustomMeta::from_mut_buffer(buffer, META) {
        let fields = meta.mut_structure();
        if !fields.has_field("hint-order") {
            fields.set("hint-order", 0u64);
        }
        if !fields.has_field("hint-shutter-angle") {
            fields.set("hint-shutter-angle", degrees);
        }
    }
}

/// The shortest and the longest of some exposures.
#[derive(Debug, Clone, Copy)]
pub struct Extremes {
    shortest: f64,
    longest: f64,
}

impl Extremes {
    pub fn with(so_far: Option<Self>, seconds: f64) -> Option<Self> {
        let Self { shortest, longest } =
            so_far.unwrap_or(Self { shortest: seconds, longest: seconds });
        Some(Self { shortest: shortest.min(seconds), longest: longest.max(seconds) })
    }
}

pub fn written(seconds: f64) -> String {
    if seconds == 0.0 || seconds > 0.5 {
        return report::rounded(seconds, 3).to_string();
    }
    format!("1/{}", report::rounded(1.0 / seconds, if seconds > 0.01 { 2 } else { 0 }))
}

impl fmt::Display for Extremes {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (written(self.longest), written(self.shortest)) {
            (longest, shortest) if longest == shortest => write!(f, "{longest} s"),
            (longest, shortest) => write!(f, "{longest} to {shortest} s"),
        }
    }
}

/// The range that a stream states, and how it does.
pub fn in_stream(pictures: &Pictures) -> Option<String> {
    let from = if pictures.is_camcorder { "the stream's AVCHD data" } else { "the stream" };
    Some(format!("{} ({from})", pictures.exposures?))
}

/// The sources, in the order in which they count for each frame.
#[derive(Debug, Clone, Default)]
pub struct Exposure {
    given: Option<f64>,
    recorded: Option<Schedule>,
    estimated: Option<Schedule>,
    /// `None` leaves a frame exposed for as long as it lasts.
    assumed: Option<f64>,
    period: Time,
    description: Vec<String>,
}

impl Exposure {
    /// An estimate is made for a `range` of the clip's time, with its codes in `transfer`.
    pub fn find(clip: &Clip, args: &Args, range: Range<Time>, transfer: Option<Transfer>) -> Self {
        let period = frame_time(1, clip.video.rate);
        let mut exposure = Self { period, ..Self::default() };
        if let Some(given) = args.source_shutter {
            let time = match given {
                Shutter::Seconds(time) => time,
                Shutter::Degrees(degrees) => seconds(period) * degrees / 360.0,
            };
            if time > 1.01 * seconds(period) {
                report::warn(
                    "--source-shutter is longer than a frame, and is taken as 360 degrees",
                );
            }
            exposure.given = Some(time);
            exposure.description.push(format!("{} s (--source-shutter)", written(time)));
            return exposure;
        }
        let pictures = &clip.video.stream.pictures;
        if let Some(text) = in_stream(pictures) {
            exposure.description.push(text);
            if pictures.without_exposure == 0 {
                return exposure;
            }
        }
        match recorded(clip) {
            Some((schedule, from)) => exposure.use_schedule(schedule, &from, clip),
            None if args.fill == Fill::None => exposure.description.push(taken_as(360.0)),
            None => {
                let request = Request { range, transfer, detects_repeats: !args.no_detect_repeats };
                exposure.use_estimate(Estimate::find(clip, &request));
            }
        }
        exposure
    }

    fn use_estimate(&mut self, estimate: Option<Estimate>) {
        self.assumed = Some(seconds(self.period) * ASSUMED / 360.0);
        self.description.extend(estimate.as_ref().map(Estimate::to_string));
        if estimate.as_ref().is_none_or(|estimate| estimate.is_partial) {
            self.description.push(taken_as(ASSUMED));
        }
        self.estimated = estimate.map(|estimate| estimate.schedule);
    }

    /// No frame's is shorter, in seconds.
    pub fn shortest(&self, clip: &Clip) -> f64 {
        let stated = clip.video.stream.pictures.exposures.map(|stated| stated.shortest);
        let schedules = self.recorded.iter().chain(&self.estimated);
        let scheduled = schedules.flat_map(|all| &all.entries).map(|entry| entry.seconds);
        let others = scheduled.chain(stated).chain(self.assumed);
        self.given.unwrap_or_else(|| others.fold(seconds(self.period), f64::min))
    }

    /// Whether some frames' exposure is an estimate.
    pub fn is_estimated(&self) -> bool {
        self.estimated.is_some()
    }

    fn use_schedule(&mut self, schedule: Schedule, from: &str, clip: &Clip) {
        let all = schedule.entries.iter().map(|entry| entry.seconds);
        let mut text = match all.fold(None, Extremes::with) {
            Some(extremes) => format!("{extremes} ({from})"),
            None => return,
        };
        if schedule.end + 2 * SECOND < clip.video.end {
            text += &format!(
                ", whose last value holds from {}",
                report::time(schedule.end - clip.start)
            );
        }
        self.description.push(text);
        self.recorded = Some(schedule);
    }

    /// Gives the frame at a time of the input its exposure.
    pub fn stamp(&self, buffer: &mut gst::BufferRef, time: Time) {
        // This is in the parser's time, and the output has a grid of its own.
        if let Ok(mut meta) = gst::meta::CustomMeta::from_mut_buffer(buffer, META) {
            meta.mut_structure().remove_field("hint-start");
        }
        if self.given.is_some() || stated(buffer).is_none() {
            // Looking at the frame's middle forgives rounded times.
            let schedule = self.recorded.as_ref().or(self.estimated.as_ref());
            let scheduled = schedule.and_then(|all| all.at(time + self.period / 2));
            self.given.or(scheduled).or(self.assumed).inspect(|&seconds| state(buffer, seconds));
        }
        // The combiner adds blur to frames that no camera exposed only if it is asked to.
        if stated(buffer) == Some(0.0) {
            suggest_angle(buffer, 180.0);
        }
    }
}

fn taken_as(degrees: f64) -> String {
    format!("not stated, so taken as {degrees} degrees")
}

impl fmt::Display for Exposure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.description.join("; elsewhere "))
    }
}

/// The first of the camera's own records that holds an exposure, and its name.
fn recorded(clip: &Clip) -> Option<(Schedule, String)> {
    if let Some(schedule) = clip.source.header.telemetry.clone()
        && let Some(schedule) = usable(schedule, "the GoPro telemetry track (GPMF)")
    {
        return Some((schedule, "GoPro telemetry".into()));
    }
    let Sidecar { name, bytes } = Sidecar::of(&clip.source.path)?;
    let mut schedule = dji::read(&bytes);
    // Its times count from the first frame.
    schedule.entries.iter_mut().for_each(|entry| entry.start += clip.video.start);
    schedule.end += clip.video.start;
    if schedule.entries.is_empty() {
        report::warn(format!("{name} states no exposure: it is damaged, or no DJI sidecar"));
        return None;
    }
    Some((usable(schedule, &name)?, format!("DJI sidecar {name}")))
}

fn usable(schedule: Schedule, name: &str) -> Option<Schedule> {
    let is_usable = !schedule.entries.is_empty();
    if let Some(damage) = &schedule.damage {
        let outcome = if is_usable { "The rest of it is used" } else { "It is not used" };
        report::warn(format!("{name} is damaged: {damage}. {outcome}"));
    }
    is_usable.then_some(schedule)
}
