"""Cutting lines and triangles at planes, and into shorter pieces. Points are in the units of the columns."""

from typing import NamedTuple

import numpy as np

from astralview.support.types import Array

_MOST_TRIANGLES = 2_000_000


class Strands(NamedTuple):
    points: Array
    """(vertices, 3)."""
    rows: Array
    """The row that each vertex is, or is nearest to."""
    is_joined: Array
    """To the next."""

    def with_points(self, segments: Array, shares: Array, places: Array | None = None) -> "Strands":
        """Further vertices, at these ascending shares of these ascending segments."""
        if places is None:
            places = self.points[segments] + shares[:, None] * (self.points[segments + 1] - self.points[segments])
        return Strands(
            np.insert(self.points, segments + 1, places, axis=0),
            np.insert(self.rows, segments + 1, self.rows[segments + (shares > 0.5)]),
            np.insert(self.is_joined, segments + 1, True),
        )

    def inside(self, plane: Array) -> "Strands":
        """What is left where a point times the plane's first three, plus its last, is not negative."""
        heights = self.points @ plane[:3] + plane[3]
        crossing = np.flatnonzero(self.is_joined[:-1] & (heights[:-1] * heights[1:] < 0))
        cut = self.with_points(crossing, heights[crossing] / (heights[crossing] - heights[crossing + 1]))
        is_inside = np.insert(heights, crossing + 1, 0) >= 0
        return cut._replace(is_joined=cut.is_joined & is_inside & np.roll(is_inside, -1))

    def divided(self, longest: float) -> "Strands":
        """So that no segment spans more than this in x or y."""
        spans = np.abs(np.diff(self.points[:, :2], axis=0)).max(axis=1, initial=0)
        long = np.flatnonzero(self.is_joined[:-1] & (spans > longest))
        added = np.minimum(spans[long] // longest, 2000).astype(np.int64)
        nth = np.arange(added.sum()) - np.repeat(added.cumsum() - added, added) + 1
        return self.with_points(np.repeat(long, added), nth / np.repeat(added + 1, added)) if len(long) else self

    def wrapped(self, west: float, jumps: Array) -> "Strands":
        """These segments go the short way round the world, out at one edge of the map and in at the other."""
        start, stop = self.points[jumps], self.points[jumps + 1]
        turn = 360 * np.round((start[:, 0] - stop[:, 0]) / 360)
        stop = stop + np.outer(turn, [1, 0, 0])
        edge, across = np.where(turn > 0, west + 360, west), stop[:, 0] - start[:, 0]
        shares = ((edge - start[:, 0]) / np.where(across, across, 1)).clip(0, 1)
        leaving = start + shares[:, None] * (stop - start)
        places = np.stack([leaving, leaving - np.outer(turn, [1, 0, 0])], axis=1).reshape(-1, 3)
        cut = self.with_points(np.repeat(jumps, 2), np.repeat(shares, 2), places)
        cut.is_joined[jumps + 2 * np.arange(len(jumps)) + 1] = False
        return cut


class Triangles(NamedTuple):
    corners: Array
    """(triangles, 3, 3)."""
    rows: Array
    """The first row of the polygon that each is part of."""

    def where(self, keep: Array) -> "Triangles":
        return Triangles(self.corners[keep], self.rows[keep])

    def inside(self, plane: Array) -> "Triangles":
        heights = self.corners @ plane[:3] + plane[3]
        is_in = heights >= 0
        parts = [self.where(is_in.all(axis=1))]
        for count in (1, 2):
            which = np.flatnonzero(is_in.sum(axis=1) == count)
            # The corner that is alone on its side comes first.
            order = ((is_in[which] == (count == 1)).argmax(axis=1)[:, None] + np.arange(3)) % 3
            p, q, r = self.corners[which[:, None], order].transpose(1, 0, 2)
            at_p, at_q, at_r = heights[which[:, None], order].T[..., None]
            to_q, to_r = p + at_p / (at_p - at_q) * (q - p), p + at_p / (at_p - at_r) * (r - p)
            made = [(p, to_q, to_r)] if count == 1 else [(to_q, q, r), (to_q, r, to_r)]
            parts += [Triangles(np.stack(each, axis=1), self.rows[which]) for each in made]
        return joined(parts)

    def divided(self, longest: float) -> "Triangles":
        """Halving the longest side each time, so that neighbours cut the side that they share alike."""
        done, left = [], self
        while len(left.rows):
            sides = np.linalg.norm((left.corners - np.roll(left.corners, -1, axis=1))[..., :2], axis=2)
            is_long = (sides.max(axis=1) > longest) & (len(left.rows) < _MOST_TRIANGLES)
            done.append(left.where(~is_long))
            order = (sides[is_long].argmax(axis=1)[:, None] + np.arange(3)) % 3
            p, q, r = left.corners[np.flatnonzero(is_long)[:, None], order].transpose(1, 0, 2)
            halves = (p, (p + q) / 2, r), ((p + q) / 2, q, r)
            left = joined([Triangles(np.stack(each, axis=1), left.rows[is_long]) for each in halves])
        return joined([*done, left])


def joined(parts: list[Triangles]) -> Triangles:
    return Triangles(*map(np.concatenate, zip(*parts, strict=True)))
