"""The built-in demo: a made-up spiral galaxy. Distances are kiloparsecs."""

import numpy as np
import pyarrow as pa

from astralview.data.columns import from_numpy
from astralview.data.source import MemorySource
from astralview.support.threads import parallel_map
from astralview.support.types import Array

f32 = np.float32
Random = np.random.Generator
Stars = tuple[Array, Array, Array]
"""(3, n) positions, (3, n) linear colours and (n,) luminosities."""

_WINDING = 1 / np.tan(np.radians(17.5))
_GOLD, _CREAM, _BLUE, _PINK, _EMBER = np.array(
    [[1, 0.62, 0.30], [1, 0.86, 0.70], [0.26, 0.48, 1], [1, 0.16, 0.36], [1, 0.42, 0.16]], f32
)[:, :, None]
_REDDENING = np.array([[0.0], [0.28], [0.6]], f32)


def _normal(random: Random, *shape: int) -> Array:
    return random.standard_normal(shape, f32)


def _arm_angle(radius: Array) -> Array:
    return np.asarray(_WINDING * np.log(radius / 2.4 + 0.35) + 0.07 * np.sin(1.3 * radius), f32)


def _polar(radius: Array, angle: Array, height: Array) -> Array:
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), height]).astype(f32)


def _mixed(first: Array, second: Array, share: Array) -> Array:
    return first + (second - first) * share.clip(0, 1).astype(f32)


def _along_arms(random: Random, count: int, width: float, shift: float = 0.0) -> Array:
    """Two main arms, and two fainter ones that branch from them farther out."""
    radius = 1.6 + 15 * random.beta(1.35, 2.3, count).astype(f32)
    is_minor = random.random(count) < 0.36 * ((radius - 4) / 4).clip(0, 1)
    angle = _arm_angle(radius) + np.pi * random.integers(0, 2, count) + shift
    angle += is_minor * (1.9 * np.tanh((radius - 3.5) / 4.5))
    spread = width * (0.5 + radius / 9) * np.array([[1], [1], [0.25]], f32)
    return _polar(radius, angle, 0 * radius) + spread * _normal(random, 3, count)


def _clumped(random: Random, centres: Array, count: int, size: float) -> Array:
    weights = random.lognormal(0, 1.0, centres.shape[1:])
    members = random.multinomial(count, weights / weights.sum())
    sizes = np.repeat(size * weights**0.4, members) * np.exp(0.5 * _normal(random, count))
    return (np.repeat(centres, members, axis=1) + sizes * _normal(random, 3, count) * [[1], [1], [0.5]]).astype(f32)


def _luminosities(random: Random, count: int, typical: float, scatter: float) -> Array:
    return typical * np.exp(scatter * random.standard_exponential(count, f32) - scatter)


def _bulge(random: Random, count: int) -> Stars:
    reach = 0.55 * np.exp(0.72 * _normal(random, count)).clip(0, 4.5)
    positions = _normal(random, 3, count) * reach * np.array([[1.15], [0.8], [0.55]], f32)
    return (
        positions,
        _mixed(_CREAM, _GOLD, reach + 0.3 * _normal(random, count)),
        _luminosities(random, count, 1.2, 0.6),
    )


def _disc(random: Random, count: int) -> Stars:
    radius = random.gamma(2.1, 2.7, count).astype(f32)
    radius[radius > 17 + 2 * _normal(random, count)] *= 0.4
    phase = random.uniform(0, 2 * np.pi, count).astype(f32)
    phase -= 0.24 * np.sin(2 * phase) * (radius / 3).clip(0, 1)  # stars linger in the arms
    positions = _polar(radius, phase + _arm_angle(radius), (0.13 + 0.012 * radius) * _normal(random, count))
    warm = _mixed(_GOLD, _CREAM, radius / 4.5)
    colors = _mixed(warm, _BLUE, (radius - 4) / 14 + 0.12 * _normal(random, count))
    return positions, colors, _luminosities(random, count, 0.8, 0.65)


def _arms(random: Random, count: int) -> Stars:
    clouds = _clumped(random, _along_arms(random, 1 + count // 220, 0.46), count // 2, 0.16)
    positions = np.concatenate([_along_arms(random, count - count // 2, 0.5), clouds], axis=1)
    share = np.hypot(*positions[:2]) / 6 - 0.15 + 0.15 * _normal(random, count)
    return positions, _mixed(_CREAM, _BLUE, share), _luminosities(random, count, 1.4, 0.95)


def _young_clusters(random: Random, count: int) -> Stars:
    positions = _clumped(random, _along_arms(random, 1 + count // 90, 0.3, -0.05), count, 0.04)
    return positions, _mixed(_BLUE, _CREAM, 0.35 * random.random(count)), _luminosities(random, count, 3.0, 1.1)


def _nebulae(random: Random, count: int) -> Stars:
    regions = _clumped(random, _along_arms(random, 1 + count // 700, 0.2, 0.06), 1 + count // 180, 0.16)
    positions = _clumped(random, regions, count, 0.035)
    return positions, _mixed(_PINK, _CREAM, 0.15 * random.random(count)), _luminosities(random, count, 2.6, 0.4)


def _globulars(random: Random, count: int) -> Stars:
    centres = _normal(random, 3, 45) * 4.5
    members = centres[:, (45 * random.random(count) ** 1.7).astype(int)]
    positions = members + 0.035 * np.exp(0.8 * _normal(random, count)) * _normal(random, 3, count)
    return positions, _mixed(_CREAM, _GOLD, random.random(count)), _luminosities(random, count, 0.6, 0.6)


def _halo(random: Random, count: int) -> Stars:
    kind = random.random(count)
    colors = np.where(kind < 0.6, _mixed(_EMBER, _CREAM, kind / 0.45), _mixed(_CREAM, _BLUE, (kind - 0.6) / 0.4))
    return 15 * _normal(random, 3, count), colors, _luminosities(random, count, 2.5, 1.35)


_POPULATIONS = {
    "bulge": (_bulge, 0.17),
    "disc": (_disc, 0.43),
    "arm": (_arms, 0.335),
    "young cluster": (_young_clusters, 0.022),
    "nebula": (_nebulae, 0.03),
    "globular cluster": (_globulars, 0.007),
    "halo": (_halo, 0.006),
}
_DUST_CELLS, _DUST_REACH = 1024, 18.0


def _dust_cells(positions: Array) -> Array:
    x, y = ((positions[:2] / _DUST_REACH + 1) * (_DUST_CELLS / 2)).clip(0, _DUST_CELLS - 1).astype(np.intp)
    return np.asarray(y * _DUST_CELLS + x)


def _dust(random: Random) -> Array:
    """Optical depth over the plane: ragged lanes on the inner edges of the arms, with feathers across them."""
    knots = _along_arms(random, 2600, 0.13, 0.2)
    knots[:, :1100] = _along_arms(random, 1100, 0.9, 0.3) * random.uniform(0.45, 1, 1100)
    radius, angle = np.repeat([np.hypot(*knots[:2]), np.arctan2(knots[1], knots[0])], 400, axis=1)
    along = 0.3 * _normal(random, len(radius))
    tilt = np.repeat(random.uniform(0.15, 0.9, knots.shape[1]), 400)
    grains = _polar(radius + tilt * along, angle + along / radius, along) + 0.045 * _normal(random, 3, len(radius))
    depth = np.bincount(_dust_cells(grains), 1 / (1 + (radius / 9) ** 2), _DUST_CELLS**2)
    return (depth / 7).clip(0, 3.5).astype(f32)


def galaxy(stars: int = 4_000_000) -> MemorySource:
    """Light only adds up on screen, so dust is built in: it dims and reddens the stars that lie in it."""
    dust = _dust(np.random.default_rng(0))

    def populate(at: int) -> list[Array]:
        make, share = list(_POPULATIONS.values())[at]
        random = np.random.default_rng(at + 1)
        positions, colors, luminosities = make(random, round(share * stars))
        depth = dust[_dust_cells(positions)] * (np.abs(positions[2]) < 1.2)
        clear = np.flatnonzero(random.random(len(depth), f32) < np.exp(-0.55 * depth))
        colors, depth = colors[:, clear] * np.exp(-_REDDENING * depth[clear]), depth[clear]
        channels = (np.sqrt(colors / colors.max(axis=0)) * 255).astype(np.uint8)
        dimmed = (luminosities[clear] * np.exp(-0.5 * depth)).astype(f32)
        return [*positions[:, clear].astype(f32), *channels, dimmed, np.full(len(clear), at, np.int8)]

    *numbers, kinds = map(np.concatenate, zip(*parallel_map(populate, range(len(_POPULATIONS))), strict=True))
    ends = np.cumsum([0, *map(len, _POPULATIONS)], dtype=np.int64)
    names = pa.LargeStringArray.from_buffers(
        len(ends) - 1, pa.py_buffer(ends), pa.py_buffer("".join(_POPULATIONS).encode())
    )
    arrays = [*map(from_numpy, numbers), names.take(from_numpy(kinds))]
    fields = [
        pa.field(name, array.type, metadata={"unit": "kpc"} if len(name) == 1 else None)
        for name, array in zip(["x", "y", "z", "red", "green", "blue", "luminosity", "population"], arrays, strict=True)
    ]
    return MemorySource(pa.record_batch(arrays, schema=pa.schema(fields)), "Spiral galaxy (synthetic)")
