"""The controls for colour that are more than one widget: the list of maps, the histogram, and the categories."""

import numpy as np
from imgui_bundle import imgui

from astralview.layers.panel import AUTOMATIC, SettingsPanel
from astralview.render.overlay.canvas import ACCENT, BRIGHT, MUTED, OPAQUE
from astralview.render.overlay.ticks import value_label
from astralview.scene import palettes
from astralview.scene.coloring import CategoryColoring, Coloring, RampColoring
from astralview.scene.settings import Settings
from astralview.scene.settings.colors import catalogue

_BARS, _HEIGHT, _GREY = 48, 58.0, 0xFF5A4A40


def _preview(panel: SettingsPanel, name: str) -> None:
    """At the right end of the list's last line."""
    ui, (right, bottom) = panel.ui, imgui.get_item_rect_max()
    if name != AUTOMATIC:
        with ui.overlay.into(imgui.get_window_draw_list()):
            colors = (palettes.ramp(name)[::15] | OPAQUE).tolist()
            ui.overlay.gradient(right / ui.scale - 70, bottom / ui.scale - 15, 66, 11, colors, is_level=True)


def draw_color_map(panel: SettingsPanel, settings: Settings) -> None:
    ui, name = panel.ui, settings.colormap or AUTOMATIC
    ending = "_r" * name.endswith("_r")
    tip = "The colours for numbers. Type to search the catalogue"
    chosen = ui.choice(
        "Colour map",
        name.removesuffix("_r"),
        lambda: [AUTOMATIC, *catalogue()],
        tip,
        lambda each: _preview(panel, each),
    )
    if chosen:
        panel.change({"colormap": None if chosen == AUTOMATIC else chosen + ending})
    if ui.check("Reversed", bool(ending), "Run the map from its other end") is not None:
        if "," in name:
            panel.change({"colormap": name.split(",")[::-1]})
        else:
            panel.change({"colormap": name.removesuffix("_r") if ending else f"{settings.colormap or 'viridis'}_r"})


def _draw_histogram(panel: SettingsPanel, coloring: RampColoring) -> None:
    """Of the sample, with the ends of the scale as handles."""
    ui, (counts, edges) = panel.ui, coloring.histogram(_BARS)
    tip = "Drag either end of the colour scale"
    with ui.canvas("Colour limits", ui.room[0], _HEIGHT, tip=tip) as (place, pointer):
        track, overlay, shares = place.inset(6, 2, 6, 17), ui.overlay, np.linspace(0, 1, len(edges))
        middles = (edges[:-1] + edges[1:]) / 2
        colors = coloring.ramp[(np.nan_to_num(coloring.shares(middles)).clip(0, 0.999) * 256).astype(int)] | OPAQUE
        for at, height in enumerate((np.sqrt(counts / max(counts.max(), 1)) * track.height).tolist()):
            color = int(colors[at]) if coloring.low <= middles[at] <= coloring.high else _GREY
            overlay.box(
                track.left + at * track.width / _BARS, track.bottom - height, track.width / _BARS, height, color, 0
            )
        limits = [coloring.low, coloring.high]
        for limit, anchor in zip(limits, (0, 1), strict=True):
            x = track.left + float(np.interp(limit, edges, shares)) * track.width
            overlay.line((x, track.top), (x, track.bottom), BRIGHT, 1.5)
            overlay.dot((x, track.bottom), 4.5, ACCENT)
            overlay.text(
                (place.left + anchor * place.width, track.bottom + 4),
                value_label(limit, coloring.is_time),
                MUTED,
                12,
                (anchor, 0),
            )
        if pointer.start and pointer.at:
            if pointer.at == pointer.start:
                ui.held = int(np.abs(np.interp(limits, edges, shares) - track.shares(pointer.start)[0]).argmin())
            limits[ui.held] = float(np.interp(track.shares(pointer.at)[0], shares, edges))
            if limits[0] < limits[1] and pointer.at != pointer.start:
                panel.change({"color_range": limits})


def _draw_categories(panel: SettingsPanel, coloring: CategoryColoring, settings: Settings) -> None:
    for (label, color), value in zip(coloring.entries, coloring.by_text, strict=True):
        if chosen := panel.ui.swatch(label, color, "Click to choose its colour", f"colour of {value}"):
            panel.change({"colors": {**settings.colors, value: chosen}})


def draw_coloring(panel: SettingsPanel, coloring: Coloring | None, settings: Settings) -> None:
    """What suits the way that a layer is coloured. None is for one that has only a map and a scale."""
    if isinstance(coloring, CategoryColoring):
        panel.control("color_scale")
        if panel.ui.fold("Each category", "Or click its dot in the legend"):
            _draw_categories(panel, coloring, settings)
        return
    draw_color_map(panel, settings)
    if isinstance(coloring, RampColoring) and not coloring.is_empty:
        _draw_histogram(panel, coloring)
    panel.control("color_scale")
    if panel.ui.fold("Limits and custom colours", "Type the ends, a centre, or your own colours"):
        panel.controls("color_range", "color_center")
        own = settings.colormap if "," in (settings.colormap or "") else ""
        if (text := panel.ui.field("Own colours", own or "", "#004080,white,red", "A map of your own")) is not None:
            panel.change({"colormap": text.strip() or None})
