"""The advisor's command."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from astralview.cli import opening, options
from astralview.cli.inspecting import print_table, printable
from astralview.errors import OptionError
from astralview.scene import kinds
from astralview.support.files import check_writable
from astralview.support.images import check_image_name, write_image
from astralview.support.types import Size

if TYPE_CHECKING:
    from astralview.advisor import Question, Spec, Suggestion

_FEATURES = ("color", "luminance", "height", "density", "regularity")
_SHEET_PICTURES = 6


def _scored(spec: "Spec", text: str) -> "Suggestion":
    from astralview import advisor

    mapping, cuts = {}, {}
    for part in text.split(","):
        name, _, choice = part.rpartition("=")
        feature, _, values = choice.strip().partition(":")
        if not name.strip() or name in mapping or not (values or "2").isdecimal():
            raise OptionError(
                f"--score takes ATTR=FEATURE or ATTR=FEATURE:VALUES once for each attribute, not {part!r}"
            )
        mapping[name] = feature
        if values:
            cuts[name] = int(values)
    return advisor.score(spec, mapping, cuts)


def _prompt(question: "Question") -> bool:
    return click.confirm(printable(question.text), question.default, err=True)


def _described(suggestion: "Suggestion", name: str) -> str:
    values = suggestion.discretise.get(name)
    return f"{name}={suggestion.mapping[name]}" + (f":{values}" if values else "")


def _print(spec: "Spec", mappings: list["Suggestion"]) -> None:
    rows = [
        [
            name,
            f"{given.values:,} value{'s' * (given.values > 1)}" if given.values else "continuous",
            given.frequency,
            f"{given.importance:g}",
            ", ".join(given.tasks),
        ]
        for name, given in spec.attributes.items()
    ]
    print_table([["attribute", "domain", "frequency", "importance", "tasks"], *rows])
    for rank, each in enumerate(mappings, 1):
        pairs = ", ".join(_described(each, name) for name in each.mapping)
        click.echo(printable(f"{rank:>2}. total {each.total:.3f}, mean {each.mean:.3f}: {pairs}").join(["\n", ""]))
        changes = [f"the importance of {name} is raised to {weight:g}" for name, weight in each.importance.items()]
        changes += [f"{' and '.join(tasks)} is dropped for {name}" for name, tasks in each.dropped_tasks.items()]
        for line in changes + each.warnings:
            click.echo(f"    - {printable(line)}")


@options.command()
@options.together(
    options.files(), options.as_json, options.output("Also draw the best mappings on a contact sheet.", False)
)
@click.option("--score", metavar="ATTR=FEATURE,...", help="Score this mapping instead. FEATURE:N cuts it to N values.")
@click.option("--top", type=click.IntRange(1, 25), default=25, show_default=True, help="How many mappings to list.")
@click.option("--allow", metavar="CHANGE,...", help="Make these unasked: discretise, importance, task.")
@click.option("--seconds", type=options.positive, metavar="S", help="Stop searching after this long.")
@click.option(
    "--size", type=options.parse_size, default="960x540", show_default=True, metavar="WxH", help="Of each picture."
)
@options.scene
def suggest(
    files: tuple[str, ...],
    as_json: bool,
    output: Path | None,
    score: str | None,
    top: int,
    allow: str | None,
    seconds: float | None,
    size: Size,
    **scene: Any,
) -> None:
    """Rank ways to show the variables of a file or of a SPEC.toml as pexels or strokes.

    A feature that you choose, as with --height, is kept in every mapping.
    """
    from astralview import advisor

    fixed = {feature: name for feature in _FEATURES if (name := scene[feature])}
    if is_spec := files[0].lower().endswith(".toml"):
        if output or len(files) > 1:
            raise OptionError(f"{files[0]}: a spec goes alone, and has no data to draw")
        spec = advisor.read_spec(files[0])
        for name, importance in scene["importance"]:
            spec = spec.changed(name, importance=importance)
        for name, tasks in scene["tasks"]:
            spec = spec.changed(name, tasks=tasks)
    else:
        if output:
            check_image_name(output)
            check_writable(output)
        offered = kinds.names("advice")
        kind = scene["layer"] if scene["layer"] in offered else offered[0]
        document, drawing = opening.opened(files, scene | dict.fromkeys(_FEATURES) | {"layer": kind})
        if not (advisable := document.state.advisable):
            raise OptionError(f"{document.state.name}: the advisor works on a grid, not on a layout")
        scored = [part.rpartition("=")[0] for part in (score or "").split(",") if "=" in part]
        spec = advisable.spec([*fixed.values(), *scored])
    for feature, name in fixed.items():
        spec = spec.changed(name, features=[feature])
    if allow:
        spec = dataclasses.replace(spec, allow=[*spec.allow, *(change.strip() for change in allow.split(","))])
    if score:
        advice = advisor.Advice([_scored(spec, score)], 1)
    else:
        can_ask = sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()
        asked = (lambda question: question.default or _prompt(question)) if can_ask else None
        advice = advisor.suggest(spec, asked, top=top, seconds=seconds or float("inf"))
    if output and not is_spec:
        from astralview.render.contact_sheet import contact_sheet

        write_image(output, contact_sheet(document, advice.mappings[:_SHEET_PICTURES], size, drawing))
    if as_json:
        attributes = {name: dataclasses.asdict(attribute) for name, attribute in spec.attributes.items()}
        click.echo(json.dumps(dataclasses.asdict(advice) | {"attributes": attributes}))
    else:
        _print(spec, advice.mappings)


COMMANDS = [suggest]
