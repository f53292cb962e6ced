// SPDX-License-Identifier: MPL-2.0

#![no_main]

use shutter_containers::nal::{Scanner, Standard, caption_unit};

// The first byte chooses the standard, and the second is the length of the codec data.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, length, rest @ ..] = data else { return };
    let Some((record, units)) = rest.split_at_checked(usize::from(*length)) else { return };
    let mut scanner = Scanner::new(if choice & 1 == 0 { Standard::H264 } else { Standard::H265 });
    scanner.configure(Some(record).filter(|record| !record.is_empty()));
    scanner.scan(units);
    if let Some((at, _)) = caption_unit(units, choice & 2 == 0, record) {
        assert!(at < units.len());
    }
});
