"""The settings of stars."""

from astralview.layers.points.settings import PointSettings
from astralview.scene.settings import Blend, Invalidates, Setting
from astralview.scene.settings.types import Choice, Column, Flag, Number


# fmt: off
class StarSettings(PointSettings):
    brightness = Setting(Column(is_numeric=True), None, "Look", Invalidates.COLORS,
                         "Stars' luminosities or, if it is named like mag, their magnitudes.", automatic="guessed")
    exposure = Setting(Number(1e-3, 1e3, "FACTOR", (0.02, 50)), 1.0, "Look", Invalidates.DRAWING,
                       "Brighten or dim the stars.", blend=Blend.RATIO)
    astral = Setting(Flag(), False, "Sampling", Invalidates.KIND,
                     "The Astral Visualiser: a fair sample, in which more stars rise as you zoom in.",
                     label="Astral Visualiser", reset_by=("layer",))
    aperture = Setting(Number(10, 1e7, "STARS", (50, 1e6)), 5000.0, "Sampling", Invalidates.DRAWING,
                       "About how many it shows in the first view.", blend=Blend.RATIO)
    sampling = Setting(Choice("uniform", "density", "category"), "uniform", "Sampling", Invalidates.KIND,
                       "Fair, evenly spaced on screen, or even between the colour's categories.",
                       reset_by=("layer", "astral"))
    shimmer = Setting(Flag(), False, "Sampling", Invalidates.DRAWING, "Make newly risen stars shimmer.")
    # fmt: on

    @property
    def is_astral(self) -> bool:
        return self.astral or self.sampling != "uniform"
