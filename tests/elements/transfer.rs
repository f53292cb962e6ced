// SPDX-License-Identifier: MPL-2.0

//! The `transfer` property.

use gst::prelude::*;
use shutter_types::Transfer;

use crate::support::*;

const CAPS: &str =
    "video/x-raw,format=P010_10LE,width=16,height=16,colorimetry=1:3:5:1,framerate=120/1";

/// A frame of [`CAPS`] in one shade of grey.
fn grey(code: u16, index: u64) -> gst::Buffer {
    let samples = [vec![code << 6; 256], vec![512 << 6; 128]].concat();
    stamped(samples.into_iter().flat_map(u16::to_le_bytes).collect(), index, 120)
}

fn code(buffer: &gst::Buffer) -> u16 {
    u16::from_le_bytes([bytes(buffer)[0], bytes(buffer)[1]]) >> 6
}

/// One frame of a 90% white and four of black have the light of an 18% grey.
fn flash(black: u16, white: u16, first: u64) -> impl Iterator<Item = gst::Buffer> {
    (first..).zip([black, black, white, black, black]).map(|(index, code)| grey(code, index))
}

#[test]
fn a_fifth_of_white_is_the_makers_grey() {
    for (transfer, [black, grey, white]) in [
        ("s-log3", [95, 420, 598]),
        ("v-log", [128, 433, 602]),
        ("canon-log2", [95, 407, 575]),
        ("canon-log3", [128, 351, 577]),
        ("f-log", [95, 470, 705]),
        ("n-log", [127, 372, 603]),
        ("d-log", [95, 408, 586]),
        ("apple-log", [154, 500, 697]),
        ("protune", [0, 660, 1000]),
        ("logc3", [95, 400, 572]),
        ("logc4", [95, 285, 428]),
    ] {
        let properties = format!("framerate=24/1 shutter-angle=360 transfer={transfer}");
        let mut rig = Rig::new(&format!("shuttercombine {properties}"), CAPS);
        let out = code(&rig.finish(flash(black, white, 0))[0]);
        assert!(out.abs_diff(grey) <= 1, "{transfer} gives {out}");
    }
}

#[test]
fn a_change_applies_from_the_next_frame_and_auto_is_the_caps_curve() {
    let mut rig = Rig::new("shuttercombine framerate=24/1 shutter-angle=360", CAPS);
    let mut next = |transfer: &str, first: u64| {
        rig.element.set_property_from_str("transfer", transfer);
        code(&rig.push(flash(95, 586, first))[0])
    };
    let curve = gst_video::VideoTransferFunction::Bt709;
    let light = (4.0 * curve.decode(95.0 / 1023.0) + curve.decode(586.0 / 1023.0)) / 5.0;
    let as_labelled = (1023.0 * curve.encode(light)).round() as u16;
    let steps =
        [("auto", as_labelled), ("d-log", 408), ("auto", as_labelled), ("bt709", as_labelled)];
    for (first, (transfer, expected)) in (0..).step_by(5).zip(steps) {
        assert!(next(transfer, first).abs_diff(expected) <= 1, "{transfer}");
    }
}

/// The converter hands its own names to the element.
#[test]
fn the_property_takes_every_transfers_nick() {
    let rig = Rig::combine("");
    for transfer in Transfer::ALL {
        rig.element.set_property_from_str("transfer", transfer.nick());
        assert_eq!(rig.element.property_value("transfer").serialize().unwrap(), transfer.nick());
    }
}
