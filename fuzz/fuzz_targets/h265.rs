// SPDX-License-Identifier: MPL-2.0

#![no_main]

use shutter_bitstream::Standard;

libfuzzer_sys::fuzz_target!(|data: &[u8]| shutter_fuzz::access_units(Standard::H265, data));
