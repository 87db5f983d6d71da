"""Libraries that come with an extra."""

import importlib
from typing import Any

from astralview.errors import DataError


def required(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DataError(f"{purpose} needs an extra: pip install 'astralview[{extra}]'") from error
