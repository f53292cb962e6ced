// SPDX-License-Identifier: MPL-2.0

//! The encoder, its pixel format and its options.

use anyhow::{Context, Result, bail, ensure};
use shutter_bitstream::Standard;

use super::container::Container;
use crate::av::Options;
use crate::av::codec::VideoCodec;
use crate::av::colour::{BT601, BT709};
use crate::av::pixel::{Family, Pixel};
use crate::cli::{Codec, Quality, Settings};
use crate::media::{as_number, standard_of};
use crate::report;

const DEFAULT_RATE_FACTOR: f64 = 20.0;
/// x264's presets, and for each the nearest of SVT-AV1 and of libaom.
const PRESETS: [(&str, u8, u8); 10] = [
    ("ultrafast", 12, 8),
    ("superfast", 11, 8),
    ("veryfast", 10, 7),
    ("faster", 9, 6),
    ("fast", 9, 6),
    ("medium", 8, 5),
    ("slow", 6, 4),
    ("slower", 5, 3),
    ("veryslow", 3, 2),
    ("placebo", 1, 0),
];
/// The profiles of the editors' codecs, and the formats of each. The first for a format is its default.
const PRORES: [(&str, &str); 6] = [
    ("hq", "yuv422p10le"),
    ("4444", "yuv444p10le yuva444p10le"),
    ("proxy", "yuv422p10le"),
    ("lt", "yuv422p10le"),
    ("standard", "yuv422p10le"),
    ("4444xq", "yuv444p10le yuva444p10le"),
];
const DNXHR: [(&str, &str); 5] = [
    ("hq", "yuv422p"),
    ("hqx", "yuv422p10le"),
    ("444", "yuv444p10le"),
    ("lb", "yuv422p"),
    ("sq", "yuv422p"),
];

pub struct Encoding {
    pub codec: VideoCodec,
    pub pixel: Pixel,
    pub options: Options,
    /// If its streams can state their exposure.
    pub standard: Option<Standard>,
    /// Whether players take it to have full range, where it cannot say which it has.
    pub fixed_range: Option<bool>,
}

impl Encoding {
    pub fn new(
        settings: &Settings,
        container: Container,
        own: Pixel,
        rate: gst::Fraction,
    ) -> Result<Self> {
        let codec = encoder(settings, container)?;
        let (name, writes) = (codec.name(), codec.standard());
        ensure!(
            container.has_only_video() || container.holds(&writes),
            "{container} cannot hold {writes}. {} can",
            if Container::Mov.holds(&writes) { ".mov or .mkv" } else { ".mkv" }
        );
        let profiles = profiles(name, settings.preset.as_deref())?;
        let has_profile =
            |pixel: &Pixel| profiles.is_empty() || profile_for(&profiles, *pixel).is_some();
        let taken: Vec<_> = codec.pixels().into_iter().filter(has_profile).collect();
        let pixel = match settings.pixel_format {
            Some(pixel)
                if taken.contains(&pixel) && (container != Container::Y4m || fits_y4m(pixel)) =>
            {
                pixel
            }
            Some(pixel) if container == Container::Y4m => {
                bail!("y4m cannot hold {pixel:?}, only planar Y'CbCr and grey")
            }
            Some(pixel) => bail!("{name} does not take {pixel:?} here, only {taken:?}"),
            None => {
                let is_for_players =
                    matches!(writes.as_str(), "h264" | "hevc" | "vvc" | "av1" | "vp9");
                let is_usual = |pixel: &&Pixel| match container {
                    Container::Y4m => fits_y4m(**pixel) && !pixel.has_alpha(),
                    // TIFF's Y'CbCr would have no matrix.
                    Container::Images(_) => pixel.family() != Family::Yuv,
                    _ => {
                        !is_for_players
                            || pixel.family() == Family::Yuv
                                && (writes == "vp9" || !pixel.has_alpha())
                    }
                };
                let nearest = taken.iter().filter(is_usual).min_by_key(|other| loss(own, **other));
                *nearest
                    .or(taken.first())
                    .with_context(|| format!("{name} takes no pixel format of ours"))?
            }
        };
        let mut options = match profile_for(&profiles, pixel) {
            Some(profile) if writes == "dnxhd" => vec![("profile", format!("dnxhr_{profile}"))],
            // Some of Apple's programs take no other maker's ProRes.
            Some(profile) => vec![("profile", profile.into()), ("vendor", "apl0".into())],
            None => preset(&codec, settings.preset.as_deref())?,
        };
        options.extend(rate_control(&codec, settings, rate)?);
        let fixed_range = fixed_range(&writes, container);
        Ok(Self { pixel, options, standard: standard_of(&writes), fixed_range, codec })
    }

    /// Whether the sides have to be whole chroma samples.
    pub fn needs_even_sides(&self) -> bool {
        !matches!(self.codec.name(), "ffv1" | "wrapped_avframe" | "tiff")
    }

    /// The matrix for pictures that have this one. Some codecs' decoders know only one or two.
    pub fn matrix_for(&self, own: u8) -> u8 {
        match (self.codec.standard().as_str(), own) {
            ("dnxhd", 9 | 10) => own,
            ("dnxhd", _) => BT709,
            ("mjpeg", _) => BT601,
            _ => own,
        }
    }
}

fn fixed_range(codec: &str, container: Container) -> Option<bool> {
    match (codec, container) {
        ("mjpeg", _) => Some(true),
        ("prores" | "dnxhd", _) => Some(false),
        ("h264" | "hevc" | "vvc" | "av1" | "vp9", _) => None,
        (_, Container::Mov | Container::Ts) => Some(false),
        _ => None,
    }
}

fn encoder(settings: &Settings, container: Container) -> Result<VideoCodec> {
    let is_lossless = settings.quality == Some(Quality::Lossless);
    let is_plain =
        settings.pixel_format.is_none_or(|own| own.subsampling() == (1, 1) && own.depth() <= 10);
    let names: &[&str] = match (container, &settings.codec) {
        (Container::Y4m | Container::Images(_), Some(_)) => bail!("{container} takes no --codec"),
        (Container::Y4m, None) => &["wrapped_avframe"],
        (Container::Images(name), None) => &[name],
        (_, None | Some(Codec::H265)) => &["libx265"],
        (_, Some(Codec::H264)) => &["libx264"],
        (_, Some(Codec::ProRes)) => &["prores_ks"],
        (_, Some(Codec::DnxHr)) => &["dnxhd"],
        (_, Some(Codec::Ffv1)) => &["ffv1"],
        // SVT-AV1 is far faster, and has only lossy 4:2:0.
        (_, Some(Codec::Av1)) if is_plain && !is_lossless => &["libsvtav1", "libaom-av1"],
        (_, Some(Codec::Av1)) => &["libaom-av1"],
        (_, Some(Codec::Named(name))) => &[name],
    };
    let found = names.iter().find_map(|name| VideoCodec::named(name));
    found.with_context(|| format!("this FFmpeg has been built without the encoder {}", names[0]))
}

fn fits_y4m(pixel: Pixel) -> bool {
    let samplings = ["420p", "422p", "444p"].map(|sampling| format!("yuv{sampling}"));
    let depths = ["", "9le", "10le", "12le", "14le", "16le"];
    let is_yuv = |name: &str| {
        samplings
            .iter()
            .any(|own| name.strip_prefix(own).is_some_and(|depth| depths.contains(&depth)))
    };
    let name = pixel.name();
    is_yuv(&name)
        || ["yuva444p", "gray", "gray10le", "gray12le", "gray16le"].contains(&name.as_str())
}

/// What another format loses of one, the worst first, and then what it wastes.
fn loss(own: Pixel, other: Pixel) -> impl Ord {
    let (across, down) = if own.family() == Family::Grey { (1, 1) } else { own.subsampling() };
    let (other_across, other_down) = other.subsampling();
    let depth = own.depth().min(16);
    [
        u32::from(own.has_alpha() && !other.has_alpha()),
        u32::from(own.family() != Family::Grey && other.family() == Family::Grey),
        other_across.saturating_sub(across) + other_down.saturating_sub(down),
        depth.saturating_sub(other.depth()),
        u32::from(own.family() != other.family()),
        u32::from(other.has_alpha()),
        across.saturating_sub(other_across) + down.saturating_sub(other_down),
        other.depth(),
        u32::from(!other.is_planar()),
        u32::from(other.is_big_endian()),
    ]
}

type Profiles = Vec<(&'static str, &'static str)>;

/// Those that may be chosen from. Empty for a codec without any.
fn profiles(encoder: &str, wanted: Option<&str>) -> Result<Profiles> {
    let all: &[_] = match encoder {
        "prores_ks" => &PRORES,
        "dnxhd" => &DNXHR,
        _ => return Ok(Vec::new()),
    };
    let Some(wanted) = wanted else { return Ok(all.into()) };
    // As in "ProRes 422 HQ" and "dnxhr_hq".
    let plain = wanted.to_lowercase().replace([' ', '_', '-'], "");
    let plain = ["prores", "dnxhr", "422"]
        .iter()
        .fold(plain.as_str(), |text, own| text.trim_start_matches(own));
    let found =
        all.iter().find(|(name, _)| *name == plain || plain.is_empty() && *name == "standard");
    let names: Vec<_> = all.iter().map(|(name, _)| *name).collect();
    Ok(vec![
        *found
            .with_context(|| format!("--preset is one of {} for this codec", names.join(", ")))?,
    ])
}

fn profile_for(profiles: &Profiles, pixel: Pixel) -> Option<&'static str> {
    let has_it = |(_, pixels): &&(_, &str)| pixels.split(' ').any(|own| own == pixel.name());
    profiles.iter().find(has_it).map(|(name, _)| *name)
}

fn preset(codec: &VideoCodec, wanted: Option<&str>) -> Result<Options> {
    let name = wanted.unwrap_or("medium").to_lowercase();
    let known = PRESETS.iter().find(|(own, ..)| *own == name);
    Ok(vec![match (codec.name(), known) {
        ("libsvtav1", Some((_, number, _))) => ("preset", number.to_string()),
        ("libaom-av1", _) => ("cpu-used", known.map_or(name, |(.., number)| number.to_string())),
        ("libx264" | "libx265", None) => {
            bail!("--preset is one of {}", PRESETS.map(|(own, ..)| own).join(", "))
        }
        _ if wanted.is_none() => return Ok(Options::new()),
        _ if codec.has_option("preset") => ("preset", name),
        (encoder, _) => bail!("{encoder} has no presets"),
    }])
}

fn rate_control(codec: &VideoCodec, settings: &Settings, rate: gst::Fraction) -> Result<Options> {
    let (name, writes) = (codec.name(), codec.standard());
    let is_lossless = settings.quality == Some(Quality::Lossless);
    let fixed: Option<&[_]> = match writes.as_str() {
        "prores" | "dnxhd" if is_lossless => bail!("{writes} is never lossless. ffv1 is"),
        "ffv1" => Some(&[("level", "3"), ("g", "1")]),
        "exr" => Some(&[("compression", "zip16")]),
        "tiff" => Some(&[("compression_algo", "deflate")]),
        "prores" | "dnxhd" | "wrapped_avframe" => Some(&[]),
        _ if codec.is_always_lossless() => Some(&[]),
        _ => None,
    };
    if let Some(fixed) = fixed {
        if settings.bitrate.is_some() || settings.quality.is_some() && !is_lossless {
            report::warn("--quality and --bitrate are not used, since this codec has its own");
        }
        return Ok(fixed.iter().map(|&(name, value)| (name, value.to_owned())).collect());
    }
    // A key frame every five seconds keeps seeking quick, and parts join at closed groups.
    let key_interval = (5.0 * as_number(rate)).ceil().min(600.0);
    let mut options = vec![("g", key_interval.to_string()), ("forced-idr", "1".into())];
    if name == "libx265" {
        options.push((
            "x265-params",
            format!("log-level=none:open-gop=0:lossless={}", u8::from(is_lossless)),
        ));
    }
    let factor = match settings.quality {
        Some(Quality::RateFactor(factor)) => factor,
        _ => DEFAULT_RATE_FACTOR,
    };
    let has = |option: &&str| codec.has_option(option);
    options.extend(match (name, settings.bitrate) {
        (_, Some(bits)) => vec![("b", bits.to_string())],
        ("libx265", _) if is_lossless => Vec::new(),
        ("libx264", _) if is_lossless => vec![("qp", "0".into())],
        ("libaom-av1", _) if is_lossless => {
            vec![("crf", "0".into()), ("aom-params", "lossless=1".into())]
        }
        _ if is_lossless => {
            bail!("{name} is not known to be lossless. h265, h264, av1 and ffv1 can be")
        }
        ("libx264" | "libx265", _) => {
            vec![("crf", factor.max(f64::from(name == "libx264")).to_string())]
        }
        _ => {
            // AV1's and VP9's scale ends at 63. To most encoders, 0 means that none is set.
            let scale = if name.starts_with("lib") && matches!(writes.as_str(), "av1" | "vp9") {
                63.0 / 51.0
            } else {
                1.0
            };
            let value = (factor * scale).round().max(1.0).to_string();
            let own = ["crf", "cq", "qp"]
                .into_iter()
                .find(has)
                .or(name.ends_with("_qsv").then_some("global_quality"));
            vec![
                (
                    own.with_context(|| format!("{name} has no rate factor, and needs --bitrate"))?,
                    value,
                ),
                ("b", "0".into()),
            ]
        }
    });
    Ok(options)
}
