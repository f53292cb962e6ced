// SPDX-License-Identifier: MPL-2.0

//! Reads and writes what GStreamer's demuxers and muxers get wrong or leave out: headers, edits,
//! colour, tags, and cameras' telemetry and sidecars.
//!
//! This crate is internal to gst-plugin-shutter. Its Rust API carries no promise of stability.

mod asf;
mod avi;
pub mod colour;
pub mod dji;
pub mod dv;
mod flv;
pub mod gpmf;
pub mod header;
pub mod matroska;
pub mod mp4;
pub mod mpeg;
mod mxf;
pub mod nal;
pub mod orientation;
pub mod profile;
pub mod schedule;
mod splice;
pub mod text;
pub mod time;
pub mod timecode;

use std::io::{Read, Seek};

use anyhow::{Result, ensure};

use colour::Colour;
use header::Header;

/// The header of a file. That of a format which only GStreamer reads is empty.
pub fn read_header(file: &mut (impl Read + Seek)) -> Result<Header> {
    let mut start = Vec::new();
    file.by_ref().take(4096).read_to_end(&mut start)?;
    if mp4::starts(&start) {
        return mp4::read(file);
    }
    if matroska::starts(&start) {
        return matroska::read(file);
    }
    if avi::starts(&start) {
        return Ok(avi::read(file)?);
    }
    if asf::starts(&start) {
        return Ok(asf::read(file)?);
    }
    if flv::starts(&start) {
        return Ok(flv::read(file)?);
    }
    if mxf::starts(&start) {
        return Ok(mxf::read(file)?);
    }
    if start.starts_with(b"nut/multimedia") {
        return Ok(Header { media_type: Some("application/x-gst-av-nut"), ..Header::default() });
    }
    let holds = |text: &[u8]| memchr::memmem::find(&start, text).is_some();
    if start.starts_with(b"YUV4MPEG2 ") {
        let is_full_range = Some(holds(b" XCOLORRANGE=FULL"));
        let colour = Colour { is_full_range, ..Colour::default() };
        return Ok(Header { colour, ..Header::default() });
    }
    ensure!(
        !(start.starts_with(b"\x89PNG") && holds(b"\0\0\0\x08acTL")),
        "GStreamer decodes only the first picture of an animated PNG"
    );
    ensure!(
        !start.starts_with(b"\xb7\xd8\x00\x20\x37\x49\xda\x11"),
        "GStreamer has no demuxer for Windows Recorded TV"
    );
    match mpeg::transport_layout(&start) {
        Some(layout) => Ok(mpeg::read_transport(file, layout)?),
        None if mpeg::starts_program(&start) => Ok(mpeg::read_program(file)?),
        None => Ok(Header::default()),
    }
}

/// Up to `length` bytes from `offset`. A damaged length costs no more memory than the file's size.
fn read_at(file: &mut (impl Read + Seek), offset: u64, length: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(std::io::SeekFrom::Start(offset))?;
    file.by_ref().take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The big-endian number in `length` bytes at `offset`, if they are there.
fn number_at(bytes: &[u8], offset: usize, length: usize) -> Option<u64> {
    let digits = bytes.get(offset..)?.get(..length)?;
    Some(digits.iter().fold(0, |number, &digit| number << 8 | u64::from(digit)))
}
