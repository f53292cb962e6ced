// SPDX-License-Identifier: MPL-2.0

#![no_main]

use shutter_bitstream::hint::Hints;

// Whatever is read is written so that it reads the same.
libfuzzer_sys::fuzz_target!(|fields: &[u8]| {
    let payload = [&Hints::default().write(&[]), fields].concat();
    let (mut read, mut again) = (Hints::default(), Hints::default());
    let _ = read.read(&payload);
    assert_eq!((again.read(&read.write(&[])), again), (Ok(()), read));
    assert!(Hints::recognises(&read.write(&[payload])));
});
