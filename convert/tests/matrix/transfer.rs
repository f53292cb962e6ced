// SPDX-License-Identifier: MPL-2.0

use crate::support::*;

/// Ten frames of D-Log's black, of which every fifth is a 90% white: 95 and 586 in full range.
const FLASHES: &str = "-f lavfi -i \"color=size=64x64:rate=120,format=yuv420p10,\
    geq='if(mod(N,5),145,566)':512:512\" -frames:v 10";
const FLAGS: &str = "--fps 24 --angle 360 --fill none --source-shutter 360 --quality lossless";
/// 408, which is 18% grey, in limited range.
const GREY: u16 = 413;

fn first_code(folder: &Folder, file: &str) -> u16 {
    let pixels = folder.pixels(file);
    u16::from_le_bytes([pixels[0], pixels[1]])
}

fn transfer_line(run: &Run) -> Option<&str> {
    run.out.lines().find_map(|line| line.strip_prefix("Transfer: "))
}

#[test]
fn the_curve_is_the_options_or_else_the_sidecars() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{FLASHES} {X265}:lossless=1 in.mp4"));
    let convert = |flags: &str, warnings: &[&str]| {
        let run = folder.convert(&format!("in.mp4 out.mp4 {FLAGS} {flags}"), warnings);
        let is_grey = first_code(&folder, "out.mp4").abs_diff(GREY) <= 1;
        (transfer_line(&run).unwrap_or_default().to_owned(), is_grey)
    };
    assert_eq!(convert("", &[]), (String::new(), false));
    assert_eq!(convert("--transfer D-Log", &[]), ("D-Log (--transfer)".into(), true));

    let cue = "1\n00:00:00,000 --> 00:00:01,000\n[iso : 100] [shutter : 1/120.0]";
    folder.write("in.SRT", format!("{cue} [color_md : d_log]\n"));
    assert_eq!(convert("", &[]), ("D-Log (DJI sidecar in.SRT)".into(), true));
    assert_eq!(convert("--transfer bt709", &[]), ("BT.709 (--transfer)".into(), false));
    folder.write("in.SRT", format!("{cue} [color_md: dlog_m]\n"));
    assert_eq!(convert("", &["D-Log M (DJI sidecar in.SRT)"]), (String::new(), false));
    folder.fails("$CONVERT in.mp4 new.mp4 --transfer s-log9", "s-log3");
}

#[test]
fn apples_label_is_read_and_kept() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{FLASHES} {X265} in.mov"));
    folder.add_to_sample_entry("in.mov", b"hev1", b"logs", b"com.apple.rec2020.apple-log");
    folder.convert(&format!("in.mov out.mov {FLAGS}"), &[]);
    for file in ["in.mov", "out.mov"] {
        let run = folder.convert(&format!("--inspect {file}"), &[]);
        assert_eq!(transfer_line(&run), Some("Apple Log (Apple's logs box)"));
    }
    folder.convert(&format!("in.mov out.mkv {FLAGS}"), &["Apple's label of the log curve"]);

    folder.ffmpeg(&format!("{FLASHES} -c:v prores -pix_fmt yuv422p10le in.mov"));
    folder.add_to_sample_entry("in.mov", b"apcn", b"logs", b"com.apple.rec2020.apple-log");
    for codec in ["prores", "h265"] {
        folder.convert(&format!("in.mov out.mov --fill none --codec {codec}"), &[]);
        let run = folder.convert("--inspect out.mov", &[]);
        assert_eq!(transfer_line(&run), Some("Apple Log (Apple's logs box)"));
    }
}

#[test]
#[ignore = "needs SHUTTER_CORPUS"]
fn a_gopros_colour_setting_is_read() {
    let folder = Folder::new();
    folder.write("in.mp4", std::fs::read(corpus("camera/gopro-max.mp4")).unwrap());
    for (setting, expected, warnings) in [
        (b"GOPRO", None, &[][..]),
        (b"FLAT\0", Some("Protune (GoPro telemetry)"), &[]),
        (b"LOG\0\0", None, &["GP-Log"]),
    ] {
        folder.patch("in.mp4", b"PTCLc", 8, setting);
        assert_eq!(transfer_line(&folder.convert("--inspect in.mp4", warnings)), expected);
    }
}
