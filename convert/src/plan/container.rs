// SPDX-License-Identifier: MPL-2.0

//! The kinds of output.

use std::fmt;
use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::media::sequence::Sequence;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Mp4,
    Mov,
    Mkv,
    Ts,
    Y4m,
    /// With the name of their encoder, which is their extension too.
    Images(&'static str),
}

impl Container {
    /// By a file's extension alone.
    pub fn named(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_string_lossy().to_lowercase().as_str() {
            "mp4" | "m4v" => Self::Mp4,
            "mov" => Self::Mov,
            "mkv" => Self::Mkv,
            "ts" => Self::Ts,
            "y4m" => Self::Y4m,
            "png" => Self::Images("png"),
            "exr" => Self::Images("exr"),
            "tif" | "tiff" => Self::Images("tiff"),
            _ => return None,
        })
    }

    pub fn of(output: &Path) -> Result<Self> {
        let Some(container) = Self::named(output).or((output == "-").then_some(Self::Y4m)) else {
            bail!(
                "the name of the output must end in .mp4, .mov, .mkv, .ts, .y4m, .png, .exr or .tiff"
            );
        };
        ensure!(
            !matches!(container, Self::Images(_)) || Sequence::of(output).is_some(),
            "the name of images needs a number in it, as in %04d{container}. --preview writes one frame"
        );
        Ok(container)
    }

    /// FFmpeg's name for its muxer.
    pub fn muxer(self) -> &'static str {
        match self {
            Self::Mp4 => "mp4",
            Self::Mov => "mov",
            Self::Mkv => "matroska",
            Self::Ts => "mpegts",
            Self::Y4m => "yuv4mpegpipe",
            Self::Images(_) => "image2",
        }
    }

    /// Whether it is MP4 or QuickTime, which have the same boxes.
    pub fn has_boxes(self) -> bool {
        matches!(self, Self::Mp4 | Self::Mov)
    }

    /// Whether it holds a clip's tags and its tracks' names.
    pub fn has_metadata(self) -> bool {
        self.has_boxes() || self == Self::Mkv
    }

    pub fn has_only_video(self) -> bool {
        matches!(self, Self::Y4m | Self::Images(_))
    }

    /// Whether players find a codec in it. Muxers write more than that.
    pub fn holds(self, codec: &str) -> bool {
        let codecs = match self {
            Self::Mp4 => {
                "h264 hevc vvc av1 vp9 mpeg2video mpeg4 mjpeg aac mp2 mp3 ac3 eac3 alac opus"
            }
            Self::Mov if codec.starts_with("pcm_") => return true,
            Self::Mov => {
                "h264 hevc prores dnxhd ffv1 cfhd qtrle png mjpeg v210 utvideo mpeg2video mpeg4 \
                 aac mp2 mp3 ac3 eac3 alac amr_nb amr_wb"
            }
            // Its muxer refuses what it has no name for.
            Self::Mkv => return !matches!(codec, "aac_latm" | "mov_text" | "eia_608"),
            Self::Ts => {
                "h264 hevc vvc mpeg2video mpeg4 aac aac_latm mp2 mp3 ac3 eac3 dts opus dvb_subtitle dvb_teletext"
            }
            Self::Y4m | Self::Images(_) => "",
        };
        codecs.split_whitespace().any(|own| own == codec)
    }
}

impl fmt::Display for Container {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Images(name) => write!(f, ".{name}"),
            _ => write!(f, ".{}", format!("{self:?}").to_lowercase()),
        }
    }
}
