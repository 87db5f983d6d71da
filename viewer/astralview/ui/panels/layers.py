"""The list of layers, and the active one's settings."""

import dataclasses
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from imgui_bundle import imgui

from astralview.data import columns, guess
from astralview.data.made_axes import source_of
from astralview.layers.cells.state import CellsState
from astralview.layers.fields.glyphs import least_pixels
from astralview.layers.fields.state import FieldState
from astralview.layers.layout.state import LayoutState
from astralview.layers.points.accumulator import dot_radius
from astralview.layers.terrain.state import TerrainState
from astralview.render.widgets import AUTO, Widgets
from astralview.scene.cloud_state import CloudState
from astralview.scene.clustering.survey import DEFAULT_CLUSTERS
from astralview.scene.settings import CHOICES, LIMITS
from astralview.ui.panels.files import FileDialog
from astralview.ui.session import Session

_NONE = "none"


class LayersTab:
    def __init__(self, session: Session, ui: Widgets, dialog: FileDialog) -> None:
        self._session, self._ui, self._dialog = session, ui, dialog

    def _set(self, name: str, value: Any, **more: Any) -> None:
        """None is a widget that did not change."""
        if value is not None:
            self._session.change({name: None if value in (AUTO, _NONE, "") else value, **more})

    def _value(self, name: str) -> Any:
        return getattr(self._session.document.settings, name)

    def _choice(
        self, label: str, name: str, options: Sequence[str] = (), shown: str | None = None, tip: str = "", **more: Any
    ) -> None:
        options = options or CHOICES[name]
        self._set(name, self._ui.choice(label, shown or self._value(name) or options[0], options, tip), **more)

    def _check(self, label: str, name: str, tip: str = "", **more: Any) -> None:
        self._set(name, self._ui.check(label, self._value(name), tip), **more)

    def _slider(
        self, label: str, name: str, value: float, ends: tuple[float, float] | None = None, tip: str = ""
    ) -> None:
        low, high = ends or LIMITS[name]
        is_whole = name not in LIMITS
        moved = self._ui.slider(
            label, value, low, high, "%.0f" if is_whole or low >= 10 else "%.3g", low > 0 and high > 25 * low, tip
        )
        self._set(name, round(moved) if is_whole and moved is not None else moved)

    def draw(self) -> None:
        ui, document = self._ui, self._session.document
        state, cloud, schema = document.state, document.layer.cloud, document.layer.schema
        self._every = [
            field.name
            for field in schema
            if columns.is_number(field) or columns.is_time(field) or columns.is_label(field)
        ]
        self._numeric = [name for name in self._every if not columns.is_label(schema.field(name))]
        self._list()
        self._choice("Show as", "layer", shown=state.look, astral=None, sampling=None, unfolded=None)
        if ui.section("Position", True):
            self._position()
        if ui.section("Colour", True):
            self._color()
        if ui.section("Look", isinstance(state, FieldState)):
            if isinstance(state, FieldState):
                self._field(state)
            elif isinstance(state, TerrainState):
                self._terrain(state)
            elif cloud:
                self._cloud(cloud)
        if not isinstance(state, TerrainState | LayoutState) and ui.section("Time", bool(document.settings.time)):
            self._time()
        if ui.section("Filter"):
            self._set(
                "where",
                ui.field("Keep rows", document.settings.where or "", "SQL, such as z > 400", "Press Enter to apply it"),
            )
            if entered := ui.field("New column", "", "name = SQL", "Such as speed = sqrt(u*u + v*v)"):
                name, _, expression = entered.partition("=")
                self._set("derive", {**document.settings.derive, name.strip(): expression.strip()})
        if ui.section("Speed"):
            renderer = self._session.renderer
            if budget := ui.slider(
                "Frame budget",
                renderer.options.budget,
                0.01,
                1,
                "%.3f s",
                True,
                "The time for a frame while the view moves",
            ):
                renderer.options = dataclasses.replace(renderer.options, budget=budget)

    def _list(self) -> None:
        ui, session, document = self._ui, self._session, self._session.document

        def show(place: int, is_shown: bool) -> None:
            wanted = {layer: layer.settings for layer in document.layers}
            wanted[document.layers[place]] = wanted[document.layers[place]].changed({"opacity": float(is_shown)})
            document.arrange(wanted, document.active)

        for at, layer in enumerate(document.layers):
            if (is_shown := ui.check("", layer.settings.opacity > 0, "Show or hide", f"show layer {at}")) is not None:
                session.later(partial(show, at, is_shown))
            imgui.same_line()
            width = ui.room[0] - 28 * (len(document.layers) > 1)
            text = ui.safe(ui.overlay.shortened(layer.state.name, width - 4))
            if imgui.selectable(f"{text}###layer {at}", at == document.active, 0, (width * ui.scale, 0))[0]:
                session.later(partial(setattr, document, "active", at))
            ui.note(f"layer {at}")
            if len(document.layers) > 1 and ui.beside("×", "Remove this layer", name=f"remove layer {at}"):
                session.later(partial(document.remove, at))

    def _position(self) -> None:
        ui, state, settings = self._ui, self._session.document.state, self._session.document.settings
        if isinstance(state, CloudState):
            self._check(
                "Lay out by similarity",
                "layout",
                "Put similar rows near each other",
                pipeline=None,
                stage=None,
                selection=None,
                highlight=None,
                ruler=None,
                transect=None,
                clip=None,
            )
        if isinstance(state, LayoutState):
            self._layout(state)
        elif not isinstance(state, TerrainState):
            schema = self._session.document.layer.schema
            names = [
                source_of(schema.field(name)) if name in schema.names else name
                for name in state.placement.columns
                if name in self._every
            ]
            current = dict(zip("xyz", names, strict=False))
            for axis in "xy" if isinstance(state, FieldState) else "xyz":
                options = [
                    *[_NONE] * (axis == "z"),
                    *(
                        name
                        for name in self._every
                        if name not in schema.names or source_of(schema.field(name)) == name
                    ),
                ]
                if chosen := ui.choice(axis, current.get(axis, _NONE), options):
                    self._session.change(
                        current
                        | {axis: None if chosen == _NONE else chosen, "clip": None, "ruler": None, "transect": None}
                    )
            if not isinstance(state, FieldState):
                self._choice("Scale", "axes", tip="equal: one unit for all axes. fit: each scaled to the same length")
                for axis in current:
                    if ui.check(f"Log {axis}", axis in (logs := {*(settings.log or ())})) is not None:
                        self._session.change(
                            {"log": sorted(logs ^ {axis}), "clip": None, "ruler": None, "transect": None}
                        )
                    imgui.same_line()
                imgui.new_line()
        self._check("Flat", "flat", "Look straight down, with no perspective")
        if (
            state.placement.is_geographic
            or settings.globe
            or (isinstance(state, TerrainState) and state.relief.base.crs)
        ):
            imgui.same_line()
            self._check("Globe", "globe")

    def _layout(self, state: LayoutState) -> None:
        ui, settings = self._ui, state.settings
        self._choice("Method", "method", pipeline=None, stage=None)
        if (dimensions := ui.choice("Dimensions", str(settings.dimensions), ["2", "3"])) is not None:
            self._set("dimensions", int(dimensions))
        if (names := ui.field("Columns", ",".join(settings.columns or ()), "all, or a,b,c")) is not None:
            self._set("columns", [name.strip() for name in names.split(",")] if names.strip() else "")
        self._slider("Morph to axes", "morph", settings.morph)
        self._check("Pause", "paused")
        if ui.beside("Restart"):
            self._set("seed", settings.seed + 1)

    def _color(self) -> None:
        document = self._session.document
        state, cloud = document.state, document.layer.cloud
        if isinstance(state, FieldState):
            self._feature("Hue", "color", state)
        elif cloud:
            options = [AUTO, *[guess.RGB] * bool(guess.rgb_columns(cloud.sample[:200])), *self._every]
            self._choice(
                "Column",
                "color",
                options,
                document.settings.color or (cloud.color if state is cloud else AUTO),
                color_scale=None,
                color_range=None,
            )
        if not isinstance(state, FieldState):
            self._choice("Colour map", "colormap", [AUTO, *CHOICES["colormap"]])
            self._choice("Colour scale", "color_scale")
        self._slider("Opacity", "opacity", document.settings.opacity)

    def _feature(self, label: str, name: str, state: FieldState) -> None:
        """The advisor's choices become the user's once any is changed."""
        shown = {
            each: getattr(state.mapping.settings, each)
            for each in ("color", "luminance", "height", "density", "regularity")
        }
        shown["orientation"] = ",".join(variable.name for variable in state.mapping.turning) or None
        pairs = [shown["orientation"]] * (name == "orientation" and len(state.mapping.turning) == 2)
        if chosen := self._ui.choice(label, shown[name] or _NONE, [_NONE, *pairs, *state.grid.variables]):
            self._session.change(shown | {name: None if chosen == _NONE else chosen})

    def _field(self, state: FieldState) -> None:
        for name in ("luminance", "height", "density", "regularity", "orientation"):
            self._feature(name.capitalize(), name, state)
        self._slider("Cell size", "cell_size", least_pixels(state), (2, 100), "Cells merge below this many pixels")
        if len(levels := state.grid.levels) and (
            level := self._ui.choice("Level", f"{levels[state.grid.level_at]:g}", [f"{each:g}" for each in levels])
        ):
            self._set("level", float(level))
        self._check("Safe for colour blindness", "colorblind")

    def _terrain(self, state: TerrainState) -> None:
        self._slider("Exaggeration", "exaggeration", state.exaggeration, (0.2, 200))
        if self._ui.button("Drape an image…"):
            self._dialog.ask("Drape an image", lambda path: self._set("drape", str(path)))
        if self._ui.beside("No image", is_enabled=bool(state.settings.drape)):
            self._set("drape", "")

    def _cloud(self, cloud: CloudState) -> None:
        ui, state, settings = self._ui, self._session.document.state, self._session.document.settings
        if isinstance(state, CellsState):
            self._slider(
                "Split above",
                "split_count",
                state.split_count,
                (1, max(30, cloud.rows)),
                "Cells with more rows are divided",
            )
            self._slider("Depth", "depth", settings.depth or 20, (1, 20))
            self._choice("Variance of", "variance_of", [_NONE, *self._numeric], split_variance=None)
            if settings.variance_of and (most := 8 * state.typical_variance()) > 0:
                share = ui.slider(
                    "… above",
                    np.clip((settings.split_variance or 0) / most, 1e-4, 1),
                    1e-4,
                    1,
                    f"{settings.split_variance or 0:.3g}",
                    True,
                )
                self._set("split_variance", share and share * most)
            self._check("Wireframe", "wireframe")
        elif state.look == "clusters":
            self._slider("Clusters", "clusters", settings.clusters or DEFAULT_CLUSTERS, (1, 300))
        elif state.look == "points":
            self._slider("Point size", "point_size", 2 * dot_radius(cloud), (1, 40))
        else:
            self._choice("Brightness", "brightness", [AUTO, *self._numeric])
            self._slider("Exposure", "exposure", settings.exposure, (0.02, 50))
        if state is not cloud:
            if ui.button("Fold everything", is_enabled=bool(settings.unfolded)):
                self._set("unfolded", "")
            return
        self._choice("Labels", "labels", [_NONE, *self._every])
        self._check(
            "Astral Visualiser", "astral", "A fair sample: more stars rise as you zoom in", sampling=None, state=None
        )
        if cloud.is_astral:
            self._slider("Aperture", "aperture", settings.aperture, (50, 1e6), "About how many stars it shows")
            self._choice("Sampling", "sampling")
            self._check("Shimmer", "shimmer", "Newly risen stars twinkle")
        if ui.button("Reality check", "Another, independent sample. A pattern that stays is real"):
            self._set("sample", settings.sample + 1)

    def _time(self) -> None:
        document = self._session.document
        state, settings, files = document.state, document.settings, ["file"] * (len(document.origin.files) > 1)
        self._choice("Time column", "time", [_NONE, *files, *self._every], step=None, play=None)
        timeline = state.placement.timeline
        if (
            steps := state.grid.steps if isinstance(state, FieldState) else len(timeline.labels) if timeline else 1
        ) > 1:
            moved = self._ui.slider("Step", int(settings.step), 0, steps - 1, "%.0f")
            self._set("step", None if moved is None else round(moved), play=False)
            if self._ui.button("Pause" if settings.play else "Play", is_on=settings.play, name="Play"):
                self._set("play", not settings.play)
