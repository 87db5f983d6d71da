import json
from pathlib import Path

import numpy as np
import pytest
import rasterio.warp
from PIL import Image

from astralview import DataError, OptionError, Scene
from astralview.layers.terrain import pyramid
from astralview.layers.terrain.patches import patches_in_view, vertices_of
from astralview.layers.terrain.tiles import TileSet
from astralview.render.frame import FrameState, frame_of
from astralview.sampling.origin import Origin
from helpers import complete, document, frame_state, lattice, lit, slow_renderer, write_grid
from landscape import fractal, mesh_error, write_tiff

SIZE = (320, 180)


def rough(side=300, **options):
    return write_tiff("rough.tif", fractal(side) * 300, **options)


@pytest.mark.parametrize("eye", [(1500, -60_000, 20_000), (1500, 1400, 1100), (40, 40, 1200)])
def test_at_rest_the_mesh_is_within_a_pixel_of_every_height(gl, eye):
    opened = document(rough())
    opened.look(eye, (1500, 1800, 0))
    with slow_renderer() as renderer:
        renderer.complete(frame := frame_state(opened))
        assert mesh_error(renderer.visual, frame, fractal(300) * 300) <= 1
        assert eye[1] > 0 or renderer.visual.drawn < 2 * 299**2


def test_there_are_no_cracks_even_when_coarse(gl, backend):
    opened = document(rough(), exaggeration=0.3)
    opened.look((1400, 1100, 1000), (1500, 1500, 0))
    with slow_renderer(backend) as renderer:
        renderer.complete(frame := frame_state(opened))
        assert renderer.visual.covered().all()
        for enlargement in (1, 3, 8):
            renderer.visual.governor.enlargement, renderer.visual.frame = enlargement, None
            renderer.step(frame)
            assert renderer.visual.covered().all()


def test_heights_slide_rather_than_pop(gl):
    opened = document(rough())
    tiles, jumps = TileSet(opened.state, True), {}
    for unfolding in (0, 1):
        heights = []
        for distance in np.geomspace(20_000, 4000, 400):
            opened.look((1500, 1500 - distance, distance), (1500, 1500, 0))
            while len(
                (made := patches_in_view(opened.state, view := opened.view(SIZE), tiles, 3, 8, unfolding)).wanted
            ):
                tiles.load(made.wanted)
            points = vertices_of(made, slice(None), tiles)["point"].reshape(-1, 19, 19, 3)[:, 1:-1, 1:-1].reshape(-1, 3)
            points = points * view.camera.distance + view.camera.target
            heights.append(points[np.hypot(*(points[:, :2] - 1365).T).argmin(), 2])
        jumps[unfolding] = np.abs(np.diff(heights)).max()
    assert jumps[1] < jumps[0] / 5


def test_tiles_from_disk_give_the_same_image_cold_or_warm(monkeypatch, tmp_path):
    expected = Scene(rough()).render(SIZE)
    monkeypatch.setattr(pyramid, "MOST_IN_MEMORY", 0)
    assert (
        np.array_equal(Scene("rough.tif").render(SIZE), expected) and len(list(tmp_path.glob(".cache/*.relief"))) == 1
    )
    monkeypatch.setattr(pyramid.Pyramid, "_build", None)
    assert np.array_equal(Scene("rough.tif").render(SIZE), expected)


def test_both_back_ends_agree_and_far_origins_change_nothing(gl):
    near, far = document(rough()), document(write_tiff("far.tif", fractal(300) * 300, corner=(557_000, 5_644_724)))
    soft, hard, moved = (
        complete(frame_state(opened), name).astype(int) for opened, name in ((near, "cpu"), (near, "gl"), (far, "cpu"))
    )
    assert lit(soft).mean() > 0.1 and all(
        (np.abs(soft - other).max(axis=2) > 12).mean() < 0.002 for other in (hard, moved)
    )


def test_missing_heights_are_holes_and_an_image_drapes_north_up():
    heights = np.zeros((100, 100))
    heights[40:60, 40:60] = np.nan
    Image.fromarray(
        np.array([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (255, 255, 0)]], np.uint8).repeat(50, 0).repeat(50, 1)
    ).save("my é.png")
    image = Scene(write_tiff("flat.tif", heights), drape="my é.png", flat=True).render((200, 200), plain=True)
    assert image[[60, 60, 140, 140, 100], [60, 140, 60, 140, 100]].tolist() == [
        [255, 0, 0],
        [0, 255, 0],
        [0, 0, 255],
        [255, 255, 0],
        [0, 0, 0],
    ]


def test_points_and_pexels_stand_on_terrain_and_hide_behind_it(gl, backend):
    ridge = write_tiff("ridge.tif", np.tile(500 - np.abs(np.arange(101) - 50)[:, None] * 10.0, 101))
    points = {"x": [300.0, 700.0], "y": [250.0, 750.0], "red": [255, 255], "green": [0, 0], "blue": [0, 255]}
    scene = Scene(points, point_size=9, backend=backend).add(ridge).look(eye=(500, -1500, 300), target=(500, 250, 245))

    def seen(color):
        return np.argwhere((np.abs(scene.render(SIZE, plain=True).astype(int) - color) < 10).all(axis=2))

    assert seen((255, 0, 0)).mean(axis=0) == pytest.approx([90, 160 - 200 / 1750 * 247], abs=1.5) and not len(
        seen((255, 0, 255))
    )
    assert len(seen((255, 0, 0))) > 40
    scene.update(opacity=0.02)
    assert len(seen((255, 0, 255)))

    opened = document(
        {name: 100.0 * values for name, values in lattice(10, 10, a=lambda x, y: x + y).items()}, layer="pexels"
    )
    opened.add(Origin.of(ridge), {"exaggeration": 2})
    with slow_renderer(backend) as renderer:
        renderer.complete(frame := frame_of(opened, opened.view(SIZE), 1))
        (part, visual), _ = renderer.visuals_for(frame)
        feet = (
            visual.geometry.records["base"] * part.frame.view.camera.distance + part.frame.view.camera.target
        ) * part.ratios
    assert feet[:, 2] == pytest.approx(2 * (500 - np.abs(feet[:, 1] - 505)).clip(0), abs=2)


def test_a_scene_of_layers_comes_back_and_refuses_what_cannot_mix():
    scene = Scene({"x": [500, 900], "y": [700, 2000], "z": [900, 900]}).add(rough(), opacity=0.5, exaggeration=2)
    scene.save("s.json")
    assert np.array_equal(Scene.load("s.json").render(SIZE, plain=True), before := scene.render(SIZE, plain=True))
    with pytest.raises(DataError, match="longitude"):
        scene.update(globe=True)
    assert np.array_equal(scene.render(SIZE, plain=True), before)


def test_a_worldwide_grid_closes_at_the_seam_and_poles():
    axes = {"lat": np.arange(-85, 90, 10.0), "lon": np.arange(25, 385, 10.0)}
    scene = Scene(write_grid("world.nc", coordinates=axes, elevation=np.ones((18, 36)) * 100), globe=True)
    for place in ((180, 0), (20, 0), (0, 90), (0, -90)):
        assert lit(scene.look(eye=(*place, 2000), target=(*place, 0)).render(SIZE, plain=True)).all()


def test_st_helens_nests_in_the_earth_and_holds_still(gl, data):
    opened = document([data / "dem/etopo20.nc", data / "dem/st_helens.tif"], globe=True)
    with rasterio.open(data / "dem/st_helens.tif") as file:
        (east,), (north,) = rasterio.warp.transform(
            file.crs, "EPSG:4326", *zip(file.xy(*np.unravel_index(file.read(1).argmax(), file.shape)))
        )
    images = []
    with slow_renderer() as renderer:
        for nudge in (0, 1e-9):
            opened.look((east + nudge, north - 0.001, 2.7), (east + nudge, north, 2.543))
            renderer.complete(frame := FrameState(opened.state, opened.view(SIZE), is_plain=True))
            pick, _ = renderer.pick(160, 90)
            images.append(renderer.visual.surface.read().astype(int))
    assert opened.state.placement.to_data(pick.position)[2] == pytest.approx(2543, abs=8)
    assert (np.abs(images[0] - images[1]) > 2).mean() < 0.001 and frame.view.camera.axes[
        0
    ] @ frame.view.camera.eye == pytest.approx(0, abs=1e-6)


def test_an_npz_of_heights_is_terrain_and_keeps_each_cell_in_its_place(caplog):
    heights = np.arange(20.0 * 30).reshape(20, 30)
    np.savez("map.npz", topo=heights, longitude=np.linspace(5, 6, 30), latitude=np.linspace(45, 46, 20))
    np.savez_compressed("cells.npz", elevation=np.asfortranarray(heights), dx=0.1)
    np.savez("table.npz", pixels=heights, label=np.arange(20))
    on_map, in_cells = (Origin.of(name).open().read().to_pylist() for name in ("map.npz", "cells.npz"))
    assert on_map[29] == {"latitude": 45, "longitude": 6, "topo": 29}
    assert in_cells[29] == {"y": 19, "x": 29, "elevation": 29}
    assert "cells.npz: left out, being of another shape: dx" in caplog.text
    assert document("map.npz").state.kind.name == "terrain"
    assert 1 < 600 * document("cells.npz").state.exaggeration < 10
    assert Origin.of("table.npz").open().rows == 20


def test_a_colour_leaves_terrain_as_terrain(caplog):
    path = write_grid("dem.nc", elevation=fractal(40) * 3, coordinates={"y": np.arange(40), "x": np.arange(40)})
    tinted = Scene(path).render(SIZE, plain=True)
    assert np.array_equal(Scene(path, color="elevation").render(SIZE, plain=True), tinted) and not caplog.text
    red = Scene(path, color="#ff0000").render(SIZE, plain=True)
    assert np.array_equal(lit(red), lit(tinted)) and not red[..., 1:].any()
    assert document(path, color="x").state.kind.name == "terrain" and "coloured by its height" in caplog.text
    with pytest.raises(OptionError, match="no column 'slope'"):
        Scene(path, color="slope")


def test_a_scene_that_was_saved_with_coloured_heights_as_pexels_stays_so():
    path = write_grid("dem.nc", elevation=fractal(40) * 3, coordinates={"y": np.arange(40), "x": np.arange(40)})
    Scene(path, color="elevation").save("now.json")
    assert document("now.json").state.kind.name == "terrain"
    saved = json.loads(Path("now.json").read_text())
    saved["layers"][0]["settings"] = {"color": "elevation"}
    Path("earlier.json").write_text(json.dumps(saved))
    assert document("earlier.json").state.kind.name == "pexels"


def test_l_makes_terrain_clear_and_then_solid_again():
    opened, opacities = document(rough(40)), []
    for _ in range(2):
        shortcuts = opened.state.kind.controls(opened.layer).shortcuts(opened.view(SIZE))
        opened.update(next(each.actions["l"] for each in shortcuts if "l" in each.actions)())
        opacities.append(opened.settings.opacity)
    assert opacities == [0.45, 1]
