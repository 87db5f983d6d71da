"""Pictures as messages. Each starts with its form, its number and its size. Pixels come bottom row first."""

import io
import struct
from fractions import Fraction
from typing import Any

import av
import numpy as np
from PIL import Image

from astralview.support.types import Array

KEY_FRAME, LATER_FRAME, JPEG, PNG = range(4)
HEADER = struct.Struct("<BIHH")
_FAST = {"preset": "ultrafast", "tune": "zerolatency", "crf": "24", "profile": "baseline"}


def has_video() -> bool:
    return "libx264" in av.codecs_available


def _message(form: int, number: int, pixels: Array, contents: bytes) -> bytes:
    return HEADER.pack(form, number, pixels.shape[1], pixels.shape[0]) + contents


def still(pixels: Array, number: int, is_lossless: bool) -> bytes:
    image = Image.frombuffer("RGB", (pixels.shape[1], len(pixels)), pixels, "raw", "RGBX", 0, -1).convert("RGB")
    image.save(contents := io.BytesIO(), "png" if is_lossless else "jpeg", quality=80, compress_level=1)
    return _message(PNG if is_lossless else JPEG, number, pixels, contents.getvalue())


class VideoEncoder:
    """H.264 with no delay. Every frame that it makes must reach the decoder."""

    def __init__(self) -> None:
        self._codec: Any = None

    def __call__(self, pixels: Array, number: int) -> bytes:
        upright = pixels[::-1]
        if len(pixels) % 2 or pixels.shape[1] % 2:  # colour is kept for squares of four pixels
            upright = np.pad(upright, [(0, len(pixels) % 2), (0, pixels.shape[1] % 2), (0, 0)], "edge")
        height, width, _ = upright.shape
        if not self._codec or (self._codec.width, self._codec.height) != (width, height):
            self._codec = codec = av.CodecContext.create("libx264", "w")
            codec.width, codec.height, codec.pix_fmt = width, height, "yuv420p"
            codec.time_base, codec.gop_size, codec.options = Fraction(1, 30), 1 << 20, dict(_FAST)
        frame = av.VideoFrame.from_numpy_buffer(np.ascontiguousarray(upright), "rgba")
        frame.pts = number
        packets = self._codec.encode(frame)
        form = KEY_FRAME if packets[0].is_keyframe else LATER_FRAME
        return _message(form, number, pixels, b"".join(map(bytes, packets)))
