"""Turn a column of strings into the narrowest type that holds every value exactly."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

MISSING_TEXT = ("", "NA", "N/A", "#N/A", "NULL", "\\N")
_SPREADSHEET_ERRORS = ("#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?")
MISSING_NUMBERS = (
    *MISSING_TEXT,
    *_SPREADSHEET_ERRORS,
    "na",
    "n/a",
    "NaN",
    "nan",
    "null",
    "None",
    "none",
    "-",
    "--",
    "–",
    "—",
    "?",
    ".",
)
"""Spellings that mean missing among numbers. Among words, `None` is a word."""


@dataclass(frozen=True)
class Parser:
    """`parse` raises `pyarrow.ArrowInvalid` if a value does not fit."""

    meaning: str
    parse: Callable[[pa.Array], pa.Array]
    plain: pa.DataType | None = None
    """The type that pyarrow can read tidy cells straight into."""


@functools.cache
def _value_set(spellings: tuple[str, ...]) -> pa.Array:
    return pa.array(spellings, pa.string())


def _trimmed(strings: pa.Array, missing: tuple[str, ...] = MISSING_NUMBERS) -> pa.Array:
    strings = pc.utf8_trim_whitespace(strings)
    return pc.if_else(pc.is_in(strings, _value_set(missing)), pa.nulls(len(strings), pa.string()), strings)


def _require(strings: pa.Array, pattern: str) -> pa.Array:
    if pc.all(pc.match_substring_regex(strings, pattern)).as_py() is False:
        raise pa.ArrowInvalid(pattern)
    return strings


def _plainly_signed(strings: pa.Array) -> pa.Array:
    """Accountants write (12) or 12- for -12."""
    if not pc.any(pc.or_(pc.starts_with(strings, "("), pc.ends_with(strings, "-"))).as_py():
        return strings
    return pc.replace_substring_regex(strings, r"^\((.*)\)$|^(.+)-$", r"-\1\2")


def _plain_number(kind: pa.DataType) -> Callable[[pa.Array], pa.Array]:
    def parse(strings: pa.Array) -> pa.Array:
        try:
            strings[:100].cast(kind)  # a failing cast is slow, so fail on few values
            return strings.cast(kind)
        except pa.ArrowInvalid:
            signed = pc.replace_substring(pc.utf8_ltrim(_trimmed(strings), "+"), "−", "-")
            signed = _plainly_signed(signed)
            if not pc.all(pc.string_is_ascii(signed)).as_py():  # full-width digits, but not superscripts
                is_wide = pc.match_substring_regex(signed, "^[０-９．－＋]+$")
                signed = pc.if_else(is_wide, pc.utf8_normalize(signed, "NFKC"), signed)
            signed[:100].cast(kind)
            return signed.cast(kind)

    return parse


def _grouped_number(group: str, point: str) -> Callable[[pa.Array], pa.Array]:
    pattern = rf"^[-+−]?([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d*)([{point}]\d*)?([eE][-+]?\d+)?$"

    def parse(strings: pa.Array) -> pa.Array:
        digits = pc.replace_substring_regex(_require(_plainly_signed(_trimmed(strings)), pattern), f"[{group}]", "")
        return _plain_number(pa.float64())(pc.replace_substring(digits, point, "."))

    return parse


def _time(kind: pa.DataType) -> Callable[[pa.Array], pa.Array]:
    return lambda strings: _require(_trimmed(strings), r"^\d{4}-\d\d-\d\d").cast(kind)


def _spelled_time(pattern: str, form: str) -> Callable[[pa.Array], pa.Array]:
    """Dates whose parts are split by dots, slashes, dashes or spaces, with or without a time of day."""

    def parse(strings: pa.Array) -> pa.Array:
        text = _require(_trimmed(strings), rf"^{pattern}( \d\d?:\d\d(:\d\d)?)?$")
        for old, new in ((r"[-./,] ?", " "), (r"^([^:]*)$", r"\1 0:00"), (r"( \d+:\d+)$", r"\1:00")):
            text = pc.replace_substring_regex(text, old, new)
        return pc.strptime(text, f"{form} %H:%M:%S", "s")

    return parse


ISO_TIMES = [
    Parser("dates", _time(pa.date32())),
    *(Parser("times", _time(pa.timestamp(unit, zone))) for zone in (None, "UTC") for unit in ("us", "ns")),
]
DAY_FIRST, MONTH_FIRST = (
    Parser("dates", _spelled_time(r"\d\d?[-./]\d\d?[-./]\d{4}", form)) for form in ("%d %m %Y", "%m %d %Y")
)
_OTHER_DATES = {
    r"\d{4}[-./]\d\d?[-./]\d\d?": "%Y %m %d",
    r"\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}": "%d %b %Y",
    r"[A-Za-z]{3,9} \d\d?,? \d{4}": "%b %d %Y",
}


def _truth(strings: pa.Array) -> pa.Array:
    return _require(pc.utf8_lower(_trimmed(strings)), "^(true|false)$").cast(pa.bool_())


TEXT = Parser("text", lambda strings: _trimmed(strings, MISSING_TEXT).cast(pa.large_string()))

_SPACES = " \u00a0\u202f'’"


def parsers(delimiter: str, has_decimal_commas: bool) -> list[Parser]:
    """Every reading of a column, the likeliest first.

    `1,234` is a thousand in a comma-separated file, and a decimal in files that avoid commas as delimiters.
    `1.234` is a thousand in a file that shows decimal commas elsewhere.
    """
    signed, unsigned, plain = (
        Parser("numbers", _plain_number(kind), kind) for kind in (pa.int64(), pa.uint64(), pa.float64())
    )
    commas = Parser("numbers", _grouped_number("." + _SPACES, ","))
    points = Parser("numbers", _grouped_number("," + _SPACES, "."))
    decimals = [plain, points, commas] if delimiter == "," else [plain, commas, points]
    return [
        signed,
        unsigned,
        *([commas, plain, points] if has_decimal_commas else decimals),
        *ISO_TIMES,
        DAY_FIRST,
        MONTH_FIRST,
        *(Parser("dates", _spelled_time(*spelling)) for spelling in _OTHER_DATES.items()),
        Parser("true and false", _truth),
        TEXT,
    ]


def fits(parser: Parser, strings: pa.Array) -> bool:
    try:
        parser.parse(strings[:100])
        parser.parse(strings)
    except pa.ArrowInvalid:
        return False
    return True


def first_misfit(parser: Parser, strings: pa.Array) -> int:
    """The place of the first value that `parser` rejects."""
    low, high = 0, len(strings)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if fits(parser, strings[low:middle]) else (low, middle)
    return low
