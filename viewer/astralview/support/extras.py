"""Libraries that come with an extra."""

import importlib
from typing import Any

from astralview.errors import AstralviewError, DataError


def required(module: str, extra: str, purpose: str, failure: type[AstralviewError] = DataError) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise failure(f'{purpose} needs an extra: pip install "astralview[{extra}]"') from error
