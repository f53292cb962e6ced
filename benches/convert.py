# SPDX-License-Identifier: MPL-2.0
"""Times shutter-convert beside the ffmpeg command that does the same but for the blur."""

import argparse
import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

RUNS = 3
X265 = "-c:v libx265 -crf 20 -g 120 -x265-params log-level=none:open-gop=0"
# Our options, the output's extension, and FFmpeg's options for the same encoder and settings.
ENCODERS = [
    ("--codec h265", "mp4", X265),
    ("--codec h264", "mp4", "-c:v libx264 -crf 20 -g 120"),
    (
        "--codec h264 --preset veryfast",
        "mp4",
        "-c:v libx264 -preset veryfast -crf 20 -g 120",
    ),
    ("--codec prores", "mov", "-c:v prores_ks -profile:v hq -pix_fmt yuv422p10le"),
]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: Sequence[str | Path]) -> Cost:
    start = time.perf_counter()
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        raise SystemExit(f"{command} failed")
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1024)


def ffmpeg(*arguments: str | Path) -> list[str | Path]:
    return ["ffmpeg", "-v", "error", "-y", *arguments]


def make_clip(
    footage: Path | None, size: str, rate: int, seconds: int, path: Path
) -> None:
    """H.264 with a key frame each second, and AAC. Footage is played in a loop, frame for frame."""
    source: list[str | Path] = ["-f", "lavfi", "-i", f"testsrc2=size={size}"]
    if footage:
        # Scaled once, since a long clip has it many times.
        scaled = path.with_suffix(".nut")
        measure(
            ffmpeg(
                "-i",
                footage,
                "-an",
                "-s",
                size,
                "-frames:v",
                "240",
                "-c:v",
                "rawvideo",
                scaled,
            )
        )
        source = ["-stream_loop", "-1", "-i", scaled]
    options = f"-vf setpts=N/{rate}/TB -r {rate} -t {seconds} -c:v libx264 -preset veryfast -g {rate}"
    measure(
        ffmpeg(
            *source,
            "-f",
            "lavfi",
            "-i",
            "sine",
            *options.split(),
            "-pix_fmt",
            "yuv420p",
            path,
        )
    )


def whole_conversions(converter: Path, clip: Path) -> None:
    print(
        "\n| 1080p, 120 to 24 fps, `--fill none` | Ours, s | FFmpeg, s | Ratio |\n|---|---|---|---|"
    )
    for options, extension, same in ENCODERS:
        output = clip.with_name(f"out.{extension}")
        commands: list[list[str | Path]] = [
            [converter, clip, output, "-qy", "--fill", "none", *options.split()],
            ffmpeg(
                "-i",
                clip,
                "-vf",
                "fps=24",
                *same.split(),
                "-c:a",
                "copy",
                "-movflags",
                "faststart",
                output,
            ),
        ]
        runs = [[measure(command).seconds for command in commands] for _ in range(RUNS)]
        ours, theirs = (min(times) for times in zip(*runs, strict=True))
        print(
            f"| `{options}` | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} |",
            flush=True,
        )


def long_clip(converter: Path, clip: Path) -> None:
    def convert(options: str) -> Cost:
        output = clip.with_name("out.mp4")
        return measure(
            [converter, clip, output, "-qy", "--codec", "h264", *options.split()]
        )

    print(
        "\n| Ten minutes of 320x180 at 60 fps | Whole, s | Last second | MB for 1 minute | For 10 |"
    )
    print("|---|---|---|---|---|")
    for fill in ["none", "motion"]:
        whole, last, first = (
            convert(f"--fill {fill} {part}") for part in ["", "--start 599", "--end 60"]
        )
        share = 100 * last.seconds / whole.seconds
        memory = f"{first.megabytes:.0f} | {whole.megabytes:.0f}"
        print(
            f"| `--fill {fill}` | {whole.seconds:.1f} | {share:.1f}% | {memory} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--converter", type=Path, required=True)
    parser.add_argument("footage", type=Path, nargs="?")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        clip = Path(folder) / "in.mp4"
        make_clip(arguments.footage, "1920x1080", 120, 2, clip)
        whole_conversions(arguments.converter, clip)
        preview: list[str | Path] = [
            arguments.converter,
            clip,
            clip.with_name("out.png"),
            "-q",
            "--preview",
            "1.5",
        ]
        print(f"\nA preview of that clip takes {measure(preview).seconds:.1f} s.")
        make_clip(arguments.footage, "320x180", 60, 600, clip)
        long_clip(arguments.converter, clip)


if __name__ == "__main__":
    main()
