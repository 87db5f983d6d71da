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


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example(request, example):
    inputs = [request.getfixturevalue("data") / name for name in EXAMPLE_DATA.get(example.stem, [])]
    subprocess.run([sys.executable, example, *inputs], check=True)
    assert lit(read_image(f"{example.stem}.png") > 100).mean() > 0.002
