"""The spring step on the CPU. Each loop runs along a tile's rows, and so on vectors."""

import math
from functools import partial

import numpy as np

from astralview.kernels import interface
from astralview.kernels.interface import TILE, Step
from astralview.support.jit import inlined, loose_jit
from astralview.support.threads import parallel_map, shares
from astralview.support.types import Array

f32, u64 = np.float32, np.uint64
NO_VALUE, TOUCHING, ZERO, ONE = f32(interface.NO_VALUE), f32(interface.TOUCHING), f32(0), f32(1)
_LEAST_WORK = 2_000_000
"""Less is not worth another thread."""


@inlined
def _partner(tile: int, turn: int, seed: int, anchors: int) -> int:
    bits = tile * 0x9E3779B9 + turn * 0x85EBCA6B + seed * 0xC2B2AE35 & 0xFFFFFFFF
    bits = (bits ^ bits >> 16) * 0x7FEB352D & 0xFFFFFFFF
    bits = (bits ^ bits >> 15) * 0x846CA68B & 0xFFFFFFFF
    return (bits ^ bits >> 16) % anchors


@loose_jit
def _step(
    values: Array,
    positions: Array,
    latched: Array,
    caps: Array,
    plain: int,
    anchors: int,
    partners: int,
    rate: float,
    seed: int,
    first: int,
    stop: int,
) -> None:
    """The first `plain` columns, a multiple of 4, have no cap and no missing value."""
    columns, work = len(caps), np.empty(5 * TILE, f32)
    for tile in range(first, stop):
        own, at = values[tile].reshape(-1), positions[tile].reshape(-1)
        work[2 * TILE :] = 0
        for turn in range(partners or anchors):
            home, lane = divmod(_partner(tile, turn, seed, anchors) if partners else turn, TILE)
            for row in range(TILE):
                work[row], work[TILE + row] = ZERO, f32(plain)
            for column in range(0, plain, 4):
                a, b, base = values[home, column, lane], values[home, column + 1, lane], u64(column * TILE)
                c, d = values[home, column + 2, lane], values[home, column + 3, lane]
                for row in range(TILE):
                    one, two = own[base + u64(row)] - a, own[base + u64(row + TILE)] - b
                    three, four = own[base + u64(row + 2 * TILE)] - c, own[base + u64(row + 3 * TILE)] - d
                    work[row] += one * one + two * two + three * three + four * four
            for column in range(plain, columns):
                other, cap, base = values[home, column, lane], caps[column], u64(column * TILE)
                if other < NO_VALUE:
                    for row in range(TILE):
                        value = own[base + u64(row)]
                        square = (value - other) * (value - other)
                        work[row] += (square if square < cap else cap) if value < NO_VALUE else ZERO
                        work[TILE + row] += ONE if value < NO_VALUE else ZERO
            x, y, z = latched[home, 0, lane], latched[home, 1, lane], latched[home, 2, lane]
            for row in range(TILE):
                dx, dy, dz, known = at[row] - x, at[TILE + row] - y, at[2 * TILE + row] - z, work[TILE + row]
                stretch = np.sqrt(work[row] * f32(columns) / (known * (dx * dx + dy * dy + dz * dz + TOUCHING))) - ONE
                stretch = stretch if known > ZERO else ZERO
                work[2 * TILE + row] += stretch * dx
                work[3 * TILE + row] += stretch * dy
                work[4 * TILE + row] += stretch * dz
        for row in range(3 * TILE):
            at[row] += f32(rate / (partners or anchors)) * work[2 * TILE + row]


class CpuSprings(interface.SpringSystem):
    def __init__(self, rows: int, caps: Array, anchors: int) -> None:
        super().__init__(rows, caps, anchors)
        self._values, self._positions = (np.empty((self.tiles, words, TILE), f32) for words in (len(caps), 3))
        self._plain = int(np.append(caps < NO_VALUE, True).argmax())

    def _write(self, first: int, values: Array, positions: Array) -> None:
        self._values[first : first + len(values)], self._positions[first : first + len(values)] = values, positions
        if values.max() >= NO_VALUE:
            self._plain = min(self._plain, int((values.max(axis=(0, 2)) >= NO_VALUE).argmax()))

    def latch(self) -> None:
        self._latched = self._positions[: math.ceil(self.anchors / TILE)].copy()

    def step(self, first: int, stop: int, step: Step) -> None:
        arrays = self._values, self._positions, self._latched, self.caps
        run = partial(_step, *arrays, self._plain // 4 * 4, self.anchors, step.partners, float(step.rate), step.seed)
        least = 1 + _LEAST_WORK // (TILE * (len(self.caps) + 20) * (step.partners or self.anchors))
        parallel_map(lambda some: run(first + some[0], first + some[1]), shares(stop - first, at_least=least))

    def _read(self, first: int, stop: int) -> Array:
        return self._positions[first:stop]

    def close(self) -> None:
        del self._values, self._positions
