import contextlib
import math
import time

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import OptionError, Scene
from astralview.render.charts.base import Box, Context, Pointer
from astralview.render.charts.card import Card
from astralview.render.frame import frame_of
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.scene.history import History
from astralview.scene.marks import CHARTS
from astralview.scene.query.conditions import outline_clause
from astralview.scene.query.engine import QueryEngine
from astralview.scene.query.keys import completed
from astralview.scene.query.ranks import Ranking
from astralview.scene.query.tallies import HistogramBins, Labels, Tally
from helpers import document, lit, sensors, slow_renderer

SIZE = (320, 180)
CLAUSES = [{"column": "heat", "low": -2, "high": None}, {"column": "site", "among": ["a##b", None]}]
SQL = "heat >= -2 AND (site = 'a##b' OR site IS NULL)"


def answer(query):
    return duckdb.sql(query.replace("$t", "'t.parquet'")).fetchall()


@pytest.fixture(params=["t.parquet", "t.astral"])
def data_file(request, cli):
    pq.write_table(sensors(400_000), "t.parquet")
    if request.param == "t.astral":
        cli("index", "t.parquet", "--memory", "40MB", "-o", "t.astral")
    return request.param


def test_counts_start_as_estimates_and_end_as_duckdbs(data_file):
    layer = document(
        data_file, where="id % 7 > 0", clip=[-5, -99, -99, 99, 99, 99], hide=[{"column": "cluster", "among": ["3"]}]
    ).state
    tally, kept = (
        Tally((Labels("kind", ("p", "q")), HistogramBins("heat", -4, 4, 2)), "z"),
        "id % 7 > 0 AND x >= -5 AND cluster <> 3",
    )
    expected = np.reshape(
        answer(
            f"SELECT count(*), count(*) FILTER ({SQL}), sum(z) FROM $t WHERE {kept} "
            "GROUP BY kind, heat >= 0 ORDER BY kind, heat >= 0"
        ),
        (3, 2, 3),
    )
    with contextlib.closing(QueryEngine(layer)) as engine:
        first = engine.ask(tally, CLAUSES)
        assert not first.is_exact and first.counts == pytest.approx(expected[..., 0], rel=0.1)
        while engine.is_working:
            engine.poll()
            time.sleep(0.01)
        found = engine.ask(tally, CLAUSES)
    assert found.is_exact and np.array_equal([found.counts, found.selected], [expected[..., 0], expected[..., 1]])
    assert found.sums == pytest.approx(expected[..., 2])


def test_a_selection_has_every_matching_row_with_exact_values(data_file):
    scene = Scene(data_file, highlight=CLAUSES)
    assert (
        scene.selection().sort_by("id").to_pylist()[-50:]
        == duckdb.sql(f"FROM 't.parquet' WHERE {SQL}").to_arrow_table().to_pylist()[-50:]
    )
    assert sorted(scene.selection()["id"].to_pylist()) == [row for (row,) in answer(f"SELECT id FROM $t WHERE {SQL}")]
    assert not len(scene.update(highlight=None).selection())


@pytest.mark.parametrize("by", ["heat", "cluster", "site", None])
def test_the_table_finds_the_rows_at_any_rank(by):
    pq.write_table(sensors(600_000), "t.parquet")
    with contextlib.closing(QueryEngine(document("t.parquet").state, may_wait=True)) as engine:
        expected = np.ravel(answer(f"SELECT id FROM $t WHERE {SQL} ORDER BY {by or 'id'}, id"))
        for rank in (0, 77_777, len(expected) - 1):
            found = Ranking(engine, ["id"], by, CLAUSES, True).around(rank)
            assert (
                found.total == len(expected) and found.first <= rank < found.first + len(found.ids) < found.first + 9000
            )
            assert np.array_equal(found.table["id"], expected[found.first :][: len(found.ids)])


def test_an_outline_outlives_its_axes_and_selected_rows_stand_out_in_front(backend):
    table = {
        "x": [0, 0, 3, 0],
        "y": [0, 5, 0, -30],
        "z": [0, 0, 0, 0],
        "red": [255, 0, 0, 9],
        "green": [0, 255, 0, 9],
        "blue": [0, 0, 255, 9],
    }
    opened = document(table)
    opened.look((0, -10, 0), (0, 0, 0))
    clause = outline_clause(opened.view(SIZE), opened.state.placement, [(150, 80), (170, 80), (160, 100)])
    scene = Scene(table, point_size=12, backend=backend, highlight=[clause, {"sql": "y > 0"}]).look(
        eye=(0, -10, 0), target=(0, 0, 0)
    )
    image = scene.render(SIZE, plain=True)
    assert image[90, 160].tolist() == [0, 255, 0] and 30 < image[90, 234, 2] < 90
    assert scene.update(highlight=[clause], x="red", y="green").selection()["y"].to_pylist() == [0, 5]


@pytest.mark.parametrize(
    "bad",
    [
        "nope > 1",
        [{"column": "site", "low": 0, "high": 1}],
        [{"rows": "?"}],
        [{"what": 1}],
        [{"outline": [[0, 0]] * 3, "matrix": [[0] * 4] * 3, "placement": {}}],
    ],
)
def test_a_bad_selection_changes_nothing(bad):
    scene = Scene(sensors(100), highlight="id < 5")
    with pytest.raises(OptionError):
        scene.update(highlight=bad, color="z")
    assert len(scene.selection()) == 5


def test_undo_and_redo_cover_settings_and_layers():
    opened = document(sensors(100))
    history, first = History(opened), opened.settings
    opened.update({"x": "heat", "highlight": "id < 5"})
    history.note()
    opened.add(opened.origin, {"layer": "cells"})
    history.move(-1)
    assert len(opened.layers) == 1 and opened.settings.highlight
    history.move(-1)
    assert opened.settings == first and not history.can_undo
    history.move(2)
    assert opened.state.kind.name == "cells"


def test_labels_never_overlap_and_more_come_as_the_eye_nears(gl):
    opened, seen = document(sensors(3000), labels="id"), []
    with slow_renderer() as renderer:
        for zoom in (1, 0.25):
            opened.camera = (home := opened.home(SIZE)).at_distance(zoom * home.distance)
            renderer.complete(frame_state := frame_of(opened, opened.view((960, 540)), 1))
            texts = []
            renderer.overlay.text = lambda at, text, color=0, size=0, *_, texts=texts, **__: texts.append(
                (*at, text, renderer.overlay.measure(text, 13))
            )
            with renderer.overlay.drawing(frame_state.view.size, 1):
                renderer.visual.draw_row_labels("id")
            assert len(texts) > 10 and all(
                abs(a[1] - b[1]) > 13 or a[0] + a[3] < b[0] or b[0] + b[3] < a[0]
                for a in texts
                for b in texts
                if a is not b
            )
            seen.append({text[2] for text in texts})
    assert seen[1] - seen[0]


@pytest.mark.parametrize("kind", CHARTS)
def test_every_chart_renders_and_shows_the_selection(kind):
    scene = Scene(sensors(5000), transect=[-9, -9, 0, 9, 9, 0])
    whole, brushed = scene.chart(kind, (560, 330)), scene.update(highlight="id % 3 = 0").chart(kind, (560, 330))
    assert lit(whole[50:] > 100).mean() > 0.003 and (whole[50:] != brushed[50:]).any()
    assert scene.update(highlight=None, where="id < 0").chart(kind, (101, 75)).shape == (75, 101, 3)


class Bench:
    """One chart, with its changes applied as the window would."""

    def __init__(self, stack, spec, **settings):
        self.opened = document(sensors(5000), **settings)
        self.engine, self.overlay = (
            stack.enter_context(contextlib.closing(QueryEngine(self.opened.state))),
            stack.enter_context(contextlib.closing(OverlayCanvas())),
        )
        self.spec = completed(spec, self.engine)
        self.card = stack.enter_context(contextlib.closing(Card(self.spec)))
        self.draw()

    def draw(self, pointer=Pointer(), seconds=math.inf):  # noqa: B008
        with self.overlay.frame((400, 300), 1):
            self.card.draw(
                context := Context(self.overlay, self.engine, self.opened.settings, self.spec, pointer, seconds),
                Box(0, 0, 400, 300),
            )
        self.spec, self.places = self.spec | context.edits, context.places
        self.opened.update(context.changes)
        return context

    def at(self, name, across=0.5, down=0.5):
        return self.places[name].left + across * self.places[name].width, self.places[name].top + down * self.places[
            name
        ].height

    def drag(self, start, stop=None):
        self.draw(Pointer(stop or start, start, True))

    def shown(self, name, seconds):
        is_moving = self.draw(seconds=seconds).is_moving
        return self.card.chart._shown[name], is_moving


@pytest.fixture
def bench(gl):
    with contextlib.ExitStack() as stack:
        yield lambda spec, **settings: Bench(stack, spec, **settings)


def test_the_stack_slides_a_category_onto_the_baseline_and_reorders(bench):
    chart = bench({"kind": "stack", "x": "heat", "by": "kind"})
    before = chart.shown("bars", math.inf)[0][0, :, 1]
    chart.drag(chart.at("q"))
    between, is_moving = chart.shown("bars", 0.05)
    assert (
        is_moving and 0 < between[0, :, 1].sum() < before.sum() and not chart.shown("bars", math.inf)[0][0, :, 1].any()
    )
    chart.drag(chart.at("r"), chart.at("p"))
    assert chart.spec["order"] == ["r", "p", "q"]


def test_pies_unfold_turn_together_and_select(bench):
    chart = bench({"kind": "pie", "x": "kind", "sub": "site", "by": "cluster"})
    chart.drag(chart.at("unfold q"))
    chart.draw()
    chart.drag(chart.at("q › é'"))
    chart.draw()
    assert all(
        np.abs(chart.card.chart._shown[f"edges {pie}"] - chart.card.chart._shown[f"turn {pie}"][0])[3] < 1e-9
        for pie in range(7)
    )
    chart.drag(chart.at("plot", 0.52, 0.1))
    assert chart.opened.settings.highlight == ({"column": "kind", "among": ["q"]}, {"column": "site", "among": ["é'"]})


def test_the_lines_cursor_is_the_scenes_step_and_lists_refine_one_another(bench):
    chart = bench({"kind": "lines", "y": "heat", "by": "kind"}, time="cluster")
    chart.drag(chart.at("cursor", 0.02), chart.at("cursor", 0.98))
    chart.drag(chart.at("q"))
    assert (chart.opened.settings.step, chart.opened.settings.highlight) == (11, ({"column": "kind", "among": ["q"]},))
    sites, kinds = (
        chart.engine.ask(Tally((key,), ignoring=key.column), chart.opened.settings.highlight)
        for key in (Labels("site", ("é'",)), Labels("kind", ("p",)))
    )
    assert sites.selected.sum() == pytest.approx(5000 / 3, abs=1) and kinds.selected.sum() == 5000


def test_the_table_sorts_scrolls_and_selects(bench):
    chart = bench({"kind": "table"})
    for _ in range(2):
        chart.drag(chart.at("heat"))
        chart.draw()
    chart.draw(Pointer(wheel=-5))
    chart.drag(chart.at("row 1"))
    assert (
        chart.engine.selected(chart.opened.settings.highlight)["heat"][0].as_py() == np.sort(sensors(5000)["heat"])[-12]
    )


def test_chart_command_refuses_a_column_that_does_not_suit(refusal):
    pq.write_table(pa.table(sensors(100)), "t.parquet")
    assert "needs a measure" in refusal("chart", "t.parquet", "--x", "site", "-o", "c.png")
