"""The GPU canvases. Drivers cap a buffer's size, so those with 16 bytes a pixel are cut into bands of rows."""

import itertools
from typing import Any

import numpy as np

from astralview.errors import DeviceFault
from astralview.kernels import interface
from astralview.kernels.gpu.device import Device, Memory
from astralview.kernels.gpu.pool import GpuPool
from astralview.kernels.interface import EMPTY, SEED, Discs, Image, Lighting, Starlight, Tone
from astralview.kernels.sources import STRIP
from astralview.support.threads import ranges
from astralview.support.types import Array

_MOST_ATOMICS = 1 << 32
"""In one launch, were every seed to grow to the largest disc. A slow card takes well under a second over them."""


def _bands(device: Device, canvas: interface.Canvas, rows: int, width: int) -> list[tuple[int, int]]:
    """The top and bottom of each."""
    haze_bytes = 16 * int(interface.haze_layout(canvas.width, canvas.height)[-1, 0])
    if max(haze_bytes, 4 * canvas.width * canvas.height) > device.most_buffer_bytes:
        raise DeviceFault(f"{canvas.width}x{canvas.height} is too large for this driver's buffers")
    return list(ranges(rows, max(1, device.page_bytes // (16 * width))))


def _strips(pixels: int) -> int:
    return -(-pixels // STRIP)


def view_parameters(canvas: interface.Canvas, projection: Array | None = None) -> dict[str, Any]:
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
        self._device, self._run = device, device.run
        self._bands = _bands(device, self, *self.shape)
        self._pixels = {top: (bottom - top) * self.shape[1] for top, bottom in self._bands}
        banded = itertools.product(("seeds", "places", "old_seeds", "old_places"), self._pixels)
        self._buffers = _Buffers(
            device,
            **{f"{name} {top}": 16 * self._pixels[top] for name, top in banded},
            **dict.fromkeys(
                ("keys", "colors", "closeness", "radii", "new_colors", "new_closeness"), 4 * width * height
            ),
            **dict.fromkeys(("leaves", "discs", "taps", "unused"), 16),
            winners=8 * self._pixels[0],
        )
        self._marks, self._has_places = device.buffer(0), False
        self._buffers["winners"].fill(EMPTY)
        self._buffers["keys"].fill(EMPTY)

    def clear(self) -> None:
        self._has_places = False
        for top in self._pixels:
            self._buffers[f"seeds {top}"].fill(EMPTY)

    def add(self, pool: GpuPool, projection: Array) -> None:
        for (points, draws, colors, span), (top, bottom) in itertools.product(pool.culled_pages(), self._bands):
            buffers = [points, draws, self._buffers["winners"]]
            if self._marks.size < (needed := 4 * self._device.group_size * span["draw_count"]):
                self._marks.close()
                self._marks = self._device.buffer(2 * needed)
            parameters = span | view_parameters(self, projection) | {"top": top, "bottom": bottom}
            for flags in ((), ("SECOND_PASS",)):
                self._run("nearest_raster", span["draw_count"], [*buffers, self._marks], *flags, **parameters)
            kept = self._buffers.of(f"seeds {top}", f"places {top}" if self._has_places else "unused")
            parameters = span | {"pixels": self._pixels[top], "has_places": self._has_places}
            self._run("nearest_keep", _strips(self._pixels[top]), [*buffers, colors, *kept], **parameters)

    def reproject(self, projection: Array, leaves: Array) -> None:
        buffers, is_wanted = self._buffers, self._has_places and leaves.any()
        if is_wanted:
            for name, top in itertools.product(("seeds", "places"), self._pixels):
                buffers.swap(f"{name} {top}", f"old_{name} {top}")
        self.clear()
        self._has_places = True
        if is_wanted:
            buffers["leaves"].replace(leaves)
            for top, bottom in self._bands:
                parameters = view_parameters(self, projection) | {"top": top, "bottom": bottom}
                self._follow_seeds(parameters, [])
                self._follow_seeds(parameters, buffers.of(f"seeds {top}", f"places {top}"), "SECOND_PASS")
                buffers["winners"].fill(EMPTY)

    def _follow_seeds(self, parameters: dict[str, Any], outputs: list[Memory], *flags: str) -> None:
        """From every band of the last picture into one band."""
        for top, pixels in self._pixels.items():
            buffers = [*self._buffers.of(f"old_seeds {top}", f"old_places {top}", "leaves", "winners"), *outputs]
            self._run("nearest_reproject", _strips(pixels), buffers, *flags, old_pixels=pixels, **parameters)

    def _grow(self, parameters: dict[str, Any]) -> None:
        seeds_at_once = _MOST_ATOMICS // (2 * self.margin + 1) ** 2
        for top, pixels in self._pixels.items():
            buffers = self._buffers.of(f"seeds {top}", "discs", "keys")
            for start, stop in ranges(pixels, seeds_at_once):
                if top or start:
                    self._device.submit()
                self._run("nearest_grow", _strips(stop - start), buffers, top=top, start=start, stop=stop, **parameters)

    def resolve(self, discs: Discs, lighting: Lighting | None, background: int) -> Image:
        buffers = self._buffers
        parameters = view_parameters(self) | discs._asdict() | {"is_blended": bool(discs.blend_steps)}
        parameters |= dict(zip(("nearest", "farthest", "dropped"), discs.depth_keys, strict=True))
        buffers["discs"].replace(discs.leaves)
        buffers["keys"].fill(EMPTY)
        self._grow(parameters)
        planes = buffers.of("colors", "closeness", "radii" if discs.blend_steps else "unused")
        for top, bottom in self._bands:
            inputs = [*buffers.of(f"seeds {top}", "discs", "keys"), *planes]
            self._run(
                "nearest_resolve", self.height, inputs, background=background, top=top, bottom=bottom, **parameters
            )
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
        parts, width = [np.empty(0, SEED)], self.shape[1]
        for first, last in self._bands:
            start, stop = max(top, first) - first, min(bottom, last) - first
            if start < stop:
                parts.append(self._buffers[f"seeds {first}"].read(SEED, start * width, stop * width))
        return np.concatenate(parts).reshape(-1, width)

    def _keys(self, top: int, bottom: int) -> Array:
        return self._buffers["keys"].read(np.uint32, top * self.width, bottom * self.width).reshape(-1, self.width)

    def close(self) -> None:
        self._buffers.close()
        self._marks.close()


class GpuLightCanvas(interface.LightCanvas):
    def __init__(self, device: Device, width: int, height: int, margin: int) -> None:
        super().__init__(width, height, margin)
        self._bands = _bands(device, self, height, width)
        self._run, self._layout, self._has_haze = device.run, interface.haze_layout(width, height), False
        self._buffers = _Buffers(
            device,
            **dict.fromkeys(("sums", "haze"), 16 * int(self._layout[-1, 0])),
            **dict.fromkeys(("colors", "closeness"), 4 * width * height),
            **dict.fromkeys(("levels", "unused"), 16),
            **{f"light {top}": 16 * width * (bottom - top) for top, bottom in self._bands},
        )
        self._buffers["levels"].replace(self._layout.astype(np.int32))

    def clear(self) -> None:
        self._has_haze = False
        for top, _ in self._bands:
            self._buffers[f"light {top}"].fill(0)

    def add(self, pool: GpuPool, projection: Array, starlight: Starlight) -> None:
        parameters = view_parameters(self, projection) | starlight._asdict()
        for (points, draws, colors, span), (top, bottom) in itertools.product(pool.culled_pages(), self._bands):
            buffers = [points, draws, self._buffers[f"light {top}"], colors]
            self._run("light_raster", span["draw_count"], buffers, top=top, bottom=bottom, **span, **parameters)

    def add_cells(self, pool: GpuPool, projection: Array, starlight: Starlight, focal: float) -> None:
        parameters = view_parameters(self, projection) | starlight._asdict() | {"focal": focal}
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
        parameters = (
            view_parameters(self) | coarse | tone._asdict() | {"background": background, "has_depth": has_depth}
        )
        for top, bottom in self._bands:
            inputs = [*buffers.of(f"light {top}", "haze" if self._has_haze else "unused"), *image]
            self._run("light_resolve", bottom - top, inputs, top=top, bottom=bottom, **parameters)
        return image

    def sums(self) -> Array:
        bands = [self._buffers[f"light {top}"].read(np.uint32) for top, _ in self._bands]
        return np.concatenate(bands).reshape(self.height, self.width, 4)

    def close(self) -> None:
        self._buffers.close()
