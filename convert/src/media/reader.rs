// SPDX-License-Identifier: MPL-2.0

//! The element that reads the input file.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::{Context, Result};
use gst::prelude::*;
use shutter_containers::header::Patch;

/// A demuxer that reads past the end so often in a row has not understood the answer.
const MOST_READS_PAST_END: u32 = 1000;

/// Has a `filesrc` read the file at `path`, as `patches` change it.
pub fn set_up(reader: &gst::Element, path: &Path, patches: Vec<Patch>) -> Result<()> {
    // GStreamer takes only names that are UTF-8, and any file has such a name while it is open.
    let file = File::open(path)?;
    let by_number = || format!("/dev/fd/{}", file.as_raw_fd());
    reader.set_property("location", path.to_str().map_or_else(by_number, String::from));
    let pad = reader.static_pad("src").context("no source pad")?;
    stop_endless_reads(&pad, file.metadata()?.len());
    pad.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
        let _held_open = &file;
        if let Some(buffer) = info.buffer_mut() {
            patches.iter().for_each(|patch| apply(patch, buffer));
        }
        gst::PadProbeReturn::Ok
    });
    Ok(())
}

/// GStreamer 1.22 does not tell FFmpeg's demuxers of the end of a file, so they try again for ever.
/// A flush makes their reads fail, which ends their stream.
fn stop_endless_reads(pad: &gst::Pad, length: u64) {
    let reads_past_end = AtomicU32::new(0);
    pad.add_probe(gst::PadProbeType::BLOCK | gst::PadProbeType::PULL, move |pad, info| {
        if info.offset < length {
            reads_past_end.store(0, Ordering::Relaxed);
        } else if reads_past_end.fetch_add(1, Ordering::Relaxed) == MOST_READS_PAST_END {
            pad.send_event(gst::event::FlushStart::new());
        }
        gst::PadProbeReturn::Pass
    });
}

fn apply(patch: &Patch, buffer: &mut gst::Buffer) {
    let (start, size) = (buffer.offset(), buffer.size() as u64);
    for (offset, &byte) in (patch.offset..).zip(&patch.bytes) {
        if let Some(at) = offset.checked_sub(start).filter(|&at| at < size) {
            let _ = buffer.make_mut().copy_from_slice(at as usize, &[byte]);
        }
    }
}
