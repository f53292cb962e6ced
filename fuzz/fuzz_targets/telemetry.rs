// SPDX-License-Identifier: MPL-2.0

#![no_main]

use shutter_containers::{gpmf, rtmd};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    assert!(gpmf::exposures(data).iter().flatten().all(|&seconds| seconds > 0.0));
    assert!(rtmd::exposure(data).iter().flatten().all(|&seconds| seconds > 0.0));
    let _ = (gpmf::profile(data), gpmf::capture_rate(data), rtmd::capture_rate(data));
});
