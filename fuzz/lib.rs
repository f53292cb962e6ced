// SPDX-License-Identifier: MPL-2.0

//! What the fuzz targets of the codecs share.

use shutter_bitstream::hint::Hints;
use shutter_bitstream::{
    Edit, Intervals, Piece, Scanner, Standard, Syntax, extract, record_without_intervals, rewrite,
};
use shutter_types::Interval;

/// Reads and rewrites access units. The first byte chooses the syntax and whether the first part
/// is codec data; `FUZZ` sets parts apart.
pub fn access_units(standard: Standard, data: &[u8]) {
    let Some((&choice, mut rest)) = data.split_first() else { return };
    let mut parts = std::iter::from_fn(|| {
        let end = rest.windows(4).position(|bytes| bytes == b"FUZZ").unwrap_or(rest.len());
        let part = (!rest.is_empty()).then_some(&rest[..end]);
        rest = rest.get(end + 4..).unwrap_or_default();
        part
    });
    let syntax =
        [Syntax::Published, Syntax::DraftTicks, Syntax::DraftRatio][usize::from(choice) % 3];
    let mut scanner = Scanner::new(standard, syntax);
    scanner.configure((choice >= 0x80).then(|| parts.next()).flatten());
    let edit = Edit {
        intervals: Intervals::new(&[Interval { units: 1, time_scale: 250 }], None),
        payload_type: 205,
        hints: Hints::default(),
    };
    for unit in parts {
        scanner.is_enough(unit);
        record_without_intervals(&scanner, unit);
        let remains = extract::Remains::of(&scanner, unit, 0);
        extract::sub_layer(&scanner, unit);
        extract::with_sets(&scanner, unit, remains.later);
        let Some(picture) = scanner.scan(unit, unit) else { continue };
        let _ = extract::with_captions(&scanner, &picture, unit, [&[], &remains.captions]);
        if let Some(interval) = picture.intervals.and_then(|all| all.of(picture.sub_layer)) {
            assert_ne!(interval.reduced().time_scale, 0);
        }
        // The pieces that are kept are in order and inside the access unit.
        let mut done = 0;
        for piece in rewrite(&scanner, &picture, unit, &edit).unwrap_or_default() {
            if let Piece::Kept(range) = piece {
                assert!(done <= range.start && range.start < range.end && range.end <= unit.len());
                done = range.end;
            }
        }
    }
}
