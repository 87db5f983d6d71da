"""What pexels and strokes look like. Seen flat, each glyph is a patch that can be measured."""

import contextlib
import itertools
from dataclasses import replace

import numpy as np
import pytest
from colorspacious import cspace_convert
from scipy import ndimage

from astralview import Scene
from astralview.layers.fields import glyphs, luv
from astralview.render.frame import FrameState
from astralview.render.offscreen import image_of
from astralview.render.options import RenderOptions
from astralview.render.overlay.canvas import OverlayCanvas
from astralview.render.renderer import Renderer
from helpers import document, lattice, lit, read_image, waves, write_grid

FEATURES = ("color", "luminance", "height", "density", "regularity", "orientation")
FOCAL = 1 / np.tan(np.radians(20))


def to_luv(rgb):
    x, y, z = np.moveaxis(cspace_convert(np.asarray(rgb, float), "sRGB255", "XYZ1"), -1, 0)
    lightness, total = 116 * np.cbrt(y) - 16, x + 15 * y + 3 * z
    return np.stack(
        [lightness, 13 * lightness * (4 * x / total - 0.19783), 13 * lightness * (9 * y / total - 0.46832)], -1
    )


def unpacked(colors):
    return np.ascontiguousarray(colors, np.uint32)[..., None].view(np.uint8)[..., :3]


def test_isoluminant_colours_are_equally_far_apart_and_separable():
    for count in range(2, 8):
        colors = to_luv(unpacked(luv.palette(count, False, False)[0]))
        steps = np.linalg.norm(colors - np.roll(colors, 1, axis=0), axis=1)
        assert np.ptp(colors[:, 0]) < 0.6 and np.ptp(steps) < 2 and steps.min() > 45
        leads = colors[:, 1:] @ (colors[:, 1:] / np.linalg.norm(colors[:, 1:], axis=1, keepdims=True)).T
        assert (np.diff(np.sort(leads, axis=0)[-2:], axis=0) > 18).all() and (
            leads.argmax(axis=0) == range(count)
        ).all()


def test_the_spiral_and_the_luminance_scale_rise_evenly():
    spiral, greys = (
        to_luv(unpacked(luv.palette(None, False, False)[0, ::15])),
        to_luv(unpacked(luv.palette(0, True, False)[::7, 0])),
    )
    assert (np.diff(spiral[:, 0]) > 1).all() and (
        np.diff(np.unwrap(np.arctan2(spiral[:, 2], spiral[:, 1]))) < -0.15
    ).all()
    assert np.diff(greys[:, 0]) == pytest.approx(48 / 9, abs=0.5) and np.abs(greys[:, 1:]).max() < 0.5


@pytest.mark.parametrize("kind", ["protanomaly", "deuteranomaly"])
def test_safe_colours_stay_apart_with_colour_blindness(kind):
    def closest(is_safe):
        blind = {"name": "sRGB1+CVD", "cvd_type": kind, "severity": 100}
        seen = cspace_convert(unpacked(luv.palette(7, False, is_safe)[0]) / 255, blind, "sRGB1").clip(0, 1)
        return min(np.linalg.norm(a - b) for a, b in itertools.combinations(to_luv(255 * seen), 2))

    assert closest(True) > 18 > 1.5 * closest(False)


def probe(backend, layer, **middle):
    """Measures a cell with these values. Two far cells fix the scales."""
    columns = {feature: [0, middle.get(feature, 0.3), 1] for feature in FEATURES}
    columns["orientation"][1] = middle.get("orientation", 0)
    table = {"x": [0, 4, 8, 2, 6], "y": [0] * 5} | {name: [*values, 0.4, 0.7] for name, values in columns.items()}
    table["density"][3:] = [0.1, 0.6]
    table = {name: [*values, np.nan] for name, values in table.items()} | {"x": [*table["x"], 1], "y": [0] * 6}
    scene = Scene(table, backend=backend, layer=layer, **dict(zip(FEATURES, FEATURES, strict=True)))
    image = scene.update(flat=True).look(eye=(4, 0, FOCAL), target=(4, 0, 0)).render((300, 300), plain=True)
    patches, count = ndimage.label(image.max(axis=2) > 50)
    y, x = np.nonzero(patches == 1)
    lightness, u, v = to_luv(np.median(image[ndimage.binary_erosion(patches, iterations=3)], axis=0))
    beside = scene.update(flat=False).look(eye=(4, -40, 0), target=(4, 0, 0)).render((200, 2000), plain=True)
    spread = np.cov(x, -y)
    return {
        "color": np.degrees(np.arctan2(v, u)),
        "luminance": lightness,
        "height": lit(beside[:, 70:130]).any(axis=1).sum() if layer == "pexels" else np.sqrt(len(x)),
        "density": count,
        "regularity": np.hypot(*(np.mean(np.nonzero(patches), axis=1) - 149.5)),
        "orientation": np.degrees(np.arctan2(2 * spread[0, 1], spread[0, 0] - spread[1, 1]) / 2),
    }


@pytest.mark.parametrize("layer", ["pexels", "strokes"])
@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_changes_the_picture_and_leaves_the_others(backend, layer, feature):
    base = {"density": 0, "regularity": 0}
    value = {"orientation": 60, "density": 1 if layer == "pexels" else 0.1}.get(feature, 0.9)
    before, after = probe(backend, layer, **base), probe(backend, layer, **base | {feature: value})
    changes = {name: after[name] - before[name] for name in FEATURES}
    changes["color"] = (changes["color"] + 180) % 360 - 180
    expected = {
        "color": pytest.approx(-150, abs=6),
        "luminance": pytest.approx(0.6 * 48, abs=2),
        "height": pytest.approx(
            before["height"] * (0.91 / 0.37 - 1 if layer == "pexels" else 0.94 / 0.58 - 1), rel=0.12
        ),
        "density": 8 if layer == "pexels" else 1,
        "orientation": pytest.approx(60, abs=3),
    }
    assert changes.pop(feature) == expected[feature] if feature in expected else changes.pop(feature) > 20
    noise = {"color": 4, "luminance": 1.5, "height": 3, "density": 0, "regularity": 10, "orientation": 4}
    assert all(abs(change) <= noise[name] for name, change in changes.items()), changes


def test_density_is_1_2_4_or_9_and_missing_cells_stay_empty(backend):
    table = lattice(5, 1, a=lambda x, y: np.array([1, 2, np.nan, 3, 4]))
    scene = Scene(table, backend=backend, density="a", flat=True).look(eye=(2, 0, FOCAL / 2), target=(2, 0, 0))
    image = lit(scene.render((500, 100), plain=True))
    assert [ndimage.label(cell)[1] for cell in np.hsplit(image, 5)] == [1, 2, 0, 4, 9]


def test_negative_values_hang_below_the_plane(backend):
    scene = Scene(lattice(3, 1, a=lambda x, y: np.array([-4, 2, 4.0])), backend=backend, height="a")
    image = lit(scene.look(eye=(1, -100, 0), target=(1, 0, 0)).render((100, 2000), plain=True))
    ends = [np.flatnonzero(image[:, column])[[0, -1]] - 1000 for column in (23, 50, 77)]
    assert (
        np.array(ends) == pytest.approx(np.array([[0, 1], [-0.5, 0], [-1, 0]]) * (ends[0][1] + 0.5), abs=1.6)
        and ends[0][1] > 40
    )


RICH = dict(zip(FEATURES, "abcdeg", strict=True))


@pytest.mark.parametrize("layer", ["pexels", "strokes"])
@pytest.mark.parametrize("where", ["overview", "among the pillars", "below", "globe"])
def test_both_back_ends_draw_the_same(layer, where):
    table = waves(40, 24)
    table |= {"lon": table["x"] * 9 - 180, "lat": table["y"] * 5 - 60}
    place = {"x": "lon", "y": "lat", "globe": True} if where == "globe" else {}
    eye = {"among the pillars": (10.4, 8.5, 0.6), "below": (10, -10, -12)}.get(where)
    ours, theirs = (
        Scene(table, backend=backend, layer=layer, **RICH, **place).look(eye=eye).render((480, 270)).astype(int)
        for backend in ("cpu", "gl")
    )
    assert (np.abs(ours - theirs).max(axis=2) > 28).mean() < (0.001 if layer == "pexels" else 0.02)
    assert (ours[60:, :330].max(axis=2) > 80).mean() > 0.01


def test_the_globe_puts_cells_at_their_longitude_and_hides_the_far_side(backend):
    lon, lat = np.meshgrid(np.arange(21, 380, 2), np.arange(-89, 90, 2))
    marks = np.select([(lon == 375) & (lat == 41), (lon == 195) & (lat == -31)], [1.0, 2.0], np.nan)
    path = write_grid("g.nc", coordinates={"lat": lat[:, 0], "lon": lon[0]}, mark=marks)
    scene = Scene(path, backend=backend, color="mark", globe=True, cell_size=1)
    image = lit(scene.look(eye=(0, 0, 6371 * 3), target=(0, 0, -6371)).render((400, 400), plain=True))
    x, y, z = (
        np.cos(np.radians(41)) * np.cos(np.radians(15)),
        np.cos(np.radians(41)) * np.sin(np.radians(15)),
        np.sin(np.radians(41)),
    )
    assert ndimage.label(image)[1] == 1
    assert np.mean(np.nonzero(image), axis=1) == pytest.approx(200 + 200 * FOCAL * np.array([-z, y]) / (4 - x), abs=2.5)


def test_time_is_interpolated_and_plays(cli):
    steps = np.array([[[1.0, 4, 4]], [[3, np.nan, 1]]])
    opened = document(write_grid("g.nc", a=steps), height="a", step=0.25, play=True)
    values, presence = opened.state.values(np.arange(3))
    assert (values.tolist(), presence.tolist()) == ([[1.5, 4, 3.25]], [1, 0.75, 1])
    assert opened.source.advance(0.5) and opened.settings.step == 0.75
    assert opened.source.advance(1.5) and opened.settings.step == 0.25


def frames(opened, distances):
    for distance in distances:
        opened.look((31.5, 31.5 - distance / 2, distance), (31.5, 31.5, 0))
        yield FrameState(opened.state, opened.view((240, 240)), 1.0, True, is_film=True)


def test_cells_merge_far_away_and_unfold_without_popping(gl):
    opened = document(waves(64, 64), color="a", height="b", cell_size=20)
    levels, jumps = [], {}
    with contextlib.closing(Renderer(RenderOptions())) as renderer:
        for is_film in (True, False):
            shares = []
            for frame_state in frames(opened, np.geomspace(150, 12, 130)):
                renderer.complete(frame_state := replace(frame_state, is_film=is_film))
                levels.append(renderer.visual.geometry.nodes["level"].max())
                shares.append(renderer.visual.geometry.records)
            sizes = [np.linalg.norm(records["along"], axis=1).max() for records in shares]
            jumps[is_film] = np.abs(np.diff(np.log(sizes))).max()
    assert levels[0] >= 3 and levels[-1] <= 1
    assert jumps[True] < 0.12 < 0.6 < jumps[False]


def test_children_start_as_their_parent_s_glyphs():
    opened = document(waves(2, 2), **RICH, cell_size=20, flat=True)

    def drawn(distance):
        opened.look((0.5, 0.5, distance), (0.5, 0.5, 0))
        view = opened.view((200, 200))
        records = glyphs.glyphs_of(
            opened.state, view, 1, nodes := glyphs.nodes_in_view(opened.state, view, 1, 20, 1)
        ).records
        facts = np.column_stack([records["base"] * distance, records["along"] * distance, records["color"] & 0xFFFFFF])
        return len(nodes), np.unique(facts.round(3) + 0.0, axis=0)

    start = 100 * FOCAL / 20 * np.exp(glyphs.UNFOLDING / 2)
    (one, parent), (four, children) = drawn(start * 1.0001), drawn(start / 1.0001)
    assert (one, four) == (1, 4) and children == pytest.approx(parent, abs=2e-3)


def test_a_slow_machine_merges_more_and_rest_restores_the_complete_image(gl, backend):
    opened = document(waves(200, 150), **RICH, cell_size=2)
    frame_state = FrameState(opened.state, opened.view((640, 360)))
    with contextlib.closing(Renderer(RenderOptions(backend))) as renderer:
        renderer.complete(frame_state)
        whole, counts = image_of(renderer, frame_state), [len(renderer.visual.geometry.records)]
        for turn in range(12):
            renderer.step(
                replace(
                    frame_state, view=replace(frame_state.view, camera=frame_state.view.camera.orbited(turn + 1, 0))
                )
            )
            counts.append(len(renderer.visual.geometry.records))
            renderer.record(0.02 + 1e-5 * counts[-1])
        assert 2000 < counts[-1] < 7000 < counts[0] / 3
        for _ in range(500):
            renderer.step(frame_state, is_resting=True)
        assert renderer.is_complete and (image_of(renderer, frame_state) == whole).all()


@pytest.mark.parametrize(
    "settings", [{"height": "b", "orientation": "g"}, {"density": "d", "globe": True, "x": "lon", "y": "lat"}]
)
def test_picking_gives_the_cell_that_is_on_screen(gl, settings):
    table = waves(12, 9)
    table |= {"lon": table["x"] * 30, "lat": table["y"] * 15 - 60, "a": np.random.default_rng(0).random(108)}
    opened = document(table, color="a", **settings)
    frame_state = FrameState(opened.state, opened.view((400, 300)), 1.0, True)
    with contextlib.closing(Renderer(RenderOptions())) as renderer:
        renderer.step(frame_state)
        image, mapping = image_of(renderer, frame_state), opened.state.mapping
        places = np.argwhere(lit(image))[::97]
        told = np.array([float(renderer.visual.pick(u + 0.5, v + 0.5).describe()["a"]) for v, u in places])
        expected = unpacked(mapping.colors(mapping.scales["color"].shares(told), 0 * told))
        assert len(places) > 40 and np.abs(expected.astype(int) - image[tuple(places.T)]).max() <= 3
        assert renderer.visual.pick(1, 1) is None


def test_the_legend_names_every_feature_with_its_unit(monkeypatch):
    said, text = [], OverlayCanvas.text
    monkeypatch.setattr(
        OverlayCanvas,
        "text",
        lambda overlay, at, words, *rest, **named: said.append(words) or text(overlay, at, words, *rest, **named),
    )
    y, x = np.indices((9, 9))
    variables = {name: (np.sqrt(x + k * y), {"units": f"unit{k}"}) for k, name in enumerate("abcdeg")}
    Scene(write_grid("g.nc", **variables), **RICH).render()
    assert {"hue", *FEATURES[1:], *(f"{name} (unit{k})" for k, name in enumerate("abcdeg"))} <= set(said)


def test_a_field_is_saved_and_turns_into_points_and_back():
    scene = Scene(waves(9, 9), **RICH, discretise={"a": 3}, colorblind=True).look(eye=(3, -9, 9))
    scene.save("field.json")
    assert (
        Scene.load("field.json").render((320, 180), plain=True) == (image := scene.render((320, 180), plain=True))
    ).all()
    assert (scene.update(layer="points").render((320, 180), plain=True) != image).any()
    assert (scene.update(layer=None).look(eye=(3, -9, 9)).render((320, 180), plain=True) == image).all()


def test_the_climate_demo_s_north_is_warmer_in_july(cli):
    for step in (0, 6):
        cli("demo", "climate", "-o", f"{step}.png", "--step", step, "--plain", "--size", "320x180")
    january, july = (read_image(f"{step}.png").astype(int) for step in (0, 6))
    assert (
        lit(january).mean() > 0.15
        and (july[:90, :, 0] - july[:90, :, 2]).sum() > (january[:90, :, 0] - january[:90, :, 2]).sum()
    )
