"""Which context a scene gets: coasts and borders on the Earth, and constellations in the sky."""

import numpy as np

from astralview.scene.settings import Settings
from astralview.scene.state import LayerState

_ON_EARTH, _IN_SKY = ("coast", "borders", "graticule"), ("constellations", "graticule")
_WIDE_METRES = 1e5
"""Projected data gets context unasked if it is wider than this."""


def is_projected(state: LayerState) -> bool:
    return bool(state.placement.crs and state.placement.across and not state.placement.is_geographic)


def context_for(state: LayerState, settings: Settings) -> frozenset[str]:
    """Those of the setting `context` that suit the scene's base."""
    asked, placement = settings.context, state.placement
    if placement.sky:
        return frozenset(_IN_SKY if asked is None else set(asked).intersection(_IN_SKY))
    if not (placement.is_geographic or is_projected(state)):
        return frozenset()
    if asked is not None:
        return frozenset(asked) - {"constellations", "none", *(() if placement.is_geographic else ("earth",))}
    is_small = is_projected(state) and np.ptp(state.box[:, :2], axis=0).max() * placement.across < _WIDE_METRES
    return frozenset(() if is_small else _ON_EARTH)
