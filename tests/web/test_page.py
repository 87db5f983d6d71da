import json
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import trimesh

from astralview import Scene
from astralview.tour import likeness
from browser import chromium, screen_of, tab
from helpers import blobs, hills, lattice, lit, read_image

HOSTILE = '</script><img src="http://127.0.0.1:9/x" onerror="document.title=1">{{script}}'


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def still(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    page.wait_for_selector("body[data-state=still]", state="attached")
    return screen_of(page)


def visit(page, name="v.html"):
    page.goto(Path(name).absolute().as_uri())
    return still(page)


def scene_in(name="v.html"):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', Path(name).read_text("utf-8"))[1])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("hills", ["--layer", "points"]),
        ("blobs", ["--layer", "points", "--flat", "--color", "cluster", "--highlight", "x > 0"]),
        ("blobs", ["--layer", "stars"]),
        ("lattice", ["--track", "y", "--color", "z", "--line-width", "4"]),
        ("torus", ["--color", "x", "--clip=-9,-9,-9,0.5,9,9"]),
    ],
)
def test_the_first_picture_is_that_of_render(browser, cli, data, words):
    tables = {"hills": hills(30_000), "blobs": blobs(20_000), "lattice": lattice(30, 9, z=lambda x, y: np.sin(x / 3))}
    if data == "torus":
        trimesh.creation.torus(1, 0.3, 200).export(name := "t.stl")
    else:
        pq.write_table(pa.table(tables[data]), name := "t.parquet")
    cli("export", name, *words, "--plain", "-o", "v.html")
    cli("render", name, *words, "--plain", "-o", "v.png")
    with tab(browser) as page:
        shown, expected = visit(page), read_image("v.png")
    assert lit(expected).mean() > 0.01 and likeness.error(shown, expected) < 0.12


def test_text_stays_text_and_the_page_flies_and_tours_offline(browser, cli):
    rows = {"x": [0.0, 3, -4], "y": [0.0, 0, 1], "z": [0.0, 4, -1], "kind": [HOSTILE, "b", "b"], "salary": [7, 8, 9]}
    pq.write_table(pa.table(rows), "<b>&.parquet")
    places = {HOSTILE: {"eye": [3, -9, 4], "target": [3, 0, 4]}}
    Scene("<b>&.parquet", color="kind", viewpoints=places).look(eye=(0, -20, 0), target=(0, 0, 0)).save("s.json")
    Path("t.toml").write_text(
        f"version = 1\ndata = 's.json'\n[[key]]\ntitle = '{HOSTILE}'\n[[key]]\norbit = 90\nseconds = 2\n"
    )
    cli("export", "t.toml", "-o", "v.html")
    assert "salary" not in Path("v.html").read_text("utf-8")
    with tab(browser, (640, 360)) as page:
        first = visit(page)
        page.mouse.move(320, 180)
        assert page.inner_text("#row").splitlines() == ["x  0", "y  0", "z  0", f"kind  {HOSTILE}"]
        assert page.title() == page.inner_text("h1") == "<b>&.parquet" and not page.locator("img, b").count()
        page.mouse.down()
        page.mouse.move(420, 200)
        page.mouse.up()
        assert not np.array_equal(still(page), first)
        page.get_by_role("button", name="onerror").click()
        still(page)
        page.mouse.move(320, 180)
        assert "z  4" in page.inner_text("#row")
        page.get_by_role("button", name="Play the tour").click()
        assert page.inner_text("#words .title") == HOSTILE
        still(page)
        assert abs(page.evaluate("camera.axes[2][0]")) == pytest.approx(1, abs=1e-3)
        assert page.requested == [Path("v.html").absolute().as_uri()]


def test_it_holds_a_fair_share_that_fits_and_names_what_it_lacks(cli, refusal):
    rows = blobs(200_000)
    scene = Scene(rows, layer="points", color="cluster").add(lattice(9, 9, z=lambda x, y: x * 1.0), layer="terrain")
    scene.save("s.json")
    cli("export", "s.json", "--max-size", "500kB", "-o", "v.html")
    held = scene_in()
    (part,) = held["parts"]
    assert 400_000 < Path("v.html").stat().st_size <= 512_000
    assert float(held["notes"][0].partition("%")[0]) == pytest.approx(part["count"] / 2000, rel=0.08)
    assert "terrain" in held["notes"][1] and [each["name"] for each in part["columns"]] == ["x", "y", "z", "cluster"]
    assert "does not fit" in refusal("export", "s.json", "--max-size", "9kB", "-o", "w.html")
    assert not Path("w.html").exists()
