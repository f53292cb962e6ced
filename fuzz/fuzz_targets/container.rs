// SPDX-License-Identifier: MPL-2.0

#![no_main]

use shutter_containers::{dv, read_header};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    dv::timecode(data);
    let Ok(header) = read_header(&mut std::io::Cursor::new(data)) else { return };
    for edit in header.tracks.iter().flat_map(|track| &track.edits) {
        assert!(edit.from <= edit.to && edit.shown(edit.from) >= 0);
    }
});
