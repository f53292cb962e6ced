// SPDX-License-Identifier: MPL-2.0

//! Text tags, under the names that FFmpeg gives them, such as `title` and `location`.

/// The rate at which an Android phone shot the pictures.
pub const CAPTURE_RATE: &str = "com.android.capture.fps";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tag {
    pub name: String,
    pub value: String,
}

impl Tag {
    pub fn new(name: &str, value: &str) -> Self {
        Self { name: name.to_lowercase(), value: value.trim_end_matches('\0').to_owned() }
    }
}

pub fn value_of<'a>(tags: &'a [Tag], name: &str) -> Option<&'a str> {
    tags.iter().find(|tag| tag.name == name).map(|tag| tag.value.as_str())
}
