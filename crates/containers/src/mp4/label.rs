// SPDX-License-Identifier: MPL-2.0

//! A track's name, roles and locale.

use super::tags;
use super::tree::{Node, boxed};
use crate::header::{Label, Role};

/// A `kind` box has a version, this scheme, and one of these values.
const SCHEME: &[u8] = b"\0\0\0\0urn:mpeg:dash:role:2011\0";
const ROLES: [(Role, &str); 6] = [
    (Role::Forced, "forced-subtitle"),
    (Role::HearingImpaired, "caption"),
    (Role::VisuallyImpaired, "description"),
    (Role::Descriptions, "description"),
    (Role::Original, "main"),
    (Role::Commentary, "commentary"),
];

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_matches('\0').to_owned()
}

/// Without the language and the default flag, which are in the track's headers.
pub fn read(trak: Node) -> Label {
    let kinds = trak.all(b"udta").flat_map(|data| data.all(b"kind"));
    let values = kinds.filter_map(|kind| kind.body.strip_prefix(SCHEME)).map(text);
    let role = |value: String| ROLES.iter().find(|(_, name)| *name == value).map(|(role, _)| *role);
    Label {
        locale: trak.path(&[b"mdia", b"elng"]).map(|tag| text(tag.body)),
        name: trak.path(&[b"udta", b"name"]).map(|name| text(name.body)),
        roles: values.filter_map(role).collect(),
        tags: tags::read(trak).tags,
        ..Label::default()
    }
}

/// For the `trak`.
pub fn boxes(label: &Label) -> Vec<u8> {
    let roles = ROLES.iter().filter(|(role, _)| label.roles.contains(role));
    let mut items: Vec<Vec<u8>> =
        roles.map(|(_, name)| boxed(b"kind", &[SCHEME, name.as_bytes(), b"\0"].concat())).collect();
    items.dedup();
    items.extend(label.name.iter().map(|name| boxed(b"name", name.as_bytes())));
    let user_data = if items.is_empty() { Vec::new() } else { boxed(b"udta", &items.concat()) };
    [user_data, tags::keyed_list(&label.tags)].concat()
}

/// For the `mdia`.
pub fn locale(label: &Label) -> Vec<u8> {
    let bytes = |tag: &String| boxed(b"elng", &[&[0; 4], tag.as_bytes(), b"\0"].concat());
    label.locale.as_ref().map(bytes).unwrap_or_default()
}
