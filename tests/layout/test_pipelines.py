import json
import threading
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from astralview import OptionError, layout
from astralview.layout import Pipeline, Thresholds
from astralview.layout.pipeline import work_on
from helpers import STORED, blobs

DATA = {name: values for name, values in blobs(600).items() if name != "id"}
runs = []


class Shifted(layout.Component):
    """A whole new component."""

    output = layout.Port("out", "data-out")
    by: float = 1.0

    def run(self, kernels, data):
        runs.append(self.by)
        yield None
        return data.with_values(data.values + self.by)


def chain(**components):
    pipeline = Pipeline(DATA).set("table", layout.Table(columns=["x", "y", "z"]))
    for name, component in components.items():
        pipeline.set(name, component)
    runs.clear()
    return pipeline


@pytest.mark.parametrize(
    ("source", "target", "rule"),
    [
        ("a.data", "b.data", "polarity"),
        ("table", "b.go", "polarity"),
        ("view.select", "b.data", "polarity"),
        ("b.out", "b.data", "self-connection"),
        ("b", "a", "fan-in"),
        ("springs", "b", "structure"),
        ("table", "springs.start", "structure"),
        ("mixed", "kmeans", "variables"),
        ("a.done", "table.go", "circle"),
        ("a.output", "b", "did you mean 'out'"),
    ],
)
def test_connection_rules(source, target, rule):
    pipeline = chain(
        a=Shifted(),
        b=Shifted(),
        springs=layout.Springs(),
        view=layout.View(),
        mixed=layout.Table(),
        kmeans=layout.KMeans(),
    )
    pipeline.connect("table", "a")
    with pytest.raises(OptionError, match=rule):
        pipeline.connect(source, target)
    for fanned in ("b", "springs", "view", "kmeans"):
        pipeline.connect("table", fanned)
    assert pipeline.run()


def test_only_what_is_downstream_of_a_change_runs_again():
    pipeline = chain(
        a=Shifted(by=1),
        b=Shifted(by=2),
        c=Shifted(by=3),
        d=Shifted(by=4),
        view=layout.View(),
        springs=layout.Springs(steps=3),
    )
    for link in (
        ("table", "a"),
        ("a", "b"),
        ("table", "c"),
        ("table", "d"),
        ("b.done", "d.go"),
        ("c", "springs"),
        ("springs", "view"),
    ):
        pipeline.connect(*link)
    assert pipeline.run() and sorted(runs) == [1, 2, 3, 4] and runs[-1] == 4
    kept = pipeline.result("view")
    assert kept is pipeline.result("springs") and kept.vectors is pipeline.result("c")
    runs.clear()
    pipeline.set("a", Shifted(by=5)).set("c", Shifted(by=3))
    assert pipeline.result("b") is None and pipeline.run() and runs == [5, 2, 4] and pipeline.result("view") is kept
    pipeline.remove("a")
    with pytest.raises(OptionError, match=r"nothing is linked to b\.data"):
        pipeline.run()


def test_cancelling_keeps_what_is_done():
    pipeline = chain(a=Shifted(), springs=layout.Springs(steps=1_000_000))
    pipeline.connect("table", "a")
    pipeline.connect("a", "springs")
    pipeline.run("a")
    threading.Timer(0.5, pipeline.cancel).start()
    assert not pipeline.run() and pipeline.result() is None
    assert pipeline.set("springs", layout.Springs(steps=3)).run() and runs == [1]


def test_a_change_during_work_restarts_it(kernels):
    pipeline = chain(a=Shifted(by=1))
    pipeline.connect("table", "a")
    for name, _ in work_on(pipeline, kernels):
        if name == "a":
            pipeline.set("a", Shifted(by=2))
    assert runs == [1, 2] and pipeline.result("a").values.mean() == pytest.approx(2)


def test_linked_views_share_a_selection():
    pipeline = chain(**{name: layout.View() for name in "abcd"})
    pipeline.connect("a.select", "b.select")
    pipeline.connect("c.select", "b.select")
    pipeline.select("c", [5, 2])
    assert [pipeline.selection(name).tolist() for name in "abcd"] == [[2, 5]] * 3 + [[]]


@pytest.mark.parametrize(
    ("thresholds", "expected"),
    [
        (None, "FullSprings"),
        (Thresholds(rows=(600, 600)), "Numeric KMeans FullSprings Interpolate Springs"),
        (Thresholds(rows=(10, 599)), "Sample FullSprings Interpolate Springs"),
        (Thresholds((10, 599), (2, 4)), "Numeric RandomMapping Sample FullSprings Interpolate Springs"),
    ],
)
def test_the_cookbook_follows_the_grid_and_every_stage_can_be_seen(thresholds, expected):
    pipeline = layout.recipe(DATA, thresholds=thresholds)
    assert [type(each).__name__ for each in pipeline.components.values()] == ["Table", *expected.split()]
    for name in pipeline.components:
        placed = np.isfinite(pipeline.positions(name)).all(axis=1).sum()
        assert placed == (74 if "Sample" in expected and name in ("sample", "springs") else 600)


def test_the_paper_s_grid_and_warnings():
    assert ["".join(Thresholds().classify(*size)) for size in ((999, 2), (1000, 3), (25_000, 100), (25_001, 101))] == [
        "LL",
        "MM",
        "MM",
        "HH",
    ]
    assert not layout.recipe(blobs(26_000)).warnings() and not layout.recipe(blobs(2000)).warnings()
    pipeline = Pipeline(blobs(2000)).set("table", layout.Table()).set("full", layout.FullSprings())
    assert pipeline.connect("table", "full") == ["full (FullSprings) suits a low number of rows, and 2,000 is moderate"]


def test_the_command_keeps_every_column_and_a_saved_pipeline_repeats_it(cli):
    table = pa.table(blobs(1500) | {"big": np.arange(1500) + 2**53, "note": [f"=row {at}" for at in range(1500)]})
    pq.write_table(table, "in.parquet")
    facts = json.loads(
        cli("layout", "in.parquet", "-o", "a.parquet", "--columns", "x,Y,heat", "--save-pipeline", "p.json", "--json")
    )
    written = pq.read_table("a.parquet")
    assert (
        written.column_names[-3:] == ["layout_x", "layout_y", "layout_z"]
        and written.select(table.column_names).to_pydict() == table.to_pydict()
    )
    positions = np.column_stack(written.columns[-3:])
    assert (
        facts["stress"] == pytest.approx(layout.stress(table, positions, columns=["x", "y", "heat"]), abs=1e-3)
        and facts["stress"] < 0.02
    )
    cli("layout", "a.parquet", "-o", "b.parquet", "--pipeline", "p.json")
    assert np.column_stack(pq.read_table("b.parquet").columns[len(table.columns) :]) == pytest.approx(
        positions, abs=1e-3
    )
    cli(
        "layout",
        "in.parquet",
        "-o",
        "c.csv",
        "--where",
        "cluster = 3",
        "--dimensions",
        "2",
        "--method",
        "sample",
        "--stage",
        "springs",
    )
    part = pyarrow.csv.read_csv("c.csv")
    assert set(part["cluster"].to_pylist()) == {3} and set(part["layout_z"].to_pylist()) == {0, None}


def test_the_stored_pipeline_still_runs():
    pipeline = Pipeline.load(STORED / "pipeline-1.json").use(DATA)
    assert len(pipeline.components) == 13 and pipeline.run()
    assert layout.stress(DATA, pipeline.positions("springs"), columns=["x", "y", "z"]) < 0.02


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 2', "upgrade Astralview"),
        ('"Springs"', '"os.system"', "no component type"),
        ('"partners": 32', '"partners": -1', "partners = -1"),
        ('"partners"', '"partner"', "partner"),
        ('"springs.start"', '"springs.go"', "polarity"),
        ('"links"', '"lines"', "has no 'links'"),
        ("{", "", "Extra data"),
    ],
)
def test_a_damaged_pipeline(refusal, old, new, words):
    pq.write_table(pa.table(DATA), "in.parquet")
    Path("bad.json").write_text((STORED / "pipeline-1.json").read_text().replace(old, new, 1))
    line = refusal("layout", "in.parquet", "--pipeline", "bad.json", "-o", "out.csv")
    assert "bad.json" in line and words in line and not Path("out.csv").exists()
