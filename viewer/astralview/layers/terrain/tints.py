"""The colour of each height, as on a relief map."""

import numpy as np
import pyarrow as pa

from astralview.data.columns import from_numpy
from astralview.scene import palettes
from astralview.scene.coloring import RampColoring
from astralview.scene.settings import Settings
from astralview.support.types import Array

_SEA = {0.0: "#0a1838", 0.45: "#12315f", 0.8: "#1f5488", 1.0: "#4b8fb8"}
_LAND = {
    0.0: "#3d6b45",
    0.08: "#5f8a52",
    0.22: "#a3a66a",
    0.42: "#bfa071",
    0.66: "#9d8271",
    0.85: "#cfc8c2",
    1.0: "#f7f7f7",
}


def _mixed(stops: dict[float, str], shares: Array) -> Array:
    channels = np.array([list(bytes.fromhex(color[1:])) for color in stops.values()]).T / 255
    return np.stack([np.interp(shares, list(stops), channel) for channel in channels], -1)


class Tints(RampColoring):
    """Blue at sea level and below, if the terrain reaches there, unless a colour or another map is asked for."""

    def __init__(self, heights: Array, settings: Settings) -> None:
        field = pa.field("elevation", pa.float64(), metadata={"unit": "m"})
        super().__init__(pa.record_batch([from_numpy(heights)], schema=pa.schema([field])), field.name, settings)
        self._is_natural = settings.colormap is None and self.scale != "quantile"
        if palettes.is_hex(settings.color):
            self._is_natural, self.ramp = False, np.full(256, palettes.from_hex(settings.color or ""), np.uint32)
        if self._is_natural:
            self.scale, self.title = "linear", "elevation (m)"
            self.low, self.high = settings.color_range or (float(heights.min()), float(np.quantile(heights, 0.9995)))
            self.ramp = palettes.packed(self.rgb(np.linspace(self.low, self.high, 256)) / 255)

    def rgb(self, heights: Array) -> Array:
        """(…, 3) float32 from 0 to 255."""
        if not self._is_natural:
            steps = (np.nan_to_num(self.shares(heights)).clip(0, 0.999) * 256).astype(np.intp)
            return self.ramp.view(np.uint8).reshape(-1, 4)[:, :3].astype(np.float32).take(steps, axis=0)
        shore = max(self.low, 0)
        land = (heights - shore) * (255 / max(self.high - shore, 1e-9)) + 256
        if self.low <= 0:
            land = np.where(
                heights > 0, land.clip(256), (255 - heights * (255 / min(self.low, -1e-9)) - 170 * (not self.low))
            )
        return _TABLE.take(land.clip(256 * (self.low > 0), 511).astype(np.intp), axis=0)


_TABLE = 255 * np.concatenate([_mixed(stops, np.linspace(0, 1, 256)) for stops in (_SEA, _LAND)]).astype(np.float32)
