"""What programs may rely on. A line may be added to public.txt, but after a release none may change or go."""

import importlib
import inspect
import re
from pathlib import Path

import click

from astralview.cli import astralview as commands
from astralview.layout import Component
from astralview.scene.settings import declared

ROOT = Path(__file__).parents[1]
MODULES = ("", ".advisor", ".cluster", ".layout", ".sampling", ".testing")
RESULTS = ("Advice", "Clustering", "Event", "Question", "Suggestion", "Vectors")
"""Users read these but do not make them."""
WRITTEN = [page for page in (ROOT / "docs").glob("*.md") if not page.stem.endswith("-reference")]
MANUAL = "".join(page.read_text("utf-8") for page in [ROOT / "README.md", *WRITTEN])
CODE = " ".join(re.findall(r"```.*?```|`.*?`", MANUAL, re.S))
INTERNAL = {
    "Spec.named",
    "Thresholds.classify",
    "Layout.in_order",
    "Layout.placed",
    *(f"Vectors.{name}" for name in ("caps", "unit", "members", "distances", "only")),
}
COMPONENT_INTERNALS = {"extent", "other_ports", "ports", "settings", "suits"}


def members(kind):
    names = {*vars(kind), *getattr(kind, "__dataclass_fields__", ())}
    if issubclass(kind, Component):
        names -= COMPONENT_INTERNALS | ({"inputs", "output", "run"} if kind is not Component else set())
    return sorted(name for name in names if name[0] != "_" and f"{kind.__name__}.{name}" not in INTERNAL)


def described(name, thing):
    yield name
    is_class = isinstance(thing, type)
    if callable(thing) and not (is_class and (issubclass(thing, Exception) or thing.__name__ in RESULTS)):
        for at, each in enumerate(inspect.signature(thing).parameters.values()):
            place = "keyword" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f"at {at}"
            is_required = each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
            if each.name != "self":
                yield f"{name}({each.name}) {place}{' required' * is_required}"
    for member in members(thing) if is_class else ():
        value = getattr(thing, member, None)
        yield from described(f"{name}.{member}", value if inspect.isroutine(value) else None)


def surface():
    for suffix in MODULES:
        module = importlib.import_module(f"astralview{suffix}")
        for name in module.__all__:
            yield from described(f"astralview{suffix}.{name}", getattr(module, name))
    for name, setting in declared().items():
        yield from (f"setting {name} {choice}".strip() for choice in getattr(setting.type, "options", [""]))
    for name, command in commands.commands.items():
        yield f"command {name}"
        yield from (
            f"command {name} {flag}" for each in command.params if isinstance(each, click.Option) for flag in each.opts
        )


def test_the_api_and_the_command_line_are_pinned():
    assert set(surface()) == set((ROOT / "tests" / "public.txt").read_text().splitlines())


def test_the_manual_names_all_that_is_pinned():
    names = {
        line.split()[0].partition("(")[0].rpartition(".")[2] for line in surface() if line.startswith("astralview")
    }
    names |= {line.split()[-1].lstrip("-").replace("-", "_") for line in surface() if line.startswith("command")}
    assert names - set(re.findall(r"\w+", CODE.replace("--", " ").replace("-", "_"))) - {"o", "k"} == set()
    assert [name for name in declared() if f"`{name}`" not in MANUAL] == []
