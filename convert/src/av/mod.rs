// SPDX-License-Identifier: MPL-2.0

//! FFmpeg's libraries in our terms, the same from version 5.1 on. Nearly all `unsafe` is here.
//!
//! `ffmpeg-next` owns the objects. Their fields are read directly where it has no accessor, or one
//! that panics on a name that is not UTF-8 or takes a tag's bytes for it.

pub mod codec;
pub mod colour;
pub mod demuxer;
pub mod filter;
mod hardware;
mod log;
pub mod muxer;
pub mod packet;
pub mod picture;
pub mod pixel;
pub mod side_data;
pub mod sound;
pub mod track;

use std::ffi::{CStr, CString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::{Result, anyhow};
use ffmpeg_next::{Dictionary, ffi};
use shutter_containers::tag::Tag;
use shutter_containers::time::{NEVER, SECOND, Time};

pub use log::capture as init;

/// Names and values, as on FFmpeg's command line.
pub type Options = Vec<(&'static str, String)>;

const NANOSECONDS: ffi::AVRational = ffi::AVRational { num: 1, den: SECOND as c_int };

/// A function's result, or else its error with the cause that it logged.
fn check(code: c_int) -> Result<c_int> {
    let logged = log::take();
    if code >= 0 {
        return Ok(code);
    }
    let mut buffer = [0; 128];
    // SAFETY: it writes no more than the buffer's length, with a terminator.
    let error = unsafe {
        ffi::av_strerror(code, buffer.as_mut_ptr(), buffer.len());
        text(buffer.as_ptr())
    };
    Err(logged.map_or_else(|| anyhow!("{error}"), |line| anyhow!("{} ({error})", line.text)))
}

/// Whether a function that gives frames or packets has none, for now or for good.
fn is_drained(code: c_int) -> bool {
    code == ffi::AVERROR(libc::EAGAIN) || code == ffi::AVERROR_EOF
}

/// # Safety
/// `string` is null or ends in a zero.
unsafe fn text(string: *const c_char) -> String {
    if string.is_null() {
        return String::new();
    }
    unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned()
}

/// # Safety
/// `first` is null, or starts `count` items that outlive the slice.
unsafe fn items<'a, T>(first: *const T, count: impl TryInto<usize>) -> &'a [T] {
    match count.try_into() {
        Ok(count) if !first.is_null() => unsafe { std::slice::from_raw_parts(first, count) },
        _ => &[],
    }
}

/// # Safety
/// `dictionary` is null or valid.
unsafe fn tags(dictionary: *const ffi::AVDictionary) -> Vec<Tag> {
    let mut entry = std::ptr::null_mut();
    let next = || unsafe {
        entry = ffi::av_dict_get(dictionary, c"".as_ptr(), entry, ffi::AV_DICT_IGNORE_SUFFIX);
        entry.as_ref().map(|entry| Tag::new(&text(entry.key), &text(entry.value)))
    };
    std::iter::from_fn(next).collect()
}

/// Without any zeros within it.
fn c_string(bytes: impl AsRef<[u8]>) -> CString {
    let bytes: Vec<u8> = bytes.as_ref().iter().copied().filter(|&byte| byte != 0).collect();
    CString::new(bytes).unwrap_or_default()
}

/// Has `call` take its pick of the options.
fn with_options<T>(options: &Options, call: impl FnOnce(&mut *mut ffi::AVDictionary) -> T) -> T {
    let mut dictionary = Dictionary::new();
    options.iter().for_each(|(name, value)| dictionary.set(name, value));
    // SAFETY: what is left of the dictionary gets an owner again.
    let mut raw = unsafe { dictionary.disown() };
    let outcome = call(&mut raw);
    drop(unsafe { Dictionary::own(raw) });
    outcome
}

/// With the protocol named, no file's name is taken for another. `-` is a `standard` stream.
fn url(path: &Path, standard: c_int) -> CString {
    if path == "-" {
        return c_string(format!("pipe:{standard}"));
    }
    c_string([b"file:", path.as_os_str().as_bytes()].concat())
}

fn time(ticks: i64, base: ffi::AVRational) -> Option<Time> {
    let nanoseconds = i128::from(ticks) * i128::from(base.num) * i128::from(SECOND);
    let rounded = (nanoseconds + i128::from(base.den / 2)).checked_div_euclid(base.den.into())?;
    (ticks != ffi::AV_NOPTS_VALUE && rounded.abs() < NEVER.into()).then_some(rounded as Time)
}

fn ticks(time: Option<Time>, base: ffi::AVRational) -> i64 {
    // SAFETY: it only computes.
    time.map_or(ffi::AV_NOPTS_VALUE, |time| unsafe { ffi::av_rescale_q(time, NANOSECONDS, base) })
}

/// `None` unless it is positive.
fn fraction(ratio: ffi::AVRational) -> Option<gst::Fraction> {
    (ratio.num > 0 && ratio.den > 0).then(|| gst::Fraction::new(ratio.num, ratio.den))
}

fn rational(fraction: gst::Fraction) -> ffi::AVRational {
    ffi::AVRational { num: fraction.numer(), den: fraction.denom() }
}
