// SPDX-License-Identifier: MPL-2.0

use std::process::Stdio;
use std::time::Duration;

use crate::support::*;

const NOISE: &str = "-f lavfi -i 'testsrc2=size=96x64:rate=30:duration=4,noise=alls=40:allf=t'";

#[test]
fn what_is_no_clip_is_refused_with_its_cause() {
    let folder = Folder::new();
    folder.ffmpeg("-f lavfi -i sine=duration=1 sound.m4a");
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    let key = "0123456789abcdef".repeat(2);
    let encryption =
        format!("-encryption_scheme cenc-aes-ctr -encryption_key {key} -encryption_kid {key}");
    folder.ffmpeg(&format!("-i in.mp4 -c copy {encryption} locked.mp4"));
    folder.write("junk.mp4", [0x85, 0, 0xfe].repeat(2000));
    folder.write("empty.mp4", "");
    folder.write("unfinished.mp4", &folder.read("in.mp4")[..2000]);
    folder.write("out.mp4", "an earlier output");
    for (arguments, cause) in [
        ("absent.mp4 out.mp4", "No such file"),
        ("junk.mp4 out.mp4", "type of stream"),
        ("empty.mp4 out.mp4", "it is empty"),
        ("unfinished.mp4 out.mp4", "no index"),
        ("locked.mp4 out.mp4", "is encrypted"),
        ("--inspect in.mp4 >/dev/full", "No space"),
        ("sound.m4a out.mp4", "no video"),
        ("in.mp4 ./in.mp4", "overwrite the input"),
        ("in.mp4 out.avi", "must end in"),
        (". out.mp4", "--output-dir"),
        ("in.mp4 in.mp4 out.mp4", "--output-dir"),
        ("in.mp4 out.png", "%04d.png"),
        ("in.mp4 absent/out.mp4", "cannot write in absent"),
    ] {
        folder.fails(&format!("$CONVERT {arguments}"), cause);
    }
}

#[test]
fn any_name_is_just_a_name() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    folder.output(r#"cp in.mp4 $'it\'s "120" ! \xe9.mp4'"#);
    folder.convert(r#"$'it\'s "120" ! \xe9.mp4' 'out ! 1.MP4'"#, &[]);
    assert_eq!(folder.times("'out ! 1.MP4'", "v:0").len(), 10);
}

#[test]
fn a_file_that_is_cut_short_fails_unless_it_is_salvaged() {
    let folder = Folder::new();
    for (input, options) in [
        ("a.mp4", "-movflags faststart"),
        ("b.mkv", ""),
        ("c.avi", ""),
        ("d.mp4", "-movflags frag_keyframe+empty_moov"),
    ] {
        folder.ffmpeg(&format!("{NOISE} {X264} -g 15 {options} {input}"));
        let bytes = folder.read(input);
        folder.write(input, &bytes[..bytes.len() * 6 / 10]);
        folder.fails(&format!("$CONVERT {input} never.mp4"), "cut short");
        let run = folder.run(&format!("$CONVERT {input} out.mp4 --salvage --fill none"));
        assert!(run.succeeded && run.err.contains("cut short"), "{input}: {}", run.err);
        assert!((40..70).contains(&folder.times("out.mp4", "v:0").len()), "{input}");
    }
}

#[test]
fn damage_within_matroska_is_named() {
    let folder = Folder::new();
    for options in ["", "-live 1"] {
        folder.ffmpeg(&format!("{NOISE} {X264} -g 15 -cluster_time_limit 400 {options} in.mkv"));
        let mut bytes = folder.read("in.mkv");
        let eighth = bytes.len() / 8;
        bytes[4 * eighth..5 * eighth].fill(0);
        folder.write("in.mkv", bytes);
        let run = folder.run("$CONVERT in.mkv out.mp4 --fill none");
        assert!(run.err.contains("damage at byte"), "{options}: {}", run.err);
    }
}

#[test]
fn a_full_disk_leaves_nothing() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{NOISE} {X264} in.mp4"));
    for container in ["mp4", "mkv", "ts"] {
        folder.fails(
            &format!("ulimit -f 8; $CONVERT in.mp4 out.{container} --fill none"),
            "File too large",
        );
    }
}

#[test]
fn an_interruption_leaves_nothing() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{NOISE} {X264} in.mp4"));
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // The tests themselves may be run in the background, or under nohup.
        let mut command =
            folder.command("exec env --default-signal $CONVERT in.mp4 out.mp4 --speed 0.001");
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while folder.path(&folder.names()[0]).metadata().is_ok_and(|file| file.len() == 0)
            || folder.names().len() < 2
        {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(10));
        }
        folder.output(&format!("kill -{signal} {}", child.id()));
        assert!(!child.wait().unwrap().success());
        assert_eq!(folder.names(), ["in.mp4"]);
    }
}

#[test]
fn at_a_terminal_it_asks_before_it_overwrites() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    for (answer, flags, is_replaced) in
        [("", "", false), ("n", "", false), ("y", "", true), ("n", "-y", true)]
    {
        folder.write("out.mp4", "old");
        let run = folder.run(&format!(
            "echo {answer} | script -qec \"$CONVERT in.mp4 out.mp4 {flags}\" /dev/null"
        ));
        assert_eq!(run.out.contains("Overwrite it?"), flags.is_empty(), "{}", run.out);
        assert_eq!((run.succeeded, folder.read("out.mp4") != b"old"), (is_replaced, is_replaced));
    }
}

#[test]
fn a_damaged_timestamp_leaves_no_picture_standing() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} -bf 0 in.flv"));
    let packets = folder.probe("-show_entries packet=pos in.flv");
    let mut bytes = folder.read("in.flv");
    // The top byte of the last tag's time, which counts 4.7 hours.
    bytes[number(&packets["packets"][11]["pos"]) as usize + 7] = 1;
    folder.write("in.flv", bytes);
    folder.convert("in.flv out.mp4 --fps 30 --end 20", &["taken for damage"]);
    assert_eq!(folder.times("out.mp4", "v:0").len(), 12);
}

#[test]
fn a_file_whose_demuxer_says_nothing_is_known_to_be_cut_short() {
    let folder = Folder::new();
    for (name, options) in
        [("in.wmv", "-q:v 1"), ("in.dv", "-s 720x576 -r 25 -pix_fmt yuv420p -t 0.2")]
    {
        folder.ffmpeg(&format!("{NOISE} {options} {name}"));
        let whole = folder.read(name);
        folder.write(name, &whole[..whole.len() / 2 + 7]);
        folder.fails(&format!("$CONVERT {name} out.mp4 --fill none"), "cut short");
    }
}
