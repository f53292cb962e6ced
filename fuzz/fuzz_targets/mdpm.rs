// SPDX-License-Identifier: MPL-2.0

#![no_main]

use shutter_bitstream::mdpm;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(Some(Some(interval))) = mdpm::read(&[mdpm::START, data].concat()) {
        assert!(interval.units > 0 && interval.time_scale > 0);
    }
});
