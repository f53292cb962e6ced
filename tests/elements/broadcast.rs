// SPDX-License-Identifier: MPL-2.0

//! Key frames in layered streams, and what `shutterinsert` keeps and warns of.

use crate::parse::{BYTE_STREAM, HM_FIXED, HM_LIST, IDR, TRAIL, access_units};
use crate::support::*;

/// Pre-blends 96 frames in groups of 4, with a key frame in every 24.
fn send(options: &str) -> Run {
    let sender = format!(
        "shutterpreblend scheme=cumulative group-size=4 ! {LOSSLESS}:bframes=3:b-adapt=0:b-pyramid=0:\
         rc-lookahead=8:{options} ! h265parse config-interval=-1 ! {BYTE_STREAM} ! shutterinsert interval=1/120"
    );
    Pipeline::fed(120, &scene(97), &sender).play()
}

#[test]
fn a_receiver_that_tunes_in_at_a_later_key_frame_gets_an_even_base() {
    let layers = two_sub_layers();
    for gop in ["open-gop=1", "open-gop=0:radl=3"] {
        let sent = send(&format!("temporal-layers={layers}:keyint=24:min-keyint=24:{gop}"));
        if layers == 1 {
            // x265 3.5 cannot do it.
            assert!(matches!(&sent.complaints()[..], [text] if text.contains("uneven")), "{gop}");
            continue;
        }
        assert_eq!(sent.complaints(), [""; 0]);
        let is_key = |unit: &gst::Buffer| !unit.flags().contains(gst::BufferFlags::DELTA_UNIT);
        let key = 1 + sent.buffers[1..].iter().position(is_key).unwrap();
        let file = Scratch::new("late.265");
        std::fs::write(file.to_string(), sent.bytes()[key..].concat()).unwrap();
        let shown = run(&decoded_on_one_thread(&file, "max-temporal-id=0"));
        // The first picture of a cumulative group is its frame.
        let expected: Vec<_> = scene(97)[24..].iter().step_by(4).map(bytes).collect();
        assert!(shown.pictures() == expected, "{gop}");
        assert_eq!(shown.rates(), [(30.into(), expected.len())]);
    }
}

#[test]
fn a_pre_blended_stream_without_an_even_base_gets_one_warning() {
    let odd = format!("temporal-layers={}:keyint=23:min-keyint=23", two_sub_layers());
    for (options, cause) in [("keyint=-1", "no sub-layers"), (&odd, "uneven")] {
        let said = send(options).complaints();
        assert!(matches!(&said[..], [text] if text.contains(cause)), "{said:?}");
    }
}

#[test]
fn setting_one_thing_loses_nothing_else() {
    let mut units = access_units(&[&[HM_LIST, IDR], &[b"\x00\x02\xd0"]]);
    for element in [
        "shutterinsert hint-shutter-angle=90 hint-framerate=30/1",
        "shutterparse",
        "shutterinsert hint-framerate=24/1",
        "shutterparse",
    ] {
        units = Rig::new(element, BYTE_STREAM).finish(units);
    }
    assert_eq!(intervals(&units), [Some((1, 60)), Some((1, 120))]);
    let fields = meta(&units[1]).unwrap();
    assert_eq!(fields.get("hint-framerate"), Ok(gst::Fraction::from(24)));
    assert_eq!(fields.get("hint-shutter-angle"), Ok(90.0));
}

/// Caps with an `hvcC` record that has four-byte lengths and these SEI NAL units.
fn recorded(units: &[&[u8]]) -> String {
    let hex = |unit: &&[u8]| {
        unit.iter().fold(format!("{:04x}", unit.len()), |all, byte| all + &format!("{byte:02x}"))
    };
    let (zeros, listed) = ("00".repeat(20), units.iter().map(hex).collect::<String>());
    let record = format!("01{zeros}030127{:04x}{listed}", units.len());
    format!("video/x-h265,stream-format=hvc1,alignment=au,codec_data=(buffer){record}")
}

fn prefixed(unit: &[u8]) -> gst::Buffer {
    stamped([&(unit.len() as u32).to_be_bytes(), unit].concat(), 0, 120)
}

#[test]
fn an_old_interval_leaves_the_codec_data() {
    use gst::prelude::*;
    let other: &[u8] = b"\x4e\x01\x90\x04\x03\xe8\x01\x90\x80";
    let shared = [&other[..8], &HM_FIXED[2..]].concat();
    let before = recorded(&[HM_FIXED, &shared]);
    for (properties, after) in [("interval=1/500", &recorded(&[other])), ("", &before)] {
        let mut rig = Rig::new(&format!("shutterinsert {properties}"), &before);
        rig.push([prefixed(IDR)]);
        assert_eq!(rig.element.static_pad("src").unwrap().current_caps(), after.parse().ok());
    }
}

#[test]
fn tagging_no_picture_gets_one_warning() {
    let hiding = [HM_FIXED, b"\0\0\x01", IDR].concat();
    for (first, cause) in [(&hiding[..], "start codes"), (TRAIL, "no random access point")] {
        let mut rig = Rig::new("shutterinsert interval=1/500", &recorded(&[]));
        rig.finish([first, TRAIL, first].map(prefixed));
        let said = rig.complaints();
        assert!(matches!(&said[..], [text] if text.contains(cause)), "{said:?}");
    }
}
