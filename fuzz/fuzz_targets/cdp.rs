// SPDX-License-Identifier: MPL-2.0

#![no_main]

use shutter_bitstream::cdp;

// Whatever is unwrapped wraps into a sound packet that holds the same.
libfuzzer_sys::fuzz_target!(|packet: &[u8]| {
    let mut wrapper = cdp::Wrapper::default();
    let (triples, _) = wrapper.unwrap(packet).as_chunks();
    let packet = wrapper.wrap(triples, |num, den| (num, den) == (1, 24)).unwrap();
    assert_eq!(usize::from(packet[2]), packet.len());
    assert_eq!(packet.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte)), 0);
    assert_eq!(wrapper.unwrap(&packet), triples.as_flattened());
});
