"""Casting rays through a volume, with OpenGL on every back end."""

import numpy as np
from OpenGL import GL

from astralview.kernels.gl.objects import Program, pointer
from astralview.layers.volume.pyramid import LEAST_SAMPLED, TOP_CODE, Pyramid
from astralview.layers.volume.state import VolumeState
from astralview.render import screen
from astralview.render.frame import FrameState
from astralview.render.meshes import close_all, drawing
from astralview.scene import clipping, framing
from astralview.scene.view import CameraView
from astralview.support.types import Array

NEAR = 1e-3
"""Of the depths that are kept, where the target is at 1."""
_ENTRIES, _OPTICAL_DEPTH = 1024, 24.0
"""Of the table of colours; and across the whole volume, at an opacity of 1."""


def _new_texture(target: int, stored: int, given: int, kind: int, values: Array) -> int:
    name = int(GL.glGenTextures(1))
    GL.glBindTexture(target, name)
    GL.glPixelStorei(GL.GL_UNPACK_ALIGNMENT, 1)
    if target == GL.GL_TEXTURE_3D:
        GL.glTexImage3D(target, 0, stored, *values.shape[::-1], 0, given, kind, pointer(values))
    else:
        GL.glTexImage2D(target, 0, stored, len(values), 1, 0, given, kind, pointer(values))
    GL.glPixelStorei(GL.GL_UNPACK_ALIGNMENT, 4)
    for each in (GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER):
        GL.glTexParameteri(target, each, GL.GL_LINEAR)
    for each in (GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T, GL.GL_TEXTURE_WRAP_R):
        GL.glTexParameteri(target, each, GL.GL_CLAMP_TO_EDGE)
    return name


def _table(state: VolumeState) -> tuple[Array, float, float]:
    """(entries, 4) colours with opacity, and the codes at its ends. It spans the colour scale."""
    coding, coloring = state.pyramid.coding, state.coloring
    first = coding.code(coloring.low)
    last = max(coding.code(coloring.high), first + 1)
    shares = np.nan_to_num(coloring.shares(coding.values(np.linspace(first, last, _ENTRIES).clip(1)))).clip(0, 1)
    table = coloring.ramp[(shares * 255.99).astype(int)].view(np.uint8).reshape(-1, 4) / np.float32(255)
    table[:, 3] = np.interp(shares, *np.array(state.transfer).T)
    return table.astype(np.float32), first / TOP_CODE, last / TOP_CODE


def _planes(state: VolumeState) -> Array:
    """(planes, 4) in the world: the sides of the volume, and those that clip it."""
    sides = np.vstack([state.to_texture, [0, 0, 0, 1] - state.to_texture])
    return np.vstack([sides, clipping.planes(state.placement, state.settings) / [*state.placement.stretch, 1]])


class Marcher:
    def __init__(self) -> None:
        self._vertices, self._programs = int(GL.glGenVertexArrays(1)), dict[tuple[int, ...], Program]()
        self._pyramid: Pyramid | None = None
        self._levels: dict[int, int] = {}
        self._state: VolumeState | None = None
        self._table_texture = 0

    def _bind(self, state: VolumeState, level: int) -> None:
        if state.pyramid is not self._pyramid:
            self._drop_levels()
            self._pyramid = state.pyramid
        GL.glActiveTexture(GL.GL_TEXTURE1)
        if state is not self._state:
            table, *self._table_ends = _table(state)
            GL.glDeleteTextures(1, [self._table_texture])
            self._state, self._table_texture = (
                state,
                _new_texture(GL.GL_TEXTURE_2D, GL.GL_RGBA32F, GL.GL_RGBA, GL.GL_FLOAT, table),
            )
        GL.glBindTexture(GL.GL_TEXTURE_2D, self._table_texture)
        GL.glActiveTexture(GL.GL_TEXTURE0)
        if level not in self._levels:
            self._levels[level] = _new_texture(
                GL.GL_TEXTURE_3D, GL.GL_R16, GL.GL_RED, GL.GL_UNSIGNED_SHORT, state.pyramid.levels[level]
            )
        GL.glBindTexture(GL.GL_TEXTURE_3D, self._levels[level])

    def draw(
        self,
        frame: FrameState[VolumeState],
        view: CameraView,
        level: int,
        stride: float,
        rows: tuple[int, int] | None = None,
    ) -> None:
        """On the bound surface, or these rows of it, with a sample every `stride` cells of the finest level."""
        state, settings, camera = frame.state, frame.state.settings, view.camera
        self._bind(state, level)
        to_texture, planes = state.to_texture, _planes(state)
        # A pixel's ray is `start + depth * (across * u + down * v + ahead)`, in the unit cube.
        inverse = np.linalg.inv(view.matrix)
        middle = to_texture @ [*camera.target, 1]
        ways = to_texture[:, :3] @ inverse
        from_texture = np.linalg.inv(np.vstack([to_texture, [0, 0, 0, 1]]))
        cut = np.zeros(4)
        if settings.slice:
            axis = "xyz".index(settings.slice[0])
            cut[axis], cut[3] = 1, -settings.slice[1] * state.placement.stretch[axis]
        constants = {
            "PLANES": len(planes),
            "IS_SLICE": bool(settings.slice),
            "IS_MAXIMUM": settings.rendering == "maximum",
        }
        if (key := tuple(constants.values())) not in self._programs:
            self._programs[key] = screen.program_of(
                "screen.vert", "volume.frag", **{name: int(each) for name, each in constants.items()}
            )
        first, last = self._table_ends
        lengths = np.linalg.norm(from_texture[:3, :3], axis=0)
        uniforms = {
            "middle": middle, "per_u": ways[:, 0], "per_v": ways[:, 1], "ahead": ways @ view.centre,
            "screen": (view.centre[0], view.size[1] - view.centre[1], NEAR),
            "cells": state.pyramid.sides / stride,
            "thickness": lengths / lengths.max() * _OPTICAL_DEPTH * settings.absorption,
            "table": (first, 1 / (last - first), min(0.98 * first, LEAST_SAMPLED)),
            "cut": cut @ from_texture,
        }  # fmt: skip
        (program := self._programs[key]).use(uniforms)
        GL.glUniform1i(GL.glGetUniformLocation(program.name, "colors"), 1)
        GL.glUniform4fv(
            GL.glGetUniformLocation(program.name, "planes"), len(planes), (planes @ from_texture).astype(np.float32)
        )
        left, top, right, bottom = bounds(state, view)
        top, bottom = (max(top, rows[0]), min(bottom, rows[1])) if rows else (top, bottom)
        GL.glScissor(left, view.size[1] - bottom, max(right - left, 0), max(bottom - top, 0))
        GL.glBindVertexArray(self._vertices)
        with drawing(GL.GL_SCISSOR_TEST, GL.GL_DEPTH_TEST, nearer=GL.GL_ALWAYS):
            GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)

    def _drop_levels(self) -> None:
        for name in self._levels.values():
            GL.glDeleteTextures(1, [name])
        self._levels = {}

    def close(self) -> None:
        self._drop_levels()
        GL.glDeleteTextures(1, [self._table_texture])
        GL.glDeleteVertexArrays(1, [self._vertices])
        close_all(*self._programs.values())


def bounds(state: VolumeState, view: CameraView) -> tuple[int, int, int, int]:
    """The left, top, right and bottom of the pixels that the volume may reach."""
    cube = framing.corners(np.array([[0, 0, 0], [1, 1, 1.0]])) - state.to_texture[:, 3]
    pixels = view.project(np.linalg.solve(state.to_texture[:, :3], cube.T).T)[:, :2]
    if np.isnan(pixels).any():
        return 0, 0, *view.size
    low, high = np.floor(pixels.min(axis=0)).clip(0, view.size), np.ceil(pixels.max(axis=0)).clip(0, view.size)
    return int(low[0]), int(low[1]), int(high[0]), int(high[1])
