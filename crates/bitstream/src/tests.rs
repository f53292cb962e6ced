// SPDX-License-Identifier: MPL-2.0

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use shutter_types::*;

use super::hint::*;
use super::*;

const HM_FIXED: &str = "4e01 cb09 016e3600 8000c35040 80";
const HM_LIST: &str = "4e01 cb0d 016e3600 100061a8000030d408 80";
const IDR: &str = "2601 af";
const BLA: &str = "2001 af";
const CRA: &str = "2a01 af";
const TRAIL: &str = "0201 d0";
const TRAIL_1: &str = "0002 d0";
const UUID: &str = "473d3fa0400042aea580f5dc45480e01";

fn hex(text: &str) -> Vec<u8> {
    let digits = text.replace(' ', "");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

fn stream(units: &[&str]) -> Vec<u8> {
    units.iter().flat_map(|unit| hex(&format!("00000001{unit}"))).collect()
}

fn h265() -> Scanner {
    Scanner::new(Standard::H265, Syntax::Published)
}

fn read(scanner: &mut Scanner, data: &[u8]) -> Option<(u32, u32)> {
    let picture = scanner.scan(data, data).expect("a picture");
    let interval = picture.intervals?.of(picture.sub_layer)?;
    Some((interval.units, interval.time_scale))
}

fn next(scanner: &mut Scanner, units: &[&str]) -> Option<(u32, u32)> {
    read(scanner, &stream(units))
}

fn intervals(units: &[u32], time_scale: u32) -> Intervals {
    let list: Vec<_> = units.iter().map(|&units| Interval { units, time_scale }).collect();
    Intervals::new(&list, Some(time_scale)).unwrap()
}

fn edited(scanner: &mut Scanner, data: &[u8], edit: &Edit) -> Option<Vec<u8>> {
    let picture = scanner.scan(data, data)?;
    let pieces = rewrite(scanner, &picture, data, edit).ok()?;
    let bytes = pieces.into_iter().flat_map(|piece| match piece {
        Piece::Kept(range) => data[range].to_vec(),
        Piece::New(bytes) => bytes,
    });
    Some(bytes.collect())
}

fn stating(intervals: Intervals, payload_type: u32) -> Edit {
    Edit { intervals: Some(intervals), payload_type, hints: Hints::default() }
}

/// An `hvcC` record with four-byte lengths and these SEI NAL units.
fn hvcc(units: &[&str]) -> Vec<u8> {
    let mut record = hex(&format!("01{}03 01 27 00{:02x}", "00".repeat(20), units.len()));
    for unit in units.iter().map(|unit| hex(unit)) {
        record.extend((unit.len() as u16).to_be_bytes());
        record.extend(unit);
    }
    record
}

#[test]
fn hm_units_are_read_and_written_byte_for_byte() {
    let scanner = &mut h265();
    assert_eq!(next(scanner, &[HM_FIXED, IDR]), Some((100_000, 24_000_000)));
    assert_eq!(next(scanner, &[HM_LIST, IDR]), Some((400_000, 24_000_000)));
    assert_eq!(next(scanner, &[TRAIL_1]), Some((200_000, 24_000_000)));
    for (units, nal) in [(&[100_000][..], HM_FIXED), (&[400_000, 200_000], HM_LIST)] {
        let edit = stating(intervals(units, 24_000_000), PAYLOAD_TYPE_HM);
        assert_eq!(edited(scanner, &stream(&[IDR]), &edit), Some(stream(&[nal, IDR])));
    }
}

#[test]
fn a_message_holds_until_its_sequence_ends() {
    let known = Some((100_000, 24_000_000));
    for (units, expected) in [
        (&[&[TRAIL][..], &[CRA]][..], known),
        (&[&[IDR]], None),
        (&[&[BLA]], None),
        (&[&[TRAIL, "4801"], &[CRA]], None),
        (&[&["4801", CRA]], None),
    ] {
        let scanner = &mut h265();
        assert_eq!(next(scanner, &[HM_FIXED, CRA]), known);
        scanner.seek();
        let last = units.iter().fold(None, |_, units| next(scanner, units));
        assert_eq!(last, expected, "{units:?}");
    }
}

#[test]
fn a_seek_back_from_the_end_keeps_the_message() {
    let scanner = &mut h265();
    let known = next(scanner, &[HM_FIXED, IDR, "4801"]);
    scanner.seek();
    assert_eq!((next(scanner, &[CRA]), known.is_some()), (known, true));
}

#[test]
fn codec_data_applies_where_the_stream_says_nothing() {
    let scanner = &mut h265();
    scanner.configure(Some(&hvcc(&[HM_FIXED])));
    let bare = hex(&format!("00000003{IDR}"));
    let own = hex(&format!("00000012{HM_LIST} 00000003{IDR}"));
    let units = [&bare, &own, &bare].map(|data| read(scanner, data).unwrap().0);
    assert_eq!(units, [100_000, 400_000, 100_000]);
}

#[test]
fn escapes_neighbours_and_extensions_are_seen_through() {
    for (nal, expected) in [
        ("4e01 cd09 00000300fa 8000000300c0 80", Some((1, 250))),
        ("4e01 9004 03e80190 cd09 016e3600 8000c35040 0601c4 80", Some((100_000, 24_000_000))),
        ("4e01 cd0b 016e3600 8000c3502a5580 80", Some((100_000, 24_000_000))),
        ("4e01 cd09 0000030000 8000c35040 80", None),
        ("4e01 0601c4 80 7832363520", None),
        ("4e09 cd09 016e3600 8000c35040 80", None),
    ] {
        let scanner = &mut h265();
        assert_eq!(next(scanner, &[nal, IDR]), expected, "{nal}");
        assert_eq!(scanner.take_faults(), []);
    }
}

#[test]
fn damage_names_its_field_and_gives_no_interval() {
    let huge = format!("4e01 {}80", "11".repeat(1 << 20));
    for (nal, fault) in [
        ("4e01 cd06 016e3600 8001 80", "sii_num_units_in_shutter_interval"),
        ("4e01 cd40 016e3600 8000c35040 80", "sei_payload"),
        ("4e01 cd09 016e3600 7100c35048 80", "sii_max_sub_layers_minus1"),
        ("4e01 cd09 016e3600 0100c35048 80", "sii_max_sub_layers_minus1"),
        ("4e01 cd09 016e3600 8000c35000 80", "payload_bit_equal_to_one"),
        ("4e01 ffff", "payloadType"),
        ("4e01 0601c4 cd40 016e 80", "sei_payload"),
        (&huge, "limit of 1048576"),
    ] {
        let scanner = &mut h265();
        assert_eq!(next(scanner, &[nal, IDR]), None);
        assert!(scanner.take_faults()[0].to_string().contains(fault), "{fault}");
    }
}

#[test]
fn drafts_are_read_only_when_asked_for() {
    let fixed = "4e01 cb09 00107ac0 019bfcc0 18 80";
    // Two sub-layers, whose entries are 0x00010001 and 0x00010003.
    let listed = "4e01 cb11 00107ac0 019bfcc0 2 00010001 00010003 8 80";
    let unknown = "4e01 cb11 00107ac0 019bfcc0 2 00010001 00110000 8 80";
    for nal in [fixed, listed] {
        let scanner = &mut h265();
        assert_eq!(next(scanner, &[nal, IDR]), None);
        assert_eq!(scanner.take_faults(), [Error::DraftLayout]);
    }
    for (syntax, nal, units) in [
        (Syntax::DraftTicks, fixed, [Some(1_080_000); 2]),
        (Syntax::DraftRatio, fixed, [Some(1_080_000); 2]),
        (Syntax::DraftTicks, listed, [Some(0x10001), Some(0x10003)]),
        (Syntax::DraftRatio, listed, [Some(1_080_000), Some(360_000)]),
        (Syntax::DraftRatio, unknown, [Some(1_080_000), None]),
    ] {
        let scanner = &mut Scanner::new(Standard::H265, syntax);
        let read = [next(scanner, &[nal, IDR]), next(scanner, &[TRAIL_1])];
        assert_eq!(read, units.map(|units| Some((units?, 27_000_000))), "{nal}");
    }
}

#[test]
fn h264_pictures_name_their_own_entry() {
    let scanner = &mut Scanner::new(Standard::H264, Syntax::Published);
    // 1 1, 24000000, 0 001, 400000, 200000, 1 0
    let list = "06 cd0d c05b8d8004 00186a00 000c3502 80";
    assert_eq!(next(scanner, &[list, "6588"]), Some((400_000, 24_000_000)));
    assert_eq!(next(scanner, &["06 cd01 50 80", "019e"]), Some((200_000, 24_000_000)));
    assert_eq!(next(scanner, &["06 cd01 a0 80", "419a"]), Some((400_000, 24_000_000)));
    assert_eq!(next(scanner, &["419a"]), Some((400_000, 24_000_000)));
    assert_eq!(next(scanner, &["6588"]), None);

    let edit = stating(intervals(&[400_000, 200_000], 24_000_000), PAYLOAD_TYPE);
    assert_eq!(edited(scanner, &stream(&["6588"]), &edit), Some(stream(&[list, "6588"])));
    let upper = ["0e808027", "019e"];
    let expected = stream(&["06 cd01 50 80", upper[0], upper[1]]);
    assert_eq!(edited(scanner, &stream(&upper), &edit), Some(expected));
    // 1 0, 1 00000
    let base = ["0e808007", "419a"];
    let expected = stream(&["06 cd01 a0 80", base[0], base[1]]);
    assert_eq!(edited(scanner, &stream(&base), &edit), Some(expected));
}

#[test]
fn replacing_a_message_keeps_those_that_shared_its_unit() {
    let shared = "4e01 9004 0000030001 cd09 016e3600 8000c35140 0601c4 80";
    let rest = "4e01 9004 0000030001 0601c4 80";
    let edit = stating(intervals(&[100_000], 24_000_000), PAYLOAD_TYPE_HM);
    let scanner = &mut h265();
    let first = edited(scanner, &stream(&["460110", shared, HM_LIST, IDR, "5001 8401aa80"]), &edit);
    assert_eq!(first, Some(stream(&["460110", rest, HM_FIXED, IDR, "5001 8401aa80"])));
    assert_eq!(edited(scanner, &stream(&[HM_LIST, TRAIL]), &edit), Some(stream(&[TRAIL])));
}

fn all_hints() -> Hints {
    Hints {
        conversion: Some(Conversion {
            rate: Ratio::new(24_000, 1001),
            millidegrees: Some(172_800),
            phase: Some(1),
            domain: Some(Domain::Signal),
            buffers: 3,
            once: false,
            age: Some(90_000),
        }),
        preblend: Some(Preblend {
            scheme: Scheme::Cumulative,
            group_size: 5,
            place: 3,
            weight: Ratio { num: 1, den: 3 },
        }),
        repeat: Some(Repeat { repeats: true, scene_rate: Ratio::new(30, 1) }),
        timing: Some(Timing { presentation: 0x1_2345_6789, duration: Ratio::new(1001, 120_000) }),
    }
}

/// Streams hold these bytes. They may never change.
#[test]
fn version_1_hints_keep_their_bytes() {
    let golden = hex(&format!(
        "{UUID} 01
         01 16 0400015f90 00005dc0 000003e9 0002a300 0001 02 0003
         02 0b 02 05 03 00000001 00000003
         03 09 01 0000001e 00000001
         04 0d 0123456789 000003e9 0001d4c0"
    )
    .replace('\n', ""));
    assert_eq!(all_hints().write(&[]), golden);
    let mut read = Hints::default();
    assert!(Hints::recognises(&golden));
    assert_eq!((read.read(&golden), read), (Ok(()), all_hints()));
}

#[test]
fn unknown_and_bad_hints_leave_the_others_standing() {
    assert!(!Hints::recognises(&hex(&format!("{UUID} 02 0300"))));
    let longer_repeat = "03 0b 01 0000001e 00000001 beef";
    let expected = Hints { repeat: all_hints().repeat, ..Hints::default() };
    for (field, result) in [
        ("7f 02 aabb", Ok(())),
        ("01 16 0000000000 00000018 00000001 0036ee81 ffff 00 0000", Err("angle")),
        ("01 16 0000000000 00000018 00000000 ffffffff ffff 00 0000", Err("rate")),
        ("02 0b 02 08 03 00000001 00000003", Err("group size, place or weight")),
        ("02 0b 01 02 02 00000003 00000002", Err("group size, place or weight")),
    ] {
        let mut read = Hints::default();
        let payload = hex(&format!("{UUID} 01 {field} {longer_repeat}"));
        assert_eq!(read.read(&payload), result.map_err(Error::BadHint));
        assert_eq!(read, expected);
    }
    let older = hex(&format!("{UUID} 01 7f02aabb 0309 00 00000018 00000001"));
    let merged = hex(&format!("{UUID} 01 0309 01 0000001e 00000001 7f02aabb"));
    assert_eq!(expected.write(&[older]), merged);
}

#[test]
fn long_fractions_are_approximated_and_short_ones_kept() {
    assert_eq!(Ratio::nearest(225_000, 27_000_000, 1000), Ratio::new(1, 120));
    assert_eq!(Ratio::nearest(314_159_265, 100_000_000, 400), Ratio::new(355, 113));
    assert_eq!(Ratio::nearest(401, 1, 400), None);
    assert_eq!(Interval::nearest(1 << 32, 1), None);
}

fn standard() -> impl Strategy<Value = Standard> {
    prop_oneof![Just(Standard::H264), Just(Standard::H265), Just(Standard::H266)]
}

/// NAL units of the types that we read, with bodies rich in zeros and in our payload types.
fn junk_unit() -> impl Strategy<Value = Vec<u8>> {
    let heads =
        ["4e01cd", "4e01cb", "4e0101", "4201", "4401", IDR, TRAIL, "06cd", "67", "68", "65"];
    let hint = Just(hex(&format!("4e01 0520 {UUID} 01")));
    let head = prop_oneof![4 => prop::sample::select(heads.to_vec()).prop_map(hex), 1 => hint];
    let body = vec(prop_oneof![any::<u8>(), 0..16u8, Just(0xff)], 0..70);
    (head, body).prop_map(|(head, body)| [head, body].concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(205),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_written_is_read_back(
        standard in standard(),
        units in vec(prop_oneof![any::<u32>(), 0..4u32], 1..=7),
        time_scale in prop_oneof![1..=u32::MAX, 1..4u32],
        payload_type in prop_oneof![Just(PAYLOAD_TYPE), Just(PAYLOAD_TYPE_HM)],
        prefixed in any::<bool>(),
    ) {
        let (slice, record) = match standard {
            Standard::H264 => ("658880", hex("01640028ffe000")),
            Standard::H265 => (IDR, hvcc(&[])),
            Standard::H266 => ("0041c4", hex("fe00")),
        };
        let mut scanner = Scanner::new(standard, Syntax::Published);
        scanner.configure(prefixed.then_some(&record));
        let data = hex(&format!("0000000{}{slice}", if prefixed { 3 } else { 1 }));
        let edit = Edit { hints: all_hints(), ..stating(intervals(&units, time_scale), payload_type) };
        let written = edited(&mut scanner, &data, &edit).unwrap();
        let picture = scanner.scan(&written, &written).unwrap();
        for (sub_layer, &units) in units.iter().enumerate() {
            let read = picture.intervals.unwrap().of(sub_layer as u8);
            prop_assert_eq!(read, Some(Interval { units, time_scale }));
        }
        prop_assert_eq!(picture.hints, all_hints());
        prop_assert_eq!(edited(&mut scanner, &written, &edit), Some(written));
    }

    #[test]
    fn junk_never_costs_the_picture_after_it(units in vec(junk_unit(), 0..6), draft in any::<bool>()) {
        let mut data = Vec::new();
        for unit in &units {
            data.extend([&[0, 0, 1], &unit[..]].concat());
        }
        data.extend(stream(&[IDR]));
        let syntax = if draft { Syntax::DraftRatio } else { Syntax::Published };
        let edit = stating(intervals(&[1], 250), PAYLOAD_TYPE);
        let written = edited(&mut Scanner::new(Standard::H265, syntax), &data, &edit);
        prop_assert!(written.unwrap().ends_with(&stream(&[IDR])));
    }

    #[test]
    fn wrong_lengths_and_codec_data_invent_no_interval(
        standard in standard(),
        record in vec(prop_oneof![any::<u8>(), 0..4u8], 0..60),
        data in vec(prop_oneof![any::<u8>(), 0..4u8], 0..200),
    ) {
        let mut scanner = Scanner::new(standard, Syntax::Published);
        scanner.configure(Some(&record));
        prop_assert_eq!(scanner.scan(&data, &data).and_then(|picture| picture.intervals), None);
    }
}

#[test]
fn a_picture_reaches_those_that_h265_lets_refer_to_it() {
    // Slices by their NAL unit headers: a type and a TemporalId.
    let slice = |kind: u8, sub_layer: u8| [0, 0, 1, kind << 1, sub_layer + 1, 0x80];
    let (trail_n, trail_r, tsa, stsa, idr) = (0, 1, 3, 5, 19);
    for (first, later, expected) in [
        ((trail_r, 1), [(trail_r, 0), (trail_r, 1), (trail_n, 2)], [false, true, true]),
        ((trail_n, 1), [(trail_r, 1), (trail_r, 2), (idr, 0)], [false, true, false]),
        ((trail_r, 1), [(tsa, 2), (tsa, 1), (trail_r, 2)], [true, false, false]),
        ((trail_r, 1), [(stsa, 1), (trail_r, 1), (trail_r, 2)], [false, false, true]),
        ((trail_r, 2), [(idr, 0), (trail_r, 2), (trail_r, 3)], [false; 3]),
    ] {
        let mut scanner = h265();
        let mut read = |(kind, sub_layer)| scanner.scan(&slice(kind, sub_layer), &[]).unwrap();
        assert_eq!(super::Reach::of(&read((trail_r, 0)), 6), None);
        let mut reach = super::Reach::of(&read(first), 6).unwrap();
        assert_eq!(later.map(|own| reach.covers(&read(own))), expected, "{first:?} {later:?}");
    }
}
