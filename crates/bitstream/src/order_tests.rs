// SPDX-License-Identifier: MPL-2.0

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

/// Parameter sets for 4:2:0 in 8 by 8 blocks, with every tool that a picture header has fields for.
/// Both PPSs have 3 by 2 tiles and `ph_pic_output_flag`, and the second mixes NAL unit types.
fn h266_sets() -> Vec<Vec<u8>> {
    let start = "0000 0000 000 01 00 1 0000001 0 00110011 1 0 0 00000 00000000";
    let format = "0 0 u256 u256 0 0 u0 0 0 0100 0 00 00 u4 u2 u0";
    let transforms = "u0 0 u1 u2 u1 u1 1 u1 u0 u1 u0 1 u1 0 1 1 0 1";
    let filters = "1 1 u0 u1 u9 u5 u4 u1 1 1 1 1";
    let lists = "1 0 1 0 1 u1 u3 0 1 u0 1 1 u0 0 00000011";
    let inter = "0 1 1 1 1 0 1 1 0 1 0 u0 1 1 u0 1 1 1 0 1 1 1 u1 u0";
    let rest = "1 1 1 1 1 0 0 u0 1 u0 1 00 u0 u1 u9 1 1 1 0 1 0 0 0 0 0";
    let sps = [start, format, transforms, filters, lists, inter, rest].join(" ");
    // The first tile holds two slices, the two beside it a third, and the row below the last.
    let tiles = "0 00 u0 u0 u2 u3 1 1 0 u3 0 u0 u0 u1 u1 u1 1";
    let coding = "0 u0 u0 0 0 0 0 u0 0 1 u1 u2 1 u0 0 0 1 1 0 1 u0 u0 u0 u0 u0 u0 0 0 1 0 0 0 0";
    let pps = |id: u8| format!("{id:06b} 0000 {id} u256 u256 0 0 1 0 {tiles} {coding}");
    vec![unit(&[0, 0x79], &sps), unit(&[0, 0x81], &pps(0)), unit(&[0, 0x81], &pps(1))]
}

/// Which H.266 pictures are hidden. Each is the type of its first slice, whether its other slices
/// have another, its count, and its `ph_pic_output_flag`.
fn hidden_in_h266(stream: &[(u8, bool, u8, u8)]) -> Vec<bool> {
    let coded = stream.iter().map(|&(kind, is_mixed, count, flag)| {
        let access = if kind > 6 && !is_mixed { "1 0 0" } else { "0 0" };
        let tools = "1 010 001 010 1 0 011 1 100 0 1 01 1 1 101 1 u1 u7 u0";
        let header = format!("{access} 0 u{} {count:08b} {tools} {flag}", u8::from(is_mixed));
        [unit(&[0, 0x99], &header), unit(&[0, kind << 3 | 1], "0")].concat()
    });
    let pictures =
        pictures(Standard::H266, &h266_sets().into_iter().chain(coded).collect::<Vec<_>>());
    let rank = |count: u8| stream.iter().filter(|other| other.2 < count).count();
    assert!(ranks(&pictures).into_iter().eq(stream.iter().map(|picture| rank(picture.2))));
    pictures.iter().map(|picture| picture.hidden).collect()
}

#[test]
fn an_h266_picture_can_say_that_it_is_not_output() {
    let stream = [(8, false, 0, 1), (0, false, 2, 0), (0, false, 1, 1), (0, false, 3, 0)];
    assert_eq!(hidden_in_h266(&stream), [false, true, false, true]);
}

#[test]
fn an_h266_picture_of_mixed_types_is_skipped_only_if_all_of_it_leads() {
    let (radl, rasl, cra) = (2, 3, 9);
    let start = [(cra, false, 4, 1), (radl, true, 2, 1), (radl, false, 3, 1)];
    let later = [(cra, true, 8, 1), (rasl, true, 6, 1)];
    assert_eq!(hidden_in_h266(&[&start[..], &later].concat()), [false, true, false, false, false]);
}
