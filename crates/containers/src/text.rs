// SPDX-License-Identifier: MPL-2.0

//! The text of subtitles.

use std::sync::LazyLock;

use regex_lite::Regex;

static STYLE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\{\\[^}]*\}").expect("the pattern is a constant"));

/// Without the style tags of SubStation Alpha.
pub fn unstyled(text: &str) -> String {
    STYLE.replace_all(text, "").into_owned()
}

/// The text of a SubStation Alpha event as FFmpeg's decoders give it, after eight other fields.
pub fn of_event(event: &str) -> String {
    let text = event.splitn(9, ',').last().unwrap_or_default();
    text.replace("\\N", "\n").replace("\\n", "\n").replace("\\h", "\u{a0}")
}

/// The text of a sample of an MP4's subtitle track, which starts with its length.
pub fn of_sample(sample: &[u8]) -> Option<&[u8]> {
    sample.get(2..)?.get(..super::number_at(sample, 0, 2)? as usize)
}

/// A cue of WebVTT with each `>` that ends no tag escaped, since FFmpeg 5 drops those.
pub fn escaped_webvtt(cue: &str) -> String {
    let escaped = |piece: &str| match piece.strip_suffix('>') {
        Some(text) if !text.contains('<') => format!("{text}&gt;"),
        _ => piece.to_owned(),
    };
    cue.split_inclusive('>').map(escaped).collect()
}
