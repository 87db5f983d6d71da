"""Moving frames of scans, which keep the rows that earlier frames showed."""

import numpy as np
import pytest

from astralview.render.offscreen import image_of
from astralview.tour.likeness import likeness
from helpers import complete, document, frame_state, hills, lit, move_to, rest, slow_renderer

pytestmark = pytest.mark.usefixtures("gl")


def patterned(rows):
    table = hills(rows)
    return table | {"value": np.sin(table["x"] * 1.7) * np.sin(table["y"] * 1.3)}


def orbit(renderer, opened, frames, degrees):
    for _ in range(frames):
        opened.camera = opened.view((320, 180)).camera.orbited(degrees, 0)
        image = move_to(renderer, frame_state(opened))
    return image


def test_a_scan_sharpens_while_it_moves_and_still_completes_exactly(backend):
    opened = document(patterned(600_000))
    with slow_renderer(backend, rows=20_000) as renderer:
        renderer.preload(frame_state(opened))
        first = likeness(orbit(renderer, opened, 1, 0.2), complete(frame_state(opened), backend))
        later, whole = orbit(renderer, opened, 20, 0.2), complete(frame_state(opened), backend)
        assert renderer.visual.drawn < 25_000 and likeness(later, whole) > first + 0.1
        assert rest(renderer, frame_state(opened))[-1] == 600_000
        assert np.array_equal(image_of(renderer, frame_state(opened)), whole)


def test_nothing_trails_and_no_hidden_row_shows_through(backend):
    random = np.random.default_rng(0)
    x, z = random.uniform(-10, 10, (2, 600_000))
    is_front = np.arange(600_000) % 2 == 0
    colors = np.where(is_front[:, None], [0, 255, 0], [255, 0, 0]).astype(np.uint8)
    opened = document({"x": x, "y": np.where(is_front, 0, 4.0), "z": z, "rgb": colors})
    opened.look((0, 50, 0), (0, 0, 0))
    with slow_renderer(backend, rows=40_000) as renderer:
        renderer.preload(frame_state(opened))
        orbit(renderer, opened, 10, 0.1)
        assert renderer.visual.accumulator.is_reusing
        # Round to the other side in a few jumps, so that every row that was kept is now hidden.
        moving, whole = orbit(renderer, opened, 4, 45), complete(frame_state(opened), backend)
    assert (lit(moving) & ~lit(whole)).sum() < 0.02 * lit(whole).sum()
    assert (moving[..., 0] > 0)[whole[..., 1] > 0].mean() < 0.02


@pytest.mark.parametrize("changes", [{"color": "#0000ff"}, {"where": "x > 60"}, {"step": 1}])
def test_rows_of_an_earlier_colour_filter_or_time_are_not_kept(changes):
    table = hills(900_000)
    opened = document(table | {"day": (table["x"] < 30) * 1}, color="#ff0000", time="day")
    with slow_renderer(rows=20_000) as renderer:
        orbit(renderer, opened, 5, 0.2)
        assert renderer.visual.accumulator.is_reusing
        opened.update(changes)
        moving, whole = orbit(renderer, opened, 1, 0.2), complete(frame_state(opened))
    assert ((moving > 0) & (whole == 0)).sum() < 0.08 * lit(whole).sum()
