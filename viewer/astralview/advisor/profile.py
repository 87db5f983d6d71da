"""Measure what the advisor needs to know of an attribute from its values on a grid."""

import numpy as np
import numpy.typing as npt

from astralview.advisor.spec import Attribute
from astralview.errors import OptionError
from astralview.support.types import Array

HIGH_FREQUENCY = 0.25
"""Waves shorter than about six cells are rougher than this."""
_MOST_DISCRETE = 40


def roughness(cells: Array, is_category: bool) -> float:
    """How much neighbours along the last two axes differ, against any two cells: 0 if smooth, 1 for noise."""
    known = cells[np.isfinite(cells)]
    if is_category:
        shares = np.unique(known, return_counts=True)[1] / max(len(known), 1)
        by_chance = 1 - float(shares @ shares)
    else:
        # Ranks, so that a few extreme values do not decide.
        known.sort()
        ranks = (np.searchsorted(known, cells) + np.searchsorted(known, cells, "right")) / 2
        cells = np.where(np.isfinite(cells), ranks, np.nan)
        by_chance = 2 * float(np.nanvar(cells)) if len(known) else 0.0
    steps = np.concatenate([np.diff(cells, axis=axis).ravel() for axis in (-1, -2)])
    steps = steps[np.isfinite(steps)]
    if not len(steps):
        return 1.0
    return float((steps != 0 if is_category else steps**2).mean() / by_chance) if by_chance else 0.0


def profile(cells: npt.ArrayLike, *, is_category: bool = False) -> Attribute:
    """`cells` is (rows, columns) or a stack of such grids, with NaN where missing. Text is taken as categories."""
    values = np.atleast_2d(np.ma.getdata(cells))
    if values.dtype.kind in "USO":
        is_missing = (values != values) | np.equal(values, np.array(None))
        codes = np.unique(values.astype(str), return_inverse=True)[1].reshape(values.shape)
        values, is_category = np.where(is_missing, np.nan, codes), True
    elif values.dtype.kind not in "biuf":
        raise OptionError(f"cannot profile values of type {values.dtype}")
    values = np.where(np.isfinite(values) & ~np.ma.getmask(cells), values.astype(float), np.nan)
    distinct = np.unique(values[np.isfinite(values)])
    frequency = "high" if roughness(values, is_category) > HIGH_FREQUENCY else "low"
    repeats = 2 * len(distinct) <= np.isfinite(values).sum()
    is_whole = bool((distinct == distinct.round()).all())
    if is_category or (repeats and len(distinct) <= (_MOST_DISCRETE if is_whole else 7)):
        return Attribute(domain="discrete", values=max(1, len(distinct)), frequency=frequency)
    return Attribute(frequency=frequency)
