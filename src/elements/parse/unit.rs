// SPDX-License-Identifier: MPL-2.0

use shutter_bitstream::Picture;

use crate::bridge::meta::ShutterInfo;

/// An access unit on its way through the parser.
pub struct Unit {
    pub buffer: gst::Buffer,
    pub picture: Option<Picture>,
    pub info: Option<ShutterInfo>,
}
