// SPDX-License-Identifier: MPL-2.0

//! The manual against the plugin.

use gst::glib;
use gst::prelude::*;

use crate::support::*;

/// The name, type and default of each property that the manual lists for an element.
fn documented(element: &str) -> Vec<[String; 3]> {
    let manual = include_str!("../../docs/elements.md");
    let section =
        manual.split("\n## ").find(|section| section.lines().next() == Some(element)).unwrap();
    let rows = section.lines().skip_while(|line| !line.starts_with("| Property")).skip(2);
    let cells =
        |row: &str| [1, 2, 3].map(|at| row.split('|').nth(at).unwrap().trim().replace('`', ""));
    rows.take_while(|line| line.starts_with('|')).map(cells).collect()
}

fn describe(spec: &glib::ParamSpec) -> [String; 3] {
    let text = |value: &glib::Value| value.serialize().unwrap().to_string();
    let default = spec.default_value();
    let (kind, default) = if let Some(spec) = spec.downcast_ref::<glib::ParamSpecEnum>() {
        let class = spec.enum_class();
        (
            class.values().iter().map(|value| value.nick()).collect::<Vec<_>>().join(", "),
            text(default),
        )
    } else if let Some(range) = range(spec) {
        (range, text(default))
    } else if spec.is::<glib::ParamSpecBoolean>() {
        ("boolean".into(), text(default))
    } else {
        (if spec.is::<gst::ParamSpecArray>() { "array" } else { "structure" }.into(), String::new())
    };
    [spec.name().into(), kind, default]
}

#[test]
fn the_manual_lists_the_properties_that_the_plugin_has() {
    init();
    for feature in gst::Registry::get().features_by_plugin("shutter") {
        let (name, element) =
            (feature.name(), gst::ElementFactory::make(&feature.name()).build().unwrap());
        let specs = element.list_properties();
        let own: Vec<_> =
            specs.iter().filter(|spec| spec.owner_type() == element.type_()).collect();
        let described: Vec<_> = own.iter().map(|spec| describe(spec)).collect();
        let mut listed = documented(name.trim_start_matches("gl").trim_end_matches("bin"));
        if name.starts_with("gl") {
            let lacks = ["fill", "motion-quality", "show-flow", "n-threads", "detect-repeats"];
            listed.retain(|[own, ..]| !lacks.contains(&own.as_str()));
            for [_, range, _] in listed.iter_mut().filter(|[own, ..]| own == "source-shutter-angle")
            {
                *range = range.replace("-1", "0");
            }
        }
        assert_eq!(listed, described, "{name}");
        for (spec, [.., default]) in
            own.iter().zip(described).filter(|(_, [.., default])| !default.is_empty())
        {
            assert_eq!(
                element.property_value(spec.name()).serialize().unwrap(),
                default,
                "{name} {}",
                spec.name()
            );
        }
    }
}
