//! What the coding standards allow beyond the common case.

use crate::support::*;

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn h264_can_list_eight_sub_layers() {
    let source = parsed(&corpus("h264/libavc-default.264"), "h264");
    let pipeline = Pipeline::new(&format!("{source} ! shutterparse name=parse ! avdec_h264"));
    assert_eq!(intervals(&pipeline.run().buffers), [Some((1, 50)); 12]);
    let stats: gst::Structure =
        gst::prelude::ObjectExt::property(&pipeline.element("parse"), "stats");
    assert_eq!(stats.get::<u32>("units").unwrap() * 50, stats.get::<u32>("time-scale").unwrap());
}
