"""Budgeted frames, refinement, picking and the device cache."""

import contextlib
import gc
import itertools

import numpy as np
import psutil
import pytest
from OpenGL import GL

from astralview.render.offscreen import image_of
from astralview.render.options import RenderOptions
from astralview.render.renderer import Renderer
from helpers import blobs, colored, complete, document, frame_state, hills, lit, move_to, rest, slow_renderer

pytestmark = pytest.mark.usefixtures("gl")


@pytest.mark.parametrize("memory", [1 << 30, 2 << 20, 1])
@pytest.mark.parametrize("settings", [{}, {"layer": "stars"}, {"where": "heat > 0"}])
def test_resting_refines_to_the_complete_image(backend, memory, settings):
    frame = frame_state(document(blobs(200_000 if memory > 1 else 70_000), **settings))
    with slow_renderer(backend, device_memory=memory) as renderer:
        move_to(renderer, frame)
        first = renderer.visual.accumulator.rows_drawn
        assert first <= 36_000 and not renderer.is_complete
        assert not renderer.step(frame)
        drawn = rest(renderer, frame)
        assert drawn == sorted(drawn) and drawn[-1] > first
        assert np.array_equal(image_of(renderer, frame), complete(frame, backend))
        assert not renderer.step(frame, is_resting=True)


def test_a_budgeted_surface_covers_the_complete_one():
    frame = frame_state(document(hills(600_000)))
    with slow_renderer() as renderer:
        assert lit(move_to(renderer, frame))[lit(complete(frame))].mean() > 0.95


def test_a_sampled_starfield_is_as_bright_as_the_whole():
    frame = frame_state(document(blobs(400_000), layer="stars", sample=1))
    with slow_renderer(rows=60_000) as renderer:
        move_to(renderer, frame)
        sampled = int(renderer.visual.accumulator.canvas.sums().sum())
        rest(renderer, frame)
        assert sampled == pytest.approx(int(renderer.visual.accumulator.canvas.sums().sum()), rel=0.03)


@pytest.mark.parametrize("budget", [1e-9, 1e6])
def test_absurd_budgets_still_draw(budget):
    opened = document(hills(100_000))
    with contextlib.closing(Renderer(RenderOptions(budget=budget))) as renderer:
        for _ in range(20):
            opened.camera = opened.view((320, 180)).camera.orbited(3, 0)
            assert lit(move_to(renderer, frame_state(opened))).mean() > 0.1
            renderer.record(0.05)
        rest(renderer, frame_state(opened))
        assert np.array_equal(image_of(renderer, frame_state(opened)), complete(frame_state(opened)))


def test_a_small_cache_follows_the_view():
    opened = document(hills(1_000_000))
    with slow_renderer(rows=1e6, device_memory=5 << 20) as renderer:
        for x, y in [*itertools.product((10, 50, 90), repeat=2), (10, 10)]:
            opened.look((x, y - 1, 25), (x, y, 0))
            assert lit(move_to(renderer, frame_state(opened)))[60:120, 110:210].mean() > 0.9
        rest(renderer, frame_state(opened))
        assert np.array_equal(image_of(renderer, frame_state(opened)), complete(frame_state(opened)))


@pytest.mark.parametrize("where", [None, "id % 3 = 0"])
def test_changing_colour_uploads_no_positions(backend, where, monkeypatch):
    opened = document(blobs(150_000), where=where)
    with slow_renderer(backend, rows=1e7) as renderer:
        before = move_to(renderer, frame_state(opened))
        monkeypatch.setattr(renderer.visual.accumulator.cache.pool, "write_points", None)
        opened.update({"color": "heat"})
        after = move_to(renderer, frame_state(opened))
    assert not np.array_equal(before, after) and np.array_equal(after, complete(frame_state(opened), backend))


@pytest.mark.parametrize("layer", ["points", "stars"])
def test_picking_sees_through_filtered_rows_and_keeps_every_digit(backend, layer):
    table = colored([(np.nan, 0, 0), (0, 0, 0), (0, 1, 0), (3, 0, 0)], [(255, 255, 255)] * 4)
    table |= {"id": np.array([0, 2**53, 2**53 + 1, 2**53 + 2]), "t": np.full(4, 1747227542.467)}
    opened = document(table, where="id > 9007199254740992", layer=layer)
    opened.look((0, -10, 0), (0, 0, 0))
    with slow_renderer(backend) as renderer:
        move_to(renderer, frame_state(opened))
        row = renderer.visual.pick(160, 90).describe()
        assert (row["row"], row["id"], row["t"]) == ("2", "9007199254740993", "1747227542.467")
        assert renderer.visual.pick(20, 20) is None and renderer.visual.pick(-500, 9000) is None


def live_gl_objects():
    tests = (GL.glIsBuffer, GL.glIsTexture, GL.glIsProgram, GL.glIsFramebuffer, GL.glIsRenderbuffer, GL.glIsVertexArray)
    return sum(bool(test(name)) for test in tests for name in range(1, 6000))


def resident():
    gc.collect()
    return psutil.Process().memory_info().rss


@pytest.mark.extra
def test_nothing_builds_up(backend):
    opened = document(hills(20_000))

    def session(frames):
        with slow_renderer(backend) as renderer:
            for at in range(frames):
                opened.camera = opened.view((9, 9)).camera.orbited(1, 0)
                move_to(renderer, frame_state(opened, (96 + at % 5, 64), is_plain=at % 10 > 0))
            return resident()

    early, objects = session(100), live_gl_objects()
    assert session(1000) < early + 20e6
    assert [session(1) for _ in range(50)][-1] < early + 30e6
    assert live_gl_objects() == objects
