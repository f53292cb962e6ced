// SPDX-License-Identifier: MPL-2.0

//! Keeps FFmpeg's messages off the terminal. An error's code says little, and its message the cause.

use std::cell::Cell;
use std::ffi::{c_char, c_int, c_void};

use ffmpeg_next::ffi;

/// As a parameter has it.
#[cfg(target_arch = "x86_64")]
type Arguments = *mut ffi::__va_list_tag;
#[cfg(not(target_arch = "x86_64"))]
type Arguments = ffi::va_list;

pub struct Line {
    pub text: String,
    /// Whether it is a demuxer's or a muxer's, and not a codec's or a filter's.
    pub is_of_container: bool,
}

thread_local! {
    static FIRST_ERROR: Cell<Option<Line>> = const { Cell::new(None) };
}

pub fn capture() {
    // SAFETY: `keep` has the signature that is asked for, and may run on any thread.
    unsafe { ffi::av_log_set_callback(Some(keep)) }
}

/// This thread's first error since the last call.
pub fn take() -> Option<Line> {
    FIRST_ERROR.take()
}

unsafe extern "C" fn keep(
    source: *mut c_void,
    level: c_int,
    format: *const c_char,
    all: Arguments,
) {
    if level & 0xff > ffi::AV_LOG_ERROR {
        return;
    }
    let (mut buffer, mut has_prefix) = ([0; 512], 0);
    // SAFETY: these are the callback's own arguments, and a source starts with its class.
    let (text, is_of_container) = unsafe {
        let (start, size) = (buffer.as_mut_ptr(), buffer.len() as c_int);
        ffi::av_log_format_line2(source, level, format, all, start, size, &mut has_prefix);
        let class = source.cast::<*const ffi::AVClass>().as_ref();
        (super::text(start), class.is_some_and(|&class| class == ffi::avformat_get_class()))
    };
    let line = Line { text: text.trim().trim_end_matches(['.', '!']).into(), is_of_container };
    let _ = FIRST_ERROR.try_with(|first| {
        let earlier = first.take().filter(|earlier| earlier.is_of_container || !is_of_container);
        first.set(earlier.or(Some(line)));
    });
}
