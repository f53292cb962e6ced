// SPDX-License-Identifier: MPL-2.0

//! `docs/gst_plugins_cache.json`, from which GStreamer's documentation is built, against the plugin.
//!
//! With `SHUTTER_UPDATE_CACHE=1`, the test writes the file first.

use gst::glib;
use gst::prelude::*;
use serde_json::{Map, Value, json};

use crate::support::*;

const CACHE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/gst_plugins_cache.json");

fn caps_text(caps: &gst::Caps) -> String {
    if caps.is_any() {
        return "ANY".into();
    }
    let mut text = String::new();
    for (fields, features) in caps.iter_with_features() {
        let is_plain =
            !features.is_any() && features.is_equal(&gst::CAPS_FEATURES_MEMORY_SYSTEM_MEMORY);
        let features = if is_plain { String::new() } else { format!("({features})") };
        text += &format!("{}{features}:\n", fields.name());
        for (name, value) in fields.iter() {
            text += &format!(
                "{:>15}: {}\n",
                name.as_str(),
                value.serialize().unwrap().replace("(string)", "")
            );
        }
    }
    text
}

fn pad_template(template: &gst::StaticPadTemplate) -> (String, Value) {
    let fields = json!({
        "caps": caps_text(&template.caps()),
        "direction": format!("{:?}", template.direction()).to_lowercase(),
        "presence": format!("{:?}", template.presence()).to_lowercase(),
    });
    (template.name_template().into(), fields)
}

fn default_text(spec: &glib::ParamSpec) -> Option<String> {
    let default = spec.default_value();
    if let Some((_, value)) = glib::EnumValue::from_value(default) {
        return Some(format!("{} ({})", value.nick(), value.value()));
    }
    let is_scalar = range(spec).is_some() || spec.is::<glib::ParamSpecBoolean>();
    is_scalar.then(|| default.serialize().unwrap().into())
}

fn property(spec: &glib::ParamSpec) -> (String, Value) {
    let has = |flag| spec.flags().contains(flag);
    let states = [
        (gst::PARAM_FLAG_MUTABLE_PLAYING, "playing"),
        (gst::PARAM_FLAG_MUTABLE_PAUSED, "paused"),
        (gst::PARAM_FLAG_MUTABLE_READY, "ready"),
    ];
    let mut fields = json!({
        "blurb": spec.blurb(),
        "conditionally-available": has(gst::PARAM_FLAG_CONDITIONALLY_AVAILABLE),
        "construct": has(glib::ParamFlags::CONSTRUCT),
        "construct-only": has(glib::ParamFlags::CONSTRUCT_ONLY),
        "controllable": has(gst::PARAM_FLAG_CONTROLLABLE),
        "mutable": states.iter().find(|(flag, _)| has(*flag)).map_or("null", |(_, state)| state),
        "readable": has(glib::ParamFlags::READABLE),
        "type": spec.value_type().name(),
        "writable": has(glib::ParamFlags::WRITABLE),
    });
    if let Some(default) = default_text(spec) {
        fields["default"] = default.into();
    }
    if let Some((min, max)) = range(spec).as_ref().and_then(|range| range.split_once(" to ")) {
        fields["min"] = min.into();
        fields["max"] = max.into();
    }
    (spec.name().into(), fields)
}

fn enumeration(spec: &glib::ParamSpec) -> Option<(String, Value)> {
    let class = spec.downcast_ref::<glib::ParamSpecEnum>()?.enum_class();
    let value = |value: &glib::EnumValue| json!({ "desc": value.name(), "name": value.nick(), "value": value.value().to_string() });
    let values: Vec<_> = class.values().iter().map(value).collect();
    Some((class.type_().name().into(), json!({ "kind": "enum", "values": values })))
}

/// Adds the types that its properties have to `types`.
fn element(factory: &gst::ElementFactory, types: &mut Map<String, Value>) -> Value {
    let element = factory.create().build().unwrap();
    let mut specs = element.list_properties().to_vec();
    specs.retain(|spec| spec.owner_type() == element.type_());
    types.extend(specs.iter().filter_map(enumeration));
    let hierarchy = std::iter::successors(Some(element.type_()), |kind| kind.parent());
    let mut fields = json!({
        "author": factory.author(),
        "description": factory.description(),
        "hierarchy": hierarchy.map(|kind| kind.name()).collect::<Vec<_>>(),
        "klass": factory.klass(),
        "long-name": factory.longname(),
        "pad-templates": factory.static_pad_templates().iter().map(pad_template).collect::<Map<_, _>>(),
        "properties": specs.iter().map(property).collect::<Map<_, _>>(),
        "rank": factory.rank().to_string().to_lowercase(),
    });
    let interfaces: Vec<_> = element.type_().interfaces().iter().map(|kind| kind.name()).collect();
    if !interfaces.is_empty() {
        fields["interfaces"] = interfaces.into();
    }
    fields
}

#[test]
fn the_cache_describes_the_plugin() {
    init();
    let _ranks = crate::players::RANKS.lock().unwrap();
    let registry = gst::Registry::get();
    let plugin = registry.find_plugin("shutter").unwrap();
    let (mut elements, mut types) = (Map::new(), Map::new());
    for feature in registry.features_by_plugin("shutter") {
        elements
            .insert(feature.name().into(), element(feature.downcast_ref().unwrap(), &mut types));
    }
    let described = json!({ "shutter": {
        "description": plugin.description().as_str(),
        "elements": elements,
        "filename": "gstshutter",
        "license": plugin.license().as_str(),
        "other-types": types,
        "package": plugin.package().as_str(),
        "source": plugin.source().as_str(),
        "tracers": {},
        "url": plugin.origin().as_str(),
    }});
    if std::env::var_os("SHUTTER_UPDATE_CACHE").is_some() {
        std::fs::write(CACHE, format!("{described:#}\n")).unwrap();
    }
    let cached: Value = serde_json::from_str(&std::fs::read_to_string(CACHE).unwrap()).unwrap();
    for (name, element) in described["shutter"]["elements"].as_object().unwrap() {
        assert_eq!(
            &cached["shutter"]["elements"][name], element,
            "SHUTTER_UPDATE_CACHE=1 updates it"
        );
    }
    assert_eq!(cached, described, "SHUTTER_UPDATE_CACHE=1 updates it");
}
