// SPDX-License-Identifier: MPL-2.0

//! Tells the code which of FFmpeg's newer interfaces there are. The old ones go in later versions.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(has_coded_side_data)");
    if std::env::var("DEP_FFMPEG_FFMPEG_6_1").is_ok_and(|value| value == "true") {
        println!("cargo::rustc-cfg=has_coded_side_data");
    }
    println!("cargo::rustc-check-cfg=cfg(has_supported_config)");
    if std::env::var("DEP_FFMPEG_FFMPEG_7_1").is_ok_and(|value| value == "true") {
        println!("cargo::rustc-cfg=has_supported_config");
    }
}
