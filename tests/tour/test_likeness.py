"""The measures that `bench` reports, against SciPy's filters."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.ndimage import gaussian_filter, uniform_filter

from astralview.tour.likeness import error, likeness
from helpers import hills


@pytest.fixture
def images():
    random = np.random.default_rng(0)
    complete = random.integers(0, 200, (60, 90, 3)) * (np.arange(90) > 40)[:, None]
    return (complete + random.integers(0, 50, complete.shape)).astype(np.uint8), complete.astype(np.uint8)


def test_likeness_is_ssim_where_the_complete_picture_shows_anything(images):
    a, b = (image @ [0.299, 0.587, 0.114] for image in images)
    mean_a, mean_b = uniform_filter(a, 7), uniform_filter(b, 7)
    variances = uniform_filter(a * a, 7) - mean_a**2 + uniform_filter(b * b, 7) - mean_b**2
    covariance = uniform_filter(a * b, 7) - mean_a * mean_b
    ssim = (2 * mean_a * mean_b + 6.5) / (mean_a**2 + mean_b**2 + 6.5) * (2 * covariance + 58.5) / (variances + 58.5)
    assert likeness(*images) == pytest.approx(ssim[mean_b > 20].mean(), abs=1e-5)


def test_error_is_the_blurred_difference(images):
    a, b = (gaussian_filter(image.astype(float), (4, 4, 0)) for image in images)
    shown = b.max(axis=2) > 20
    assert error(*images) == pytest.approx(np.linalg.norm((a - b)[shown]) / np.linalg.norm(b[shown]), rel=1e-4)


def test_an_empty_view_is_only_like_another(images):
    black = np.zeros_like(images[0])
    assert (likeness(black, black), error(black, black)) == (1, 0)
    assert likeness(images[0], black) < 0.1 < error(images[0], black)


def test_bench_tells_a_starved_flight_from_a_whole_one(cli):
    table = hills(400_000)
    pq.write_table(pa.table(table | {"value": np.sin(9 * table["x"])}), "t.parquet")
    whole, starved = (
        json.loads(
            cli("bench", "t.parquet", "--json", "--size", "320x180", "--checks", 2, "--plain", "--budget", budget)
        )
        for budget in (1000, 1e-6)
    )
    assert (whole["likeness"], whole["error"]) == (1, 0) and starved["likeness"] < 0.8 and starved["error"] > 0.005
