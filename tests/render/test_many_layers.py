import numpy as np

from astralview import Scene, Tour
from astralview.render import compositor, offscreen
from helpers import blobs, colored, lit

SIZE = (240, 135)


def test_array_textures_merge_as_bound_ones_do(monkeypatch):
    scene = Scene(blobs(400), opacity=0.6)
    for seed, kind in enumerate(["cells", "clusters", "stars", "points"]):
        scene.add(blobs(400, seed + 1), layer=kind, opacity=0.7)
    bound = scene.update(highlight="x > 0").render(SIZE)
    offscreen.release()
    monkeypatch.setattr(compositor, "_MOST_BOUND", 1)
    assert np.array_equal(scene.render(SIZE), bound)
    offscreen.release()


def test_twenty_layers_hide_each_other_by_depth_and_a_tour_reaches_the_last():
    """Each has a point of its own, and one on the line of sight. Layer 11's is the nearest."""
    scene = None
    for at in range(20):
        data = colored([[0, (at - 11) % 20 / 20, 0], [at - 9.5, 0, 4]], [[10 * at + 20, 0, 9]] * 2)
        scene = scene.add(data, point_size=5) if scene else Scene(data, point_size=5)
    image = scene.look(eye=(0, -20, 0), target=(0, 0, 0)).render(SIZE, plain=True)
    assert image[67, 120, 0] == 130 and set(range(20, 220, 10)) <= set(image[..., 0].ravel().tolist())
    last = Tour(scene).key().key(layers={"19": {"opacity": 0}}, seconds=1).frame(1, SIZE, plain=True)
    assert 210 not in last[..., 0] and lit(last).any()
