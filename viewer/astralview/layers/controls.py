"""A kind's keys, and its part of the panel of settings. The defaults give each of its own settings a control."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from astralview.data import columns, guess
from astralview.errors import OptionError
from astralview.layers.color_panel import draw_coloring
from astralview.layers.panel import AUTOMATIC, SettingsPanel
from astralview.scene.cloud_state import CloudState
from astralview.scene.layer import Layer
from astralview.scene.settings import declared
from astralview.scene.settings.common import CONTEXTS
from astralview.scene.settings.declaration import with_resets
from astralview.scene.settings.types import Range
from astralview.scene.state import LayerState
from astralview.scene.surroundings import context_for
from astralview.scene.view import CameraView

Changes = dict[str, Any]
State = TypeVar("State", bound=LayerState)


class Shortcut(NamedTuple):
    """A line of the help, and the change of settings that each of its keys makes."""

    label: str
    help: str
    actions: Mapping[str, Callable[[], Any]]


def more_or_less(help: str, change: Callable[[int], Changes]) -> Shortcut:
    return Shortcut("+ −", help, {"+": lambda: change(1), "=": lambda: change(1), "-": lambda: change(-1)})


class LayerControls(Generic[State]):
    """`position`, `color` and `look` each draw a section of the panel."""

    starts_with_look_open = False

    def __init__(self, layer: Layer) -> None:
        self.state: State = layer.state  # type: ignore[assignment]  # its kind chose this class
        self.settings = layer.settings
        """With those that only the overlay needs, which the state lacks."""

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        return [self.toggle("F", "Flat or 3D", "flat")]

    def toggle(self, key: str, help: str, name: str) -> Shortcut:
        return Shortcut(key, help, {key.lower(): lambda: {name: not self.settings[name]}})

    def clamped(self, name: str, value: float) -> Changes:
        limits = declared()[name].type
        assert isinstance(limits, Range)
        return {name: min(max(value, limits.low), limits.high)}

    def _stepped(self, way: int) -> Changes:
        if not (self.state.timing and self.state.timing.moment):
            raise OptionError("there are no time steps; choose a time column first")
        return with_resets({"step": (round(self.state.settings.step) + way) % self.state.timing.steps})

    def time_shortcut(self) -> Shortcut:
        actions: dict[str, Callable[[], Changes]] = {" ": lambda: {"play": not self.state.settings.play}}
        actions |= {".": lambda: self._stepped(1), ",": lambda: self._stepped(-1)}
        return Shortcut("Space , .", "Play or pause; previous and next time step", actions)

    def offers_globe(self) -> bool:
        return self.state.placement.is_geographic or self.state.settings.globe

    def position(self, panel: SettingsPanel) -> None:
        panel.control("flat")
        if self.offers_globe():
            panel.ui.same_line()
            panel.control("globe")
        if not self.state.is_flat and self.state.pivot is None:
            panel.control("up")
        self._context(panel)

    def _context(self, panel: SettingsPanel) -> None:
        shown = context_for(self.state, self.settings)
        offered = context_for(self.state, self.settings.replaced(context=CONTEXTS))
        for at, name in enumerate(name for name in CONTEXTS if name in offered):
            if at % 3:
                panel.ui.same_line()
            if panel.ui.check(name.capitalize(), name in shown, "Draw this round the data") is not None:
                panel.change({"context": sorted(shown ^ {name})})

    def color(self, panel: SettingsPanel) -> None:
        draw_coloring(panel, getattr(self.state, "coloring", None), self.settings)

    def look(self, panel: SettingsPanel) -> None:
        panel.controls(*self.state.kind.settings.own())


class CloudControls(LayerControls[State]):
    """For a state that has a `row_set`."""

    @property
    def rows(self) -> CloudState:
        assert self.state.row_set
        return self.state.row_set

    def next_color(self, way: int) -> Changes:
        sample = self.rows.cloud.sample
        rgb = guess.rgb_columns(sample) or []
        dull = [*rgb, *self.rows.placement.columns[:2]]

        def varies(name: str) -> bool:
            is_derived = name not in sample.schema.names
            return is_derived or (columns.kind_of(sample, name) != "text" and len(sample[name].unique()) > 1)

        choices = [guess.RGB] if rgb else []
        choices += [name for name in self.rows.column_names if name not in dull and varies(name)]
        if not choices:
            return {}
        current = next(iter(self.rows.coloring.columns), "")
        start = -1 if not current and way > 0 else 0
        at = choices.index(current) if current in choices else start
        return with_resets({"color": choices[(at + way) % len(choices)]})

    def color_shortcut(self) -> Shortcut:
        actions = {"c": lambda: self.next_color(1), "C": lambda: self.next_color(-1)}
        return Shortcut("C, Shift+C", "Next or previous colour column", actions)

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        return [self.color_shortcut(), *super().shortcuts(view), self.time_shortcut()]

    def position(self, panel: SettingsPanel) -> None:
        sample, settings = self.rows.sample, self.state.settings
        if settings.sky or guess.sky_angles(sample[:200]) or guess.guess_brightness(sample[:200], self.rows.placement):
            panel.controls("sky", *(["frame"] if self.rows.placement.sky else []))
            if guess.named(sample, ["pmra"]):
                panel.control("years")
        shown = panel.axis_columns("xyz")
        panel.control("axes")
        logarithmic = set(self.state.settings.log or ())
        for axis in shown:
            if panel.ui.check(f"Log {axis}", axis in logarithmic) is not None:
                panel.change(with_resets({"log": sorted(logarithmic ^ {axis})}))
            panel.ui.same_line()
        panel.ui.new_line()
        super().position(panel)

    def color(self, panel: SettingsPanel) -> None:
        rgb = [guess.RGB] if guess.rgb_columns(self.rows.sample[:200]) else []
        guessed = self.rows.color if self.rows is self.state else AUTOMATIC
        panel.control("color", self.state.settings.color or guessed, options=[AUTOMATIC, *rgb, *panel.columns])
        super().color(panel)
