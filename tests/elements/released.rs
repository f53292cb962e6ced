// SPDX-License-Identifier: MPL-2.0

//! What has been released stays. The expected values here are what commit ea02671 gives.

use gst::glib;
use gst::prelude::*;

use crate::support::*;

/// The range of a number, or each value of an enumeration, so that more can be added.
fn allowed_values(spec: &glib::ParamSpec) -> Vec<String> {
    if let Some(spec) = spec.downcast_ref::<glib::ParamSpecEnum>() {
        let line = |value: &glib::EnumValue| format!("{}={}", value.nick(), value.value());
        return spec.enum_class().values().iter().map(line).collect();
    }
    range(spec).into_iter().collect()
}

fn property_lines(element: &gst::Element, spec: &glib::ParamSpec) -> Vec<String> {
    let mut lines = vec![format!("type {}", spec.value_type())];
    if spec.flags().contains(glib::ParamFlags::WRITABLE) {
        let default = element.property_value(spec.name()).serialize().unwrap();
        lines.push(format!("default {default}"));
    }
    if spec.flags().contains(gst::PARAM_FLAG_CONTROLLABLE) {
        lines.push("controllable".into());
    }
    lines.extend(allowed_values(spec).into_iter().map(|values| format!("takes {values}")));
    lines.into_iter().map(|line| format!("{} {line}", spec.name())).collect()
}

/// One line for each thing about an element that a program can depend on.
fn interface(element: &gst::Element) -> Vec<String> {
    let factory = element.factory().unwrap();
    let mut lines = vec![format!("is {}", element.type_())];
    for spec in element.list_properties().iter() {
        if spec.owner_type() == element.type_() || spec.name() == "qos" {
            lines.extend(property_lines(element, spec));
        }
    }
    let stats: gst::Structure = element.property("stats");
    lines.push(format!("stats named {}", stats.name()));
    lines.extend(stats.iter().map(|(name, value)| format!("stats has {name} {}", value.type_())));
    lines.into_iter().map(|line| format!("{} {line}", factory.name())).collect()
}

/// Whether two lines give ranges of one property, of which the first holds the second.
fn is_wider(today: &str, released: &str) -> bool {
    fn bounds(line: &str) -> Option<(&str, f64, f64)> {
        let (property, range) = line.split_once(" takes ")?;
        let (least, most) = range.split_once(" to ")?;
        Some((property, least.parse().ok()?, most.parse().ok()?))
    }
    let both = bounds(today).zip(bounds(released));
    both.is_some_and(|(own, old)| own.0 == old.0 && own.1 <= old.1 && own.2 >= old.2)
}

#[test]
fn no_element_property_default_or_statistic_has_gone_or_changed() {
    // The parser has two more statistics once it knows an interval.
    let played = Pipeline::new(&format!(
        "{} ! shutterparse name=parse",
        parsed(&concat!(env!("CARGO_MANIFEST_DIR"), "/examples/ball-120.mp4"), "h265")
    ));
    played.run();
    let mut today = interface(&played.element("parse"));
    for feature in gst::Registry::get().features_by_plugin("shutter") {
        today.extend(interface(&gst::ElementFactory::make(&feature.name()).build().unwrap()));
    }
    let released = include_str!("released.txt").lines();
    let lost: Vec<_> = released
        .filter(|&line| !today.iter().any(|own| own == line || is_wider(own, line)))
        .collect();
    assert_eq!(lost, [""; 0]);
}

/// Every case is in the signal domain, where all processors give the same bits.
#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn released_streams_give_the_frames_that_they_gave() {
    const FULL: &str = "framerate=120/1";
    const HALF: &str = "framerate=60/1 shutter-angle=360 domain=signal";
    for (name, properties, fps, count, checksum) in [
        ("pairs.mp4", "", 120, 60, "13d5e7aab33c4a494ed597c61d04e6aa"),
        ("pairs.mp4", HALF, 60, 30, "f01aeef6f25dff0e2aa72dc47aad2561"),
        ("groups.mp4", "", 24, 12, "525959d62af31c05386185cb2167da66"),
        ("groups.mp4", FULL, 120, 60, "f2e1bd5a5a01941964be2bd0b431da07"),
        ("groups.mp4", HALF, 60, 30, "f35221ccf3e11ddbc452e697174ea186"),
        ("repeats.265", "", 120, 60, "658715e05c2890c2f7829bb9e84e4bc3"),
        ("repeats.265", HALF, 60, 30, "1b5798494e585ce8cc237bf65de0d51b"),
        ("repeats.265", "drop-repeats=true", 0, 12, "17b5410e99bd8036c0c5ea034471d074"),
        ("h264.mkv", "domain=signal", 30, 15, "cf8ad2c50a8c72df83cac34eaadc151e"),
        ("h264.mkv", HALF, 60, 30, "24ec39cc9ce1ec53339219ba6161d80d"),
    ] {
        let codec = if name.starts_with("h264") { "h264" } else { "h265" };
        let source = parsed(&corpus(&format!("released/{name}")), codec);
        let run =
            run(&format!("{source} ! shutterparse ! avdec_{codec} ! shuttercombine {properties}"));
        assert_eq!(run.rates(), [(fps.into(), count)], "{name} {properties}");
        let sum =
            glib::compute_checksum_for_data(glib::ChecksumType::Md5, &run.pictures().concat());
        assert_eq!(sum.unwrap(), checksum, "{name} {properties}");
    }
}
