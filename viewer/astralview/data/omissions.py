"""Telling the user what a reader has left out."""

import logging
from collections.abc import Iterable

_MOST_NAMED = 12


def tell_left_out(path: object, names: Iterable[str], why: str = "being of another shape") -> None:
    if names := list(dict.fromkeys(names)):
        rest = f", and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
        logging.getLogger("astralview").warning(
            "%s: left out, %s: %s%s", path, why, ", ".join(names[:_MOST_NAMED]), rest
        )
