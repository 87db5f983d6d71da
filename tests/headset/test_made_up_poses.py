import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest

from astralview.render.frame import frame_of
from astralview.scene import kinds
from astralview.ui.headset import cards, wrist
from astralview.ui.headset.link import Mailbox
from astralview.ui.headset.moving import SNAP, Mover
from astralview.ui.headset.poses import EyePose, Hand, Pose, Tracked, facing, yawed
from astralview.ui.headset.room import Room, squared
from astralview.ui.headset.view import HeadsetView
from astralview.ui.session import Session
from astralview.ui.tour_editor import TourEditor
from helpers import blobs, complete, document, hills, lattice, lit, run_process, slow_renderer

SIZE, APART = (240, 260), 0.064


def pose(position=(0, 0, 0), heading=0.0):
    return Pose(np.array(position, float), yawed(heading))


def aimed(start, at, **buttons):
    start = np.array(start, float)
    return Hand(facing(start, 2 * start - at), **buttons)


def tracked(left=None, right=None, head=None):
    head = head or pose()
    eyes = [
        squared(EyePose(head._replace(position=head.position + head.rotation[:, 0] * side * APART / 2), tangents), SIZE)
        for side, tangents in ((-1, np.array([-1.1, 0.8, 0.9, -1.0])), (1, np.array([-0.8, 1.1, 0.9, -1.0])))
    ]
    return Tracked(tuple(eyes), (left, right), SIZE, 1 / 90)


class MadeUpLink:
    takes_depth, ending, tracked = True, None, None

    def __init__(self):
        self.mailbox = Mailbox()

    def close(self):
        self.ending = "closed"


@contextlib.contextmanager
def wearing(opened, is_plain=False, rows=1e9):
    """A function that shows one frame, and returns both eyes' surfaces."""
    with slow_renderer(rows=rows, budget=100) as renderer, contextlib.closing(Session(opened, renderer)) as session:
        session.is_plain, tours = is_plain, TourEditor(session, lambda: SIZE)
        with contextlib.closing(HeadsetView(session, tours, MadeUpLink())) as view:

            def show(*hands, head=None):
                view.link.tracked = tracked(*hands, head=head)
                assert view.step()
                session.run_pending()
                session.run_pending()
                assert "error" not in session.message
                return view.link.mailbox.take(0).surfaces

            show.view, show.renderer, show.tours = view, renderer, tours
            yield show


@pytest.fixture
def room():
    return Room.at_first(document(blobs(500)).state, pose((0.2, 1.6, 0), 0.7))


def held(*places):
    return tracked(*(Hand(pose(place), is_gripping=True) if place else None for place in places))


def test_the_data_starts_within_reach_and_a_sky_all_round(room):
    state = document(blobs(500)).state
    corners = np.array([room.from_world(each) for each in state.outline()]) - [0.2, 1.6, 0]
    assert 0.5 < np.ptp(corners, axis=0).max() < 1 and np.linalg.norm(corners.mean(axis=0)) < 0.8
    assert corners.mean(axis=0) @ pose(heading=0.7).forward > 0.5 and room.rotation @ [0, 1, 0] == pytest.approx(
        [0, 0, 1]
    )
    sky = document({"ra": [10.0, 200, 90], "dec": [5.0, -40, 60]}, sky="inside").state
    around = Room.at_first(sky, pose())
    assert [np.linalg.norm(around.from_world(each)) for each in sky.sample_positions.T] == pytest.approx(
        [300] * 3, rel=0.01
    )


def test_what_the_hands_hold_stays_in_them(room):
    mover = Mover()
    for before, after in (
        ([None, (0, 0, -0.4)], [None, (0.1, 0.2, -0.3)]),
        ([(-0.1, 0, -0.4), (0.1, 0, -0.4)], [(0.1, 0.1, -0.2), (0.3, 0.1, -0.7)]),
    ):
        assert mover.moved(room, held(*before), 0.01) is room, "taking hold moves nothing"
        moved = mover.moved(room, held(*after), 0.01)
        for start, stop in zip(filter(None, before), filter(None, after), strict=True):
            assert moved.to_world(np.array(stop)) == pytest.approx(room.to_world(np.array(start)))
        assert moved.rotation @ [0, 1, 0] == pytest.approx([0, 0, 1]), "the horizon stays level"
    assert mover.moved(room, held((0.1, 0.1, -0.2), None), 0.01) is room, "nor does losing a hand"


def test_flight_has_a_vignette_and_a_turn_snaps_once(room):
    mover = Mover()
    flown = mover.moved(room, tracked(Hand(pose(heading=math.pi / 2), stick=(0, 1))), 0.1)
    assert room.from_world(flown.origin) == pytest.approx([-0.12, 0, 0]) and mover.vignette > 0.5
    turned = room
    for push in (1, 1, 0.9, 0, 1):
        turned = mover.moved(turned, tracked(None, Hand(pose(), stick=(push, 0))), 0.1)
    assert room.rotation.T @ turned.rotation == pytest.approx(yawed(-2 * SNAP)) and mover.vignette == 0
    assert turned.origin == pytest.approx(room.origin)


def test_a_point_has_the_disparity_and_depth_that_geometry_gives(gl):
    opened = document(
        {"x": [0.0, -1, 1], "y": [0.0, -1, 1], "z": [0.0, -1, 1]}, where="x = 0", color="#ffffff", point_size=3
    )
    with wearing(opened, is_plain=True) as show:
        surfaces = show()
        x, y, z = show.view.room.from_world(np.zeros(3))
        for side, surface, eye in zip((-1, 1), surfaces, tracked().eyes, strict=True):
            left, right, top, bottom = eye.tangents
            expected = (
                (top - y / -z) / (top - bottom) * SIZE[1],
                ((x - side * APART / 2) / -z - left) / (right - left) * SIZE[0],
            )
            down, across = np.nonzero(lit(surface.read()))
            assert (down.mean() + 0.5, across.mean() + 0.5) == pytest.approx(expected, abs=0.6)
            surface.depth_scale = 1 / cards.NEAR, 1 / cards.FAR - 1 / cards.NEAR
            assert 1 / surface.closeness()[down, across] == pytest.approx(-z, rel=0.01)


@pytest.mark.parametrize("name", kinds.names())
def test_each_eye_sees_every_kind_as_a_headless_render_does(gl, name):
    rows = lattice(40, 30, z=lambda x, y: 3 * np.sin(x / 5) * np.cos(y / 7))
    opened = document(rows, color="z", **kinds.example_settings(name))
    opened.settle(SIZE)
    with wearing(opened, is_plain=True) as show:
        for _ in range(30):
            surfaces = show()
            if not show.renderer.is_waiting:
                break
        for surface, view in zip(surfaces, show.view.room.views(tracked()), strict=True):
            expected = complete(
                frame_of(opened, replace(view, is_eye=False), 1.0, True, is_exact=name != "stars", is_film=True)
            )
            assert lit(expected).mean() > 0.003
            assert np.abs(surface.read().astype(int) - expected).sum() < 0.15 * expected.sum()


def test_both_eyes_draw_the_same_rows_within_a_budget(gl, monkeypatch):
    with wearing(document(hills(300_000), layer="points"), rows=20_000) as show:
        drawn, step = [], show.renderer.step

        def noting(*arguments):
            step(*arguments)
            drawn.append(show.renderer.visual.accumulator.drawn.copy())

        monkeypatch.setattr(show.renderer, "step", noting)
        for at in range(6):
            show(head=pose((0, -0.04 * at, -0.1 * at), 0.1 * at))
            assert np.array_equal(*drawn[-2:]) and 0 < show.renderer.visual.drawn < 100_000


def test_pointing_reads_a_row_a_press_selects_it_and_a_sweep_selects_more(gl):
    opened = document(lattice(5, 5, z=lambda x, y: 0.0 * x + (x == 4), name=lambda x, y: 10 * x + y), layer="points")

    def selected():
        selector, leaves = opened.layer.highlighted().selector, np.arange(len(opened.state.cloud.leaves))
        return sorted(
            selector.columns(selector.select(leaves, 0 * leaves, 0 * leaves + 2**32), ["name"])["name"].to_pylist()
        )

    with wearing(opened) as show:
        show()

        def point(x, y, **buttons):
            place = show.view.room.from_world(opened.state.to_world(np.array([x, y, 0.0])))
            return show(None, aimed((0.05, 0.1, -0.5), place, **buttons))

        for _ in range(500):
            point(1, 3)
            if show.view.pointer.found:
                break
        assert show.view.pointer.found.describe()["name"] == "13"
        point(1, 3, is_pressing=True)
        point(1, 3)
        assert selected() == [13]
        for x, y in ((0, 0), (1, 0), (1, 1), (0, 1)):
            point(x, y, is_pressing=True)
        point(0, 1)
        assert selected() == [0, 1, 10, 11]
        for x in (2, 3):
            point(x, 3, is_pressing=True)
        show(None, None)
        point(3, 3)
        assert selected() == [0, 1, 10, 11], "a sweep is given up when the focus is lost"


def test_the_wrist_panel_changes_the_scene_and_brings_it_home(gl):
    opened = document(blobs(500), layer="points", color="heat")
    with wearing(opened) as show:
        left = Hand(pose((-0.15, -0.25, -0.35)))

        def press(name):
            show(left, aimed((0.2, -0.2, -0.1), np.array([9, 0, 0])))
            down, across = divmod(list(show.view._buttons()).index(name), 2)
            panel = show.view._wrist.pose
            place = panel.position + panel.rotation[:, :2] @ (wrist.METRES * [across / 2 - 0.25, 0.375 - down / 4])
            for is_pressing in (False, True, True, False):
                show(left, aimed((0.1, -0.15, -0.1), place, is_pressing=is_pressing))

        show()
        home = show.view.room
        press("Colour ›")
        assert opened.settings.color != "heat" and not opened.settings.highlight
        press("Astral")
        assert opened.settings["astral"]
        show.view.room = home.dragged(np.zeros(3), np.ones(3))
        press("Home")
        assert show.view.room.origin == pytest.approx(home.origin, abs=0.2 * home.scale)


def test_a_tour_carries_the_seat_and_leaves_the_head_free(gl):
    opened = document(blobs(500))
    with wearing(opened) as show:
        show.tours.set_keys([{"eye": [0, -30, 20], "target": [0, 0, 0]}, {"eye": [30, 0, 20], "seconds": 2}])
        show.tours.toggle_playing()
        show.tours.seek(0)
        show()
        show.tours.seek(2)
        show(head=pose(heading=math.pi / 2))
        room = show.view.room
        assert room.to_world(np.zeros(3)) == pytest.approx([30, 0, 20])
        assert room.rotation @ [0, 0, -1] == pytest.approx([-1, 0, 0]), "the seat faces on, and is level"
        assert show.renderer.frame.view.camera.axes[2] == pytest.approx([0, -1, 0], abs=1e-9)


def test_with_no_runtime_one_line_says_what_to_install():
    done = run_process("--vr", XR_RUNTIME_JSON="none.json")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1) and "SteamVR" in done.stderr
    assert "SteamVR" in run_process("doctor", "--json", XR_RUNTIME_JSON="none.json").stdout
