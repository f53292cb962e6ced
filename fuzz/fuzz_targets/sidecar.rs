// SPDX-License-Identifier: MPL-2.0

#![no_main]

use shutter_containers::timecode::Timecode;
use shutter_containers::{dji, text};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let schedule = dji::read(data);
    assert!(schedule.entries.is_sorted_by_key(|entry| entry.start));
    assert!(schedule.entries.iter().all(|entry| entry.seconds > 0.0));
    dji::profile(data);
    let line = String::from_utf8_lossy(data);
    text::unstyled(&text::of_event(&text::escaped_webvtt(&line)));
    text::of_sample(data).and_then(dji::of_cue);
    Timecode::parse(&line).map(|code| code.count(30));
});
