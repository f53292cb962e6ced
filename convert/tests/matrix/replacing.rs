// SPDX-License-Identifier: MPL-2.0

//! What is there before the output is, and what is left if it never comes.

use std::process::Stdio;
use std::time::Duration;

use crate::support::*;

#[test]
fn a_video_that_we_did_not_write_is_kept_as_a_backup() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} A.MP4 {X264} -crf 30 B.MP4"));
    let second = folder.read("B.MP4");
    folder.convert("*.MP4", &["kept as B.MP4.bak"]);
    folder.convert("*.MP4", &[]);
    // A recording that was cut off has no index, and may yet be mended.
    folder.write("B.MP4", &second[..1000]);
    folder.convert("*.MP4", &["kept as B.MP4.2.bak"]);
    assert!(folder.read("B.MP4.bak") == second);
    folder.write("B.MP4", &second);
    folder.convert("*.MP4 --overwrite", &[]);
    assert_eq!(folder.names(), ["A.MP4", "B.MP4", "B.MP4.2.bak", "B.MP4.bak"]);
}

#[test]
fn an_earlier_output_is_replaced_but_not_what_was_made_of_one() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    for container in CONTAINERS {
        for _ in 0..2 {
            folder.convert(&format!("in.mp4 out.{container} --fill none"), &[]);
        }
        folder.ffmpeg(&format!("-i out.{container} -c copy edited.{container}"));
        folder.convert(&format!("in.mp4 edited.{container} --fill none"), &["is kept as"]);
    }
}

#[test]
fn the_output_has_the_inputs_date_and_the_old_outputs_mode() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    folder.output("touch -d @1574091932 in.mp4");
    let facts = |script: &str| {
        folder.output(&format!(
            "umask 022; {script}; $CONVERT -q in.mp4 out.mp4; stat -c '%a %Y' out.mp4"
        ))
    };
    assert_eq!(facts(":"), b"644 1574091932\n");
    assert_eq!(facts("chmod 600 out.mp4"), b"600 1574091932\n");
    assert_eq!(facts("chmod 464 out.mp4"), b"464 1574091932\n");
}

/// A conversion that would take hours, once it has made its partial file.
fn endless(folder: &Folder, prefix: &str, output: &str) -> std::process::Child {
    let before = folder.names().len();
    let mut command =
        folder.command(&format!("exec {prefix} $CONVERT in.mp4 {output} --speed 0.001 --fps 100"));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while folder.names().len() == before {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(10));
    }
    child
}

#[test]
fn what_a_killed_conversion_left_goes_with_the_next_but_not_a_running_ones() {
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    for output in ["long.mp4", "%d.png"] {
        let mut child = endless(&folder, "", output);
        folder.convert("in.mp4 out.mp4 --fill none", &[]);
        assert_eq!(folder.names().len(), 3);
        child.kill().unwrap();
        child.wait().unwrap();
        folder.convert("in.mp4 out.mp4 --fill none", &[]);
        assert_eq!(folder.names(), ["in.mp4", "out.mp4"]);
    }
}

#[test]
fn under_nohup_a_hang_up_is_ignored() {
    use std::os::unix::process::ExitStatusExt;
    let folder = Folder::new();
    folder.ffmpeg(&format!("{PATTERN} {X264} in.mp4"));
    let mut child = endless(&folder, "nohup", "out.mp4");
    // Of two signals that wait, the lower is taken first.
    folder.output(&format!("kill -HUP {0}; sleep 0.1; kill -TERM {0}", child.id()));
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
}
