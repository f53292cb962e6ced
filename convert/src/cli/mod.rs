// SPDX-License-Identifier: MPL-2.0

//! The command line.

mod values;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::{CommandFactory, Parser, ValueEnum, ValueHint};
use clap_complete::Shell;
use shutter_containers::time::Time;
use shutter_types::Transfer;

pub use values::{Quality, Rate, Shutter};

/// Converts a clip to another frame rate, with the motion blur of that rate
///
/// It finds how long each frame was exposed, and makes what a camera at the new rate and shutter
/// angle would have shot. The picture is turned upright. All else that the input holds is in the
/// output, or a warning says what was left out and why.
#[derive(Parser)]
#[command(name = "shutter-convert", version, after_long_help = EXAMPLES)]
#[command(
    override_usage = "shutter-convert [OPTIONS] INPUT OUTPUT\n       shutter-convert --inspect INPUT"
)]
pub struct Args {
    /// A clip in any format that GStreamer reads
    #[arg(required_unless_present = "generate", value_hint = ValueHint::FilePath)]
    pub input: Option<PathBuf>,
    /// An .mp4, .mov, .mkv or .ts file. It appears only once it is whole
    #[arg(required_unless_present_any = ["inspect", "generate"], value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Convert nothing, and print the input's rate, format and exposure
    #[arg(long, conflicts_with = "output")]
    pub inspect: bool,
    /// The new rate, such as 24, 23.976 or 24000/1001, or "source" or "half"
    #[arg(long, value_name = "RATE", default_value = "24")]
    #[arg(value_parser = values::rate, allow_hyphen_values = true)]
    pub fps: Rate,
    /// The new shutter angle [default: the stream's hint, or else 180, or with "--fill none" the
    /// nearest that whole frames give]
    #[arg(long, value_name = "DEGREES", value_parser = values::angle, allow_hyphen_values = true)]
    pub angle: Option<f64>,
    /// How the shutter opens and closes
    #[arg(long, default_value = "box")]
    pub shape: Shape,
    /// What to do about the time that the camera did not record
    #[arg(long, default_value = "motion")]
    pub fill: Fill,
    /// How much work "--fill motion" spends on each frame
    #[arg(long, value_name = "QUALITY", default_value = "normal")]
    pub motion_quality: MotionQuality,
    /// The input's exposure, as a time (1/1000) or an angle (180) [default: what the stream, GoPro's
    /// telemetry or DJI's .srt file says, or else an estimate from the motion blur]
    #[arg(long, value_name = "EXPOSURE")]
    #[arg(value_parser = values::shutter, allow_hyphen_values = true)]
    pub source_shutter: Option<Shutter>,
    /// Take every frame for a picture of its own. Otherwise duplicate frames, as in a game capture or
    /// a padded film, are found, and the real pictures put at their true times
    #[arg(long)]
    pub no_detect_repeats: bool,
    /// The curve that the input is in, such as a camera's log curve. The output stays in it
    /// [default: what the camera's own records name, or else the input's label]
    #[arg(long, value_name = "CURVE", value_parser = values::transfer(), ignore_case = true)]
    pub transfer: Option<Transfer>,
    /// 4 is a time-lapse, and 0.25 or 1/4 slow motion. The audio follows, at its own pitch
    #[arg(long, value_name = "FACTOR", default_value = "1")]
    #[arg(value_parser = values::speed, allow_hyphen_values = true)]
    pub speed: f64,
    /// Where in the input to start, such as 90 or 1:30.5
    #[arg(long, value_name = "TIME", value_parser = values::time, allow_hyphen_values = true)]
    pub start: Option<Time>,
    /// Where in the input to end. Parts that share an end and a start join exactly
    #[arg(long, value_name = "TIME", value_parser = values::time, allow_hyphen_values = true)]
    pub end: Option<Time>,
    /// The new video's codec
    #[arg(long, default_value = "h265", ignore_case = true)]
    pub codec: Codec,
    /// The encoder's rate factor, from 0 (best) to 51 (smallest), or "lossless"
    #[arg(long, value_name = "CRF", default_value = "20")]
    #[arg(value_parser = values::quality, allow_hyphen_values = true)]
    pub quality: Quality,
    /// Convert what there is of an input that is cut short, in place of failing
    #[arg(long)]
    pub salvage: bool,
    /// Replace the output without asking. It asks only at a terminal
    #[arg(long, short = 'y')]
    pub overwrite: bool,
    /// Print the man page, or the completions for a shell
    #[arg(long, value_name = "WHAT", exclusive = true)]
    pub generate: Option<Document>,
}

const EXAMPLES: &str = "Examples:

  shutter-convert GX010042.MP4 out.mp4 --fps 24

  shutter-convert phone.mov out.mp4 --fps half --source-shutter 1/1000

  shutter-convert drive.mkv lapse.mp4 --speed 8 --angle 360 --codec h264";

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Fill {
    /// Interpolate it by optical flow (motion compensation)
    Motion,
    /// Blend only the frames that there are
    None,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum MotionQuality {
    /// Coarser flow, in under half the time
    Fast,
    Normal,
    /// Finer flow, in up to five times as long
    Best,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Shape {
    Box,
    Triangle,
    Cosine,
    Gaussian,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Codec {
    #[value(alias = "h.265", alias = "hevc")]
    H265,
    #[value(alias = "h.264", alias = "avc")]
    H264,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
}

/// A value's name, which for fills, their qualities and shapes is also GStreamer's.
pub fn name_of(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

pub fn generate(document: Document) -> Result<()> {
    let (mut command, mut text) = (Args::command(), Vec::new());
    let mut complete =
        |shell| clap_complete::generate(shell, &mut command, "shutter-convert", &mut text);
    match document {
        Document::Bash => complete(Shell::Bash),
        Document::Zsh => complete(Shell::Zsh),
        Document::Fish => complete(Shell::Fish),
        Document::Man => clap_mangen::Man::new(command).render(&mut text)?,
    }
    Ok(std::io::stdout().write_all(&text)?)
}
