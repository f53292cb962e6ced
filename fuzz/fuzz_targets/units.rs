// SPDX-License-Identifier: MPL-2.0

#![no_main]

use shutter_bitstream::{Scanner, Standard, Syntax, messages};

// The first byte chooses the standard, and the second is the length of the codec data.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, length, rest @ ..] = data else { return };
    let Some((record, units)) = rest.split_at_checked(usize::from(*length)) else { return };
    let standard = [Standard::H264, Standard::H265, Standard::H266][usize::from(choice % 3)];
    let mut scanner = Scanner::new(standard, Syntax::Published);
    scanner.configure(Some(record).filter(|record| !record.is_empty()));
    messages::read(&scanner, units);
    messages::has_other_layers(&scanner, units);
    assert!(messages::insert(standard, units, &messages::of_captions(record)).len() >= units.len());
});
