"""Map a column of luminosities or magnitudes to how bright each star is drawn."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess
from astralview.errors import OptionError
from astralview.support.types import Array

TYPICAL = 128
"""The code of the median star. Each 8 steps double the flux."""
_CONTRAST = 0.7
"""Real luminosities span ten decades, more than a screen can show."""
_LEAST, _MOST = TYPICAL - 24, TYPICAL + 96


_CROWD_OCTAVES = 2.0


def flux_of(codes: Array) -> Array:
    return np.exp2(((codes >> 24).astype(float) - TYPICAL) / 8)


class Brightness:
    _contrast = _CONTRAST

    def __init__(self, sample: pa.RecordBatch, name: str | None, where: str) -> None:
        self.columns = [columns.find_column(sample.schema.names, name, where)] if name else []
        self._median = 0.0
        if name:
            if not columns.is_number(sample.field(self.columns[0])):
                raise OptionError(f"{where}: column {name!r} is not a number, so it cannot set brightness")
            octaves = columns.finite(self._octaves(sample))
            self._median = float(np.median(octaves)) if len(octaves) else 0.0

    def _octaves(self, table: pa.RecordBatch) -> Array:
        values = columns.numbers(table, self.columns[0])
        with np.errstate(all="ignore"):
            return values * (-0.4 * np.log2(10)) if guess.is_magnitude(self.columns[0]) else np.log2(values.clip(0))

    def codes(self, table: pa.RecordBatch) -> Array:
        """uint32 with the code in the high byte, to go above a colour."""
        if not self.columns:
            return np.full(len(table), TYPICAL << 24, np.uint32)
        codes = (TYPICAL + 0.5 + 8 * self._contrast * (self._octaves(table) - self._median)).clip(_LEAST, _MOST)
        codes[np.isnan(codes)] = TYPICAL
        return codes.astype(np.uint32) << 24


class ApparentBrightness(Brightness):
    """As it is seen from the origin. A luminosity or an absolute magnitude is dimmed by its distance."""

    _contrast = 1.0

    def __init__(
        self,
        sample: pa.RecordBatch,
        name: str,
        where: str,
        distances: Callable[[pa.RecordBatch], Array],
        needed: list[str],
    ) -> None:
        self._distances = distances if re.search("lum|abs", name, re.I) else None
        far = columns.finite(distances(sample))
        self._least = 1e-6 * np.median(far) if len(far) else 0
        super().__init__(sample, name, where)
        self.columns += needed if self._distances else []
        # The eye finds its way by the few brightest, so the crowd is put well behind them.
        self._median += _CROWD_OCTAVES * min(len(sample) / 30_000, 1)

    def _octaves(self, table: pa.RecordBatch) -> Array:
        if not self._distances:
            return super()._octaves(table)
        distances = self._distances(table)
        with np.errstate(all="ignore"):  # the Sun is at the origin, and in no direction
            return np.where(distances > self._least, super()._octaves(table) - 2 * np.log2(distances), -np.inf)
