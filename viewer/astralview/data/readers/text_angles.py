"""Angles that are written in hours or degrees, minutes and seconds."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import columns, guess

_PATTERN = (
    r"^(?P<sign>[-+−NSEW]?) ?(?P<whole>\d{1,3})(?P<mark>[:hd°º ]) ?(?P<minutes>[0-5]?\d(?:\.\d*)?)"
    r"(?:[:m'′ ] ?(?P<seconds>(?:[0-5]?\d|60)(?:\.\d*)?)(?:[s\"″]|'')?|[m'′])? ?(?P<side>[NSEW]?)$"
)


def is_angle(name: str) -> bool:
    return guess.bare(name) in guess.ANGLES


def is_ascension(name: str) -> bool:
    return guess.bare(name) in guess.ASCENSIONS


def degrees(strings: pa.Array, in_hours: bool) -> pa.Array:
    """Raises `pyarrow.ArrowInvalid` if any is not of this form. Missing values are null already."""
    parts = pc.extract_regex(strings, _PATTERN)
    if parts.null_count > strings.null_count:
        raise pa.ArrowInvalid("not sexagesimal")

    def is_any(part: str, marks: list[str]) -> np.ndarray:
        return columns.to_mask(pc.is_in(parts.field(part), pa.array(marks, parts.field(part).type)))

    whole, minutes, seconds = (
        columns.to_numpy(pc.utf8_lpad(parts.field(name), 1, "0").fill_null("0").cast(pa.float64()))
        for name in ("whole", "minutes", "seconds")
    )
    if in_hours and ((whole > 24).any() or is_any("mark", ["d", "°", "º"]).any()):
        raise pa.ArrowInvalid("not hours")
    size = (whole * 3600 + minutes * 60 + seconds) / np.where(in_hours | is_any("mark", ["h"]), 240, 3600)
    is_negative = is_any("sign", ["-", "−", "S", "W"]) | is_any("side", ["S", "W"])
    return columns.masked(np.where(is_negative, -size, size), ~columns.to_mask(strings.is_valid()))
