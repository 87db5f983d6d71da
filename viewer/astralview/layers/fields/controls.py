"""The keys and panel of pexels and strokes."""

from astralview import advisor
from astralview.errors import OptionError
from astralview.layers.controls import Changes, LayerControls, Shortcut, more_or_less
from astralview.layers.fields import advice
from astralview.layers.fields.settings import FEATURES
from astralview.layers.fields.state import FieldState
from astralview.layers.panel import NONE, SettingsPanel
from astralview.scene.view import CameraView


class FieldControls(LayerControls[FieldState]):
    starts_with_look_open = True

    def _next_advice(self, way: int) -> Changes:
        grid, settings = self.state.grid, self.state.mapping.settings
        ranked = advisor.suggest(advice.spec_of(grid, settings)).mappings
        current = {settings[feature]: feature for feature in FEATURES if settings[feature]}
        at = next((at for at, each in enumerate(ranked) if each.mapping == current), -1 if way > 0 else 0)
        return advice.settings_for(ranked[(at + way) % len(ranked)], grid, settings)

    def _next_level(self, way: int) -> Changes:
        grid = self.state.grid
        if not len(grid.levels):
            raise OptionError("this grid has no levels")
        return {"level": float(grid.levels[(grid.level_at + way) % len(grid.levels)])}

    def _resized(self, way: int) -> Changes:
        return self.clamped("cell_size", self.state.least_pixels * 2 ** (way / 2))

    def shortcuts(self, view: CameraView) -> list[Shortcut]:
        mappings = {"c": lambda: self._next_advice(1), "C": lambda: self._next_advice(-1)}
        levels = {"]": lambda: self._next_level(1), "[": lambda: self._next_level(-1)}
        other_kind = "pexels" if self.state.is_painted else "strokes"
        return [
            Shortcut("C, Shift+C", "The advisor's next or previous mapping", mappings),
            Shortcut("L", "Pexels or strokes", {"l": lambda: {"layer": other_kind}}),
            Shortcut("B", "Show the rows as points", {"b": lambda: {"layer": "points"}}),
            self.toggle("G", "Globe or plane", "globe"),
            *super().shortcuts(view),
            self.toggle("K", "Colours safe for colour blindness", "colorblind"),
            self.time_shortcut(),
            Shortcut("[ and ]", "Previous or next level", levels),
            more_or_less("Merge cells sooner or later", self._resized),
        ]

    def _feature(self, panel: SettingsPanel, label: str, name: str) -> None:
        """The advisor's choices become the user's once any is changed."""
        mapping = self.state.mapping
        shown = {feature: mapping.settings[feature] for feature in FEATURES}
        shown["orientation"] = ",".join(variable.name for variable in mapping.turning) or None
        pair = [shown[name]] if name == "orientation" and len(mapping.turning) == 2 else []
        if chosen := panel.ui.choice(label, shown[name] or NONE, [NONE, *pair, *self.state.grid.variables]):
            panel.change(shown | {name: None if chosen == NONE else chosen})

    def position(self, panel: SettingsPanel) -> None:
        panel.axis_columns("xy")
        super().position(panel)

    def color(self, panel: SettingsPanel) -> None:
        self._feature(panel, "Hue", "color")

    def look(self, panel: SettingsPanel) -> None:
        for name in (*FEATURES[1:], "orientation"):
            self._feature(panel, name.capitalize(), name)
        panel.control("cell_size", self.state.least_pixels)
        if levels := [f"{level:g}" for level in self.state.grid.levels]:
            panel.control("level", levels[self.state.grid.level_at], options=levels)
        panel.control("colorblind")
