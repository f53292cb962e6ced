// SPDX-License-Identifier: MPL-2.0

#![no_main]

use shutter_containers::gpmf;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    assert!(gpmf::exposures(data).iter().flatten().all(|&seconds| seconds > 0.0));
    gpmf::profile(data);
});
