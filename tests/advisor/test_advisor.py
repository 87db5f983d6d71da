import dataclasses
import json
import os
import pty
import subprocess
from pathlib import Path

import numpy as np
import pytest

from astralview import OptionError
from astralview.advisor import Attribute, Spec, profile, read_spec, score, suggest
from exhaustive import optimum, random_spec
from helpers import STORED, command, needs, read_image, run_process, write_grid


def discrete(values, importance, *tasks, **others):
    return Attribute(domain="discrete", values=values, importance=importance, tasks=tasks, **others)


WEATHER = Spec(
    {
        "temperature": Attribute(importance=1, frequency="high", tasks=["search"]),
        "precipitation": discrete(10, 0.75, "search", min_values=7),
        "pressure": discrete(31, 0.25, "boundary"),
        "frost": discrete(33, 0.15, "estimate"),
    }
)
AUCTION = Spec(
    {
        "agent": discrete(8, 1, "search", frequency="high"),
        "price": Attribute(tasks=["boundary"]),
        "quantity": discrete(10, 0.5, "estimate", frequency="high", min_values=3),
    },
    ["color", "height", "density"],
)
WORKED = [
    ("weather", "color luminance height density", "total", 2.8125),
    ("weather", "luminance color height density", "total", 4.22347),
    ("weather", "luminance color:7 height density", "total", 4.3125),
    ("weather", "height luminance color density", "total", 4.00589),
    ("auction", "color height density:4", "mean", 0.821),
    ("auction", "color density height", "mean", 0.787),
    ("auction", "height density color", "mean", 0.694),
]
SPECS = {"weather": WEATHER, "auction": AUCTION}


@pytest.mark.parametrize(("name", "features", "measure", "expected"), WORKED)
def test_the_worked_examples(name, features, measure, expected):
    choices = dict(zip(SPECS[name].attributes, (word.partition(":") for word in features.split()), strict=True))
    cuts = {attribute: int(choice[2]) for attribute, choice in choices.items() if choice[2]}
    scored = score(SPECS[name], {attribute: choice[0] for attribute, choice in choices.items()}, cuts)
    assert getattr(scored, measure) == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(("name", "features", "measure", "expected"), WORKED)
def test_the_worked_examples_from_their_files(cli, data, name, features, measure, expected):
    needs((spec := data.parent / "advisor" / f"{name}.toml").exists(), spec)
    pairs = ",".join(map("=".join, zip(SPECS[name].attributes, features.split(), strict=True)))
    (scored,) = json.loads(cli("suggest", spec, "--score", pairs, "--json"))["mappings"]
    assert scored[measure] == pytest.approx(expected, abs=0.001)


def test_the_search_finds_the_thesis_s_best_mappings():
    ranked = suggest(WEATHER).mappings
    assert list(ranked[0].mapping.values()) == ["luminance", "color", "height", "density"]
    assert (ranked[0].total, ranked[0].discretise) == (4.3125, {"precipitation": 7})
    assert len({tuple(each.mapping.values()) for each in ranked}) == len(ranked) == 25
    assert [each.total for each in ranked] == sorted((each.total for each in ranked), reverse=True)
    best = suggest(AUCTION).mappings[0]
    assert (list(best.mapping.values()), best.discretise) == (["color", "height", "density"], {"quantity": 4})
    assert "agent has 8 values, but people tell only 7 steps of color apart" in best.warnings


def test_the_search_reaches_the_exhaustive_optimum_with_fewer_states():
    tried = every = 0
    for spec in [*map(random_spec, range(50)), random_spec(0, 10), random_spec(1, 10)]:
        advice, (best, states) = suggest(spec), optimum(spec)
        assert advice.mappings[0].total == pytest.approx(best, abs=1e-5), spec
        tried, every = tried + advice.states, every + states
    assert tried < every / 2


def test_constraints_hold_in_every_mapping():
    spec = WEATHER.changed("frost", features=["color"]).changed("Temperature", features=["height", "density"])
    ranked = suggest(spec).mappings
    assert all(each.mapping["frost"] == "color" and each.mapping["temperature"] != "luminance" for each in ranked)
    assert ranked[0].total == pytest.approx(optimum(spec)[0], abs=1e-5)
    with pytest.raises(OptionError, match="leave no feature for 'frost'"):
        suggest(spec.changed("pressure", features=["color"]))


def test_only_the_most_important_are_shown_and_the_rest_are_named():
    best = suggest(Spec({f"a{at}": Attribute(importance=at / 10) for at in range(7)})).mappings[0]
    assert set(best.mapping) == {"a2", "a3", "a4", "a5", "a6"} and best.warnings[-1] == "not shown: a0, a1"


def test_stop_conditions():
    assert suggest(WEATHER, states=7).states == 7
    assert suggest(WEATHER, seconds=1e-9).states == 1
    assert suggest(WEATHER, patience=3).states < suggest(WEATHER, patience=30).states < suggest(WEATHER).states


CHANGES = {
    "discretise": (Spec({"a": discrete(20, 1)}, ["color"]), "discretise", {"a": 7}),
    "task": (
        Spec({"a": Attribute(importance=0.2, tasks=["search", "track"], min_values=9)}, ["height"]),
        "dropped_tasks",
        {"a": ["search"]},
    ),
    "importance": (
        Spec({"a": discrete(5, 0.8), "b": discrete(3, 0.75, features=["luminance"])}),
        "importance",
        {"b": 0.8},
    ),
}


@pytest.mark.parametrize("kind", CHANGES)
def test_a_change_needs_a_yes(kind):
    spec, field, change = CHANGES[kind]
    asked = []
    agreed = suggest(spec, lambda question: asked.append(question) or True).mappings[0]
    assert [(question.kind, question.default) for question in asked] == [(kind, False)]
    assert (getattr(agreed, field), agreed.total) == (change, 5)
    for advice in (suggest(spec), suggest(spec, lambda question: question.kind != kind)):
        assert not any(getattr(each, field) for each in advice.mappings) and advice.mappings[0].total < 5
    assert suggest(dataclasses.replace(spec, allow=[kind])).mappings[0] == agreed


def test_a_no_outranks_the_spec_and_nothing_is_asked_twice():
    asked = []
    ranked = suggest(WEATHER, asked.append).mappings
    assert not any(each.discretise or each.dropped_tasks or each.importance for each in ranked)
    assert len({(question.kind, question.attribute) for question in asked}) == len(asked)
    assert [question.attribute for question in asked if question.default] == ["precipitation"]
    assert suggest(WEATHER, lambda question: True).mappings[0].discretise["precipitation"] >= 7


@pytest.mark.parametrize(("answer", "cuts"), [("y", {"a": 7}), ("n", {})])
def test_a_terminal_is_asked(answer, cuts):
    Path("one.toml").write_text('features = ["color"]\n[attributes]\na = { domain = "discrete", values = 20 }')
    ours, theirs = pty.openpty()
    os.write(ours, f"{answer}\n".encode())
    done = subprocess.run(
        command("suggest", "one.toml", "--json"), stdin=theirs, stderr=theirs, stdout=subprocess.PIPE, timeout=60
    )
    assert b"Cut a to 7 values" in os.read(ours, 1000)
    assert json.loads(done.stdout)["mappings"][0]["discretise"] == cuts


def test_profiles():
    y, x = np.indices((60, 80))
    noise = np.random.default_rng(0).random(x.shape)
    smooth = np.where(noise < 0.2, np.nan, np.sin(x / 9) + y / 30)
    assert profile(smooth) == profile(np.where(noise > 0.999, 1e9, smooth)) == Attribute()
    assert profile(np.sin(1.7 * x + y)) == profile(noise) == Attribute(frequency="high")
    assert profile(x // 16) == Attribute(domain="discrete", values=5)
    assert profile(np.where(noise < 0.5, "land", "sea")) == Attribute(domain="discrete", values=2, frequency="high")


def test_a_grid_is_profiled_ranked_and_drawn(cli):
    y, x = np.indices((30, 40))
    write_grid(
        "g.nc", rough=np.random.default_rng(0).random(x.shape), zone=x // 14, slope=np.sqrt(x + y + 0.5), u=x, v=y
    )
    advice = json.loads(
        cli("suggest", "g.nc", "--json", "--importance", "rough=1", "-o", "sheet.png", "--size", "320x180")
    )
    assert advice["attributes"]["zone"]["values"] == 3 and "u" not in advice["attributes"]
    best = advice["mappings"][0]["mapping"]
    assert best["rough"] == "luminance"
    sheet = read_image("sheet.png")
    assert sheet.shape == (3 * 184 - 4, 644, 3) and (sheet[:180, :320] != sheet[:180, 324:]).any()
    cli("render", "g.nc", "--layer", "pexels", "--importance", "rough=1", "-o", "best.png", "--size", "320x180")
    chosen = [word for name, feature in best.items() for word in (f"--{feature}", name)]
    cli("render", "g.nc", *chosen, "--orientation", "u,v", "-o", "chosen.png", "--size", "320x180")
    assert (read_image("best.png") == read_image("chosen.png")).all()
    assert "rough=density" in cli("suggest", "g.nc", "--density", "rough", "--top", "1")


def test_advice_needs_no_opengl():
    done = run_process("suggest", write_grid("g.nc", a=np.eye(9)), PYTHONPROFILEIMPORTTIME="1")
    assert done.returncode == 0 and "numpy" in done.stderr and "OpenGL" not in done.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[attributes", "Expected ']'"),
        ("features = []", "no [attributes] table"),
        ("version = 2\n[attributes]\na = {}", "upgrade Astralview"),
        ("[attributes]\na = 3", "expected a table"),
        ("[attributes]\na = { importanse = 1 }", "did you mean 'importance'"),
        ("[attributes]\na = { importance = nan }", "from 0 to 1"),
        ("[attributes]\na = { domain = 'discrete' }", "needs its number of values"),
        ("[attributes]\na = { tasks = 'search' }", "expected a list"),
        ("features = ['colour']\n[attributes]\na = {}", "did you mean 'color'"),
    ],
)
def test_a_bad_spec(refusal, text, words):
    Path("bad.toml").write_text(text)
    assert "bad.toml" in (line := refusal("suggest", "bad.toml")) and words in line


def test_a_spec_saved_on_windows_and_bad_scores(refusal):
    Path("s.toml").write_bytes(b"\xef\xbb\xbfversion = 1\r\n[attributes]\r\na = {}\r\nb = {}\r\n")
    assert list(read_spec("s.toml").attributes) == ["a", "b"]
    for pairs, words in (
        ("a=color,b=color", "twice"),
        ("a", "ATTR=FEATURE"),
        ("c=color", "no attribute"),
        ("a=hue", "no feature"),
    ):
        assert words in refusal("suggest", "s.toml", "--score", pairs)


def test_the_stored_spec_still_opens():
    agent = Attribute(domain="discrete", values=8, importance=1, frequency="high", tasks=["search"])
    price = Attribute(tasks=["boundary"], min_values=4, features=["color", "density"])
    expected = Spec({"agent": agent, "price": price}, ["color", "height", "density"], ["task"])
    assert read_spec(STORED / "spec-1.toml") == expected
