"""Runs the manual's commands and examples as written, on small files and with small pictures."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from PIL import Image
from pyarrow import csv

import astralview
import astralview.layout
import make_reference
import make_settings
import run_all
from astralview.cli import astralview as commands
from astralview.scene.settings import declared
from databases import Database
from helpers import blobs, lit, read_image, write_grid, write_las

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STAND_INS = {
    "autzen_full_repacked.laz": "autzen_trim.laz",
    "penguins.csv": "penguins-raw.csv",
    "customers.csv": "penguins-raw.csv",
}
SAVED_AS = {"advisor": "spec.toml", "tours": "tour.toml"}
SMALL = ["--size", "160x90"]


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    return [(language, text) for language, text in found if language in languages]


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    made, random = tmp_path_factory.mktemp("manual"), np.random.default_rng(0)
    real = {file.name: file for each in (data, data.with_name("more-data")) for file in each.rglob("*.*")}
    cloud, at = blobs(600), np.arange(600)
    for name in real.keys() | STAND_INS.keys():
        (made / name).symlink_to(real[STAND_INS.get(name, name)])
    (made / "tiles").mkdir()
    for name in ("scan.laz", "tiles/1.laz", "tiles/2.laz"):
        write_las(made / name, np.column_stack([cloud[axis] for axis in "xyz"]), intensity=at)
    stars = pa.table(cloud | {"mag": at / 40, "lum": at / 9, "ci": at % 7 / 5, "name": ["Sirius", *map(str, at[1:])]})
    csv.write_csv(stars, made / "stars.csv")
    pq.write_table(stars, made / "survey.parquet")
    sales = cloud | {"year": 2023 + at % 2, "product": np.where(at % 9, "part", "machine")}
    pq.write_table(pa.table(sales), made / "sales.parquet")
    flights = {name: random.uniform(1, 99, 600) for name in ("arr_delay", "dep_delay", "distance", "air_time")}
    flights |= {
        "hour": at % 24,
        "carrier": np.array(["AA", "UA"])[at % 7 % 2],
        "origin": np.where(at % 5, "JFK", "EWR"),
    }
    csv.write_csv(pa.table(flights), made / "flights.csv")
    grid = {"time": [0, 1], "level": [1000, 500], "lat": np.arange(8), "lon": np.arange(9)}
    write_grid(
        made / "weather.nc", coordinates=grid, **{n: random.random((2, 2, 8, 9)) for n in ("heat", "rain", "u", "v")}
    )
    Image.new("RGB", (9, 9), "tan").save(made / "photo.jpg")
    return made


@pytest.fixture
def _small_pictures(monkeypatch):
    """A window draws its first view, which must show something, and closes."""
    film, picture = astralview.Tour.render, astralview.Scene.render

    def show(scene, **options):
        assert lit(picture(scene, (160, 90), plain=True)).any()
        return scene

    monkeypatch.setattr(astralview.Tour, "render", lambda tour, path, size, fps: film(tour, path, (160, 90), fps=1))
    monkeypatch.setattr(astralview.Scene, "show", show)


def run_image_test(test):
    """It must write its reference, then pass, and then fail once that is changed."""
    before = set(Path().rglob("*.png"))
    with mock.patch.dict(os.environ, ASTRALVIEW_UPDATE_IMAGES="1"):
        test()
    test()
    (reference,) = set(Path().rglob("*.png")) - before
    Image.fromarray(255 - read_image(reference)).save(reference)
    with pytest.raises(AssertionError, match="differ"):
        test()


def clone():
    """Of the working files, which need not be committed."""
    if not (made := Path("clone").absolute()).exists():
        for name in ("viewer", "shaders", "assets"):
            shutil.copytree(ROOT / name, made / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, made)
        for words in ("init -q", "add .", "-c user.name=test -c user.email=test@example.invalid commit -qm all"):
            subprocess.run(["git", *words.split()], cwd=made, check=True)
    return made


def run_line(cli, line):
    program, *words = shlex.split(line, comments=True)
    if program == "pip":
        source = words[1].replace("REPOSITORY", f"file://localhost{clone()}").replace(".[", f"{clone()}[")
        alone = ["--quiet", "--no-deps", "--no-build-isolation", "--no-compile", "--upgrade", "--target", "site"]
        subprocess.run([sys.executable, "-m", "pip", words[0], source, *alone], check=True)
        assert Path("site/astralview/shaders").is_dir()
        shutil.rmtree("site")
    elif (program, words) != ("./run", ["test"]):  # which is how this test came to run
        assert program in ("astralview", "./run")
        name = words[0] if words and words[0] in commands.commands else "view"
        flags = {flag for each in commands.commands[name].params for flag in each.opts}
        cli(*words, *SMALL * ("--size" in flags), *["--fps", "1"] * ("--fps" in flags))
        if "-o" in words:
            output = Path(words[words.index("-o") + 1])
            assert np.ptp(read_image(output)) > 50 if output.suffix in (".png", ".jpg") else output.stat().st_size


@pytest.mark.usefixtures("_small_pictures")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.stem)
def test_every_command_and_example_runs(page, folder, cli, request):
    shutil.copytree(folder, ".", symlinks=True, dirs_exist_ok=True)
    points = np.column_stack([blobs(300)[axis] for axis in "xyz"])
    names = {"table": pq.read_table("survey.parquet")[:200], "array": points, "points": points, "steps": [points] * 2}
    names["heat"] = points[:, :2]
    for _, text in blocks(page, "toml") if page.stem in SAVED_AS else ():
        Path(SAVED_AS[page.stem]).write_text(text)
        cli(
            *{"advisor": ["suggest", "spec.toml"], "tours": ["tour", "tour.toml", "-o", "a.gif", "--fps", 1, *SMALL]}[
                page.stem
            ]
        )
    for language, text in blocks(page, "sh", "python"):
        if language == "sh":
            for line in text.splitlines():
                run_line(cli, line)
            continue
        if address := re.search(r'postgresql://[^"]*', text):
            Database(own := request.getfixturevalue("postgres")).run(
                "DROP TABLE IF EXISTS sales; CREATE TABLE sales AS SELECT generate_series(1, 99) AS id;"
                "ALTER TABLE sales ADD PRIMARY KEY (id)"
            )
            text = text.replace(address[0], own)
        exec(text, names := names | {"input": lambda question: "y"})
        for name in re.findall(r"^def (test_\w+)", text, re.M):
            run_image_test(names[name])


def test_the_sample_scene_and_pipeline_open(folder):
    shutil.copy(folder / "scan.laz", ".")
    for (_, text), name in zip(blocks(ROOT / "docs" / "formats.md", "json"), ("s.json", "p.json"), strict=True):
        Path(name).write_text(text)
    assert astralview.Scene.load("s.json").render((160, 90), plain=True).any()
    assert astralview.layout.Pipeline.load("p.json").use(blobs(50)).positions().shape == (50, 2)


def test_the_tables_of_settings_follow_their_declarations():
    pages = [page.read_text("utf-8") for page in PAGES]
    assert [make_settings.with_tables(page) for page in pages] == pages, "run docs/make_reference.py"
    listed = make_settings.MARKED.findall("".join(pages))
    assert sorted(listed) == sorted({setting.group for setting in declared().values()})


@pytest.mark.parametrize("name", make_reference.PAGES)
def test_the_references_follow_their_declarations(name):
    assert (ROOT / "docs" / name).read_text("utf-8") == make_reference.PAGES[name](), "run docs/make_reference.py"


def test_links_lead_to_what_exists():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M) if anchor else []
            slugs = {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}
            assert not anchor or anchor in slugs, (page, anchor)


def test_the_headlines_follow_their_tables():
    page = run_all.PAGE.read_text("utf-8")
    assert run_all.headlines(page) in page and "|  |" not in run_all.headlines(page)


@pytest.mark.parametrize("name", run_all.ARGUMENTS)
def test_each_benchmark_replaces_its_own_table(name):
    page = run_all.PAGE.read_text("utf-8")
    changed = run_all.with_section(page, name, "| new |\n")
    assert f"<!-- {name} -->\n| new |\n<!-- end -->" in changed and changed.count("<!--") == page.count("<!--")
    assert (ROOT / "benchmarks" / f"{name}.py").exists()
