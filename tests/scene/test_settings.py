import pytest

from astralview import OptionError
from astralview.layers.points.settings import PointSettings
from astralview.scene import kinds
from astralview.scene.settings import Invalidates, Setting, Settings, declared
from astralview.scene.settings.declaration import with_resets
from astralview.scene.settings.types import Flag
from helpers import blobs, document, waves


def test_defaults_are_valid_and_resets_name_real_settings():
    for setting in declared().values():
        assert setting.checked(setting.default) == setting.default
        assert set(setting.reset_by) <= declared().keys()


@pytest.mark.parametrize("name", declared())
def test_a_wrong_value_is_refused_by_name(name):
    with pytest.raises(OptionError, match=name):
        Settings().changed({name: object()})


def test_one_name_cannot_be_declared_twice(monkeypatch):
    class Clashing(Settings):
        shimmer = Setting(Flag(), True, "Look", Invalidates.DRAWING, "Again.")

    class ClashingKind(kinds.LayerKind):
        name, settings = "clashing", Clashing

    monkeypatch.setattr(kinds, "_registered", [*kinds.registered(), ClashingKind()])
    with pytest.raises(TypeError, match="'shimmer' is declared twice"):
        declared()


def test_values_are_shared_between_kinds_and_keys_follow_the_declarations():
    settings = PointSettings().changed({"point_size": 3, "wireframe": True, "colormap": "gray"})
    assert Settings(settings)["wireframe"] and settings.changed({"wireframe": None}).given.keys() == {
        "point_size",
        "colormap",
    }
    assert settings.changed({"point_size": 4}).key(Invalidates.COLORS) == settings.key(Invalidates.COLORS)
    assert settings.changed({"color": "a"}).key(Invalidates.COLORS) != settings.key(Invalidates.COLORS)


def test_the_window_resets_what_a_change_outdates():
    assert with_resets({"color": "a", "color_scale": "log"}) == {
        "color": "a",
        "color_scale": "log",
        "color_range": None,
        "color_center": None,
        "colors": None,
    }


def test_a_change_makes_again_only_what_it_invalidates():
    opened = document(blobs(500), layer="points")
    first, cloud = opened.state, opened.state.cloud
    opened.update({"opacity": 0.5})
    assert opened.state is first
    opened.update({"point_size": 3})
    assert opened.state is not first and opened.state.coloring is first.coloring
    for name in ("points", "stars", "cells", "clusters"):
        opened.update({"layer": name})
        assert (opened.state.kind.name, opened.state.row_set.cloud) == (name, cloud)
    opened.update({"x": "heat"})
    assert opened.state.row_set.cloud is not cloud

    opened = document(waves(12, 8), height="a")
    first = opened.state
    opened.update({"layer": "strokes", "cell_size": 9})
    assert opened.state.mapping is first.mapping
    opened.update({"height": "b"})
    assert opened.state.mapping is not first.mapping and opened.state.grid is first.grid


def test_help_comes_in_groups_with_the_common_ones_first(cli):
    headings = [line[:-1] for line in cli("render", "--help").splitlines() if line.endswith(":") and line[0] != " "]
    assert headings[:5] == ["Options", "Look", "Position", "Camera", "Colour"]
    assert set(headings) >= {setting.group for setting in declared().values()}
