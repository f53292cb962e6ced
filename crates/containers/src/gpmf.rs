// SPDX-License-Identifier: MPL-2.0

//! The exposures and the settings in GoPro's metadata format, GPMF.
//!
//! An item is a key of four letters, a type, the size of an element, a 16-bit count of elements,
//! and the elements, padded to four bytes. Type 0 holds more items. `SHUT` is in `DEVC`, `STRM`.

use anyhow::{Context, Result, ensure};

use super::number_at;
use super::profile::Profile;
use super::schedule::Schedule;

struct Item<'a> {
    key: &'a [u8],
    kind: u8,
    data: &'a [u8],
}

fn items(mut bytes: &[u8]) -> Result<Vec<Item<'_>>> {
    let mut items = Vec::new();
    // Zeros pad a payload.
    while bytes.iter().any(|&byte| byte != 0) {
        let (head, rest) = bytes.split_at_checked(8).context("an item is cut short")?;
        let key = &head[..4];
        ensure!(key.iter().all(|byte| (b' '..=b'~').contains(byte)), "a key is not four letters");
        let length = usize::from(head[5]) * usize::from(u16::from_be_bytes([head[6], head[7]]));
        let data = rest.get(..length).context("an item is longer than what holds it")?;
        items.push(Item { key, kind: head[4], data });
        bytes = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
    }
    Ok(items)
}

/// The exposures in one sample of the track, in seconds. Of several sensors, the first counts.
pub fn exposures(payload: &[u8]) -> Result<Vec<f64>> {
    let mut devices = items(payload)?;
    devices.retain(|item| item.key == b"DEVC");
    ensure!(payload.is_empty() || !devices.is_empty(), "it names no device");
    for device in devices {
        for stream in items(device.data)?.iter().filter(|item| item.key == b"STRM") {
            if let Some(shutter) = items(stream.data)?.iter().find(|item| item.key == b"SHUT") {
                return seconds(shutter);
            }
        }
    }
    Ok(Vec::new())
}

fn seconds(shutter: &Item) -> Result<Vec<f64>> {
    ensure!(shutter.kind == b'f', "SHUT does not hold floats");
    let (words, _) = shutter.data.as_chunks();
    let values: Vec<f64> = words.iter().map(|&word| f32::from_be_bytes(word).into()).collect();
    ensure!(values.iter().all(|&value| Schedule::is_plausible(value)), "SHUT holds no exposure");
    Ok(values)
}

/// One of the camera's settings, which are in the movie's user data.
fn setting<'a>(settings: &'a [u8], key: &[u8]) -> Option<&'a [u8]> {
    let mut all = items(settings).ok()?;
    // Older models have no devices there.
    let devices: Vec<_> = all.extract_if(.., |item| item.key == b"DEVC").collect();
    all.extend(devices.iter().flat_map(|device| items(device.data).unwrap_or_default()));
    all.iter().find(|item| item.key == key).map(|item| item.data)
}

/// `PTCL` is the colour, and counts unless `PRTN` says that Protune is off.
pub fn profile(settings: &[u8]) -> Option<Profile> {
    let text = |key: &[u8]| {
        Some(String::from_utf8_lossy(setting(settings, key)?).trim_end_matches('\0').to_owned())
    };
    Profile::of_gopro(&text(b"PTCL").filter(|_| text(b"PRTN").as_deref() != Some("N"))?)
}

/// The frame rate that the camera was set to, which `VFPS` has as a ratio.
pub fn capture_rate(settings: &[u8]) -> Option<f64> {
    let terms = setting(settings, b"VFPS")?;
    Some(number_at(terms, 0, 4)? as f64 / number_at(terms, 4, 4)? as f64)
}
