"""The governor against simulated machines, so that nothing here is timed."""

import numpy as np
import pytest

from astralview.render.governor import ENOUGH_ROWS_PER_PIXEL, TRUE_ROWS_PER_PIXEL, Governor, density_for

COUNTS, PIXELS = np.full(400, 1e6), np.geomspace(10, 15_000, 400)


def fly(governor, frames, rows_per_second, fixed, noise=0.05):
    random, history = np.random.default_rng(0), []
    for _ in range(frames):
        density = governor.density(COUNTS, PIXELS / governor.coarseness**2, np.inf)
        rows = np.minimum(COUNTS, density * PIXELS / governor.coarseness**2).sum()
        raster, rest = np.array([rows / rows_per_second, fixed / governor.coarseness**2]) * random.lognormal(
            0, noise, 2
        )
        governor.record(int(rows), raster, raster + rest)
        history.append((raster + rest, density))
    return np.array(history).T


@pytest.mark.parametrize(
    ("budget", "speed", "fixed"), [(0.1, 2e6, 0.04), (0.1, 5e7, 0.03), (0.016, 5e8, 0.002), (0.5, 1e6, 0.1)]
)
def test_frames_use_the_budget_without_passing_it_or_flickering(budget, speed, fixed):
    seconds, densities = fly(Governor(budget), 200, speed, fixed)[:, 25:]
    assert 0.5 * budget < np.median(seconds) and seconds.max() < budget
    assert np.count_nonzero(np.diff(densities)) <= 8


def test_a_fast_machine_stops_at_the_screen_space_target():
    assert fly(Governor(0.1), 60, 1e10, 0.001)[1, -1] == ENOUGH_ROWS_PER_PIXEL


def test_a_sudden_slowdown_is_met_within_a_few_frames():
    governor = Governor(0.1)
    fly(governor, 40, 1e8, 0.02)
    assert fly(governor, 20, 1e7, 0.02)[0, 4:].max() < 0.1


def test_too_many_pixels_coarsen_the_moving_picture_until_they_are_cheap_again():
    governor = Governor(0.1)
    assert fly(governor, 60, 5e7, 0.2)[0, 20:].max() < 0.1
    assert governor.coarseness == 2
    fly(governor, 20, 5e7, 0.02)
    assert governor.coarseness == 1


def test_rows_that_full_leaves_cannot_take_go_to_the_others():
    assert density_for(110, np.array([10.0, 1000, 0]), np.array([100.0, 50, 0])) == pytest.approx(2)


def test_a_finer_picture_that_keeps_failing_is_seldom_tried():
    governor, slow = Governor(0.1), 0
    for _ in range(300):
        seconds = 0.11 if governor.coarseness == 1 else 0.025
        governor.record(0, 0, seconds)
        slow += seconds > 0.1
    assert slow <= 12


@pytest.mark.parametrize(("speed", "refreshes"), [(3e8, 1), (1.8e8, 2)])
def test_it_keeps_in_step_with_the_display_where_a_true_picture_fits(speed, refreshes):
    seconds, densities = fly(Governor(0.1, 1 / 60), 100, speed, 0.002)[:, 25:]
    assert (refreshes - 1) / 60 < np.percentile(seconds, 95) <= refreshes / 60
    assert densities.min() >= 0.8 * TRUE_ROWS_PER_PIXEL


def test_a_slow_machine_spends_its_budget_whatever_the_display():
    with_display, without = (fly(Governor(0.1, refresh), 60, 3e7, 0.01) for refresh in (1 / 60, 0))
    assert np.array_equal(with_display, without)
