// SPDX-License-Identifier: MPL-2.0

//! Access units in caps and buffers, for the elements that work on coded video.

use shutter_bitstream::{
    Error, Picture, Piece, Scanner, Standard, Syntax, record_without_intervals,
};

use crate::bridge::caps::caps_rate;
use crate::bridge::failure::Failure;

/// How much is copied at first from a buffer that is in several pieces.
const HEAD: usize = 512;
/// Room for the end-of-sequence NAL units of several layers, with framing and trailing zeros.
const TAIL: usize = 64;

pub fn caps() -> gst::Caps {
    let structure = |name, formats: [&str; 3]| {
        gst::Structure::builder(name)
            .field("stream-format", gst::List::new(formats))
            .field("alignment", "au")
            .build()
    };
    gst::Caps::builder_full()
        .structure(structure("video/x-h265", ["hvc1", "hev1", "byte-stream"]))
        .structure(structure("video/x-h264", ["avc", "avc3", "byte-stream"]))
        .structure(structure("video/x-h266", ["vvc1", "vvi1", "byte-stream"]))
        .build()
}

/// `caps` with any interval taken out of their codec data.
pub fn without_intervals(mut caps: gst::Caps) -> gst::Caps {
    let record = caps.structure(0).and_then(|s| s.get::<gst::Buffer>("codec_data").ok());
    let record = record.and_then(|record| record.into_mapped_buffer_readable().ok());
    let new = record.and_then(|record| {
        record_without_intervals(&UnitReader::new(&caps, Syntax::Published, None).scanner, &record)
    });
    if let Some((fields, new)) = caps.make_mut().structure_mut(0).zip(new) {
        fields.set("codec_data", gst::Buffer::from_mut_slice(new));
    }
    caps
}

/// Reads the buffers of one stream.
pub struct UnitReader {
    standard: Standard,
    pub scanner: Scanner,
    /// 0/1 if the caps give none.
    pub rate: gst::Fraction,
    head: Vec<u8>,
}

impl UnitReader {
    /// A reader for `caps`. What `before` has learnt still holds if the standard is the same.
    pub fn new(caps: &gst::CapsRef, syntax: Syntax, before: Option<Self>) -> Self {
        let structure = caps.structure(0);
        let standard = match structure.map(|s| s.name().as_str()) {
            Some("video/x-h264") => Standard::H264,
            Some("video/x-h266") => Standard::H266,
            _ => Standard::H265,
        };
        let mut scanner = match before {
            Some(before) if before.standard == standard => before.scanner,
            _ => Scanner::new(standard, syntax),
        };
        let format = structure.and_then(|s| s.get::<&str>("stream-format").ok());
        let record = structure.and_then(|s| s.get::<gst::Buffer>("codec_data").ok());
        let prefixed = format.map_or(record.is_some(), |format| format != "byte-stream");
        let record = record.and_then(|record| record.into_mapped_buffer_readable().ok());
        scanner.configure(prefixed.then(|| record.as_deref().unwrap_or_default()));
        Self { standard, scanner, rate: caps_rate(caps), head: Vec::new() }
    }

    /// Reads an access unit. Mapping a buffer of several memories would copy all of it, so of such
    /// a buffer only as much is fetched as the scanner needs.
    pub fn scan(&mut self, buffer: &gst::BufferRef) -> Option<Picture> {
        if buffer.n_memory() <= 1 {
            let data = buffer.map_readable().ok()?;
            return self.scanner.scan(&data, &data);
        }
        let size = buffer.size();
        let mut wanted = HEAD;
        loop {
            self.head.resize(wanted.min(size), 0);
            buffer.copy_to_slice(0, &mut self.head).ok()?;
            if wanted >= size || self.scanner.is_enough(&self.head) {
                break;
            }
            wanted = wanted.saturating_mul(4);
        }
        let mut tail = [0; TAIL];
        let tail = &mut tail[..TAIL.min(size)];
        buffer.copy_to_slice(size - tail.len(), tail).ok()?;
        self.scanner.scan(&self.head, tail)
    }
}

/// Makes an access unit of the pieces that `edit` gives for its bytes. Those that are kept are shared.
pub fn splice(
    buffer: &mut gst::BufferRef,
    edit: impl FnOnce(&[u8]) -> Result<Vec<Piece>, Error>,
) -> Result<(), Failure> {
    let data = buffer.all_memory().and_then(|all| all.into_mapped_memory_readable().ok());
    let data = data.ok_or_else(|| Failure::format("Cannot map an access unit"))?;
    let pieces = edit(&data)
        .map_err(|cause| Failure::format(format!("Cannot write the message: {cause}")))?;
    if pieces == [Piece::Kept(0..data.len())] {
        return Ok(());
    }
    let old = data.into_memory();
    buffer.remove_all_memory();
    for piece in pieces {
        buffer.append_memory(match piece {
            Piece::Kept(range) if old.flags().contains(gst::MemoryFlags::NO_SHARE) => {
                old.copy_range(range)
            }
            Piece::Kept(range) => old.share(range),
            Piece::New(bytes) => gst::Memory::from_mut_slice(bytes),
        });
    }
    Ok(())
}

/// Words each kind of fault for the user, the first time that it is met.
#[derive(Debug, Default)]
pub struct Faults {
    pub count: u64,
    told: [bool; 4],
}

impl Faults {
    pub fn warnings(&mut self, scanner: &mut Scanner) -> Vec<String> {
        let faults = scanner.take_faults();
        self.count += faults.len() as u64;
        let word = |fault: Error| {
            let (kind, advice) = match fault {
                Error::DraftLayout => (0, "Set syntax to draft-ticks or draft-ratio to read it."),
                Error::BadHint(_) => (1, "The other hints still apply."),
                Error::TooLarge { .. } | Error::Truncated(_) | Error::OutOfRange(_) => {
                    let kind = if matches!(fault, Error::TooLarge { .. }) { 2 } else { 3 };
                    (kind, "Pictures pass unchanged, and more of this is only counted in stats.")
                }
            };
            let told = std::mem::replace(&mut self.told[kind], true);
            (!told).then(|| format!("Skipped a message: {fault}. {advice}"))
        };
        faults.into_iter().filter_map(word).collect()
    }
}
