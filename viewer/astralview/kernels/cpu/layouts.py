"""The neighbour step and Chalmers' step."""

import math

import numpy as np

from astralview.kernels import interface, layouts
from astralview.kernels.interface import TILE
from astralview.kernels.layouts import EDGES, NeighbourStep
from astralview.support.jit import f32, inlined, loose_jit, u64
from astralview.support.threads import parallel_map, shares
from astralview.support.types import Array

NO_VALUE, SOFTENING, MOST_PULL, ONE = f32(interface.NO_VALUE), f32(layouts.SOFTENING), f32(layouts.MOST_PULL), f32(1)


@inlined
def drawn(row: int, turn: int, seed: int, count: int) -> int:
    """A number below `count` that depends on nothing else, so slices and threads do not change a result."""
    bits = row * 0x9E3779B9 + turn * 0x85EBCA6B + seed * 0xC2B2AE35 & 0xFFFFFFFF
    bits = (bits ^ bits >> 16) * 0x7FEB352D & 0xFFFFFFFF
    bits = (bits ^ bits >> 15) * 0x846CA68B & 0xFFFFFFFF
    return (bits ^ bits >> 16) * count >> 32


@inlined
def distance(these: Array, one: int, those: Array, other: int, caps: Array) -> float:
    """As `SpringSystem` describes it, but −1 if it is unknown."""
    square = known = f32(0)
    for column in range(len(caps)):
        a, b = these[u64(one), column], those[u64(other), column]
        is_known, difference = (a < NO_VALUE) & (b < NO_VALUE), (a - b) * (a - b)
        square += (difference if difference < caps[column] else caps[column]) if is_known else f32(0)
        known += f32(1) if is_known else f32(0)
    return math.sqrt(square * len(caps) / known) if known else -1.0


@loose_jit
def _neighbour_step(edges: Array, before: Array, after: Array, first: int, stop: int, step: NeighbourStep) -> None:
    """A tile's rows and their partners are copied side by side, so that the arithmetic becomes vector code."""
    rows, pull, push = len(before), f32(step.pull), f32(step.push)
    own, theirs = np.zeros((4, TILE), np.float32), np.zeros((4, TILE), np.float32)
    for tile in range(first, stop):
        start = tile * TILE
        count = min(TILE, rows - start)
        for lane in range(count):
            for axis in range(4):
                own[axis, lane] = before[u64(start + lane), axis]
        for turn in range(step.pulls * (step.pushes + 1)):
            is_pull = turn % (step.pushes + 1) == 0
            choice = drawn(tile, turn, step.seed, EDGES if is_pull else rows)
            if is_pull or choice + count > rows or choice == start:
                for lane in range(count):
                    other = np.int64(edges[u64(start + lane), u64(choice)]) if is_pull else (choice + lane) % rows
                    for axis in range(3):
                        theirs[axis, lane] = own[axis, lane] if other == start + lane else before[u64(other), axis]
            else:
                run = before[choice : choice + count]
                for lane in range(count):
                    theirs[0, lane], theirs[1, lane], theirs[2, lane] = run[lane, 0], run[lane, 1], run[lane, 2]
            for lane in range(TILE):
                dx, dy, dz = (
                    own[0, lane] - theirs[0, lane],
                    own[1, lane] - theirs[1, lane],
                    own[2, lane] - theirs[2, lane],
                )
                square = dx * dx + dy * dy + dz * dz
                nearness = own[3, lane] / (ONE + square)
                pulled = pull * nearness if pull * nearness < MOST_PULL else MOST_PULL
                move = -pulled if is_pull else push * nearness / (SOFTENING + square)
                own[0, lane] += move * dx
                own[1, lane] += move * dy
                own[2, lane] += move * dz
        for lane in range(count):
            for axis in range(4):
                after[u64(start + lane), axis] = own[axis, lane]


class CpuNeighbours(layouts.NeighbourSystem):
    def __init__(self, edges: Array, positions: Array) -> None:
        self._edges, self._before, self._after = edges, positions.copy(), np.empty_like(positions)

    def step(self, first: int, stop: int, step: NeighbourStep) -> None:
        given = self._edges, self._before, self._after
        parts = shares(stop - first, at_least=2048 // TILE)
        parallel_map(lambda part: _neighbour_step(*given, first + part[0], first + part[1], step), parts)

    def finish_step(self) -> None:
        self._before, self._after = self._after, self._before

    def read(self, stop: int) -> Array:
        return self._before[:stop].copy()

    def close(self) -> None:
        """There is nothing to free."""


@loose_jit
def _chalmers_forces(
    values: Array,
    caps: Array,
    positions: Array,
    neighbours: Array,
    gaps: Array,
    randoms: int,
    seed: int,
    first: int,
    stop: int,
    forces: Array,
) -> None:
    """Update each row's neighbour set, and fill in its mean force. The fourth and fifth columns sum its stress."""
    kept = neighbours.shape[1]
    for row in range(first, stop):
        x = y = z = wrong = total = 0.0
        for turn in range(randoms + kept):
            if turn < randoms:
                other = drawn(row, turn, seed, len(values))
                gap, farthest, is_new = distance(values, row, values, other, caps), 0, other != row
                for at in range(kept):
                    is_new &= neighbours[row, at] != other
                    farthest = at if gaps[row, at] > gaps[row, farthest] else farthest
                if is_new and 0 <= gap < gaps[row, farthest]:
                    neighbours[row, farthest], gaps[row, farthest], is_new = other, gap, False
                if not is_new or gap < 0:
                    continue
            else:
                other, gap = neighbours[row, turn - randoms], gaps[row, turn - randoms]
                if other < 0:
                    continue
            dx, dy = positions[row, 0] - positions[other, 0], positions[row, 1] - positions[other, 1]
            dz = positions[row, 2] - positions[other, 2]
            length = math.sqrt(dx * dx + dy * dy + dz * dz + interface.TOUCHING)
            x, y, z = x + (gap / length - 1) * dx, y + (gap / length - 1) * dy, z + (gap / length - 1) * dz
            wrong, total = wrong + (gap - length) ** 2, total + gap * gap
        forces[row, 0] = x / (randoms + kept)
        forces[row, 1] = y / (randoms + kept)
        forces[row, 2] = z / (randoms + kept)
        forces[row, 3], forces[row, 4] = wrong, total


class CpuChalmers(layouts.ChalmersSystem):
    def __init__(self, values: Array, caps: Array, kept: int) -> None:
        self._values, self._caps, self._forces = values, caps, np.zeros((len(values), 5), np.float32)
        self._sets = np.full((len(values), kept), -1), np.full((len(values), kept), np.inf)

    def place(self, positions: Array) -> None:
        self._positions = positions

    def feel(self, first: int, stop: int, randoms: int, seed: int) -> None:
        given = self._values, self._caps, self._positions, *self._sets, randoms, seed
        parts = shares(stop - first, at_least=1000)
        parallel_map(lambda part: _chalmers_forces(*given, first + part[0], first + part[1], self._forces), parts)

    def forces(self) -> Array:
        return self._forces

    def close(self) -> None:
        """There is nothing to free."""
