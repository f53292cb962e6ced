// SPDX-License-Identifier: MPL-2.0

//! Messages that say which plug-in is missing, and where to get it.

use super::packet::media_type;

const BASE: &str = "gstreamer1.0-plugins-base";
const GOOD: &str = "gstreamer1.0-plugins-good";
const BAD: &str = "gstreamer1.0-plugins-bad";
const UGLY: &str = "gstreamer1.0-plugins-ugly";
const LIBAV: &str = "gstreamer1.0-libav";

pub fn is_about_plugin(error: &gst::glib::Error) -> bool {
    error.matches(gst::CoreError::MissingPlugin) || error.matches(gst::StreamError::CodecNotFound)
}

pub fn codec_name(caps: &gst::Caps) -> String {
    let Some(fields) = caps.structure(0) else { return "an unknown codec".into() };
    match fields.name().split_once("x-gst-fourcc-") {
        Some((_, code)) => code.to_owned(),
        None => gst_pbutils::pb_utils_get_codec_description(caps).into(),
    }
}

pub fn of_element(name: &str) -> String {
    let (purpose, package) = match name {
        "x265enc" => (", which encodes H.265", BAD),
        "x264enc" => (", which encodes H.264", UGLY),
        "avenc_aac" => (", which encodes AAC", LIBAV),
        "h264parse" | "h265parse" | "h266parse" | "jpegparse" | "mpegtsmux" => ("", BAD),
        "aacparse" | "deinterlace" | "scaletempo" | "videocrop" | "videoflip" => ("", GOOD),
        "matroskamux" | "mp4mux" | "qtmux" => ("", GOOD),
        _ => ("", BASE),
    };
    format!("GStreamer lacks {name}{purpose}. Debian has it in the package {package}")
}

/// For a message from `decodebin` or `parsebin` that it has nothing for some caps.
pub fn of_message(message: &gst::Message) -> Option<String> {
    let fields = message.structure().filter(|fields| fields.name() == "missing-plugin")?;
    Some(of_caps(&fields.get("detail").ok()?))
}

fn of_caps(caps: &gst::Caps) -> String {
    let codec = codec_name(caps);
    let kind = media_type(caps).rsplit('/').next().unwrap_or_default().trim_start_matches("x-");
    let package = match kind {
        _ if kind.starts_with("gst-fourcc") || kind.contains("unknown") || kind == "tta" => {
            return format!("GStreamer has no decoder for {codec}, in any package");
        }
        "cenc" | "webm-enc" => return "it is encrypted".into(),
        "ogg" | "opus" | "theora" | "vorbis" => BASE,
        "3gp" | "flv" | "matroska" | "msvideo" | "quicktime" | "webm" => GOOD,
        "alaw" | "flac" | "jpeg" | "mulaw" | "png" | "speex" | "vp8" | "vp9" => GOOD,
        "av1" | "ivf" | "mpegts" | "mxf" => BAD,
        "ms-asf" | "private1-lpcm" | "private-ts-lpcm" => UGLY,
        "h266" => "gstreamer1.0-libav, from version 1.26",
        _ if gst::Registry::get().find_plugin("libav").is_some() => {
            return format!("GStreamer has no plug-in that reads {codec}, not even in {LIBAV}");
        }
        _ => LIBAV,
    };
    format!("GStreamer has no plug-in that reads {codec}. Debian has one in the package {package}")
}
