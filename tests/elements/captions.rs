// SPDX-License-Identifier: MPL-2.0

//! Closed captions through `shuttercombine`.

use gst_video::{VideoCaptionMeta, VideoCaptionType as Kind};

use crate::support::*;

fn captioned(mut frame: gst::Buffer, kind: Kind, data: &[u8]) -> gst::Buffer {
    VideoCaptionMeta::add(frame.make_mut(), kind, data);
    frame
}

fn metas(buffer: &gst::Buffer) -> Vec<Vec<u8>> {
    buffer.iter_meta::<VideoCaptionMeta>().map(|meta| meta.data().to_vec()).collect()
}

/// All that a frame at 120 fps may carry: five triples, and each field's pair in every fourth.
fn full_load(index: u64) -> Vec<u8> {
    let first = [0xfc, 0xfe, 0xfd, 0xfe][index as usize % 4];
    (0..5).flat_map(|at| [if at == 0 { first } else { 0xfe }, index as u8 + 1, at + 1]).collect()
}

#[test]
fn every_triple_comes_out_once_in_order_and_at_a_legal_pace() {
    for (fps, count, most_pairs) in
        [(24, 25, 3), (30, 20, 2), (50, 12, 2), (60, 10, 1), (120, 5, 1)]
    {
        let frames =
            (0..120).map(|index| captioned(numbered(index), Kind::Cea708Raw, &full_load(index)));
        let out = Rig::combine(&format!("framerate={fps}/1 shutter-angle=0")).finish(frames);
        assert_eq!(out.len(), fps);
        for data in out.iter().map(metas) {
            assert_eq!((data.len(), data[0].len()), (1, 3 * count));
            assert!(data[0].chunks(3).filter(|triple| triple[0] & 2 == 0).count() <= most_pairs);
        }
        let (sent, got): (Vec<_>, _) = (
            (0..120).flat_map(full_load).collect(),
            out.iter().flat_map(metas).collect::<Vec<_>>().concat(),
        );
        for marker in [0xfc, 0xfd, 0xfe] {
            let of = |data: &[u8]| {
                data.chunks(3)
                    .filter(|triple| triple[0] == marker)
                    .flatten()
                    .copied()
                    .collect::<Vec<_>>()
            };
            assert_eq!(of(&got), of(&sent), "{fps}");
        }
    }
}

#[test]
fn a_time_lapse_keeps_the_pace_and_is_not_drawn_out_by_its_captions() {
    let frames =
        (0..120).map(|index| captioned(numbered(index), Kind::Cea708Raw, &full_load(index)));
    let out = Rig::combine("rate=10").finish(frames);
    let sizes: Vec<_> = out.iter().map(|buffer| metas(buffer).concat().len()).collect();
    assert_eq!((sizes.len(), &sizes[..12]), (13, &[15; 12][..]));
    let all = out.iter().flat_map(metas).collect::<Vec<_>>().concat();
    assert_eq!(all.chunks(3).filter(|triple| triple[0] != 0xfa).count(), 600);
}

#[test]
fn a_raised_rate_repeats_no_caption() {
    for (kind, prefix) in [(Kind::Cea608Raw, &[][..]), (Kind::Cea608S3341a, &[0x8a])] {
        let data = |index: u64| [prefix, &[0x41, 0x41 + index as u8]].concat();
        let frames =
            (0..6).map(|index| captioned(stamped(vec![0; 4], index, 30), kind, &data(index)));
        let out = Rig::new("shuttercombine framerate=120/1", &format!("{TINY},framerate=30/1"))
            .finish(frames);
        assert_eq!(out.len(), 24);
        assert_eq!(
            out.iter().flat_map(metas).collect::<Vec<_>>(),
            (0..6).map(data).collect::<Vec<_>>()
        );
    }
}

#[test]
fn distribution_packets_are_rebuilt_for_the_new_rate() {
    use cea708_types::{Cea608, DTVCCPacket, tables::Code};
    let mut writer = cdp_types::CDPWriter::new();
    let frames = (0..20).map(|index| {
        let mut packet = DTVCCPacket::new(index as u8 % 4);
        packet.push_code(1, Code::from_char((b'a' + index as u8) as char).unwrap()).unwrap();
        writer.push_packet(packet);
        if index % 4 == 0 {
            writer.push_cea608(Cea608::Field1(0x41, 0x41 + index as u8));
        }
        let mut data = Vec::new();
        writer.write(cdp_types::Framerate::from_id(8).unwrap(), &mut data).unwrap();
        captioned(stamped(vec![0; 4], index, 60), Kind::Cea708Cdp, &data)
    });
    let out =
        Rig::new("shuttercombine framerate=24/1", &format!("{TINY},framerate=60/1")).finish(frames);
    let (mut parser, mut text, mut pairs) =
        (cdp_types::CDPParser::new(), String::new(), Vec::new());
    for (sequence, data) in (0..).zip(out.iter().flat_map(metas)) {
        parser.parse(&data).unwrap();
        assert_eq!((parser.framerate().unwrap().numer(), parser.sequence()), (24, sequence));
        pairs.extend_from_slice(parser.cea608().unwrap_or_default());
        while let Some(packet) = parser.pop_packet() {
            text.extend(packet.services()[0].codes().iter().filter_map(Code::char));
        }
    }
    assert_eq!(text, "abcdefghijklmnopqrst");
    assert_eq!(pairs, [0, 4, 8, 12, 16].map(|index| Cea608::Field1(0x41, 0x41 + index)));
}

#[test]
fn damaged_captions_cost_no_picture() {
    for kind in [Kind::Cea608Raw, Kind::Cea608S3341a, Kind::Cea708Raw, Kind::Cea708Cdp] {
        let junk = |index: u64| {
            [
                &[0x96, 0x69, 0, 0, 0xff, 0, 0, 0x71 + index as u8 % 3],
                &noise(index, index as usize % 40)[..],
            ]
            .concat()
        };
        let out = Rig::combine("framerate=24/1")
            .finish((0..120).map(|index| captioned(numbered(index), kind, &junk(index))));
        assert_eq!(values(&out[..24]), (0..24).map(|index| 10 * index + 2).collect::<Vec<_>>());
    }
}

#[test]
fn a_burst_is_spread_out_and_none_of_it_is_lost_at_the_end() {
    let pairs: Vec<u8> = (0x41..0x51).collect();
    for (stop, count) in [(None, 8), (Some(at(2, 30)), 2)] {
        let mut rig = Rig::combine("framerate=30/1");
        let mut segment = gst::FormattedSegment::new();
        segment.set_stop(stop);
        rig.segment(&segment);
        let first = captioned(numbered(0), Kind::Cea608Raw, &pairs);
        let out = rig.finish([first].into_iter().chain((1..8).map(numbered)));
        assert_eq!((out.len(), metas(&out[0])), (count, vec![pairs[..2].to_vec()]));
        assert_eq!(out.iter().flat_map(metas).collect::<Vec<_>>().concat(), pairs);
    }
}

#[test]
fn no_padding_lands_inside_a_packet() {
    // At 60 fps, a packet of 14 triples starts in every fourth frame, the second of an output's
    // two.
    let packet = |number: u8| {
        (0..14).flat_map(move |at| {
            if at == 0 { [0xff, number << 6 | 14, 0x20 | 26] } else { [0xfe, b'a', b'a' + number] }
        })
    };
    let frames = (0..16).map(|index: u64| {
        let part = [(0, 0), (0, 8), (8, 6), (0, 0)][index as usize % 4];
        let data: Vec<_> = packet(index as u8 / 4)
            .skip(3 * part.0)
            .take(3 * part.1)
            .chain([0xfa, 0, 0].repeat(part.1.min(1) ^ 1))
            .collect();
        captioned(stamped(vec![0; 4], index, 60), Kind::Cea708Raw, &data)
    });
    let out =
        Rig::new("shuttercombine framerate=30/1", &format!("{TINY},framerate=60/1")).finish(frames);
    let sent = out.iter().flat_map(metas).collect::<Vec<_>>();
    let markers: Vec<_> = sent.concat().chunks(3).map(|triple| triple[0]).collect();
    assert!(!markers.windows(2).any(|pair| pair == [0xfa, 0xfe]));
    let (mut parser, mut letters) = (cea708_types::CCDataParser::new(), 0);
    for data in sent {
        parser.push(&[&[0xc0 | (data.len() / 3) as u8, 0xff], &data[..]].concat()).unwrap();
        while let Some(packet) = parser.pop_packet() {
            letters += packet.services()[0].codes().len();
        }
    }
    assert_eq!(letters, 4 * 26);
}
