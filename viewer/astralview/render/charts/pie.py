"""The outliner pie: categories fold and unfold, and several pies turn to line one up."""

import math
from typing import NamedTuple

import numpy as np

from astralview.render.charts import base
from astralview.render.charts.base import LINE, SMALL, Box, Chart, Context
from astralview.render.overlay.canvas import BRIGHT, MUTED, OverlayCanvas, Point
from astralview.scene import marks
from astralview.scene.query.keys import labels_for
from astralview.scene.query.tallies import Labels, Tally
from astralview.support.types import Array

_KEY_WIDTH, _GAP = 128.0, 0xFF1A1310


class Slice(NamedTuple):
    category: int
    part: int | None
    name: str
    color: int


def _toned(color: int, share: float) -> int:
    """From darker to paler."""
    channels = np.array(list(color.to_bytes(4, "little")[:3]), float)
    channels = channels * (0.55 + 0.9 * share) if share < 0.5 else channels + (255 - channels) * 1.3 * (share - 0.5)
    return int.from_bytes(bytes([*channels.astype(int).tolist(), 255]), "little")


def _wedge(overlay: OverlayCanvas, centre: Point, radius: float, start: float, stop: float, color: int) -> None:
    """In turns, clockwise from the top."""
    angles = 2 * np.pi * np.linspace(start, stop, 2 + int(64 * (stop - start)))
    rim = (centre + radius * np.column_stack([np.sin(angles), -np.cos(angles)])).tolist()
    for first in range(0, len(rim) - 1, 24):  # each piece must be convex
        overlay.polygon([centre, *rim[first : first + 26]], color)


class Pie(Chart):
    height, hint = 200.0, "Click a slice to select it, a name to line it up, or its arrow to unfold it"

    def _outline(self, context: Context, box: Box, slices: list[Slice], names: list[str], colors: list[int]) -> None:
        overlay = context.overlay
        pointer = context.pointer
        unfolded = context.spec.get("unfolded", [])
        lines = list[Slice]()
        for each in slices:
            if each.part is not None and (not lines or lines[-1].category != each.category):
                lines.append(Slice(each.category, None, names[each.category], colors[each.category]))
            lines.append(each)
        self.height = max(Pie.height, min(len(lines), 24) * (LINE - 2))
        step = min(LINE, box.height / max(len(lines), 1))
        for at, each in enumerate(lines):
            arrow = Box(box.left, box.top + at * step, 14 if context.spec["sub"] else 3, step)
            place = Box(arrow.right + 10 * (each.part is not None), arrow.top, box.width - 20, step)
            text = overlay.shortened(each.name.rpartition(" › ")[2], place.width - 26, SMALL)
            base.draw_key_entry(overlay, place, text, each.color, each.name == context.spec.get("baseline"))
            context.places[each.name] = place
            if pointer.clicked(place):
                context.edits["baseline"] = each.name
            if context.spec["sub"] and each.part is None:
                corners = [(1, 6), (10, 6), (5.5, 13)] if each.name in unfolded else [(2, 4.5), (9, 9), (2, 13.5)]
                overlay.triangle([(arrow.left + x, arrow.top + y) for x, y in corners], MUTED)
                context.places[f"unfold {each.name}"] = arrow
                if pointer.clicked(arrow):
                    context.edits["unfolded"] = sorted({each.name} ^ set(unfolded))

    def _select(self, context: Context, keys: list[Labels], chosen: Slice) -> None:
        labels = [(key, at) for key, at in zip(keys, chosen[:2], strict=False) if at is not None]
        if all(at < len(key.labels) for key, at in labels):
            clauses = [{"column": key.column, "among": [key.labels[at]]} for key, at in labels]
            is_on = (
                marks.rebrushed(context.settings.highlight, [key.column for key in keys], *clauses)
                == context.settings.highlight
            )
            context.brush([key.column for key in keys], *clauses * (not is_on))

    def draw(self, context: Context, box: Box) -> None:
        overlay, pointer, spec = context.overlay, context.pointer, context.spec
        keys = {
            part: labels_for(context.engine, spec[part], most)
            for part, most in (("by", 6), ("x", 10), ("sub", 6))
            if spec[part]
        }
        answer = context.ask(Tally(tuple(keys.values())))
        shape = [keys[part].count if part in keys else 1 for part in ("by", "x", "sub")]
        counts, selected = answer.counts.reshape(shape), answer.selected.reshape(shape)
        names, colors, slices = base.names_of(keys["x"]), context.colors(keys["x"]), []
        for at in np.flatnonzero(counts.any(axis=(0, 2))).tolist():
            parts = np.flatnonzero(counts[:, at].any(axis=0)).tolist()
            if "sub" in keys and names[at] in spec.get("unfolded", []):
                slices += [
                    Slice(
                        at,
                        part,
                        f"{names[at]} › {base.names_of(keys['sub'])[part]}",
                        _toned(colors[at], (rank + 0.5) / len(parts)),
                    )
                    for rank, part in enumerate(parts)
                ]
            else:
                slices.append(Slice(at, None, names[at], colors[at]))
        self._outline(context, Box(box.left, box.top, _KEY_WIDTH, box.height), slices, names, colors)
        pies, room = np.flatnonzero(counts.any(axis=(1, 2))).tolist(), box.inset(_KEY_WIDTH)
        across = max(
            range(1, len(pies) + 1), key=lambda n: min(room.width / n, room.height / -(-len(pies) // n) - 16), default=1
        )
        wide, high = room.width / across, room.height / max(1, -(-len(pies) // across))
        for place, pie in enumerate(pies):
            held, lit = (
                np.array([each[pie, one.category, one.part].sum() for one in slices]) for each in (counts, selected)
            )
            caption = 16 * ("by" in keys)
            centre = [
                room.left + (place % across + 0.5) * wide,
                room.top + (place // across + 0.5) * high - caption / 2,
            ]
            radius = min(wide, high - caption) / 2 - 4
            if (hit := self._pie(context, f"{pie}", centre, radius, slices, held, lit)) is not None:
                rows = base.count_text(held[hit], answer.is_exact)
                context.readout = f"{slices[hit].name}: {rows} rows, {held[hit] / held.sum():.1%}"
                if pointer.clicked(room):
                    self._select(context, [key for part, key in keys.items() if part != "by"], slices[hit])
            if "by" in keys:
                overlay.text(
                    (centre[0], centre[1] + radius + 3),
                    overlay.shortened(base.names_of(keys["by"])[pie], wide, SMALL),
                    BRIGHT,
                    SMALL,
                    (0.5, 0),
                )
            context.places["plot"] = Box(centre[0] - radius, centre[1] - radius, 2 * radius, 2 * radius)

    def _pie(
        self, context: Context, name: str, centre: Point, radius: float, slices: list[Slice], held: Array, lit: Array
    ) -> int | None:
        """The selected part of a slice is bright, by area. Returns the slice under the pointer."""
        overlay = context.overlay
        edges = np.append(0, held.cumsum()) / held.sum()
        baseline = context.spec.get("baseline")
        first = next(
            (at for at, each in enumerate(slices) if baseline in (each.name, each.name.rpartition(" › ")[0])), 0
        )
        turn = self.eased(context, f"turn {name}", [edges[first], 1])[0]
        (*edges,) = (self.eased(context, f"edges {name}", edges) - turn).tolist()
        reaches = self.eased(context, f"reach {name}", np.sqrt(lit / held.clip(1e-9))).tolist()
        for at in np.flatnonzero(held).tolist():
            if reaches[at] < 0.999:
                _wedge(overlay, centre, radius, edges[at], edges[at + 1], _toned(slices[at].color, -0.25))
            _wedge(overlay, centre, radius * reaches[at], edges[at], edges[at + 1], slices[at].color)
        for edge in edges[:-1] if np.count_nonzero(held) > 1 else ():
            overlay.line(
                centre,
                (centre[0] + radius * math.sin(2 * math.pi * edge), centre[1] - radius * math.cos(2 * math.pi * edge)),
                _GAP,
                1.2,
            )
        if not (point := context.pointer.at) or math.dist(point, centre) > radius:
            return None
        angle = (math.atan2(point[0] - centre[0], centre[1] - point[1]) / (2 * math.pi) + turn) % 1 - turn
        return min(max(int(np.searchsorted(edges, angle)) - 1, 0), len(slices) - 1)
