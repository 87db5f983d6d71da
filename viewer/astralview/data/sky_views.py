"""The sky as seen from the origin: directions in either frame, the all-sky map, and proper motions."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, guess, sky
from astralview.data.globe import off_globe, on_globe
from astralview.data.made_axes import Made
from astralview.errors import OptionError
from astralview.support.types import Array

TO_GALACTIC = np.array([
    [-0.0548755604, -0.8734370902, -0.4838350155],
    [0.4941094279, -0.4448296300, 0.7469822445],
    [-0.8676661490, -0.1980763734, 0.4559837762],
])  # fmt: skip
"""From ICRS, as the Hipparcos catalogue defines it."""
_MILLIARCSECOND = np.radians(1 / 3.6e6)
_MOTIONS = (("pmra", "pm_ra", "pmra_cosdec", "pm_ra_cosdec", "sy_pmra"), ("pmdec", "pmde", "pm_dec", "sy_pmdec"))
_AT_ORIGIN = 1e-6
"""Of the median distance. A row as near as this, such as the Sun in a list of stars, has no direction."""


def aitoff(directions: Array) -> Array:
    """(…, 2) degrees on the Hammer-Aitoff map, which keeps areas, from (…, 3). East is to the left."""
    longitude, latitude, _ = np.moveaxis(np.radians(off_globe(directions)), -1, 0)
    scale = np.degrees(np.sqrt(2 / (1 + np.cos(latitude) * np.cos(longitude / 2))))
    return np.stack([-2 * scale * np.cos(latitude) * np.sin(longitude / 2), scale * np.sin(latitude)], -1)


def covers_the_sky(sample: pa.RecordBatch) -> bool:
    """Whether it has angles and no distances, over more of the sky than a flat chart can show."""
    angles = guess.sky_angles(sample)
    if not angles or sky.sky_axes(sample, (None,) * 3) or guess.spatial_columns(sample)[2] or len(sample) < 20:
        return False
    directions = _places(sample, (None,) * 3, "")[0](sample)
    directions = directions[np.isfinite(directions).all(axis=1)]
    return bool(len(directions)) and bool(np.linalg.norm(directions.mean(axis=0)) < 0.7)


def _places(
    sample: pa.RecordBatch, asked: Sequence[str | None], name: str
) -> tuple[Callable[[pa.RecordBatch], Array], list[str], str, bool]:
    """What gives a batch's (rows, 3) places; the columns that it reads; their unit; and whether they are galactic."""
    angles = guess.sky_angles(sample, asked[:2])
    is_galactic = (
        bool(angles)
        and guess.bare(angles[0]) not in guess.ASCENSIONS
        and columns.role_of(sample.field(angles[0])) != "ra"
    )
    if made := sky.sky_axes(sample, asked):
        sources = [declared.source_of(each.field) for each in made]
        return (
            lambda batch: np.column_stack([each.values(batch) for each in made]),
            sources,
            columns.unit_of(made[0].field),
            is_galactic,
        )
    spatial = [name for name in (asked if all(asked) else guess.spatial_columns(sample)) if name]
    if len(spatial) == 3 and not {*angles} & {*spatial} and not guess.is_geographic(sample, spatial):
        return (
            lambda batch: np.column_stack([columns.numbers(batch, each) for each in spatial]),
            spatial,
            guess.unit_in(sample.field(spatial[0])),
            False,
        )
    if not angles:
        raise OptionError(f"{name}: the sky needs right ascension and declination, galactic angles, or x, y and z")
    factors = [2 * np.pi / guess.turn_of(sample, sample.field(each)) for each in angles]

    def directions(batch: pa.RecordBatch) -> Array:
        with np.errstate(invalid="ignore"):
            turn, rise = (columns.numbers(batch, each) * factor for each, factor in zip(angles, factors, strict=True))
            return on_globe(turn, rise, 1.0)

    return directions, [*angles, angles[1]], "", is_galactic


def _moved(points: Array, batch: pa.RecordBatch, motions: Sequence[str], years: float) -> Array:
    """In a straight line across the line of sight. A star with no proper motion stays."""
    distances = np.linalg.norm(points, axis=1, keepdims=True)
    east = np.cross([0, 0, 1], points)
    east /= np.linalg.norm(east, axis=1, keepdims=True).clip(1e-300)
    north = np.cross(points / distances.clip(1e-300), east)
    across, up = (np.nan_to_num(columns.numbers(batch, each))[:, None] for each in motions)
    return np.asarray(points + (across * east + up * north) * distances * (years * _MILLIARCSECOND))


def viewed_axes(
    sample: pa.RecordBatch, asked: Sequence[str | None], view: str, frame: str, years: float, name: str
) -> list[Made]:
    """The axes for the setting `sky`: two for the map, or else three in space."""
    places, sources, unit, is_galactic = _places(sample, asked, name)
    motions = [found for names in _MOTIONS if (found := guess.named(sample, names))]
    if years and len(motions) < 2:
        raise OptionError(f"{name}: stars move only if they have the columns pmra and pmdec, in mas a year")
    distances = columns.finite(np.linalg.norm(places(sample), axis=1))
    least = _AT_ORIGIN * (np.median(distances) if len(distances) else 0)

    def along(axis: int, batch: pa.RecordBatch) -> Array:
        with np.errstate(invalid="ignore"):
            points = places(batch) @ TO_GALACTIC if is_galactic else places(batch)
            points = _moved(points, batch, motions, years) if years else points
            points = points @ TO_GALACTIC.T if frame == "galactic" else points
            if view == "aitoff":
                points = np.where(np.linalg.norm(points, axis=1, keepdims=True) > least, aitoff(points), np.nan)
        return points[:, axis].copy()

    def made(axis: int) -> Made:
        metadata = {declared.SOURCE: sources[axis], "unit": "" if view == "aitoff" else unit}
        stem = "map" if view == "aitoff" else "sky"
        return Made(
            pa.field(f"{stem}_{'xyz'[axis]}", pa.float64(), metadata=metadata), lambda batch: along(axis, batch)
        )

    return [made(axis) for axis in range(2 if view == "aitoff" else 3)]


def distances_in(
    sample: pa.RecordBatch, asked: Sequence[str | None]
) -> tuple[Callable[[pa.RecordBatch], Array], list[str]]:
    """What gives each row's distance from the observer, and the columns that it reads."""
    places, sources, *_ = _places(sample, asked, "")
    return lambda batch: np.asarray(np.linalg.norm(places(batch), axis=1)), list(dict.fromkeys(sources))
