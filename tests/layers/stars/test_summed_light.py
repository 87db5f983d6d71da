"""Moving frames of large starfields: the brightest stars, and cells for the rest."""

import time

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview.index.zindex import ZINDEX_RANGE
from astralview.kernels.interface import BLOCK
from astralview.layers.stars.accumulator import StarsAccumulator
from astralview.layers.stars.brightness import flux_of
from astralview.layers.stars.summed.accumulator import SummedAccumulator
from astralview.layers.stars.summed.pager import SummaryPager
from astralview.layers.stars.summed.summary import FIRST_STARS, summarise
from astralview.render.frame import frame_of
from astralview.render.offscreen import image_of
from astralview.tour.likeness import error, likeness
from helpers import complete, document, frame_state, move_to, rest, slow_renderer

pytestmark = pytest.mark.usefixtures("gl")
SIZE = (160, 90)


def disc(rows):
    random = np.random.default_rng(0)
    radius, angle = random.gamma(2, 3, rows), random.uniform(0, 2 * np.pi, rows)
    x, y, z = radius * np.cos(angle), radius * np.sin(angle), random.normal(0, 0.3, rows)
    table = {"x": x, "y": y, "z": z, "lum": random.lognormal(0, 1.8, rows), "mag": random.normal(9, 2, rows) - x / 9}
    return table | {"age": radius + random.normal(size=rows), "epoch": np.arange(rows) % 2}


def items_of(summaries, at):
    """World offsets, z words and colours of one leaf's cells and stars."""
    blocks = summaries.blocks.only(summaries.blocks.leaves == summaries.leaves[at])
    is_item = np.arange(blocks.zindex.shape[1]) < blocks.counts[:, None]
    return blocks.positions.transpose(0, 2, 1)[is_item], blocks.zindex[is_item], blocks.colors[is_item]


def moments(fluxes, positions, colors):
    """The total flux, its centre and its colour."""
    linear = (np.stack([colors >> shift & 255 for shift in (0, 8, 16)], axis=1) / 255) ** 2
    return fluxes.sum(), fluxes @ positions / fluxes.sum(), fluxes @ linear / fluxes.sum()


@pytest.mark.parametrize("most_stars", [FIRST_STARS, 4 * BLOCK, 1 << 20])
@pytest.mark.parametrize("settings", [{"color": "age"}, {"brightness": "mag", "where": "age < 6"}])
def test_every_tier_has_all_the_light_of_its_leaf(settings, most_stars):
    layer = document(disc(120_000), **settings).state
    leaves = np.flatnonzero(layer.cloud.counts > 3000)
    everything = np.full(len(leaves), ZINDEX_RANGE)
    summaries = summarise(layer, leaves, everything, np.full(len(leaves), most_stars))
    assert summaries.rows.max() > 4 * BLOCK
    for at in np.flatnonzero(summaries.rows):
        rows = layer.selector.select(leaves[at : at + 1], 0 * everything[:1], everything[:1])
        colors = layer.colors(layer.selector.columns(rows, layer.drawn_columns))
        local = (layer.positions(rows) - layer.cloud.leaves["origin"][leaves[at]]) / layer.device_unit
        flux, centre, tint = moments(flux_of(colors), local, colors)
        (positions, words, item_colors), starts = items_of(summaries, at), summaries.cell_starts[at]
        assert np.array_equal(item_colors[starts[0] :] >> 24, np.sort(colors >> 24)[::-1][:most_stars])
        for tier in range(max(int(np.ceil(np.log2(summaries.stars[at] / FIRST_STARS))), 0) + 1):
            cells, stars = np.arange(starts[tier + 1], starts[tier]), np.arange(starts[0], len(words))
            stars, both = stars[: FIRST_STARS << tier], np.append(cells, stars[: FIRST_STARS << tier])
            fluxes = np.append(words[cells].view(np.float32), flux_of(item_colors[stars]))
            found = moments(fluxes, positions[both], item_colors[both])
            assert len(cells) <= max(len(stars), FIRST_STARS)
            assert found[0] == pytest.approx(flux, rel=1e-5) and found[1] == pytest.approx(centre, abs=1e-5)
            assert found[2] == pytest.approx(tint, abs=0.005)


CHANGES = [{}, {"color": "age"}, {"brightness": "mag"}, {"where": "age < 9"}, {"time": "epoch"}, {"step": 1}]


def test_a_moving_frame_is_like_the_complete_one_after_every_change(backend):
    opened = document(disc(400_000))
    with slow_renderer(backend) as renderer:
        for changes in CHANGES:
            opened.update(changes)
            frame = frame_state(opened, SIZE)
            moving = move_to(renderer, frame)
            assert isinstance(renderer.visual.accumulator, SummedAccumulator) and renderer.visual.drawn < 45_000
            rest(renderer, frame)
            whole = complete(frame, backend)
            assert np.array_equal(image_of(renderer, frame), whole), changes
            assert likeness(moving, whole) > 0.85 and error(moving, whole) < 0.05, changes


def test_a_filter_may_empty_whole_leaves(backend):
    frame = frame_state(document(disc(500_000), where="x > 0 AND y > -1"), SIZE)
    with slow_renderer(backend) as renderer:
        assert error(move_to(renderer, frame), complete(frame)) < 0.05
        assert (renderer.visual.accumulator.cache.rows == 0).mean() > 0.3
        rest(renderer, frame)
        assert np.array_equal(image_of(renderer, frame), complete(frame, backend))


def test_sums_beat_a_uniform_sample_which_the_reality_check_still_shows():
    figures = {}
    for sample in (0, 1):
        frame = frame_state(document(disc(400_000), sample=sample), SIZE)
        with slow_renderer() as renderer:
            moving = move_to(renderer, frame)
            figures[type(renderer.visual.accumulator)] = likeness(moving, complete(frame))
    assert figures[SummedAccumulator] > figures[StarsAccumulator] + 0.3


@pytest.mark.parametrize("settings", [{}, {"where": "age < 9"}, {"flat": True, "layer": "stars"}])
def test_the_first_frame_is_fair_before_any_sums_have_come(cli, monkeypatch, settings):
    pq.write_table(pa.table(disc(900_000)), "stars.parquet")
    cli("index", "stars.parquet", "-o", "stars.astral")
    frame = frame_state(document("stars.astral", **settings), SIZE)
    with slow_renderer() as renderer, monkeypatch.context() as patch:
        patch.setattr(SummaryPager, "request", lambda *_, **__: None)
        renderer.step(frame)
        first, whole = image_of(renderer, frame), complete(frame)
        assert renderer.is_waiting and error(first, whole) < 0.08
        patch.undo()
        assert likeness(move_to(renderer, frame), whole) > max(likeness(first, whole), 0.8)
        rest(renderer, frame)
        assert np.array_equal(image_of(renderer, frame), whole)


def test_a_selection_is_summed_too():
    opened = document(disc(400_000), highlight="x > 0")
    frame = frame_of(opened, opened.view(SIZE), 1.0, True)
    with slow_renderer() as renderer:
        while renderer.step(frame) or renderer.is_waiting:
            pass
        assert [type(visual.accumulator) for _, visual in renderer.visuals_for(frame)] == [SummedAccumulator] * 2
        assert likeness(image_of(renderer, frame), complete(frame)) > 0.85


def test_cells_open_into_stars_without_a_step():
    """Doubling a leaf's stars changes the picture by small steps, and its light by nothing."""
    frame = frame_state(document(disc(200_000)), SIZE)
    with slow_renderer(rows=1e7) as renderer:
        move_to(renderer, frame)
        scheduler, images = renderer.visual.scheduler, []
        for stars in np.linspace(256, 512, 41):
            picture = SummedAccumulator(scheduler.accumulator.cache, scheduler._canvases, frame)
            picture.begin(np.full(len(picture.goal), stars))
            images.append(picture.resolve(0, False).colors.view(np.uint8).astype(float))
    steps, whole_change = np.abs(np.diff(images, axis=0)).mean(axis=(1, 2)), np.abs(images[-1] - images[0]).mean()
    assert whole_change > 0.3 and steps.max() < 0.15 * whole_change


def test_a_small_cache_follows_the_view_and_leaves_out_of_view_are_summed_ahead():
    opened = document(disc(600_000))
    with slow_renderer(device_memory=5 << 20) as renderer:
        for x, y in [(0, 0), (9, 0), (-6, 6), (0, -9), (0, 0)]:
            opened.look((x, y - 3, 6), (x, y, 0))
            frame = frame_state(opened, SIZE)
            moving, cache = move_to(renderer, frame), renderer.visual.accumulator.cache
            with slow_renderer() as roomy:
                best = error(move_to(roomy, frame), complete(frame))
            assert not cache.holds_everything and error(moving, complete(frame)) < best + 0.02
            rest(renderer, frame)
            assert np.array_equal(image_of(renderer, frame), complete(frame))
    with slow_renderer() as renderer:
        move_to(renderer, frame)
        rest(renderer, frame)
        while renderer.step(frame) or renderer.is_preparing:
            time.sleep(0.01)
        assert not renderer.visual.accumulator.visibility.is_seen.all()
        assert (renderer.visual.accumulator.cache.reached == ZINDEX_RANGE).all()


def test_a_bright_star_is_picked_in_a_moving_frame(backend):
    table = disc(200_000)
    table["lum"][1234] = 1e9
    opened = document(table)
    u, v, _ = opened.view(SIZE).project(np.array([table[axis][1234] for axis in "xyz"]))
    with slow_renderer(backend) as renderer:
        move_to(renderer, frame_state(opened, SIZE))
        assert renderer.pick(u + 1, v)[0].row == 1234 and renderer.pick(-400, v) is None


def test_labels_at_rest_are_those_of_the_headless_picture():
    opened = document(disc(150_000), labels="epoch")
    frame = frame_of(opened, opened.view((480, 270)), 1.0)
    with slow_renderer() as renderer:
        move_to(renderer, frame)
        rest(renderer, frame)
        assert np.array_equal(image_of(renderer, frame), complete(frame))


@pytest.mark.parametrize("scale", [0, 1e-150, 1e150])
def test_stars_at_one_spot_or_in_any_unit(scale):
    table = disc(120_000)
    frame = frame_state(document(table | {axis: table[axis] * scale for axis in "xyz"}, layer="stars"), SIZE)
    with slow_renderer(rows=20_000) as renderer:
        assert move_to(renderer, frame).max() > 200
        rest(renderer, frame)
        assert np.array_equal(image_of(renderer, frame), complete(frame))
