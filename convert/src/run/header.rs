// SPDX-License-Identifier: MPL-2.0

//! Tells the muxer of the tracks and the metadata, and adds afterwards what it cannot write.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use anyhow::{Context, Result};
use shutter_containers::matroska;
use shutter_containers::mp4::{Additions, TrackAdditions};
use shutter_containers::tag::Tag;

use super::Job;
use crate::av::Options;
use crate::av::muxer::{Muxer, Stream, Tags};
use crate::av::track::{Disposition, Kind, Track};
use crate::output::Output;
use crate::plan::container::Container;
use crate::plan::tracks::{Carried, Method};
use crate::probe::Label;
use crate::probe::metadata::of_content;
use crate::report;

/// With DASH's name for each.
const ROLES: [(Disposition, &str); 6] = [
    (Disposition::FORCED, "forced-subtitle"),
    (Disposition::HEARING_IMPAIRED.union(Disposition::CAPTIONS), "caption"),
    (Disposition::VISUAL_IMPAIRED.union(Disposition::DESCRIPTIONS), "description"),
    (Disposition::ORIGINAL, "main"),
    (Disposition::COMMENT, "commentary"),
    (Disposition::DUB, "dub"),
];

pub struct Header<'a> {
    job: &'a Job<'a>,
    streams: Vec<(Stream, Kind)>,
    boxes: Vec<TrackAdditions>,
    has_locales: bool,
}

fn tag(name: &str, value: impl Into<Vec<u8>>) -> (String, Vec<u8>) {
    (name.into(), value.into())
}

/// A language's three letters, from two or three or a locale.
fn language_code(text: &str) -> Option<String> {
    let code = text.split('-').next()?.to_lowercase();
    let long = gst_tag::language_codes::language_code_iso_639_2b(&code).filter(|_| code.len() == 2);
    Some(long.map_or(code, |long| long.to_string())).filter(|code| code.len() == 3 && code != "und")
}

impl<'a> Header<'a> {
    pub fn new(job: &'a Job, mut stream: Stream) -> Self {
        let (video, metadata) = (&job.clip.video, job.metadata);
        stream.labels = video.labels.clone();
        stream.tags.extend(metadata.timecode.map(|code| tag("timecode", code.to_string())));
        stream.tags.extend(metadata.reel.clone().map(|name| tag("reel_name", name)));
        let mut header = Self { job, streams: Vec::new(), boxes: Vec::new(), has_locales: false };
        header.add_track(video.track(), &video.label, stream);
        header.boxes[0].track.ambient = video.ambient.clone();
        header
    }

    /// Gives its index in the output.
    pub fn add(&mut self, carried: &Carried, mut stream: Stream) -> usize {
        let (track, index) = (&carried.source.track, self.streams.len());
        if carried.method == Method::Attach {
            let (name, kind) = (
                format!("cover.{}", track.codec.replace("mjpeg", "jpg")),
                track.codec.replace("mjpeg", "jpeg"),
            );
            stream.tags = vec![tag("filename", name), tag("mimetype", format!("image/{kind}"))];
            stream.tags.extend(track.tags.iter().map(|own| tag(&own.name, own.value.clone())));
            self.streams.push((stream, track.kind));
            return index;
        }
        self.add_track(track, &carried.source.label, stream);
        self.boxes
            .last_mut()
            .into_iter()
            .for_each(|own| own.is_opaque = carried.method == Method::CopyData);
        index
    }

    fn add_track(&mut self, track: &Track, label: &Label, mut stream: Stream) {
        let container = self.job.plan.container;
        let mut boxes = label.boxes.clone().unwrap_or_default();
        let stated = track.tag("language");
        let locale = label.entry.as_ref().and_then(|entry| entry.locale.clone());
        boxes.locale =
            boxes.locale.or(locale).or(stated.filter(|own| own.contains('-')).map(String::from));
        boxes.name = track.tag("title").map(String::from).or(boxes.name);
        // Ogg's are the clip's own.
        let is_own = |own: &Tag| {
            !["language", "title", "name"].contains(&own.name.as_str())
                && !self.job.clip.metadata.tags.contains(own)
        };
        let tags: Vec<Tag> = of_content(&track.tags).into_iter().filter(is_own).collect();
        let roles = ROLES.iter().filter(|(flags, _)| track.disposition.intersects(*flags));
        let roles: Vec<_> = roles.map(|(_, name)| *name).collect();

        let language =
            stated.and_then(language_code).or(boxes.locale.as_deref().and_then(language_code));
        let code = language.as_deref().unwrap_or("und");
        let letters = language.as_ref().and_then(|own| own.as_bytes().try_into().ok());
        match boxes
            .locale
            .as_ref()
            .filter(|locale| container == Container::Mkv && locale.contains('-'))
        {
            Some(locale) => {
                stream.tags.push(tag("language", matroska::joined_language(code, locale)));
                self.has_locales = true;
            }
            None => stream.tags.extend(language.map(|code| tag("language", code))),
        }
        if container == Container::Mkv {
            stream.tags.extend(boxes.name.clone().map(|name| tag("title", name)));
            stream.tags.extend(tags.iter().map(|own| tag(&own.name, own.value.clone())));
        } else if container == Container::Ts
            && (boxes.name.is_some() || !tags.is_empty() || !roles.is_empty())
        {
            report::left_out("the names, flags and tags of tracks, which .ts cannot hold");
        }
        stream.disposition = track.disposition;
        self.streams.push((stream, track.kind));
        self.boxes.push(TrackAdditions {
            track: boxes,
            is_opaque: false,
            language: letters,
            roles,
            tags,
        });
    }

    fn additions(&self) -> Option<Additions> {
        let metadata = self.job.metadata;
        let (encoder, tracks) = (self.job.encoder.into(), self.boxes.clone());
        Some(Additions {
            movie: metadata.movie.clone()?,
            encoder,
            reel: metadata.reel.clone(),
            tracks,
        })
    }

    pub fn start(&mut self, output: &Output) -> Result<Muxer> {
        let Job { plan, metadata, encoder, .. } = *self.job;
        let mut muxer = Muxer::create(&output.partial_path(), plan.container.muxer())?;
        // In a container that has no such flag, players take the first of each kind.
        for kind in [Kind::Video, Kind::Audio] {
            let mut all =
                self.streams.iter_mut().filter(|(_, own)| *own == kind).map(|(stream, _)| stream);
            let first = all.next().filter(|_| {
                kind == Kind::Video
                    || all.all(|own| !own.disposition.contains(Disposition::DEFAULT))
            });
            first.into_iter().for_each(|stream| stream.disposition |= Disposition::DEFAULT);
        }
        for (number, (stream, _)) in (1..).zip(&self.streams) {
            muxer.add(stream, if plan.container.has_boxes() { number } else { 0 })?;
        }
        metadata.chapters.iter().try_for_each(|chapter| muxer.add_chapter(chapter))?;
        let mut tags: Tags =
            metadata.created.iter().map(|time| tag("creation_time", time.clone())).collect();
        match self.additions() {
            Some(additions) => tags.push(tag("comment", vec![b' '; additions.room()])),
            None => tags.extend(metadata.tags.iter().map(|own| tag(&own.name, own.value.clone()))),
        }
        tags.push(tag(
            if plan.container == Container::Ts { "service_provider" } else { "encoder" },
            encoder,
        ));
        muxer.start(&tags, &self.options()).context("cannot write the output")?;
        Ok(muxer)
    }

    fn options(&self) -> Options {
        let plan = self.job.plan;
        let colour = plan.pictures.output.colour;
        let is_labelled = colour.is_full_range == Some(true) || colour.codes() != [2; 3];
        let first_image = (plan.timeline.first_frame() + 1).to_string();
        let options: &[_] = match plan.container {
            // The movie's time scale holds the length of frames at every common rate.
            Container::Mp4 | Container::Mov => &[
                ("movflags", if is_labelled { "+faststart+write_colr" } else { "+faststart" }),
                ("movie_timescale", "120000"),
                ("use_stream_ids_as_track_ids", "1"),
            ],
            // Splitting the languages would spoil the checksum of the tracks.
            Container::Mkv => &[
                ("write_crc32", if self.has_locales { "0" } else { "1" }),
                ("default_mode", "passthrough"),
            ],
            // A set-top box needs each picture some time before it shows it.
            Container::Ts => &[("max_delay", "700000")],
            // This allows more than 8 bits.
            Container::Y4m => &[("strict", "unofficial")],
            Container::Images(_) => &[("start_number", &first_image)],
        };
        options.iter().map(|&(name, value)| (name, value.to_owned())).collect()
    }

    /// Once the muxer has closed the file.
    pub fn finish(&self, output: &Output) -> Result<()> {
        let Some(mut file) = output.partial_file() else { return Ok(()) };
        if self.has_locales {
            matroska::split_languages(file)?;
        }
        self.additions().iter().try_for_each(|additions| additions.write(file))?;
        if let Some((path, place)) = &self.job.metadata.trailer {
            // Newer cameras too put it into a box of this name. Readers find it from the file's end.
            let (mut source, length) = (File::open(path)?, place.end - place.start);
            source.seek(SeekFrom::Start(place.start))?;
            file.seek(SeekFrom::End(0))?;
            file.write_all(&[&u32::try_from(length + 8)?.to_be_bytes()[..], b"inst"].concat())?;
            io::copy(&mut source.take(length), &mut file)?;
        }
        Ok(())
    }
}
