"""Times that end with the name of their zone."""

import re

import pyarrow as pa
import pyarrow.compute as pc

ZONED = r"^(?P<clock>\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?P<zone>[A-Za-z+-][\w/+:-]*)$"
_HOURS_AHEAD = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3,
    "SAST": 2, "HKT": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11,
    "NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8,
    "HST": -10,
}  # fmt: skip
"""Only the abbreviations that mean one thing in practice. CST, IST and BST do not."""


def _in_utc(clocks: pa.Array, zone: str) -> pa.Array:
    offset = re.fullmatch(r"(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?", zone)
    if offset or zone in _HOURS_AHEAD:
        hours = (int(offset[2]) + int(offset[3] or 0) / 60) * int(f"{offset[1]}1") if offset else _HOURS_AHEAD[zone]
        return pc.subtract(clocks, pa.scalar(round(hours * 3.6e9), pa.duration("us"))).cast(pa.timestamp("us", "UTC"))
    if "/" not in zone:
        raise pa.ArrowInvalid(f"the time zone {zone} is in doubt")
    return pc.assume_timezone(clocks, zone).cast(pa.timestamp("us", "UTC"))


def zoned_times(strings: pa.Array) -> pa.Array:
    """In UTC. Raises `pyarrow.ArrowInvalid` for a zone that is not known, or a time that it has twice or never."""
    parts = pc.extract_regex(strings, ZONED)
    if parts.null_count > strings.null_count:
        raise pa.ArrowInvalid("not a time with a zone")
    clocks, zones = parts.flatten()
    clocks, times = clocks.cast(pa.timestamp("us")), pa.nulls(len(strings), pa.timestamp("us", "UTC"))
    for zone in zones.unique().drop_null().to_pylist():
        is_there = pc.equal(zones, zone).fill_null(False)
        times = pc.replace_with_mask(times, is_there, _in_utc(clocks.filter(is_there), zone))
    return times
