"""Turn a column of strings into the narrowest type that holds every value exactly."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import guess
from astralview.data.readers import text_angles, text_zones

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
    unit: str = ""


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


def _unpadded(parse: Callable[[pa.Array], pa.Array]) -> Callable[[pa.Array], pa.Array]:
    """Codes such as 00501 are no numbers, since their zeros would be lost."""

    def checked(strings: pa.Array) -> pa.Array:
        numbers = parse(strings)
        suspects = strings.filter(pc.or_(pc.starts_with(strings, "0"), pc.starts_with(strings, " ")))
        if len(suspects) and pc.any(pc.match_substring_regex(suspects, r"^ *0\d+ *$")).as_py():
            raise pa.ArrowInvalid("a code")
        return numbers

    return checked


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
_TWO_DIGIT_YEARS = {"dmy": "%d %m %y", "mdy": "%m %d %y", "ymd": "%y %m %d"}
_OTHER_DATES = {
    r"\d{4}[-./]\d\d?[-./]\d\d?": "%Y %m %d",
    r"\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}": "%d %b %Y",
    r"[A-Za-z]{3,9} \d\d?,? \d{4}": "%b %d %Y",
}


def _truth(strings: pa.Array) -> pa.Array:
    return _require(pc.utf8_lower(_trimmed(strings)), "^(true|false)$").cast(pa.bool_())


TEXT = Parser("text", lambda strings: _trimmed(strings, MISSING_TEXT).cast(pa.large_string()))


def _letter_pairs(strings: pa.Array) -> pa.Array:
    return _require(_trimmed(strings, ("",)), "^[A-Z][A-Z]$").cast(pa.large_string())


LETTER_PAIRS = Parser("text", _letter_pairs)
"""Among codes such as ZA and EP, NA is Namibia or the North Atlantic."""

_SPACES = " \u00a0\u202f'’"


_ANGLES = [
    Parser("angles", lambda strings, hours=hours: text_angles.degrees(_trimmed(strings), hours), unit="deg")  # type: ignore[misc]
    for hours in (True, False)
]


def angle_parsers(name: str) -> list[Parser]:
    """For sexagesimal text in a column of this name."""
    return _ANGLES[0 if text_angles.is_ascension(name) else 1 :] if text_angles.is_angle(name) else []


def parsers(
    name: str, delimiter: str = ",", has_decimal_commas: bool = False, date_order: str | None = None
) -> list[Parser]:
    """Every reading of the column with this name, the likeliest first."""
    numbers = _number_parsers(delimiter, has_decimal_commas, guess.is_always_a_number(name))
    return [*numbers, *angle_parsers(name), *_other_parsers(date_order)]


@functools.cache
def _other_parsers(date_order: str | None) -> list[Parser]:
    in_order = {None: [DAY_FIRST, MONTH_FIRST], "dmy": [DAY_FIRST], "mdy": [MONTH_FIRST], "ymd": []}[date_order]
    spellings = _OTHER_DATES | ({r"\d\d?[-./]\d\d?[-./]\d\d?": _TWO_DIGIT_YEARS[date_order]} if date_order else {})
    return [
        *ISO_TIMES,
        *in_order,
        *(Parser("dates", _spelled_time(*spelling)) for spelling in spellings.items()),
        Parser("times", lambda strings: text_zones.zoned_times(_trimmed(strings))),
        Parser("true and false", _truth),
        LETTER_PAIRS,
        TEXT,
    ]


@functools.cache
def _number_parsers(delimiter: str, has_decimal_commas: bool, may_be_padded: bool) -> list[Parser]:
    """`1,234` is a thousand in a comma-separated file, and a decimal in files that avoid commas as delimiters.
    `1.234` is a thousand in a file that shows decimal commas elsewhere.
    """
    signed, unsigned, plain = (
        Parser("numbers", _plain_number(kind), kind) for kind in (pa.int64(), pa.uint64(), pa.float64())
    )
    commas = Parser("numbers", _grouped_number("." + _SPACES, ","))
    points = Parser("numbers", _grouped_number("," + _SPACES, "."))
    decimals = [plain, points, commas] if delimiter == "," else [plain, commas, points]
    found = [signed, unsigned, *([commas, plain, points] if has_decimal_commas else decimals)]
    return found if may_be_padded else [replace(each, parse=_unpadded(each.parse)) for each in found]


def is_value(cell: str, delimiter: str) -> bool:
    """Whether this is a number, an angle or a date in any spelling."""
    if not any(character.isdigit() for character in cell):
        return False
    return any(fits(parser, pa.array([cell], pa.string())) for parser in parsers("lat", delimiter)[:-2])


def advice_for(cell: str) -> str:
    """What would make this cell more than text, if anything would."""
    if re.fullmatch(r"\d\d?([-./])\d\d?\1\d\d(\d\d)?( \d\d?:\d\d(:\d\d)?)?", cell):
        return "; --date-order says how to read such dates"
    return (
        "; its time zone is in doubt, so write one like +01:00 or Europe/Paris"
        if re.match(text_zones.ZONED, cell)
        else ""
    )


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
