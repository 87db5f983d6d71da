import json
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from astralview import OutputError, Scene, SceneError
from helpers import STORED, blobs, lit

SIZE = (240, 135)


def test_a_scene_from_memory_comes_back_the_same_after_moving():
    scene = Scene(blobs(2000), color="warm", derive={"warm": "heat * 2"}, where="x > -5", color_range=(0, 9))
    scene.look(eye=(20, -20, 9), target=(0, 1, 0))
    Path("a/b").mkdir(parents=True)
    scene.save("a/b/é 100%.json")
    shutil.move("a/b", "moved")
    assert np.array_equal(Scene.load("moved/é 100%.json").render(SIZE, plain=True), scene.render(SIZE, plain=True))


def test_a_scene_of_a_file_opens_on_the_command_line_with_overrides(cli):
    pq.write_table(pa.table(blobs(500)), "t.parquet")
    Scene("t.parquet", color="heat", layer="stars").save("s.json")
    cli("render", "s.json", "--color", "z", "-o", "a.png", "--size", "240x135")
    cli("render", "t.parquet", "--color", "z", "--layer", "stars", "-o", "b.png", "--size", "240x135")
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()
    with pytest.raises(OutputError, match="input"):
        Scene("t.parquet").save("t.parquet")


def test_format_2_opens():
    expected = Scene(STORED / "table.csv", color="kind", point_size=9, highlight="size > 1")
    expected.add(STORED / "table.csv", layer="cells", opacity=0.5).use_layer(0).look(eye=(0, -10, 0), target=(0, 0, 0))
    opened = Scene.load(STORED / "scene-2.json")
    assert np.array_equal(opened.render(SIZE), expected.render(SIZE)) and opened._document.settings.charts


def test_format_1_opens():
    expected = Scene(STORED / "table.csv", color="kind", where="size > 1", point_size=9)
    expected.look(eye=(0, -10, 0), target=(0, 0, 0))
    image = Scene.load(STORED / "scene-1.json").render(SIZE, plain=True)
    assert lit(image).any() and np.array_equal(image, expected.render(SIZE, plain=True))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "upgrade"),
        ({"version": "1"}, "damaged"),
        ({"format": "other"}, "not a saved scene"),
        ({"layers": [{}]}, "has no 'data'"),
        ({"layers": [{"data": {"files": [7]}}]}, "damaged"),
        ({"layers": [{"data": {"demo": "galaxy"}, "settings": {"exposure": []}}]}, "exposure"),
        ({"camera": {"target": [0, 0], "distance": 1}}, "camera"),
    ],
)
def test_a_bad_scene_says_why(change, message):
    Path("s.json").write_text(json.dumps(json.loads((STORED / "scene-1.json").read_text()) | change))
    with pytest.raises(SceneError, match=rf"s\.json.*{message}"):
        Scene.load("s.json")
