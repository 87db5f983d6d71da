"""Units: one spelling for each, and the size of those that are lengths."""

import re

_SPELLINGS = {
    r"deg(rees?)?[ _]?e(ast)?": "°E",
    r"deg(rees?)?[ _]?n(orth)?": "°N",
    r"deg(rees?)?[ _]?c(elsius)?|celsius": "°C",
    r"deg(rees?)?[ _]?f(ahrenheit)?|fahrenheit": "°F",
    r"kelvins?|deg(rees?)?[ _]?k": "K",
    r"m[ .]?s(\*\*|\^)?-1|m ?/ ?s": "m/s",
    r"g/kg": "g/kg",
    r"meters?|metres?": "m",
    r"kilomet(er|re)s?": "km",
    r"decimet(er|re)s?": "dm",
    r"centimet(er|re)s?": "cm",
    r"millimet(er|re)s?": "mm",
    r"foot|feet|international f(oo|ee)t": "ft",
    r"parsecs?": "pc",
    r"1|none|unitless": "",
}
_SURVEY_FOOT = re.compile(r"us[ _-]?(survey[ _]?)?f(oo|ee)?t|f(oo|ee)?t[ _]?us", re.IGNORECASE)
_PARSEC, _LIGHT_YEAR = 3.0856775814913673e16, 9.4607304725808e15
_METRES = {
    "mm": 0.001, "cm": 0.01, "dm": 0.1, "m": 1.0, "km": 1000.0,
    "in": 0.0254, "ft": 0.3048, "yd": 0.9144, "fathom": 1.8288, "fathoms": 1.8288, "mi": 1609.344,
    "AU": 149_597_870_700.0, "au": 149_597_870_700.0, "ly": _LIGHT_YEAR, "lyr": _LIGHT_YEAR,
    "pc": _PARSEC, "kpc": 1e3 * _PARSEC, "Mpc": 1e6 * _PARSEC,
}  # fmt: skip
DEGREES = ("°", "°E", "°N", "deg", "degree", "degrees")


def tidy(unit: str) -> str:
    """The spelling that labels use. A unit that is not known stays as it is."""
    unit = unit.strip()
    if _SURVEY_FOOT.fullmatch(unit):
        return "ft"
    return next((usual for pattern, usual in _SPELLINGS.items() if re.fullmatch(pattern, unit.lower())), unit)


def metres(unit: str) -> float | None:
    """The size of a unit of length; None for any other."""
    return 1200 / 3937 if _SURVEY_FOOT.fullmatch(unit.strip()) else _METRES.get(tidy(unit))


def name_of(size: float) -> str:
    """Of the unit of length that is nearest to this many metres."""
    return min(_METRES, key=lambda unit: max(_METRES[unit] / size, size / _METRES[unit]))


def are_same(first: str, second: str) -> bool:
    return tidy(first) == tidy(second) or (first in DEGREES and second in DEGREES)
