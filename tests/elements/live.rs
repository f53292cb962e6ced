// SPDX-License-Identifier: MPL-2.0

//! Latency, QoS, changes while playing, and RTP.

use std::net::UdpSocket;

use gst::prelude::*;
use gst_controller::prelude::*;

use crate::support::*;

#[test]
fn no_output_comes_later_than_the_latency_says() {
    for (properties, most) in [
        ("framerate=24/1 shutter-angle=216", 3),
        ("framerate=24/1 shutter-angle=144 phase=2", 4),
        ("framerate=50/1 shutter-angle=360", 3),
        ("shutter-angle=1080", 3),
    ] {
        let mut rig = Rig::combine(properties);
        rig.harness.set_upstream_latency(at(1, 100));
        let latency = rig.harness.query_latency().unwrap() - at(1, 100);
        assert!(latency <= at(most, 120), "{properties}: {latency}");
        let mut waits = Vec::new();
        for index in 0..30 {
            waits.extend(
                times(&rig.push([numbered(index)]))
                    .iter()
                    .map(|&pts| at(index, 120).saturating_sub(pts)),
            );
        }
        let longest = waits.into_iter().max().unwrap();
        assert!(longest <= latency && longest < at(most, 120), "{properties}: {longest}");
    }
}

#[test]
fn a_longer_window_raises_the_latency() {
    let mut rig = Rig::combine("framerate=24/1 shutter-angle=72");
    rig.messages(gst::MessageType::Latency);
    rig.element.set_property("shutter-angle", 720.0);
    rig.push([numbered(0)]);
    assert_eq!(rig.messages(gst::MessageType::Latency).len(), 1);
    assert_eq!(rig.harness.query_latency(), Some(at(1, 12)));
}

#[test]
fn blends_that_would_be_late_are_skipped() {
    let mut rig = Rig::combine("framerate=24/1");
    rig.push((0..5).map(numbered));
    rig.harness.push_upstream_event(gst::event::Qos::new(
        gst::QOSType::Underflow,
        1.5,
        50_000_000,
        at(0, 1),
    ));
    let out = rig.finish((5..25).map(numbered));
    assert_eq!(values(&out), [32, 42]);
    assert!(out[0].flags().contains(gst::BufferFlags::DISCONT));
    assert_eq!(
        (rig.stat("late"), rig.stat("blended"), rig.messages(gst::MessageType::Qos).len()),
        (2, 3, 2)
    );
}

#[test]
fn the_angle_follows_a_control_source() {
    let mut rig = Rig::combine("framerate=24/1");
    let ramp = gst_controller::InterpolationControlSource::new();
    ramp.set_mode(gst_controller::InterpolationMode::Linear);
    ramp.set(at(0, 24), 72.0);
    ramp.set(at(4, 24), 360.0);
    let binding =
        gst_controller::DirectControlBinding::new_absolute(&rig.element, "shutter-angle", &ramp);
    rig.element.add_control_binding(&binding).unwrap();
    assert_eq!(values(&rig.finish((0..25).map(numbered))), [0, 11, 22, 33, 44]);
}

#[test]
fn properties_change_from_another_thread_and_time_runs_on() {
    let mut rig = Rig::combine("framerate=24/1");
    let element = rig.element.clone();
    let out = std::thread::scope(|scope| {
        let pusher =
            scope.spawn(|| rig.finish((0..6000).map(|index| stamped(vec![77; 4], index, 120))));
        let changes = [
            ("shutter-angle", "900"),
            ("framerate", "50/1"),
            ("domain", "linear"),
            ("phase", "2"),
            ("shape", "cosine"),
            ("shutter-angle", "-1"),
            ("framerate", "10/1"),
            ("domain", "signal"),
            ("angle-rule", "exposure"),
            ("n-threads", "1"),
        ];
        for (name, value) in changes.into_iter().cycle().take_while(|_| !pusher.is_finished()) {
            element.set_property_from_str(name, value);
            element.property::<gst::Structure>("stats");
            std::thread::yield_now();
        }
        pusher.join().unwrap()
    });
    assert!(values(&out).iter().all(|&value| value == 77));
    // A new rate waits for the next frame to start.
    let waits =
        |pair: &[gst::Buffer]| pair[1].pts()?.checked_sub(pair[0].pts()? + pair[0].duration()?);
    assert!(out.windows(2).all(|pair| waits(pair).is_some_and(|wait| wait < at(1, 120))));
    assert!(out.last().unwrap().pts() >= Some(at(499, 10)));
}

/// Real packets over loopback. The sender is stepped by hand, and times come from the packets.
#[test]
fn an_rtp_receiver_that_joins_late_and_loses_packets_keeps_its_cadence() {
    let sources: Vec<_> = scene(240).iter().map(bytes).collect();
    let sender = format!(
        "{LOSSLESS}:open-gop=0:keyint=30:bframes=0 ! h265parse config-interval=-1 ! shutterinsert interval=1/1000 ! rtph265pay timestamp-offset=0"
    );
    let packets = Pipeline::fed(120, &scene(240), &sender).run().bytes();
    let receiver = Pipeline::new(
        "udpsrc name=udp address=127.0.0.1 port=0 buffer-size=4000000 caps=application/x-rtp,media=video,encoding-name=H265,clock-rate=90000 \
         ! rtpjitterbuffer mode=none latency=50 do-lost=true ! rtph265depay ! h265parse ! shutterparse ! avdec_h265 \
         ! shuttercombine name=combine domain=signal framerate=60/1 ! identity eos-after=100",
    );
    receiver.pipeline.set_state(gst::State::Playing).unwrap();
    let port: i32 = receiver.element("udp").property("port");
    let frame_of =
        |packet: &[u8]| (u32::from_be_bytes(packet[4..8].try_into().unwrap()) + 375) / 750;
    let run = std::thread::scope(|scope| {
        scope.spawn(|| {
            let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
            for frame in packets.chunk_by(|a, b| frame_of(a) == frame_of(b)) {
                // The receiver misses the start, and the last three frames before a key frame.
                if !matches!(frame_of(&frame[0]), 0..20 | 117..120) {
                    frame.iter().for_each(|packet| {
                        _ = socket.send_to(packet, ("127.0.0.1", port as u16)).unwrap()
                    });
                }
                std::thread::sleep(std::time::Duration::from_micros(8333));
            }
        });
        receiver.play()
    });
    let (pictures, times) = (run.pictures(), times(&run.buffers));
    assert!(times.len() > 1);
    assert!(
        times.windows(2).all(|pair| (pair[1] - pair[0]).absdiff(at(1, 60)) < at(1, 1_000_000)),
        "{times:?}"
    );
    // Only the stream's interval of 1/1000 s makes the automatic angle take two frames.
    let first =
        pictures.iter().position(|picture| *picture == mean(&sources[30..], &[1, 1])).unwrap();
    for (picture, frame) in pictures[first..].iter().zip((30..).step_by(2)) {
        let expected = if (116..120).contains(&frame) {
            sources[116].clone()
        } else {
            mean(&sources[frame..], &[1, 1])
        };
        assert!(*picture == expected, "frame {frame}");
    }
    assert!(pictures.len() - first > 80);
}

#[test]
fn pauses_at_a_variable_rate_do_not_raise_the_latency() {
    let mut rig = Rig::new("shuttercombine", &format!("{TINY},framerate=0/1"));
    let starts = (0..10).chain(37..47).chain(74..84);
    rig.push(starts.map(|index| {
        let mut frame = stamped(vec![0; 4], index, 30);
        frame.make_mut().set_duration(gst::ClockTime::NONE);
        frame
    }));
    assert!(rig.harness.query_latency().unwrap() <= at(68, 1000));
}

#[test]
fn a_steady_source_with_jitter_gets_a_steady_window() {
    for rate in ["120/1", "0/1"] {
        let mut rig =
            Rig::new("shuttercombine framerate=60/1", &format!("{TINY},framerate={rate}"));
        let frames = noise(1, 1200).into_iter().zip(1..).map(|(jitter, index)| {
            let mut frame = numbered(index);
            frame.make_mut().set_pts(at(index, 120) + at(jitter.into(), 42_500) - at(3, 1000));
            frame
        });
        rig.finish(frames);
        assert_eq!(rig.stat("blended"), 0, "{rate}");
    }
}
