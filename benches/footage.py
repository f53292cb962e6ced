# SPDX-License-Identifier: MPL-2.0
"""Hides every second frame of real clips, and scores what each method makes in their place.

scripts/bench fill-footage runs this. Arguments are clips, or folders of them.
"""

import argparse
import subprocess
import sys
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

# One row for each frame: 10-bit luma, then Cb and Cr at half the size.
Frames = NDArray[np.uint16]
Floats = NDArray[np.float32]
PIXEL_FORMAT = "yuv420p10le"
# A block is damaged if it is 3 dB, and this many codes, further off than the cross-fade's.
BLOCK, VISIBLE = 16, 8


class Clip(NamedTuple):
    frames: Frames
    width: int
    height: int

    def luma(self, frames: Frames) -> Floats:
        planes = frames[:, : self.width * self.height]
        return planes.reshape(-1, self.height, self.width).astype(np.float32)

    def frames_through(self, command: list[str]) -> Frames:
        """The frames that a command makes of the clip."""
        done = subprocess.run(
            command, input=self.frames.tobytes(), stdout=subprocess.PIPE, check=True
        )
        return np.frombuffer(done.stdout, np.uint16).reshape(-1, self.frames.shape[1])

    def through(self, command: list[str]) -> Floats:
        """The luma of every second one of those."""
        return self.luma(self.frames_through(command)[1::2])


def decode(
    path: Path, width: int, height: int, count: int, fewest: int = 3
) -> Clip | None:
    fit = f"scale={width}:{height}:force_original_aspect_ratio=increase,crop={width}:{height}"
    command = ["ffmpeg", "-nostdin", "-v", "error", "-i", str(path), "-vf", fit]
    command += ["-fps_mode", "passthrough", "-frames:v", str(count)]
    command += ["-pix_fmt", PIXEL_FORMAT, "-f", "rawvideo", "-"]
    done = subprocess.run(command, capture_output=True, check=False)
    frames = np.frombuffer(done.stdout, np.uint16).reshape(-1, width * height * 3 // 2)
    if len(frames) < fewest:
        print(f"Skipped {path}: FFmpeg finds too few frames in it.", file=sys.stderr)
        return None
    return Clip(frames[: (len(frames) - 1) // 2 * 2 + 1], width, height)


def element(clip: Clip, properties: str) -> Floats:
    pipeline = (
        f"fdsrc blocksize={clip.frames[0].nbytes} ! rawvideoparse format=i420-10le "
        f"width={clip.width} height={clip.height} framerate=30/1 colorimetry=bt709 "
        f"! shuttercombine {properties} ! fdsink"
    )
    return clip.through(["gst-launch-1.0", "-q", *pipeline.split()])


def cross_fade(clip: Clip) -> Floats:
    """In linear light. A window of two frames that opens at each one gives that."""
    doubled = clip._replace(frames=clip.frames.repeat(2, axis=0))
    return element(doubled, "shutter-angle=720")


def motion(quality: str) -> Callable[[Clip], Floats]:
    properties = "fill=motion source-shutter-angle=180 shutter-angle=360 framerate=60/1"
    return lambda clip: element(clip, f"{properties} motion-quality={quality}")


def minterpolate(clip: Clip) -> Floats:
    # The filter works in 8 bits, and needs frames beyond the last.
    filters = (
        "tpad=stop=2:stop_mode=clone,minterpolate=fps=60:scd=none:mc_mode=aobmc:vsbmc=1"
    )
    raw = ["-f", "rawvideo", "-pix_fmt", PIXEL_FORMAT]
    command = ["ffmpeg", "-v", "error", *raw, "-s", f"{clip.width}x{clip.height}"]
    return clip.through([*command, "-r", "30", "-i", "-", "-vf", filters, *raw, "-"])


def dis(clip: Clip) -> Floats:
    """OpenCV's dense inverse search both ways, and the mean of both frames warped halfway."""
    estimator = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    estimator.setFinestScale(0)
    pixels = np.dstack(np.meshgrid(range(clip.width), range(clip.height)))

    def warp(picture: Floats, flow: Floats) -> Floats:
        sources = (pixels - flow / 2).astype(np.float32)
        x, y = sources[..., 0], sources[..., 1]
        warped = cv2.remap(picture, x, y, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE)
        return np.asarray(warped, np.float32)

    def halfway(own: Floats, other: Floats) -> Floats:
        first, second = ((luma / 4).round().astype(np.uint8) for luma in (own, other))
        flow = np.asarray(estimator.calc(first, second, np.empty(0)), np.float32)
        return warp(own, warp(flow, flow))

    lumas = clip.luma(clip.frames)
    pairs = pairwise(lumas)
    return np.array([(halfway(a, b) + halfway(b, a)) / 2 for a, b in pairs])


METHODS: dict[str, Callable[[Clip], Floats]] = {
    "`fill=motion`": motion("normal"),
    "`fast`": motion("fast"),
    "`best`": motion("best"),
    "DIS flow": dis,
    "`minterpolate`": minterpolate,
}


def block_errors(errors: Floats) -> Floats:
    count, rows, columns = len(errors), *(side // BLOCK for side in errors.shape[1:])
    whole = errors[:, : rows * BLOCK, : columns * BLOCK]
    blocks = whole.reshape(count, rows, BLOCK, columns, BLOCK)
    return np.asarray(np.sqrt((blocks**2).mean(axis=(2, 4))))


def scores(clip: Clip) -> list[tuple[float, float]]:
    """For each method and then the cross-fade, the PSNR in dB and the damage in per cent."""
    hidden = clip.luma(clip.frames[1::2])
    kept = clip._replace(frames=clip.frames[::2])
    methods = [*METHODS.values(), cross_fade]
    errors = [method(kept)[: len(hidden)] - hidden for method in methods]
    faded = block_errors(errors[-1])
    limit = np.maximum(faded * np.sqrt(2), faded + VISIBLE)
    return [
        (
            float(10 * np.log10(1023**2 / max(float(np.mean(error**2)), 1e-9))),
            float(100 * np.mean(block_errors(error) > limit)),
        )
        for error in errors
    ]


def print_row(name: str, row: list[tuple[float, float]]) -> None:
    cells = [f"{psnr:.1f} ({damage:.2f}%)" for psnr, damage in row[:-1]]
    print(f"| {name} | {' | '.join(cells)} | {row[-1][0]:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--size", default="640x360", help="even, such as 1920x1080")
    parser.add_argument("--frames", type=int, default=25, help="the most of each clip")
    arguments = parser.parse_args()
    width, height = (int(side) for side in arguments.size.split("x"))
    print(f"\n### Hidden frames at {arguments.size}: luma PSNR in dB, and damage\n")
    print(
        f"| Clip | {' | '.join(METHODS)} | Cross-fade |\n|{'---|' * (len(METHODS) + 2)}"
    )
    rows = []
    for given in arguments.clips:
        for path in sorted(given.iterdir()) if given.is_dir() else [given]:
            if clip := decode(path, width, height, arguments.frames):
                rows.append(scores(clip))
                print_row(path.stem, rows[-1])
    if not rows:
        parser.error("there is no clip to score")
    print_row("Mean", [(psnr, damage) for psnr, damage in np.mean(rows, axis=0)])


if __name__ == "__main__":
    main()
