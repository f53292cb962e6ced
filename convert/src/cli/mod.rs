// SPDX-License-Identifier: MPL-2.0

//! The command line.

mod number;
mod values;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, ValueEnum, ValueHint};
use clap_complete::Shell;
use shutter_containers::time::Time;
use shutter_types::Transfer;

use crate::av::pixel::Pixel;

pub use values::{Codec, Quality, Rate, Shutter, Size};

/// Converts a clip to another frame rate, with the motion blur of that rate
///
/// It finds how long each frame was exposed, and makes what a camera at the new rate and shutter
/// angle would have shot. The picture is turned upright. All else that the input holds is in the
/// output, or a warning says what was left out and why.
#[derive(Parser)]
#[command(name = "shutter-convert", version, after_long_help = EXAMPLES, override_usage = USAGE)]
pub struct Args {
    /// The input is any clip that FFmpeg reads. The output is an .mp4, .mov, .mkv, .ts or .y4m file,
    /// which appears only once it is whole. Either can be numbered images, such as %04d.png or
    /// %04d.exr, or - for y4m through a pipe
    #[arg(value_name = "PATH", required_unless_present = "generate", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// Convert nothing, and print the input's rate, format and exposure
    #[arg(long, conflicts_with_all = ["output_dir", "preview"])]
    pub inspect: bool,
    /// Convert any number of files and folders into this folder. Clips that are done are skipped
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub output_dir: Option<PathBuf>,
    /// The container of the clips in --output-dir [default: the input's if it suits the codec]
    #[arg(long, requires = "output_dir", ignore_case = true)]
    pub container: Option<Extension>,
    /// Make one clip of the inputs, which are a camera's chapters. With --output-dir, GoPro's
    /// chapters are found by their names
    #[arg(long)]
    pub join: bool,
    /// Write only the frame at this time of the input to a .png file: dropped on the left, and
    /// blurred on the right
    #[arg(long, value_name = "TIME", conflicts_with_all = ["output_dir", "start", "end"])]
    #[arg(value_parser = values::time, allow_hyphen_values = true)]
    pub preview: Option<Time>,
    #[command(flatten)]
    pub settings: Settings,
    /// Replace the output without asking, and keep no backup of a video that we did not write
    #[arg(long, short = 'y')]
    pub overwrite: bool,
    /// Print results and progress as JSON, one object on each line
    #[arg(long)]
    pub json: bool,
    /// Print only warnings and errors
    #[arg(long, short = 'q')]
    pub quiet: bool,
    /// Print the man page, or the completions for a shell
    #[arg(long, value_name = "WHAT", exclusive = true)]
    pub generate: Option<Document>,
}

/// All that has a say in what an output holds.
#[derive(Debug, Clone, clap::Args)]
pub struct Settings {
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
    /// The input's exposure, as a time (1/1000) or an angle (180) [default: what the stream or the
    /// camera's records say, or else an estimate from the motion blur]
    #[arg(long, value_name = "EXPOSURE")]
    #[arg(value_parser = values::shutter, allow_hyphen_values = true)]
    pub source_shutter: Option<Shutter>,
    /// The rate of numbered images, or of a stream without times [default: the stream's, or else 25]
    #[arg(long, value_name = "RATE", value_parser = values::fixed_rate, allow_hyphen_values = true)]
    pub source_fps: Option<gst::Fraction>,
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
    /// The new video's codec: h265, h264, prores, dnxhr, ffv1, av1, or one of FFmpeg's encoders, such
    /// as hevc_nvenc [default: h265]
    #[arg(long, value_parser = values::codec)]
    pub codec: Option<Codec>,
    /// The encoder's rate factor, from 0 (best) to 51 (smallest), or "lossless" [default: 20]
    #[arg(long, value_name = "CRF", value_parser = values::quality, allow_hyphen_values = true)]
    pub quality: Option<Quality>,
    /// The video's mean bit rate, such as 20M or 8000k, in place of --quality
    #[arg(long, value_name = "RATE", value_parser = values::bitrate, conflicts_with = "quality")]
    pub bitrate: Option<u64>,
    /// The encoder's speed, from ultrafast to veryslow. For ProRes it is proxy, lt, standard, hq, 4444
    /// or 4444xq, and for DNxHR lb, sq, hq, hqx or 444
    #[arg(long, value_name = "NAME")]
    pub preset: Option<String>,
    /// As FFmpeg names it, such as yuv420p or yuv422p10le [default: the nearest to the input's]
    #[arg(long, value_name = "NAME", value_parser = values::pixel_format)]
    pub pixel_format: Option<Pixel>,
    /// The size of the upright picture: 1920x1080, 1280x, x720, or 1080p for the shorter side
    #[arg(long, value_parser = values::size, allow_hyphen_values = true)]
    pub size: Option<Size>,
    /// Convert what there is of an input that is cut short, in place of failing
    #[arg(long)]
    pub salvage: bool,
}

const USAGE: &str = "shutter-convert [OPTIONS] INPUT OUTPUT
       shutter-convert [OPTIONS] --join INPUT... OUTPUT
       shutter-convert [OPTIONS] --output-dir DIR INPUT...
       shutter-convert --inspect INPUT...";

const EXAMPLES: &str = "Examples:

  shutter-convert GX010042.MP4 out.mp4 --fps 24

  shutter-convert phone.mov out.mp4 --fps half --source-shutter 1/1000

  shutter-convert phone.mov try.png --preview 1:30 --angle 270

  shutter-convert DCIM --output-dir edit --join --codec prores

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

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Extension {
    Mp4,
    Mov,
    Mkv,
    Ts,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
}

impl Args {
    /// Exits with the usage if the command line is wrong.
    pub fn read() -> Self {
        let args = Self::parse();
        let complaint = match args.paths.len() {
            _ if args.generate.is_some() || args.inspect || args.output_dir.is_some() => None,
            0 | 1 => Some("there is no OUTPUT. --inspect prints what the input is"),
            3.. if !args.join => {
                Some("several inputs need --output-dir, or --join to make one clip of them")
            }
            _ => None,
        };
        match complaint {
            Some(text) => Self::command().error(ErrorKind::WrongNumberOfValues, text).exit(),
            None => args,
        }
    }

    /// The inputs and the output, where one is named.
    pub fn single_output(&self) -> Option<(&[PathBuf], &PathBuf)> {
        let (output, inputs) = self.paths.split_last()?;
        (!self.inspect && self.output_dir.is_none()).then_some((inputs, output))
    }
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
