"""Rows that are asked for as stars."""

from astralview.layers.stars.state import StarsState
from astralview.scene.cloud_source import CloudSource


class StarsSource(CloudSource):
    state_type = StarsState
