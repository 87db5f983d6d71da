"""The clipping box, which may be turned about the vertical, and the slab."""

import math

import numpy as np

from astralview.data.placement import Placement
from astralview.scene import framing
from astralview.scene.marks import Clause
from astralview.scene.settings import Settings
from astralview.support.types import Array


def box_axes(settings: Settings) -> Array:
    """Rows: the box's own x, y and z in the world."""
    cosine, sine = math.cos(math.radians(settings.clip_turn)), math.sin(math.radians(settings.clip_turn))
    return np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])


def box_corners(placement: Placement, settings: Settings) -> Array:
    """(8, 3) in the world, in the order of `framing.corners`."""
    assert settings.clip
    corners = framing.corners(placement.to_world(np.reshape(settings.clip, (2, 3))))
    return np.asarray((corners - corners.mean(axis=0)) @ box_axes(settings) + corners.mean(axis=0))


def _across(placement: Placement, settings: Settings, axis: int, low: float, high: float) -> Clause:
    """Between two values along one of the box's axes, which turn about the box's middle."""
    if not settings.clip_turn or not settings.clip or axis == 2 or placement.projection == "globe":
        return {"column": placement.columns[axis], "low": low, "high": high}
    middle = np.reshape(settings.clip, (2, 3)).mean(axis=0)
    weights = box_axes(settings)[axis] * placement.stretch / placement.stretch[axis]
    shift = float(weights @ middle - middle[axis])
    return {
        "sum": dict(zip(placement.columns[:2], weights.tolist(), strict=False)),
        "low": low + shift,
        "high": high + shift,
    }


def clauses(placement: Placement, settings: Settings) -> list[Clause]:
    """What a row must meet to be inside the box and the slab. The slab turns with the box."""
    found = []
    if clip := settings.clip:
        found += [_across(placement, settings, at, clip[at], clip[at + 3]) for at in range(len(placement.columns))]
    if settings.slab and (axis := "xyz".index(settings.slab[0])) < len(placement.columns):
        _, middle, thickness = settings.slab
        found.append(_across(placement, settings, axis, middle - thickness / 2, middle + thickness / 2))
    return found


def planes(placement: Placement, settings: Settings) -> Array:
    """(planes, 4) in the units of the columns. Inside, a point times the first three, plus the last, is positive."""
    found = []
    for clause in clauses(placement, settings):
        weights = clause.get("sum") or {clause["column"]: 1.0}
        normal = np.array([*(weights.get(name, 0.0) for name in placement.columns), 0.0][:3])
        found += [[*normal, -clause["low"]], [*-normal, clause["high"]]]
    return np.array(found).reshape(-1, 4)
