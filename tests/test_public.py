"""What programs may rely on. A line may be added to public.txt, but after a release none may change or go."""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import click

from astralview.cli import astralview as commands
from astralview.scene.settings import CHOICES, Settings

ROOT = Path(__file__).parents[1]
MODULES = ("", ".advisor", ".cluster", ".layout", ".sampling", ".testing")


def described(name, thing):
    yield name
    if callable(thing) and not (isinstance(thing, type) and issubclass(thing, Exception)):
        for at, each in enumerate(inspect.signature(thing).parameters.values()):
            place = "keyword" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f"at {at}"
            yield from [f"{name}({each.name}) {place}{' required' * (each.default is each.empty)}"] * (
                each.name != "self"
            )
    for member in sorted(vars(thing)) if isinstance(thing, type) else ():
        if not member.startswith("_"):
            value = getattr(thing, member)
            yield from described(f"{name}.{member}", value if inspect.isroutine(value) else None)


def surface():
    for suffix in MODULES:
        module = importlib.import_module(f"astralview{suffix}")
        for name in module.__all__:
            yield from described(f"astralview{suffix}.{name}", getattr(module, name))
    for field in dataclasses.fields(Settings):
        yield from (f"setting {field.name} {choice}".strip() for choice in CHOICES.get(field.name, [""]))
    for name, command in commands.commands.items():
        yield f"command {name}"
        yield from (
            f"command {name} {flag}" for each in command.params if isinstance(each, click.Option) for flag in each.opts
        )


def test_the_api_and_the_command_line_are_pinned():
    assert set(surface()) == set((ROOT / "tests" / "public.txt").read_text().splitlines())


def test_the_manual_links_to_what_exists_and_names_every_setting():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    for page in pages:
        for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.M) if anchor else []
            assert not anchor or anchor in {
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles
            }, (page, anchor)
    manual = "".join(page.read_text() for page in pages)
    assert [field.name for field in dataclasses.fields(Settings) if f"`{field.name}`" not in manual] == []
