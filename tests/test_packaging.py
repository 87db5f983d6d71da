import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from helpers import lit, read_image

ROOT = Path(__file__).parents[1]
EXAMPLE_DATA = {
    "digits": ["tables/digits.csv.gz"],
    "era5": ["weather/era5_surface_merged.nc"],
    "flights": ["tables/nycflights13_flights.csv.zip"],
}


@pytest.mark.extra
def test_a_wheel_finds_its_shaders_and_font():
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path.cwd()], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(Path().glob("*.whl"))) as wheel:
        wheel.extractall("site")
    script = (
        "import astralview as av; from astralview.support.resources import SHADERS; print(SHADERS);"
        "print(av.Scene([[0, 0, 0], [1, 2, 3]], backend='gl').render((320, 180)).max())"
    )
    environment = os.environ | {"PYTHONPATH": str(Path("site").absolute())}
    shaders, brightest = subprocess.check_output(
        [sys.executable, "-c", script], env=environment, text=True
    ).splitlines()
    assert Path(shaders) == Path("site/astralview/shaders").resolve() and int(brightest) > 200


@pytest.mark.extra
def test_the_base_install_does_the_main_job_and_names_a_missing_extra():
    uv, program = [sys.executable, "-m", "uv"], Path("base/bin/astralview").absolute()
    subprocess.run([*uv, "build", "-q", "--wheel", "-o", "dist", ROOT], check=True)
    subprocess.run([*uv, "venv", "-q", "--python", sys.executable, "base"], check=True)
    subprocess.run([*uv, "pip", "install", "-q", "--python", "base", *Path("dist").glob("*.whl")], check=True)
    Path("t.csv").write_text("x,y,z\n0,0,0\n1,2,3\n")
    subprocess.run([program, "render", "t.csv", "--plain", "-o", "t.png"], check=True)
    assert lit(read_image("t.png")).any()
    Path("t.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    for words, extra in ((["info", "t.obj"], "meshes"), (["serve", "t.csv"], "serve")):
        done = subprocess.run([program, *words], capture_output=True, text=True, timeout=60)
        assert done.returncode == 2 and f"astralview[{extra}]" in done.stderr and done.stderr.count("\n") == 1


def test_a_program_for_the_release_finds_what_it_found():
    stored = ROOT / "tests" / "stored"
    assert subprocess.check_output([sys.executable, stored / "program.py"]) == (stored / "program.json").read_bytes()


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example(request, example):
    inputs = [request.getfixturevalue("data") / name for name in EXAMPLE_DATA.get(example.stem, [])]
    subprocess.run([sys.executable, example, *inputs], check=True)
    assert lit(read_image(f"{example.stem}.png") > 100).mean() > 0.002
