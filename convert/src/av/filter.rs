// SPDX-License-Identifier: MPL-2.0

//! Chains of FFmpeg's filters, with one input and one output.

use std::ptr::null_mut;

use anyhow::{Context, Result};
use ffmpeg_next::{Frame, ffi, filter, frame};
use shutter_containers::time::to_ticks;

use super::colour::Colour;
use super::picture::{Format, Picture};
use super::sound::Sound;
use super::{c_string, check, is_drained};

pub struct Filters {
    /// It owns the other two.
    _graph: filter::Graph,
    source: *mut ffi::AVFilterContext,
    sink: *mut ffi::AVFilterContext,
    /// The pictures or samples that it has been given.
    count: i64,
}

impl Filters {
    /// The chain has its source and its sink in it.
    fn new(chain: &str) -> Result<Self> {
        let mut graph = filter::Graph::new();
        let (mut inputs, mut outputs) = (null_mut(), null_mut());
        // SAFETY: the graph is ours, and its filters are valid while it is.
        unsafe {
            let raw = graph.as_mut_ptr();
            let code = ffi::avfilter_graph_parse2(
                raw,
                c_string(chain).as_ptr(),
                &mut inputs,
                &mut outputs,
            );
            ffi::avfilter_inout_free(&mut inputs);
            ffi::avfilter_inout_free(&mut outputs);
            check(code)?;
            let filters = super::items((*raw).filters, (*raw).nb_filters);
            let ends = filters.first().copied().zip(filters.last().copied());
            let (source, sink) = ends.context("there are no filters")?;
            check(ffi::avfilter_graph_config(raw, null_mut()))?;
            Ok(Self { _graph: graph, source, sink, count: 0 })
        }
    }

    /// The filters are told nothing of colour but by their options, since versions differ in what
    /// they make of it.
    pub fn for_pictures(format: &Format, chain: &str) -> Result<Self> {
        let Format { width, height, pixel, .. } = format;
        let source = format!("video_size={width}x{height}:pix_fmt={pixel:?}:pixel_aspect=1");
        Self::new(&format!("buffer={source}:time_base=1/25,{chain},buffersink"))
    }

    /// For audio that is like `first`.
    pub fn for_sound(first: &Sound, chain: &str) -> Result<Self> {
        let (layout, format) = (first.layout, first.sample_format());
        let channels = match layout.mask {
            0 => format!("channels={}", layout.channels),
            mask => format!("channel_layout={mask:#x}"),
        };
        let rate = format!("sample_rate={0}:time_base=1/{0}", layout.rate);
        Self::new(&format!("abuffer={rate}:sample_fmt={format}:{channels},{chain},abuffersink"))
    }

    fn send(&mut self, frame: *mut ffi::AVFrame) -> Result<()> {
        // SAFETY: the frame is null, or ours to give away.
        check(unsafe { ffi::av_buffersrc_add_frame(self.source, frame) }).map(drop)
    }

    fn receive(&mut self, frame: &mut Frame) -> Result<bool> {
        // SAFETY: the frame is ours.
        let code = unsafe { ffi::av_buffersink_get_frame(self.sink, frame.as_mut_ptr()) };
        if is_drained(code) { Ok(false) } else { check(code).map(|_| true) }
    }

    pub fn send_picture(&mut self, mut picture: Picture) -> Result<()> {
        picture.format = Format { colour: Colour::default(), aspect: 1.into(), ..picture.format };
        picture.frame.set_pts(Some(self.count));
        self.count += 1;
        self.send(picture.labelled())
    }

    /// Audio without a time follows what came before.
    pub fn send_sound(&mut self, mut sound: Sound) -> Result<()> {
        if let Some(time) = sound.time {
            self.count = time.signum() * to_ticks(time.abs(), sound.layout.rate) as i64;
        }
        sound.frame.set_pts(Some(self.count));
        self.count += sound.count() as i64;
        // SAFETY: the frame is ours, and its old layout is freed first.
        let raw = unsafe { &mut *sound.frame.as_mut_ptr() };
        unsafe { ffi::av_channel_layout_uninit(&mut raw.ch_layout) };
        sound.layout.write(&mut raw.ch_layout);
        self.send(raw)
    }

    pub fn end(&mut self) -> Result<()> {
        self.send(null_mut())
    }

    pub fn picture(&mut self) -> Result<Option<Picture>> {
        let mut frame = frame::Video::empty();
        self.receive(&mut frame)?.then(|| Picture::of(frame)).transpose()
    }

    pub fn sound(&mut self) -> Result<Option<Sound>> {
        let mut frame = frame::Audio::empty();
        // SAFETY: the graph has been configured.
        let base = unsafe { ffi::av_buffersink_get_time_base(self.sink) };
        Ok(self.receive(&mut frame)?.then(|| Sound::of(frame, Some(base))))
    }
}
