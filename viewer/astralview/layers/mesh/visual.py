"""Draws meshes, with OpenGL on every back end."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from OpenGL import GL

from astralview.data import columns
from astralview.kernels.gl.objects import Program
from astralview.kernels.interface import Kernels
from astralview.layers.mesh.model import Model
from astralview.layers.mesh.state import MeshState
from astralview.render.frame import FrameState
from astralview.render.meshes import StaticMesh, Texture, close_all, drawing
from astralview.render.options import RenderOptions
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.overlay.captions import Caption, row_captions
from astralview.render.raster.eye import Eye
from astralview.render.raster.visual import Detail, RasterVisual
from astralview.render.screen import program_of
from astralview.render.visual import Pick
from astralview.scene import clipping
from astralview.scene.coloring import RampColoring
from astralview.support.text import short_count
from astralview.support.threads import ranges
from astralview.support.types import Array

_VERTEX = np.dtype([("point", "f4", 3), ("normal", "u4"), ("paint", "u4"), ("spot", "f4", 2)])
_FINEST_MOVING = 1.0
"""Pixels across the cells that merge, when there is time for everything."""
_TRIANGLES_PER_COST = 4
_VERTICES_AT_ONCE = 1 << 17


class Choice(NamedTuple):
    levels: Array
    """For each chunk."""
    triangles: int


def _paint(state: MeshState, model: Model) -> tuple[Array, Array | None]:
    """Each vertex's colour, and its place on a picture if it has one.

    A scalar is looked up in its ramp for each pixel, since mixing two colours may give one that is not in it.
    """
    coloring, by_face = state.coloring, model.faces is not None
    rows = model.faces if by_face else model.rows
    colors = (coloring.colors(state.face_table) if by_face else state.vertex_colors())[rows]
    if state.is_textured:
        assert state.faces.uv is not None
        return colors, state.faces.uv[model.rows]
    if by_face or not isinstance(coloring, RampColoring):
        return colors, None
    shares = coloring.shares_of(state.columns_of(coloring.columns)).astype(np.float32)[rows]
    return colors, np.column_stack([np.nan_to_num(shares).clip(-50, 50), np.isnan(shares).astype(np.float32)])


class MeshVisual(RasterVisual[MeshState, Choice]):
    needs_opengl = True

    def __init__(self, overlay: OverlayCanvas, kernels: Kernels, options: RenderOptions) -> None:
        super().__init__(overlay, kernels, options)
        self._model: Model
        self._model_key: object = None
        self._paint_key: object = None
        self._meshes: dict[int, StaticMesh] = {}
        self._painted: set[int] = set()
        """The levels whose vertices on the device have the present colours."""
        self._textures: list[Texture] = []
        self._programs: dict[tuple[int, ...], Program] = {}
        self._state: MeshState

    def _drop(self) -> None:
        close_all(*self._meshes.values(), *self._textures)
        self._meshes, self._textures, self._paint_key = {}, [], None

    def _take(self, state: MeshState) -> None:
        """Clipping is done in the shader, so a box that is dragged needs nothing made again."""
        settings, self._state = state.settings, state
        shape = state.faces, state.step, state.is_textured, state.is_colored_by_face, settings.shading == "auto"
        filters = (
            state.rows_key if state.is_globe or state.is_highlight else (settings.where, settings.derive, settings.hide)
        )
        if (key := (state.cloud, shape, filters)) != self._model_key:
            self._drop()
            self._model, self._model_key = Model(state), key
        if (paint_key := (state.colors_key, settings.derive)) != self._paint_key:
            close_all(*self._textures)
            self._textures, self._painted = [], set()
            self._paint, self._paint_key = _paint(state, self._model), paint_key
            self._textures = [Texture() for _ in self._model.images]
            for texture, image in zip(self._textures, self._model.images, strict=True):
                if image is not None:
                    texture.set(image[::-1], mipmaps=12, repeats=True)
            if isinstance(state.coloring, RampColoring):
                self._textures[0].set(state.coloring.ramp.view(np.uint8).reshape(1, -1, 4))

    def _mesh(self, at: int) -> StaticMesh:
        level, (colors, spots) = self._model.levels[at], self._paint
        if at not in self._meshes:
            self._meshes[at] = StaticMesh(_VERTEX, len(level.normals), level.triangles)
            if at:  # picking needs the finest triangles, but the others are needed only on the device
                self._model.levels[at] = level._replace(triangles=level.triangles[:0].copy())
        for first, stop in ranges(len(level.normals), _VERTICES_AT_ONCE) if at not in self._painted else ():
            some = slice(first, stop)
            places, sources = (
                some if isinstance(each, slice) else each[some] for each in (level.places, level.sources)
            )
            records = np.zeros(stop - first, _VERTEX)
            records["point"], records["normal"] = self._model.points[places], level.normals[some]
            records["paint"], records["spot"] = colors[sources], 0 if spots is None else spots[sources]
            self._meshes[at].write_vertices(first, records)
        self._painted.add(at)
        return self._meshes[at]

    def preload(self, state: MeshState) -> None:
        self._take(state)
        self._model.simplify()

    def _choice(self, frame: FrameState[MeshState], pixels: float) -> Choice:
        chosen = self._model.choose(frame.view, pixels)
        counts = (np.diff(level.starts)[:, chosen == at].sum() for at, level in enumerate(self._model.levels))
        return Choice(chosen, int(sum(counts)))

    def _build(self, frame: FrameState[MeshState], detail: Detail) -> Choice:
        self._take(frame.state)
        if not detail.is_moving:
            return self._choice(frame, 0)
        self._model.simplify()
        return self._choice(frame, _FINEST_MOVING * detail.enlargement**1.5 * (detail.enlargement > 1))

    def _cost(self, geometry: Choice) -> int:
        return geometry.triangles // _TRIANGLES_PER_COST

    def _needs_depth(self, frame: FrameState) -> bool:
        return True

    def _rasterise(self, frame: FrameState[MeshState], geometry: Choice, eye: Eye, lot: int) -> Iterator[None]:
        state, model, camera = frame.state, self._model, frame.view.camera
        planes = np.zeros((0, 4)) if state.is_globe else clipping.planes(state.placement, state.settings)
        normals = planes[:, :3] / state.placement.stretch
        planes = np.column_stack([normals * model.unit, planes[:, 3] + normals @ model.origin]).astype(np.float32)
        uniforms = eye.uniforms | {
            "place": (*eye.relative(model.origin), model.unit / camera.distance),
            "viewer": eye.relative(frame.view.leader.camera.eye),
            "lamp": _lamp(frame),
        }
        constants = {
            "IS_LIT": not frame.is_plain,
            "IS_FLAT": state.settings.shading == "flat" and not state.settings.wireframe,
            "PLANES": len(planes),
        }
        left = lot * _TRIANGLES_PER_COST
        for material, image in enumerate(model.images):
            is_ramp = self._paint[1] is not None and not state.is_textured
            own = constants | {"IS_TEXTURED": image is not None, "IS_RAMP": is_ramp}
            own["HAS_HOLES"] = image is not None and bool(image[::8, ::8, 3].min() < 128)
            for level in np.unique(geometry.levels[geometry.levels >= 0]).tolist():
                firsts, counts = model.runs(level, material, geometry.levels)
                while len(counts):
                    if left <= 0:
                        yield
                        left = lot * _TRIANGLES_PER_COST
                    some = max(1, int(np.searchsorted(counts.cumsum(), left)))
                    self._backend.bind()
                    self._textures[material].bind()
                    self._draw_runs(self._mesh(level), own, uniforms, planes, firsts[:some], counts[:some])
                    left, firsts, counts = left - int(counts[:some].sum()), firsts[some:], counts[some:]

    def _draw_runs(
        self, mesh: StaticMesh, constants: dict[str, int], uniforms: dict, planes: Array, firsts: Array, counts: Array
    ) -> None:
        if (key := tuple(constants.values())) not in self._programs:
            self._programs[key] = program_of(
                "mesh.vert", "mesh.frag", **{name: int(each) for name, each in constants.items()}
            )
        (program := self._programs[key]).use(uniforms)
        if len(planes):
            GL.glUniform4fv(GL.glGetUniformLocation(program.name, "planes"), len(planes), planes)
        GL.glPolygonMode(GL.GL_FRONT_AND_BACK, GL.GL_LINE if self._state.settings.wireframe else GL.GL_FILL)
        with drawing(GL.GL_DEPTH_TEST, *(GL.GL_CLIP_DISTANCE0 + at for at in range(len(planes)))):
            mesh.draw_runs(firsts, counts)
        GL.glPolygonMode(GL.GL_FRONT_AND_BACK, GL.GL_FILL)

    @property
    def drawn(self) -> int:
        return self.geometry.triangles if self.frame else 0

    def tally(self) -> str:
        return f"{short_count(self.drawn)} triangles"

    def captions(self, frame: FrameState[MeshState]) -> list[Caption]:
        count = f"{short_count(len(frame.state.faces.triangles))} triangles"
        return row_captions(frame.state, [count, *frame.state.remarks], "vertices")

    def draw_legend(self, frame: FrameState[MeshState]) -> None:
        self._draw_legend(frame.state.coloring)

    def _describe(self, vertex: int) -> dict[str, str]:
        facts = self._state.describe_row(int(self._model.rows[vertex]))
        if self._model.faces is None:
            return facts
        return facts | columns.row_as_text(self._state.face_table, int(self._model.faces[vertex]))

    def pick(self, u: float, v: float) -> Pick | None:
        if (point := self._point_at(u, v)) is None:
            return None
        vertex = self._model.vertex_at(point)
        return Pick(point, partial(self._describe, vertex), row=int(self._model.rows[vertex]))

    def close(self) -> None:
        self._drop()
        close_all(*self._programs.values())
        super().close()


def _lamp(frame: FrameState) -> Array:
    """Above and to the left of the viewer, and nearer to them than other kinds' light, so that no face is black."""
    direction = np.array([-0.42, 0.52, -0.74]) @ frame.view.leader.camera.axes
    return np.asarray(direction / np.linalg.norm(direction))
