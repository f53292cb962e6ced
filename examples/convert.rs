//! Converts a clip to another frame rate and shutter angle, as H.265 that states its new interval.
//!
//! `cargo run --release --example convert -- in.mp4 out.mp4 --fps 24 --angle 180`

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail, ensure};
use clap::Parser;
use gst::prelude::*;

/// Converts a clip to another frame rate and shutter angle.
///
/// It keeps the audio, the bit depth and static HDR signalling, and turns the picture upright.
/// Captions, subtitles and per-scene HDR metadata are not carried over.
#[derive(Parser)]
struct Args {
    input: PathBuf,
    /// An .mp4, .mov, .mkv or .ts file. It appears only once it is whole.
    output: PathBuf,
    /// The new rate, such as 24, 23.976, 29,97 or 24000/1001
    #[arg(long, default_value = "24", value_parser = parse_rate, allow_hyphen_values = true)]
    fps: gst::Fraction,
    /// The new shutter angle in degrees [default: the nearest to 180 that whole frames give]
    #[arg(long, value_parser = parse_angle, allow_hyphen_values = true)]
    angle: Option<f64>,
}

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

fn parse_decimal(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").parse().ok()
}

fn parse_rate(text: &str) -> Result<gst::Fraction> {
    let text = text.trim().trim_end_matches("fps");
    let terms = match text.split_once('/') {
        Some((num, den)) => num.trim().parse().ok().zip(den.trim().parse().ok()),
        None => parse_decimal(text).filter(|fps| (0.001..1e6).contains(fps)).map(|fps| {
            // 23.976, 23.98 and 29.97 are how people write the NTSC rates.
            let nominal = (fps * 1.001).round();
            let is_ntsc = fps.fract() != 0.0 && (fps - nominal / 1.001).abs() < 0.005;
            if is_ntsc { (nominal as i32 * 1000, 1001) } else { ((fps * 1e3).round() as i32, 1000) }
        }),
    };
    let terms = terms.filter(|&(num, den)| num > 0 && den > 0);
    terms.map(gst::Fraction::from).context("a rate is a positive number, such as 24 or 24000/1001")
}

fn parse_angle(text: &str) -> Result<f64> {
    let degrees = parse_decimal(text.trim().trim_end_matches('°'));
    degrees.filter(|angle| (0.0..=3600.0).contains(angle)).context("an angle is 0 to 3600 degrees")
}

fn muxer_for(output: &Path) -> Result<&'static str> {
    let extension = output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    Ok(match extension.as_str() {
        "mp4" | "m4v" => "mp4mux",
        "mov" => "qtmux",
        "mkv" => "matroskamux",
        "ts" => "mpegtsmux",
        _ => bail!("the name of the output must end in .mp4, .mov, .mkv or .ts"),
    })
}

/// A queue that one stream can fill while the muxer waits for the encoder.
const QUEUE: &str = "queue max-size-buffers=0 max-size-time=0 max-size-bytes=500000000";

/// The elements between a stream of the input and the muxer, or `None` to leave the stream out.
fn branch(caps: &gst::Caps, muxer: &gst::Element, args: &Args) -> Option<String> {
    let media = caps.structure(0)?.name();
    if media.starts_with("audio/") {
        let fits = muxer.pad_template_list().iter().any(|pad| pad.caps().can_intersect(caps));
        let encode =
            "decodebin ! audioconvert ! audioresample ! avenc_aac bitrate=256000 ! aacparse";
        return Some(format!("{QUEUE} ! {} ! {QUEUE}", if fits { "identity" } else { encode }));
    }
    let parse = if matches!(media.as_str(), "video/x-h265" | "video/x-h264") {
        "shutterparsebin !"
    } else {
        ""
    };
    (media.starts_with("video/") || media == "image/jpeg").then(|| {
        format!(
            "queue ! {parse} decodebin ! videoconvert ! queue max-size-buffers=2 \
             ! shuttercombine name=combine framerate={} shutter-angle={} ! videoconvert \
             ! videoflip video-direction=auto ! videoconvert \
             ! x265enc log-level=error option-string=open-gop=0:crf=20 ! h265parse ! shutterinsert ! {QUEUE}",
            args.fps,
            args.angle.unwrap_or(-1.0)
        )
    })
}

/// Demuxers end a damaged or oddly trimmed stream early without a word.
fn warn_if_cut_short(pad: &gst::Pad) {
    let last = std::sync::Mutex::new(None);
    let kinds = gst::PadProbeType::BUFFER | gst::PadProbeType::EVENT_DOWNSTREAM;
    pad.add_probe(kinds, move |pad, info| {
        let mut last = last.lock().unwrap();
        *last = info.buffer().and_then(|buffer| buffer.pts()).max(*last);
        let shortfall = || {
            info.event().filter(|event| event.type_() == gst::EventType::Eos)?;
            let segment = pad.sticky_event::<gst::event::Segment>(0)?;
            let segment = segment.segment().downcast_ref::<gst::ClockTime>()?;
            let (end, all) =
                (segment.to_running_time(*last)?, pad.query_duration::<gst::ClockTime>()?);
            (end + gst::ClockTime::from_mseconds(300) < all).then_some((end, all))
        };
        if let Some((end, all)) = shortfall() {
            eprintln!(
                "Warning: a stream of the input ends at {end:.2} of {all:.2}, and so does its copy."
            );
        }
        gst::PadProbeReturn::Ok
    });
}

fn plug(pipeline: &gst::Pipeline, pad: &gst::Pad, muxer: &gst::Element, args: &Args) -> Result<()> {
    let caps =
        pad.current_caps().or_else(|| pad.stream()?.caps()).context("a stream has no type")?;
    let is_second_video =
        |text: &String| text.contains("combine") && pipeline.by_name("combine").is_some();
    let Some(description) = branch(&caps, muxer, args).filter(|text| !is_second_video(text)) else {
        eprintln!("Leaving out a stream of {}", caps.structure(0).map_or("no type", |s| s.name()));
        return Ok(());
    };
    if let Some(fields) = caps.structure(0).filter(|_| description.contains("combine")) {
        let is_odd = |side| fields.get::<i32>(side).is_ok_and(|pixels| pixels % 2 == 1);
        ensure!(
            !is_odd("width") && !is_odd("height"),
            "the encoder needs an even width and height"
        );
    }
    warn_if_cut_short(pad);
    // Only the ends get ghost pads: the pads inside that are still unlinked wait for decodebin.
    let bin = gst::parse::bin_from_description(
        &format!("identity name=in ! {description} name=out"),
        false,
    )?;
    for (element, name) in [("in", "sink"), ("out", "src")] {
        let target =
            bin.by_name(element).and_then(|end| end.static_pad(name)).context("no end pad")?;
        bin.add_pad(&gst::GhostPad::with_target(&target)?)?;
    }
    pipeline.add(&bin)?;
    let kind = if description.contains("combine") { "video_%u" } else { "audio_%u" };
    let track =
        muxer.request_pad_simple(if muxer.pad_template(kind).is_some() { kind } else { "sink_%d" });
    bin.static_pad("src")
        .context("no source pad")?
        .link(&track.context("the muxer takes no more streams")?)?;
    bin.sync_state_with_parent()?;
    pad.link(&bin.static_pad("sink").context("no sink pad")?)?;
    Ok(())
}

/// File names are set as properties and never parsed, so any character in them is just that.
fn build(args: Args, partial: &Path) -> Result<gst::Pipeline> {
    let make = |name| gst::ElementFactory::make(name);
    let text = |path: &Path| path.to_str().map(String::from).context("file names must be UTF-8");
    let source = make("filesrc").property("location", text(&args.input)?).build()?;
    let sink = make("filesink").property("location", text(partial)?).build()?;
    let (demuxer, muxer) = (make("parsebin").build()?, make(muxer_for(&args.output)?).build()?);
    let pipeline = gst::Pipeline::new();
    pipeline.add_many([&source, &demuxer, &muxer, &sink])?;
    source.link(&demuxer)?;
    muxer.link(&sink)?;
    let weak = pipeline.downgrade();
    demuxer.connect_pad_added(move |demuxer, pad| {
        if let Some(Err(cause)) = weak.upgrade().map(|pipeline| plug(&pipeline, pad, &muxer, &args))
        {
            gst::element_error!(demuxer, gst::StreamError::Failed, ("{cause:#}"));
        }
    });
    Ok(pipeline)
}

/// Plays the pipeline to its end, and gives the combiner's statistics.
fn run(pipeline: &gst::Pipeline) -> Result<gst::Structure> {
    let bar = indicatif::ProgressBar::new(1000).with_finish(indicatif::ProgressFinish::AndClear);
    bar.set_style(indicatif::ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left")?);
    let bus = pipeline.bus().context("no bus")?;
    // If this fails, the bus has the reason.
    let _ = pipeline.set_state(gst::State::Playing);
    let mut stated = false;
    loop {
        ensure!(!INTERRUPTED.load(Ordering::Relaxed), "interrupted");
        let combine = pipeline.by_name("combine");
        let pad = combine.as_ref().and_then(|combine| combine.static_pad("src"));
        let times = pad.and_then(|pad| {
            pad.query_position::<gst::ClockTime>().zip(pad.query_duration::<gst::ClockTime>())
        });
        if let Some((done, all)) = times {
            bar.set_position(done.mseconds() * 1000 / all.mseconds().max(1));
        }
        let Some(message) = bus.timed_pop(100 * gst::ClockTime::MSECOND) else { continue };
        match message.view() {
            gst::MessageView::Error(error) => {
                let refused = error.debug().is_some_and(|debug| debug.contains("not-negotiated"));
                ensure!(!refused, "its video is interlaced, or of a kind that cannot be encoded");
                bail!("{}", error.error())
            }
            gst::MessageView::Warning(warning) => {
                bar.suspend(|| eprintln!("Warning: {}", warning.error()))
            }
            gst::MessageView::Element(element) if message.has_name("shutter-interval") => {
                let field =
                    |name| element.structure().and_then(|s| s.get::<u32>(name).ok()).map(f64::from);
                stated = true;
                bar.suspend(|| match field("units").zip(field("time-scale")) {
                    Some((0.0, _)) => println!("Interval: 0, not exposed by a camera"),
                    Some((units, scale)) => {
                        println!("Interval: 1/{} s", (scale / units * 1e3).round() / 1e3)
                    }
                    None => println!("Interval: unknown from here on"),
                });
            }
            gst::MessageView::Eos(_) => {
                if !stated {
                    bar.suspend(|| println!("Interval: not stated, so taken as 360 degrees"));
                }
                return Ok(combine.context("the input has no video")?.property("stats"));
            }
            _ => {}
        }
    }
}

fn convert(args: Args) -> Result<()> {
    let (input, output, fps) = (args.input.clone(), args.output.clone(), args.fps);
    std::fs::File::open(&input).with_context(|| format!("cannot read {}", input.display()))?;
    ensure!(
        !same_file::is_same_file(&input, &output).unwrap_or(false),
        "the output would overwrite the input"
    );
    ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed))?;
    gst::init()?;
    gstshutter::plugin_register_static()?;

    let folder =
        output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref());
    let partial = tempfile::Builder::new()
        .prefix(".convert-")
        .make_in(folder, |path| std::fs::File::create_new(path))
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    let pipeline = build(args, partial.path())?;
    let stats = run(&pipeline).with_context(|| format!("cannot convert {}", input.display()));
    pipeline.set_state(gst::State::Null)?;
    let stats = stats?;
    let (read, written) = (stats.get::<u64>("in")?, stats.get::<u64>("out")?);
    ensure!(written > 0, "{} has no frame that could be decoded", input.display());
    partial.persist(&output).with_context(|| format!("cannot write {}", output.display()))?;
    println!(
        "Plan:     {read} frames to {written} at {fps} fps; the last took {} in the {} domain, for {:.1} degrees",
        stats.get::<u32>("window-frames")?,
        stats.get::<&str>("domain")?,
        stats.get::<f64>("shutter-angle")?,
    );
    println!("Wrote:    {}", output.display());
    Ok(())
}

fn main() -> std::process::ExitCode {
    if let Err(cause) = convert(Args::parse()) {
        eprintln!("Error: {cause:#}");
        return std::process::ExitCode::FAILURE;
    }
    std::process::ExitCode::SUCCESS
}

#[test]
fn rates_are_read_as_people_type_them() {
    for (text, rate) in [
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
        assert_eq!(parse_rate(text).ok(), Some(rate.into()), "{text}");
    }
    assert!(["0", "-24", "24/0", "fast", "NaN", ""].iter().all(|text| parse_rate(text).is_err()));
}
