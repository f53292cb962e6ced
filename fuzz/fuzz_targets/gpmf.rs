#![no_main]

use shutter_fuzz::formats::gpmf;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    assert!(gpmf::exposures(data).iter().flatten().all(|&seconds| seconds > 0.0));
});
