"""Puts a scene, with its axes and legends, on a framebuffer. Every method needs the context to be current."""

import importlib
import statistics
import time
from collections import deque
from collections.abc import Callable, Hashable

import numpy as np
from OpenGL import GL

from astralview.kernels.backends import make_kernels
from astralview.kernels.gl.device import is_software
from astralview.render import screen
from astralview.render.artist import Artist, Pick
from astralview.render.meshes import close_all
from astralview.render.options import RenderOptions
from astralview.render.overlay.axes import draw_axes
from astralview.render.overlay.bearings import draw_bearings
from astralview.render.overlay.captions import draw_title
from astralview.render.overlay.notes import draw_marks
from astralview.render.overlay.pen import MUTED, Pen
from astralview.render.shots import Part, Shot
from astralview.render.stack import Stack
from astralview.support.process import end_start_up

_ARTISTS = {
    "points": "clouds.CloudArtist",
    "stars": "clouds.CloudArtist",
    "pexels": "field.artist.FieldArtist",
    "strokes": "field.artist.FieldArtist",
    "cells": "overviews.cells.CellsArtist",
    "clusters": "overviews.clusters.ClustersArtist",
    "terrain": "terrain.artist.TerrainArtist",
}
"""Imported when first needed."""
_SHARED_AIM, _LEAST_SHARE = 0.95, 0.3
"""Artists each plan for three quarters of their budget, and share what merging and presenting leave of this much."""


class Renderer:
    def __init__(self, options: RenderOptions) -> None:
        self.kernels, self.options, self.pen = make_kernels(options.backend), options, Pen()
        self.shot: Shot | None = None
        self._artists: dict[tuple[Hashable, str], Artist] = {}
        self._cast: list[tuple[Part, Artist]] = []
        self._stack, self._is_merged = Stack(), False
        self._seconds: dict[Artist, float] = {}
        self._overheads = deque([0.2 * options.budget], maxlen=5)

    def cast(self, shot: Shot) -> list[tuple[Part, Artist]]:
        """An artist for each layer. Those of layers that have gone are closed."""
        parts = shot.parts or (Part(None, shot),)
        # The first layer keeps its artist, and so its rows, when others come and go.
        keys = [(part.key if at else None, _ARTISTS[part.shot.layer.look]) for at, part in enumerate(parts)]
        for key in self._artists.keys() - keys:
            self._artists.pop(key).close()
        for key in keys:
            if key not in self._artists:
                module, _, name = f"astralview.render.{key[1]}".rpartition(".")
                self._artists[key] = getattr(importlib.import_module(module), name)(
                    self.pen, self.kernels, self.options
                )
        self._is_merged &= shot == self.shot
        self.shot, self._cast = shot, [(part, self._artists[key]) for part, key in zip(parts, keys, strict=True)]
        return self._cast

    @property
    def artist(self) -> Artist:
        """The one for the active layer."""
        assert self.shot
        return self._cast[self.shot.active][1]

    @property
    def is_complete(self) -> bool:
        return bool(self._cast) and all(artist.is_complete for _, artist in self._cast)

    @property
    def is_waiting(self) -> bool:
        return any(artist.is_waiting for _, artist in self._cast)

    @property
    def is_preparing(self) -> bool:
        return any(artist.is_preparing for _, artist in self._cast)

    def preload(self, shot: Shot) -> None:
        for part, artist in self.cast(shot):
            artist.preload(part.shot.layer)

    def complete(self, shot: Shot) -> None:
        screen.check_size(shot.view.size)
        for part, artist in self.cast(shot):
            artist.complete(part.shot)
        self._is_merged = False

    def step(self, shot: Shot, is_resting: bool = False, share: float = 1.0) -> bool:
        """Work for this share of the budget. Returns whether there is a new image to present."""
        is_new, cast, budget = shot != self.shot, self.cast(shot), self.options.budget * share
        if shot.parts:
            budget = max(_SHARED_AIM * budget - 1.4 * statistics.median(self._overheads), _LEAST_SHARE * budget)
        busy = sum(artist.shot != part.shot or not artist.is_complete for part, artist in cast)
        self._seconds = {}
        for part, artist in cast:
            artist.budget, start = budget / max(busy, 1), time.perf_counter()
            if artist.step(part.shot, is_resting):
                if shot.parts and is_software():  # or its work would be counted against the next
                    GL.glFinish()
                self._seconds[artist], self._is_merged = time.perf_counter() - start, False
        return bool(self._seconds) or is_new

    def record(self, seconds: float) -> None:
        """How long the last frame took to reach the screen."""
        is_shared = bool(self.shot and self.shot.parts)
        if is_shared:
            self._overheads.append(seconds - sum(self._seconds.values()))
        for artist, own in self._seconds.items():
            artist.record(own if is_shared else seconds)

    def pick(self, u: float, v: float) -> tuple[Pick, Hashable] | None:
        """The nearest thing at this pixel in the scene's world, and its layer's key. Faint terrain comes last."""
        found: list[tuple[int, float, int, Pick, Hashable]] = []
        for part, artist in self._cast:
            if part.opacity and (pick := artist.pick(u, v)):
                is_ground = part.shot.layer.look == "terrain"
                depth = float(part.shot.view.homogeneous(pick.position)[2]) * (1.01 if is_ground else 1)
                rank = -1 if part.is_on_top else is_ground and part.opacity < 1
                found.append(
                    (rank, depth, len(found), pick._replace(position=pick.position * np.array(part.ratios)), part.key)
                )
        return min(found)[3:] if found else None

    def present(self, framebuffer: int, extras: Callable[[Pen], None] | None = None, has_labels: bool = True) -> None:
        """Copy the image to `framebuffer`, and draw the labels and `extras` over it."""
        shot, surface = self.shot, self.artist.surface
        assert shot
        end_start_up()
        if shot.parts:
            if not self._is_merged:
                self._stack.merge([(part, artist.surface) for part, artist in self._cast], shot.background)
            surface, self._is_merged = self._stack.surface, True
        surface.copy_to(framebuffer, shot.view.size)
        if (has_labels := has_labels and shot.has_labels) or extras:
            with self.pen.frame(shot.view.whole.size, shot.scale):
                if has_labels:
                    self.draw_labels(shot)
                if extras:
                    extras(self.pen)
            self.pen.flush(shot.view.cut and (shot.view.cut[1], shot.view.size))

    def draw_labels(self, shot: Shot) -> None:
        if shot.layer.has_axes:
            draw_axes(self.pen, shot.layer, shot.view.whole)
        layers = [each for each in self._cast if not isinstance(each[0].key, tuple)]
        (first, artist), *others = sorted(layers, key=lambda each: each[1] is not self.artist)
        lines = artist.captions(first.shot)
        others = [each for each in others if each[0].opacity]
        for part, other in others:
            lines.append(
                (f"with {part.shot.layer.name}: " + ", ".join(line for line, _ in other.captions(part.shot)), MUTED)
            )
        if shot.has_title:
            draw_title(self.pen, first.shot.layer.name, lines)
        for part, each in [(first, artist), *others]:
            each.draw_key(part.shot)
        if shot.layer.has_bearings:
            draw_bearings(self.pen, shot.layer, shot.view.whole)
        if shot.notes:
            draw_marks(self.pen, first.shot.layer, shot.notes, first.shot.view.whole, shot.scale)
            if shot.notes.labels:  # on the selected rows, if there are any
                (artist if len(layers) == len(self._cast) else self._cast[-1][1]).draw_row_labels(shot.notes.labels)

    def close(self) -> None:
        close_all(*self._artists.values(), self._stack, self.pen, self.kernels)
