"""The panel of settings as a kind's controls see it. Each setting's widget follows from its declaration."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from astralview.data import columns
from astralview.data.declared import source_of
from astralview.render.widgets import Widgets
from astralview.scene.layer import Layer
from astralview.scene.settings import Setting, declared
from astralview.scene.settings.declaration import with_resets
from astralview.scene.settings.types import Choice, Column, Count, Flag, Range

AUTOMATIC, NONE = "automatic", "none"
"""In a list, these restore the default."""
Change = Callable[[Mapping[str, Any]], None]
AskForFile = Callable[[str, Callable[[Path], None]], None]


class SettingsPanel:
    """For one frame. `change` takes effect once the frame's widgets are done."""

    def __init__(self, ui: Widgets, layer: Layer, change: Change, ask_for_file: AskForFile) -> None:
        self.ui, self.change, self.ask_for_file, self._layer = ui, change, ask_for_file, layer
        numeric = [field.name for field in layer.schema if columns.is_number(field) or columns.is_time(field)]
        self._numeric = dict.fromkeys(numeric)
        self.columns = [field.name for field in layer.schema if field.name in self._numeric or columns.is_label(field)]

    def controls(self, *names: str) -> None:
        for name in names:
            self.control(name)

    def control(
        self, name: str, shown: Any = None, options: Sequence[str] = (), ends: tuple[float, float] | None = None
    ) -> None:
        """`shown` is what an automatic value has come to. `options` and `ends` replace those of the declaration."""
        setting = declared()[name]
        shown = self._layer.settings[name] if shown is None else shown
        value: Any
        if options or isinstance(setting.type, Choice | Column):
            options = options or self._options(setting)
            value = self.ui.choice(setting.label, options[0] if shown is None else str(shown), options, setting.help)
            value = "" if value in (AUTOMATIC, NONE) else value
        elif isinstance(setting.type, Flag):
            value = self.ui.check(setting.label, shown, setting.help)
        elif isinstance(setting.type, Range) and (ends or setting.type.usual)[1] < 1e100:
            value = self._slider(setting, shown, *(ends or setting.type.usual))
        else:
            text = ",".join(map(str, shown)) if isinstance(shown, tuple) else "" if shown is None else str(shown)
            value = self.ui.field(setting.label, text, setting.automatic or setting.type.metavar, setting.help)
        if isinstance(value, str):
            self.change(with_resets({name: setting.parsed(value) if value.strip() else None}))
        elif value is not None:
            self.change(with_resets({name: value}))

    def _options(self, setting: Setting[Any]) -> list[str]:
        if isinstance(setting.type, Choice):
            offered = list(setting.type.options)
        else:
            offered = list(self._numeric if getattr(setting.type, "is_numeric", False) else self.columns)
        return offered if setting.default is not None else [AUTOMATIC if setting.automatic else NONE, *offered]

    def _slider(self, setting: Setting[Any], shown: float | None, low: float, high: float) -> float | None:
        is_whole = isinstance(setting.type, Count)
        form = "%.0f" if is_whole or low >= 10 else "%.3g"
        is_log = low > 0 and high > 25 * low
        moved = self.ui.slider(setting.label, low if shown is None else shown, low, high, form, is_log, setting.help)
        return round(moved) if is_whole and moved is not None else moved

    def axis_columns(self, axes: str) -> dict[str, str]:
        """A list for each of these axes. Changing one keeps the others as they were guessed. Returns those in use."""
        schema, placement = self._layer.schema, self._layer.state.placement
        in_use = [source_of(schema.field(name)) for name in placement.columns if name in self.columns]
        shown = dict(zip("xyz", in_use, strict=False))
        offered = [name for name in self.columns if source_of(schema.field(name)) == name]
        for axis in axes:
            if chosen := self.ui.choice(axis, shown.get(axis, NONE), [NONE, *offered] if axis == "z" else offered):
                self.change(with_resets(shown | {axis: None if chosen == NONE else chosen}))
        return shown
