"""Type aliases shared across packages."""

import os
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy.typing as npt

    Array: TypeAlias = npt.NDArray[Any]
else:
    Array = Any  # importing NumPy would slow `--help` down
PathLike = str | os.PathLike[str]
Vector = tuple[float, float, float]
Size = tuple[int, int]
