"""The GPU pool and canvases. Drivers cap a buffer's size, so the pool is cut into pages."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from astralview.errors import GraphicsError
from astralview.kernels import interface
from astralview.kernels.gpu.device import Device, Memory, groups_for
from astralview.kernels.interface import BLOCK, DRAW, EMPTY, SEED, Discs, Image, Lighting, Starlight, Tone
from astralview.kernels.sources import GROUP_SIZE, STRIP
from astralview.support.threads import ranges
from astralview.support.types import Array

_MOST_STAGED = 2048
"""Blocks in one upload."""


class GpuPool(interface.Pool):
    def __init__(self, device: Device, blocks: int) -> None:
        self._device = device
        self._page_blocks = device.page_bytes // (16 * BLOCK)
        sizes = [(stop - start) * BLOCK for start, stop in ranges(blocks, self._page_blocks)]
        self._points = [device.buffer(16 * rows) for rows in sizes]
        self._colors = [device.buffer(4 * rows) for rows in sizes]
        self._draws, *self._staged = (device.buffer(0) for _ in range(4))
        self._page_starts = [0]

    def _place(self, pages: list[Memory], blocks: Array, arrays: list[Array], *flags: str) -> None:
        """One upload and one launch for each page, however scattered the blocks are."""
        homes, places = np.divmod(blocks, self._page_blocks)
        for page in np.flatnonzero(np.bincount(homes)).tolist():
            own = np.flatnonzero(homes == page)
            for start, stop in ranges(len(own), _MOST_STAGED):
                some = own[start:stop] if len(own) < len(blocks) else slice(start, stop)
                uploads = [places[some].astype(np.uint32), *(array[some] for array in arrays)]
                for buffer, upload in zip(self._staged, uploads, strict=False):
                    buffer.replace(upload)
                listed, values, *rest = self._staged[: len(uploads)]
                buffers, width = [values, listed, pages[page], *rest], arrays[0].shape[-1]
                self._device.run("place", stop - start, buffers, *flags, count=stop - start, width=width)

    def write_points(self, blocks: Array, positions: Array, zindex: Array) -> None:
        self._place(self._points, blocks, [positions, zindex])

    def write_colors(self, blocks: Array, colors: Array) -> None:
        self._place(self._colors, blocks, [colors], "COLORS")

    def choose(self, draws: Array) -> None:
        self._page_starts = [0, len(draws)]
        if len(self._points) > 1:
            pages = (draws["block"] // self._page_blocks).astype(np.uint16)  # so narrow, it is radix sorted
            draws = draws.take(pages.argsort(kind="stable"))
            self._page_starts = [0, *np.bincount(pages).cumsum().tolist()]
        self._draws.replace(draws)

    def cull(self, draws: Array) -> None:
        self.choose(draws)
        for points, draws_buffer, _, span in self.culled_pages():
            self._device.run("cull", groups_for(span["draw_count"]), [points, draws_buffer], **span)

    def culled_pages(self) -> Iterator[tuple[Memory, Memory, Memory, dict[str, Any]]]:
        """Points, draws, colours, and the parameters that say which draws are this page's."""
        for page, (start, stop) in enumerate(itertools.pairwise(self._page_starts)):
            if stop > start:
                span = {"first_draw": start, "draw_count": stop - start, "page_blocks": self._page_blocks}
                yield self._points[page], self._draws, self._colors[page], span

    def culled_rows(self) -> int:
        draws = self._draws.read(DRAW)
        return int((draws["stop"] - draws["first"]).sum())

    def close(self) -> None:
        for buffer in (*self._points, *self._colors, *self._staged, self._draws):
            buffer.close()


def _check_fits(device: Device, canvas: interface.Canvas) -> None:
    if 16 * canvas.shape[0] * canvas.shape[1] > device.most_buffer_bytes:
        raise GraphicsError(f"{canvas.width}x{canvas.height} is too large for this driver's buffers; use --backend cpu")


def _view(canvas: interface.Canvas, projection: Array | None = None) -> dict[str, Any]:
    rows = {} if projection is None else dict(zip(("row_u", "row_v", "row_w"), projection, strict=True))
    return {"width": canvas.width, "height": canvas.height, "margin": canvas.margin, **rows}


class _Buffers:
    """A canvas's buffers by name. Each is made on its first use, since a plain still needs few of them."""

    def __init__(self, device: Device, **sizes: int) -> None:
        self._device, self._sizes, self._made = device, sizes, dict[str, Memory]()

    def __getitem__(self, name: str) -> Memory:
        if name not in self._made:
            self._made[name] = self._device.buffer(self._sizes[name])
        return self._made[name]

    def of(self, *names: str) -> list[Memory]:
        return [self[name] for name in names]

    def swap(self, first: str, second: str) -> None:
        self._made[first], self._made[second] = self[second], self[first]

    def close(self) -> None:
        while self._made:
            self._made.popitem()[1].close()


class GpuNearestCanvas(interface.NearestCanvas):
    def __init__(self, device: Device, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        _check_fits(device, self)
        self._device, self._run, self._pixels = device, device.run, self.shape[0] * self.shape[1]
        self._buffers = _Buffers(
            device,
            **dict.fromkeys(("seeds", "places", "old_seeds", "old_places"), 16 * self._pixels),
            **dict.fromkeys(
                ("keys", "colors", "closeness", "radii", "new_colors", "new_closeness"), 4 * width * height
            ),
            **dict.fromkeys(("leaves", "discs", "taps", "unused"), 16),
            winners=8 * self._pixels,
        )
        self._marks, self._has_places = device.buffer(0), False
        self._buffers["winners"].fill(EMPTY)
        self._buffers["keys"].fill(EMPTY)

    def clear(self) -> None:
        self._has_places = False
        self._buffers["seeds"].fill(EMPTY)

    def add(self, pool: GpuPool, projection: Array) -> None:
        winners, *kept = self._buffers.of("winners", "seeds", "places" if self._has_places else "unused")
        for points, draws, colors, span in pool.culled_pages():
            buffers = [points, draws, winners]
            if self._marks.size < (needed := 4 * GROUP_SIZE * span["draw_count"]):
                self._marks.close()
                self._marks = self._device.buffer(2 * needed)
            for flags in ((), ("SECOND_PASS",)):
                parameters = span | _view(self, projection)
                self._run("nearest_raster", span["draw_count"], [*buffers, self._marks], *flags, **parameters)
            parameters = span | {"pixels": self._pixels, "has_places": self._has_places}
            self._run("nearest_keep", -(-self._pixels // STRIP), [*buffers, colors, *kept], **parameters)

    def reproject(self, projection: Array, leaves: Array) -> None:
        buffers, is_wanted = self._buffers, self._has_places and leaves.any()
        if is_wanted:
            buffers.swap("seeds", "old_seeds")
            buffers.swap("places", "old_places")
        buffers["seeds"].fill(EMPTY)
        self._has_places = True
        if is_wanted:
            buffers["leaves"].replace(leaves)
            groups, inputs = -(-self._pixels // STRIP), buffers.of("old_seeds", "old_places", "leaves", "winners")
            self._run("nearest_reproject", groups, inputs, **_view(self, projection))
            inputs += buffers.of("seeds", "places")
            self._run("nearest_reproject", groups, inputs, "SECOND_PASS", **_view(self, projection))
            buffers["winners"].fill(EMPTY)

    def resolve(self, discs: Discs, lighting: Lighting | None, background: int) -> Image:
        buffers, parameters = self._buffers, _view(self) | discs._asdict() | {"is_blended": bool(discs.blend_steps)}
        buffers["discs"].replace(discs.leaves)
        buffers["keys"].fill(EMPTY)
        self._run("nearest_grow", self.shape[0], buffers.of("seeds", "discs", "keys"), **parameters)
        planes = buffers.of("colors", "closeness", "radii" if discs.blend_steps else "unused")
        inputs = [*buffers.of("seeds", "discs", "keys"), *planes]
        self._run("nearest_resolve", self.height, inputs, background=background, **parameters)
        for step, is_across in itertools.product(discs.blend_steps, (0, 1)):
            planes = buffers.of("colors", "closeness", "radii", "new_colors", "new_closeness")
            own = {"across": step * is_across, "down": step * (1 - is_across), "per_step": 1 / step}
            self._run("nearest_blend", self.height, planes, thickness=discs.thickness, **parameters, **own)
            buffers.swap("colors", "new_colors")
            buffers.swap("closeness", "new_closeness")
        image = Image(*buffers.of("colors", "closeness"))
        if lighting:
            buffers["taps"].replace(lighting.occlusion_taps())
            factors = dict(zip(("steepness", "occlusion", "gap"), lighting.factors, strict=True))
            parameters |= factors | {"reach": lighting.reach}
            self._run("nearest_shade", self.height, [*image, *buffers.of("taps", "new_colors")], **parameters)
            self._run("nearest_smooth", self.height, buffers.of("new_colors", "closeness", "colors"), **parameters)
        return image

    def seeds(self, top: int, bottom: int) -> Array:
        found = self._buffers["seeds"].read(SEED, top * self.shape[1], bottom * self.shape[1])
        return found.reshape(-1, self.shape[1])

    def _keys(self, top: int, bottom: int) -> Array:
        return self._buffers["keys"].read(np.uint32, top * self.width, bottom * self.width).reshape(-1, self.width)

    def close(self) -> None:
        self._buffers.close()
        self._marks.close()


class GpuLightCanvas(interface.LightCanvas):
    def __init__(self, device: Device, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        _check_fits(device, self)
        self._run, self._layout, self._has_haze = device.run, interface.haze_layout(width, height), False
        self._buffers = _Buffers(
            device,
            **dict.fromkeys(("sums", "haze"), 16 * int(self._layout[-1, 0])),
            **dict.fromkeys(("colors", "closeness"), 4 * width * height),
            **dict.fromkeys(("levels", "unused"), 16),
            light=16 * width * height,
        )
        self._buffers["levels"].replace(self._layout.astype(np.int32))

    def clear(self) -> None:
        self._has_haze = False
        self._buffers["light"].fill(0)

    def add(self, pool: GpuPool, projection: Array, starlight: Starlight) -> None:
        parameters, light = _view(self, projection) | starlight._asdict(), self._buffers["light"]
        for points, draws, colors, span in pool.culled_pages():
            self._run("light_raster", span["draw_count"], [points, draws, light, colors], **span, **parameters)

    def add_cells(self, pool: GpuPool, projection: Array, starlight: Starlight, focal: float) -> None:
        parameters = _view(self, projection) | starlight._asdict() | {"focal": focal}
        sums, levels = self._buffers.of("sums", "levels")
        if not self._has_haze:
            sums.fill(0)
        self._has_haze = True
        for points, draws, colors, span in pool.culled_pages():
            self._run("light_cells", span["draw_count"], [points, draws, sums, colors, levels], **span, **parameters)

    def resolve(self, tone: Tone, background: int, has_depth: bool) -> Image:
        buffers, coarse = self._buffers, {"coarse_first": 0, "coarse_width": 0}
        for level in reversed(range(len(self._layout) - 1 if self._has_haze else 0)):
            first, width, height = self._layout[level].tolist()
            own = {"first": first, "width": width, "height": height, "per_pixel": 0.25 ** (level + 1)}
            self._run("light_haze", height, buffers.of("sums", "haze"), **own, **coarse)
            coarse = {"coarse_first": first, "coarse_width": width}
        image = Image(*buffers.of("colors", "closeness"))
        inputs = [*buffers.of("light", "haze" if self._has_haze else "unused"), *image]
        parameters = _view(self) | coarse | tone._asdict()
        self._run("light_resolve", self.height, inputs, background=background, has_depth=has_depth, **parameters)
        return image

    def sums(self) -> Array:
        return self._buffers["light"].read(np.uint32).reshape(self.height, self.width, 4)

    def close(self) -> None:
        self._buffers.close()
