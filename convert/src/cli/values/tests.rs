// SPDX-License-Identifier: MPL-2.0

use std::fmt::Debug;

use super::*;

/// Each list has texts between bars.
#[track_caller]
fn check<T: PartialEq + Debug>(read: fn(&str) -> Result<T>, taken: &[(&str, T)], refused: &str) {
    for (texts, expected) in taken {
        texts
            .split('|')
            .for_each(|text| assert_eq!(read(text).ok().as_ref(), Some(expected), "{text}"));
    }
    refused.split('|').for_each(|text| assert!(read(text).is_err(), "{text}"));
}

#[test]
fn rates_are_read_as_cameras_write_them() {
    let taken = [
        ("24|24p|24P|24.00p|24 FPS|24 Hz|24PsF", (24, 1).into()),
        ("1", (1, 1).into()),
        (" 25.0 fps|25.000", (25, 1).into()),
        ("12,5", (25, 2).into()),
        (
            "23.976|23,976|23.98p|23.98 PsF|24000/1001|24,000/1,001|24000:1001",
            (24_000, 1001).into(),
        ),
        ("29,97|29.97 DF|29,970", (30_000, 1001).into()),
        ("119.88", (120_000, 1001).into()),
        ("1000|1 000", (1000, 1).into()),
    ];
    check(fixed_rate, &taken, "0|-24|24/0|fast|NaN||50i|59.94i|1080p|1080p60|1,000");
}

#[test]
fn an_exposure_is_a_time_or_an_angle_and_never_a_guess() {
    let taken = [
        (
            "1/1000|1/1000 s|1ms|0,001s|1/1,000|1/1.000|1/1 000|1/1'000|1/1000th|1/1000 sec|1/1000\"|1000 µs",
            Shutter::Seconds(0.001),
        ),
        ("1/12,800", Shutter::Seconds(1.0 / 12_800.0)),
        ("1/59.94|1/59,94|1/59,940", Shutter::Seconds(1.0 / 59.94)),
        ("2\"|2s", Shutter::Seconds(2.0)),
        ("180|180°|180.0°|180 deg|180 Degrees|180d", Shutter::Degrees(180.0)),
    ];
    check(shutter, &taken, "0.001|1000|1,000|1/1,234|1/0|-1/50|");
}

#[test]
fn times_are_seconds_clocks_or_units() {
    let taken = [
        ("90|90s|1:30|1m30s|1 min 30 s|1.5m", from_seconds(90.0)),
        ("1:30,5|00:01:30,500|90.500", from_seconds(90.5)),
        ("1:02:03|1h2m3s", from_seconds(3723.0)),
        ("500ms|0,500", from_seconds(0.5)),
    ];
    check(time, &taken, "-1|1:2:3:4|00:01:30;02||inf|1,500|1:-2");
}

#[test]
fn speeds_and_angles_take_their_signs() {
    check(
        speed,
        &[("0.25|1/4|25%|0,25x", 0.25), ("4|4x|x4|4×", 4.0), ("1/1,000", 0.001)],
        "1,000|0|1/0",
    );
    check(angle, &[("172.8|172,8°", 172.8), ("1080|1 080", 1080.0)], "1,080|-1|1/48");
}

#[test]
fn bit_rates_and_sizes_need_their_units() {
    let taken =
        [("20M|20 Mbps|20Mb/s|20 Mbit/s|20000k|20,000 kbps|20000000|20,000,000", 20_000_000)];
    check(bitrate, &taken, "20|8000|20 MB/s|20MB|1,500M|");
    let taken = [
        ("1920x1080|1920 × 1080|1,920x1,080", Size::Exact(1920, 1080)),
        ("1280x|1280:-2", Size::Width(1280)),
        ("x720|-1x720", Size::Height(720)),
        ("2160p|UHD", Size::ShorterSide(2160)),
    ];
    check(size, &taken, "4K|1080|x|0x0|99999x2");
}
