"""Rewrite the manual's references to commands and to the Python API, and its tables of settings."""

import dataclasses
import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import make_settings
from astralview.cli import astralview as commands
from astralview.scene.settings import declared

DOCS = Path(__file__).parent
MODULES = ("", ".sampling", ".layout", ".cluster", ".advisor", ".testing")
NOTICE = "<!-- Written by make_reference.py. Change the declarations, and run it again. -->"


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _command(name: str, command: click.Command) -> Iterator[str]:
    context = click.Context(command, info_name=f"astralview {name}")
    yield f"## {name}\n\n`astralview {name} {' '.join(command.collect_usage_pieces(context))}`\n"
    yield inspect.cleandoc(command.help or "") + "\n"
    options = [each for each in command.params if isinstance(each, click.Option)]
    records = [record for each in options if each.name not in declared() and (record := each.get_help_record(context))]
    if records:
        yield "| Option | Meaning |\n|---|---|"
        yield from (f"| `{flags.replace('|', ', ')}` | {_cell(meaning)} |" for flags, meaning in records)
        yield ""
    if groups := list(dict.fromkeys(declared()[each.name].group for each in options if each.name in declared())):
        yield f"It also takes [settings](settings.md) from these groups: {', '.join(groups)}.\n"


def commands_page() -> str:
    opening = "Every command's own options. [The command line](commands.md) explains what they have in common."
    sections = [line for name, command in sorted(commands.commands.items()) for line in _command(name, command)]
    return "\n".join([NOTICE, f"# Command reference\n\n{opening}\n", *sections])


def _call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    for at, each in enumerate(parameters):
        if isinstance(each.default, frozenset):  # its order differs from run to run
            parameters[at] = each.replace(default=sorted(each.default))
    return f"{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}"


def _described(thing: Any) -> str:
    """A dataclass with no docstring is given its signature as one."""
    text = thing.__doc__ or ""
    return "" if dataclasses.is_dataclass(thing) and text.startswith(f"{thing.__name__}(") else _cell(text)  # type: ignore[union-attr]


def _entries(prefix: str, name: str, thing: Any, pinned: list[str]) -> Iterator[str]:
    """Only what tests/public.txt pins is public."""
    full_name = f"{prefix}.{name}"
    takes_arguments = any(line.startswith(f"{full_name}(") for line in pinned)
    yield f"| `{_call(name, thing) if takes_arguments else name}` | {_described(thing) if callable(thing) else ''} |"
    members = [line.removeprefix(f"{full_name}.") for line in pinned if line.startswith(f"{full_name}.")]
    for member in (each for each in members if each.isidentifier()):
        value = getattr(thing, member, None)
        if inspect.isroutine(value):
            yield f"| `{name}.{_call(member, value)}` | {_described(value)} |"
        elif isinstance(value, property):
            yield f"| `{name}.{member}` | {_described(value)} |"
        elif not any(line.startswith(f"{full_name}({member})") for line in pinned):
            yield f"| `{name}.{member}` | A field. |"


def api_page() -> str:
    pinned = sorted((DOCS.parent / "tests" / "public.txt").read_text("utf-8").splitlines())
    lines = [NOTICE, "# Python reference\n\nEvery public name. [Python](python.md) shows how to use them."]
    for module in (importlib.import_module(f"astralview{suffix}") for suffix in MODULES):
        lines.append(f"\n## {module.__name__}\n\n| Name | Meaning |\n|---|---|")
        for name in sorted(module.__all__):
            lines += _entries(module.__name__, name, getattr(module, name), pinned)
    return "\n".join(lines) + "\n"


PAGES = {"command-reference.md": commands_page, "python-reference.md": api_page}

if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        path.write_text(make_settings.with_tables(path.read_text("utf-8")), "utf-8")
    for file, make in PAGES.items():
        (DOCS / file).write_text(make(), "utf-8")
