"""Wording shared by messages."""

import difflib
import re
from collections.abc import Iterable


def cause(error: BaseException) -> str:
    """A library's exception as a short phrase that fits in a one-line message."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    lines = str(error).strip().splitlines()
    return lines[0][:300] if lines else type(error).__name__


def suggestion(wanted: str, choices: Iterable[str]) -> str:
    """'did you mean …?' for a near miss, otherwise the first few choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(wanted.lower(), by_lower_case, n=1):
        return f"did you mean {by_lower_case[close[0]]!r}?"
    names = list(by_lower_case.values())
    return "choose from " + ", ".join(map(repr, names[:12])) + (", …" if len(names) > 12 else "")


def short_count(count: float) -> str:
    """950, 12,345, 10.7 M or 1.00 B."""
    if count >= 999.5e6:
        return f"{count / 1e9:.2f} B"
    return f"{count / 1e6:.3g} M" if count >= 1e6 else f"{round(count):,}"


def byte_count(text: str) -> int:
    """Raises ValueError unless `text` is like 500MB or 2G."""
    if not (match := re.fullmatch(r"(\d{1,15}\.?\d*) ?([kmgt])i?b?", text.strip().lower())):
        raise ValueError(f"{text!r} is not an amount like 500MB or 2GB")
    return int(float(match[1]) * 1024 ** (1 + "kmgt".index(match[2])))


def short_bytes(count: float) -> str:
    power = 3 if count >= 2**30 else 2 if count >= 2**20 else 1
    return f"{count / 1024**power:.1f} {' kMG'[power]}B"
