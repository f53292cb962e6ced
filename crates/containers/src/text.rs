// SPDX-License-Identifier: MPL-2.0

//! The text of subtitles.

use std::sync::LazyLock;

use regex_lite::{Captures, Regex};

static ENTITY: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"&(amp|lt|gt|quot|apos|#x[0-9a-fA-F]+|#\d+);").expect("the pattern is a constant")
});
static STYLE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?i)</?(?:[bius]|font|span)\b[^>]*>|\{\\[^}]*\}")
        .expect("the pattern is a constant")
});

/// Undoes the escaping of Pango's markup, which demuxers add.
pub fn unescaped(markup: &str) -> String {
    let letter = |entity: &Captures| {
        let code = match &entity[1] {
            "amp" => Some('&'),
            "lt" => Some('<'),
            "gt" => Some('>'),
            "quot" => Some('"'),
            "apos" => Some('\''),
            number => match number.strip_prefix("#x") {
                Some(hex) => u32::from_str_radix(hex, 16).ok().and_then(char::from_u32),
                None => number[1..].parse().ok().and_then(char::from_u32),
            },
        };
        code.map_or_else(|| entity[0].to_owned(), String::from)
    };
    ENTITY.replace_all(markup, letter).into_owned()
}

/// Without the style tags of SubRip and SubStation Alpha.
pub fn unstyled(text: &str) -> String {
    STYLE.replace_all(text, "").into_owned()
}

/// The text of a SubStation Alpha event as Matroska holds it, after eight other fields.
pub fn of_event(event: &str) -> String {
    let text = event.splitn(9, ',').last().unwrap_or_default();
    text.replace("\\N", "\n").replace("\\n", "\n").replace("\\h", "\u{a0}")
}
