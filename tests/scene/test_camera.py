import numpy as np
import pytest

from astralview.scene.camera import Camera
from astralview.scene.view import CameraView
from astralview.ui.navigation import Navigator
from helpers import document, hills

CAMERA = Camera((1, 2, 3), 10, 350, 80)


def test_nothing_flips_at_the_pole():
    cameras = [CAMERA.orbited(0, step) for step in range(30)]
    assert all(camera.axes[0] @ CAMERA.axes[0] == pytest.approx(1) for camera in cameras)
    assert cameras[-1].axes[2] == pytest.approx([0, 0, -1])


def test_turns_take_the_short_way_round():
    assert CAMERA.towards(CAMERA.orbited(20, 0), 0.25).yaw == pytest.approx(355)


def test_looking_around_keeps_the_eye_and_orbiting_keeps_the_target():
    assert CAMERA.turned(40, -30).eye == pytest.approx(CAMERA.eye)
    assert Camera.looking(CAMERA.orbited(40, -30).eye, np.array(CAMERA.target)).axes == pytest.approx(
        CAMERA.orbited(40, -30).axes
    )


def test_unproject_undoes_project():
    view = CameraView(CAMERA, (640, 360))
    assert view.project(view.unproject(17, 300, 0.4)) == pytest.approx([17, 300, 0.4])


@pytest.fixture
def navigator():
    return Navigator(document(hills(100_000)), (640, 360), lambda u, v: np.array([80.0, 30, 2]))


def test_zoom_and_pan_hold_the_point_under_the_cursor(navigator):
    point = np.array([80.0, 30, 2])
    u, v, _ = navigator.view.project(point)
    before = np.linalg.norm(navigator.view.camera.eye - point)
    navigator.zoom(3, u, v)
    navigator.finish_zoom()
    assert navigator.view.project(point)[:2] == pytest.approx([u, v])
    assert np.linalg.norm(navigator.view.camera.eye - point) == pytest.approx(before * 0.82**3)


def test_the_wheel_eases_to_the_same_end_at_any_frame_rate(navigator):
    start, ends = navigator.view.camera, []
    for seconds in (0.016, 0.1):
        navigator._document.camera, reaches = start, []
        for notches in (1, 2):
            navigator.zoom(notches, *navigator.view.project(np.array([80.0, 30, 2]))[:2])
            navigator.advance(seconds, set())
        while navigator.is_gliding:
            reaches.append(np.linalg.norm(navigator.view.camera.eye - [80, 30, 2]))
            navigator.advance(seconds, set())
        assert 2 <= len(reaches) < 0.4 / seconds and reaches == sorted(reaches, reverse=True)
        ends.append(np.linalg.norm(navigator.view.camera.eye - [80, 30, 2]))
    assert ends == pytest.approx([np.linalg.norm(start.eye - [80, 30, 2]) * 0.82**3] * 2)


def test_endless_zooming_stays_finite(navigator):
    for notches in [50] * 40 + [-50] * 80:
        navigator.zoom(notches, 100, 100)
        navigator.finish_zoom()
    assert np.isfinite(navigator.view.matrix).all()


def test_flight_slows_down_near_the_data():
    opened, steps = document(hills(400_000)), []
    navigator = Navigator(opened, (640, 360), lambda u, v: None)
    for height in (3000, 300, 10):
        opened.look((50, 49, height), (50, 50, 0))
        navigator.advance(0.1, {"w"})
        steps.append(height - opened.camera.eye[2])
    assert steps[0] > 5 * steps[1] > 25 * steps[2] > 0
