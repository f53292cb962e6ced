// SPDX-License-Identifier: MPL-2.0

#![no_main]

use std::io::Cursor;

use shutter_containers::{asf, dv, insta360, matroska, mp4};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let file = &mut Cursor::new(data);
    let _ = (asf::created(data), asf::size_of_packets(data), dv::timecode(data));
    let _ = (mp4::read(file), matroska::tracks(file), insta360::find(file));
    // Any bytes are taken for a trailer, since no fuzzer would guess its mark.
    if let Ok(schedule) = insta360::exposures(file, 0..data.len() as u64) {
        assert!(schedule.entries.is_sorted_by_key(|entry| entry.start));
    }
});
