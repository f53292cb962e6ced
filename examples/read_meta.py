# SPDX-License-Identifier: MPL-2.0

"""Prints the shutter interval of the first picture of an H.265 MP4 file."""

import sys

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst


def interval(buffer: Gst.Buffer) -> str:
    meta = buffer.get_custom_meta("GstShutterMeta")
    fields = meta.get_structure() if meta else None
    if fields is None or not fields.has_field("units"):
        return "unknown"
    return f"{fields.get_value('units')}/{fields.get_value('time-scale')} s"


def main(path: str) -> None:
    Gst.init(None)
    pipeline = Gst.parse_launch(
        "filesrc name=in ! qtdemux ! h265parse ! shutterparse ! fakesink name=out"
    )
    pipeline.get_by_name("in").set_property("location", path)
    pipeline.set_state(Gst.State.PAUSED)
    pipeline.get_state(Gst.CLOCK_TIME_NONE)
    sample = pipeline.get_by_name("out").get_property("last-sample")
    pipeline.set_state(Gst.State.NULL)
    if sample is None:
        sys.exit(f"Cannot read H.265 from {path}")
    print(interval(sample.get_buffer()))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: read_meta.py FILE.mp4")
    main(sys.argv[1])
