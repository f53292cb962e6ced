//! Output order, on headers that are written out bit by bit from the standards' syntax tables.

use super::*;

/// A NAL unit with its start code. A `uN` is an Exp-Golomb code, and all else is bits.
fn unit(header: &[u8], fields: &str) -> Vec<u8> {
    let spell = |field: &str| match field.strip_prefix('u') {
        Some(number) => {
            let code = number.parse::<u32>().unwrap() + 1;
            format!("{}{code:b}", "0".repeat(code.ilog2() as usize))
        }
        None => field.to_owned(),
    };
    let bits = fields.split_whitespace().map(spell).collect::<String>() + "10000000";
    let byte = |digits: &[u8]| digits.iter().fold(0, |sum, digit| sum << 1 | digit & 1);
    let mut out = [&[0, 0, 1], header].concat();
    nal::escape(&bits.as_bytes().chunks_exact(8).map(byte).collect::<Vec<_>>(), &mut out);
    out
}

fn pictures(standard: Standard, units: &[Vec<u8>]) -> Vec<Picture> {
    let mut scanner = Scanner::new(standard, Syntax::Published);
    units.iter().filter_map(|unit| scanner.scan(unit, unit)).collect()
}

fn ranks(pictures: &[Picture]) -> Vec<usize> {
    assert!(pictures.iter().all(|picture| picture.is_order_known));
    let rank = |own: &Picture| pictures.iter().filter(|other| other.order < own.order).count();
    pictures.iter().map(rank).collect()
}

/// The ranks of H.264 frames. Each is its type and its header from `frame_num` to the order count.
/// `R` is a P frame that resets the count.
fn h264(counting: &str, frames: &[(char, &str)]) -> Vec<usize> {
    let sets = [
        unit(&[0x67], &format!("01001101 00000000 00011110 u0 u0 {counting} u2 0 u0 u0 1 1 0 0")),
        unit(&[0x68], "u0 u0 0 1 u0 u0 u0 1 00 u0 u0 u0 0 0 0"),
    ];
    let weights = "u0 u0 1 u3 u4 0";
    let slices = frames.iter().map(|(kind, fields)| match kind {
        'I' => unit(&[0x65], &format!("u0 u7 u0 {fields}")),
        'P' => unit(&[0x41], &format!("u0 u5 u0 {fields} 0 0 {weights} 0")),
        'R' => unit(&[0x41], &format!("u0 u5 u0 {fields} 0 1 u0 u5 u3 {weights} 1 u4 u5 u5 u0")),
        _ => unit(&[0x01], &format!("u0 u6 u0 {fields}")),
    });
    ranks(&pictures(Standard::H264, &sets.into_iter().chain(slices).collect::<Vec<_>>()))
}

#[test]
fn h264_counts_can_be_reset_inside_a_sequence() {
    let frames = [
        ('I', "0000 u0 0000 u0"),
        ('P', "0001 0100 u0"),
        ('B', "0010 0010 u0"),
        ('R', "0010 0110 u0"),
        ('P', "0001 0100 u0"),
        ('B', "0010 0010 u0"),
    ];
    assert_eq!(h264("u0 u0", &frames), [0, 2, 1, 3, 5, 4]);
}

#[test]
fn an_h264_frame_counts_from_its_earlier_field() {
    // The bottom field of the second frame has 6 - 3.
    let frames = [('I', "0000 u0 0000 u0"), ('P', "0001 0110 u6"), ('B', "0010 0100 u0")];
    assert_eq!(h264("u0 u0", &frames), [0, 1, 2]);
}

#[test]
fn h264_counts_can_follow_from_frame_numbers() {
    // Reference frames are 4 apart, and others 2 before the last of those. `frame_num` wraps at 16.
    let numbers: Vec<_> = (1..=20).map(|number| format!("{:04b}", number % 16)).collect();
    let mut frames = vec![('I', "0000 u0")];
    frames.extend(numbers.windows(2).flat_map(|pair| [('P', &*pair[0]), ('B', &*pair[1])]));
    let expected = (1..20).flat_map(|pair| [2 * pair, 2 * pair - 1]);
    assert_eq!(
        h264("u1 1 u4 u0 u1 u7", &frames),
        [0].into_iter().chain(expected).collect::<Vec<_>>()
    );
}

#[test]
fn an_h265_picture_can_say_that_it_is_not_output() {
    let level = "1".repeat(96);
    let units = [
        unit(&[0x42, 1], &format!("0000 000 1 {level} u0 u1 u64 u64 0 u0 u0 u0 1 u2 u1 u0")),
        unit(&[0x44, 1], "u0 u0 0 1 000"),
        unit(&[0x26, 1], "1 0 u0 u2 1"),
        unit(&[0x02, 1], "1 u0 u1 0 0010"),
        unit(&[0x02, 1], "1 u0 u1 1 0001"),
    ];
    let pictures = pictures(Standard::H265, &units);
    assert_eq!(ranks(&pictures), [0, 2, 1]);
    assert!(pictures.iter().map(|picture| picture.hidden).eq([false, true, false]));
}

#[test]
fn the_end_of_a_sequence_is_seen_before_that_of_a_higher_layer() {
    let ended = [unit(&[0x26, 1], "1"), vec![0, 0, 1, 0x48, 1, 0, 0, 1, 0x48, 9]].concat();
    assert!(pictures(Standard::H265, &[ended, unit(&[0x2a, 1], "1")])[1].starts_sequence);
}
