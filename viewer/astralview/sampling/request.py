"""A checked request for a sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

from astralview.errors import OptionError
from astralview.index.zindex import DEFAULT_NAME, ZINDEX_RANGE


@dataclass(frozen=True)
class Request:
    fields: Sequence[str] | None = None
    condition: str | None = None
    probability: float | str | None = None
    size: int | None = None
    z_index: str = DEFAULT_NAME
    z_column: str | None = None

    def __post_init__(self) -> None:
        if (self.probability is None) == (self.size is None):
            raise OptionError("a sample needs either a probability or a size")
        if self.size is not None and not (isinstance(self.size, Integral) and self.size >= 0):
            raise OptionError(f"a sample's size is a whole number, 0 or more, not {self.size!r}")
        is_share = isinstance(self.probability, Real) and 0 <= float(self.probability) <= 1
        if not (is_share or isinstance(self.probability, str | None)):
            raise OptionError(f"a probability is from 0 to 1, or an SQL expression, not {self.probability!r}")
        if self.fields is not None and (
            isinstance(self.fields, str) or not all(isinstance(f, str) for f in self.fields)
        ):
            raise OptionError(f"fields must be a list of column names, not {self.fields!r}")
        if self.fields is not None and not self.fields:
            raise OptionError("a sample needs at least one field")
        check_name(self.z_index)
        if not all(isinstance(text, str | None) for text in (self.condition, self.z_column)):
            raise OptionError("a condition and the name of the z column must be text")

    @property
    def limit(self) -> int:
        """No row with z-index at or above this can be in the sample."""
        if self.probability is None or isinstance(self.probability, str):
            return ZINDEX_RANGE
        return math.ceil(float(self.probability) * ZINDEX_RANGE)

    def check_z_column(self, fields: Sequence[str], where: str) -> None:
        if self.z_column and self.z_column.lower() in map(str.lower, fields):
            raise OptionError(f"{where}: there is already a column {self.z_column!r}; give z another name")


def check_name(name: object) -> None:
    if not (isinstance(name, str) and name):
        raise OptionError(f"a z-index's name must be text, not {name!r}")
