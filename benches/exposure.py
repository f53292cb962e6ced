# SPDX-License-Identifier: MPL-2.0
"""Gives clips a known exposure, and prints how far the converter's estimate is from it.

scripts/bench exposure runs this. Arguments are clips or photographs, or folders of them.
"""

import argparse
import random
import re
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from footage import Clip, Floats, Frames, decode

WIDTH, HEIGHT, FRAMES = 640, 360, 9
RENDERED_ANGLES = (10, 45, 90, 135, 180, 225, 290, 360)
FILLED_ANGLES = (180, 240, 300, 360)
INSTANTS = 12
# In pixels a frame.
SPEEDS = ((3, 8), (8, 30))
CODINGS = {"Lossless": ["-qp", "0"], "x264 at CRF 23": ["-crf", "23"]}


def to_light(codes: Floats) -> Floats:
    signal = np.clip((codes - 64) / 876, 0, 1)
    power = ((signal + 0.099) / 1.099) ** (1 / 0.45)
    return np.where(signal < 0.081, signal / 4.5, power).astype(np.float32)


def to_frame(light: Floats) -> Frames:
    signal = np.where(light < 0.018, 4.5 * light, 1.099 * light**0.45 - 0.099)
    luma = np.rint(64 + 876 * signal).astype(np.uint16).ravel()
    return np.concatenate([luma, np.full(luma.size // 2, 512, np.uint16)])


def rendered(clip: Clip, speed: float, seed: str, degrees: int) -> Frames:
    """The first frame as a camera records it that pans, and in one case of three also rolls."""
    chance = random.Random(seed)
    heading, roll = chance.uniform(0, 2 * np.pi), chance.choice([0, 0, speed / 15])
    light, zoom = to_light(clip.luma(clip.frames)[0]), chance.uniform(0.8, 1.2)

    def instant(time: float) -> Floats:
        matrix = cv2.getRotationMatrix2D((WIDTH / 2, HEIGHT / 2), 3 + roll * time, zoom)
        matrix[:, 2] += speed * time * np.array([np.cos(heading), np.sin(heading)])
        moved = cv2.warpAffine(
            light, matrix, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT
        )
        return np.asarray(moved, np.float32)

    count = 2 + int(2 * speed * degrees / 360)
    times = (np.arange(count) + 0.5) / count * degrees / 360 - FRAMES / 2
    exposures = (np.array([*map(instant, times + index)]) for index in range(FRAMES))
    return np.array([to_frame(instants.mean(axis=0)) for instants in exposures])


def filled(clip: Clip) -> Floats:
    """The light of the clip's own motion, at INSTANTS times its rate."""
    pipeline = (
        f"fdsrc blocksize={clip.frames[0].nbytes} ! rawvideoparse format=i420-10le "
        f"width={WIDTH} height={HEIGHT} framerate=30/1 colorimetry=bt709 ! shuttercombine "
        f"fill=motion source-shutter-angle=0 framerate={30 * INSTANTS}/1 ! fdsink"
    )
    frames = clip.frames_through(["gst-launch-1.0", "-q", *pipeline.split()])
    return to_light(clip.luma(frames))


def averaged(instants: Floats, degrees: int) -> Frames:
    count = INSTANTS * degrees // 360
    starts = range(0, len(instants) - 2 * INSTANTS, INSTANTS)
    return np.array([to_frame(instants[at : at + count].mean(axis=0)) for at in starts])


def estimate(converter: str, frames: Frames, coding: list[str]) -> float | None:
    with tempfile.NamedTemporaryFile(suffix=".mkv") as coded:
        command = f"ffmpeg -v error -y -f rawvideo -pix_fmt yuv420p10le -s {WIDTH}x{HEIGHT} -r 30"
        command += " -i - -sws_dither none -pix_fmt yuv420p -c:v libx264"
        encode = [*command.split(), *coding, coded.name]
        subprocess.run(encode, input=frames.tobytes(), check=True)
        said = subprocess.check_output([converter, "--inspect", coded.name], text=True)
    found = re.search(r"estimated from the motion blur: (\d+) degrees", said)
    return float(found[1]) if found else None


def cases(converter: str, clip: Clip, name: str) -> Iterator[tuple[str, int, Frames]]:
    """The kind, the angle and the frames of each."""
    for slowest, fastest in SPEEDS:
        speed = random.Random(name).uniform(slowest, fastest)
        kind = f"Rendered, {slowest} to {fastest} pixels a frame"
        for degrees in RENDERED_ANGLES:
            yield kind, degrees, rendered(clip, speed, name + kind, degrees)
    if len(clip.frames) >= FRAMES:
        own = estimate(converter, clip.frames, CODINGS["Lossless"])
        instants = filled(clip)
        for degrees in FILLED_ANGLES:
            if own is not None and own < degrees:
                yield "Real motion, averaged", degrees, averaged(instants, degrees)


def summary(errors: list[float | None]) -> str:
    known = [error for error in errors if error is not None]
    unknown = len(errors) - len(known)
    return (
        f"{np.mean(known):.0f}°, {np.median(known):.0f}° ({unknown} of {len(errors)})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--converter", required=True)
    arguments = parser.parse_args()
    errors: dict[str, dict[str, list[float | None]]] = {}
    for given in arguments.clips:
        for path in sorted(given.iterdir()) if given.is_dir() else [given]:
            if not (clip := decode(path, WIDTH, HEIGHT, 25, fewest=1)):
                continue
            for kind, degrees, frames in cases(arguments.converter, clip, path.stem):
                for name, coding in CODINGS.items():
                    found = estimate(arguments.converter, frames, coding)
                    error = None if found is None else abs(found - degrees)
                    errors.setdefault(kind, defaultdict(list))[name].append(error)
    if not errors:
        parser.error("there is no clip to score")
    print("\n### The estimate's mean and median error, and the clips that got none\n")
    print(f"| Clips | {' | '.join(CODINGS)} |\n|{'---|' * (len(CODINGS) + 1)}")
    for kind, row in errors.items():
        print(f"| {kind} | {' | '.join(map(summary, row.values()))} |")


if __name__ == "__main__":
    main()
