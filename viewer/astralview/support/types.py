"""Type aliases shared across packages."""

import os
from typing import Any

import numpy.typing as npt

Array = npt.NDArray[Any]
PathLike = str | os.PathLike[str]
Vector = tuple[float, float, float]
Size = tuple[int, int]
