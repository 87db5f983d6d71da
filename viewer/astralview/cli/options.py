"""Options that several commands share. Those of settings are made from their declarations."""

import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from astralview.render.options import BACKENDS, PROJECTIONS, STEREO, checked_size
from astralview.scene.settings import Setting, declared
from astralview.scene.settings.types import Choice, Count, Flag, Number, Numbers, PerColumn
from astralview.support.text import byte_count
from astralview.support.types import Size

Decorator = Callable[[Any], Any]
_FEWEST_TO_GROUP = 20


class _GroupedOption(click.Option):
    def __init__(self, *arguments: Any, group: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.group = group


class _GroupedCommand(click.Command):
    """A long list of options comes in groups: the command's own, then the settings in order, then the rest."""

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(context) if isinstance(each, click.Option)]
        groups: dict[str, list[Any]] = {"Options": []} | {each.group: [] for each in declared().values()}
        for option in options:
            group = getattr(option, "group", "Options") if len(options) >= _FEWEST_TO_GROUP else "Options"
            groups.setdefault(group, []).append(option.get_help_record(context))
        for group in filter(groups.get, groups):
            with formatter.section(group):
                formatter.write_dl(groups[group])


command = partial(click.command, cls=_GroupedCommand)


def _in_group(group: str, *names: str, **options: Any) -> Decorator:
    return click.option(*names, cls=_GroupedOption, group=group, **options)


def _option_for(setting: Setting[Any]) -> Decorator:
    """Its value is None unless it is given, so that a saved scene's own value stands."""
    kind, options = setting.type, dict[str, Any]()
    if isinstance(kind, Flag):
        options = {"is_flag": True, "default": None}
    elif isinstance(kind, Choice) and not kind.is_open:
        options = {"type": click.Choice(kind.options)}
    elif isinstance(kind, Count | Number):
        options = {"type": int if isinstance(kind, Count) else float, "metavar": kind.metavar}
    else:
        options = {"type": kind.parsed, "metavar": kind.metavar, "multiple": isinstance(kind, PerColumn)}
    names = filter(None, [setting.short_option, f"--{setting.name.replace('_', '-')}"])
    text = f"{setting.help}  [default: {setting.default_text}]" if setting.default_text else setting.help
    return _in_group(setting.group, *names, help=text, **options)


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def settings(*names: str) -> Decorator:
    return together(*(_option_for(declared()[name]) for name in names))


def parse_size(text: str) -> Size:
    if not (match := re.fullmatch(r"(\d{1,9})[x×](\d{1,9})", text.lower())):
        raise ValueError(f"{text!r} is not a size like 1280x720")
    return checked_size((int(match[1]), int(match[2])))


def positive(text: str) -> float:
    if not 0 < float(text) < 1e9:
        raise ValueError(f"{text} is not above 0 and below a billion")
    return float(text)


_complete_file = click.Path().shell_complete
"""Leaves the names of files to the shell."""


def files(is_required: bool = True) -> Decorator:
    metavar = "FILE..." if is_required else "[FILE]..."
    return click.argument("files", nargs=-1, required=is_required, metavar=metavar, shell_complete=_complete_file)


def output(purpose: str, is_required: bool = True) -> Decorator:
    return click.option(
        "-o", "--output", type=Path, required=is_required, metavar="OUT", help=purpose, shell_complete=_complete_file
    )


_camera, _data, _speed = (partial(_in_group, group) for group in ("Camera", "Data", "Speed"))
_point = Numbers("X,Y,Z").parsed

size = click.option("--size", type=parse_size, default="1280x720", show_default=True, metavar="WxH")
plain = click.option("--plain", is_flag=True, help="The data alone on black: no legend, axes, text or lighting.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
stereo = together(
    _camera("--stereo", type=click.Choice(STEREO), help="An image for each eye."),
    _camera("--separation", type=float, metavar="SHARE", help="Of the eyes, over the target's distance."),
)
lens = together(
    stereo,
    _camera(
        "--projection",
        type=click.Choice(PROJECTIONS),
        help="Equirectangular, all round or the front half, or a fisheye dome master.",
    ),
    _camera("--supersample", type=int, metavar="1..4", help="Draw this many times larger, and reduce."),
)
workers = together(
    _speed("--workers", type=click.IntRange(1, 1024), metavar="N", help="Share the work among new processes."),
    _speed("--scheduler", metavar="ADDRESS", help="Share it on a Dask cluster that sees the same files."),
)
budget = _speed("--budget", type=positive, metavar="SECONDS", help="Time for a moving frame.  [default: 0.1]")
backend = _speed("--backend", type=click.Choice(BACKENDS), help="Where the kernels run.")
memory = _speed(
    "--memory", type=byte_count, metavar="BYTES", help="For indexing. Larger data is indexed on disk.  [default: 1.5GB]"
)


def _allow_remote(context: click.Context, _: click.Parameter, is_allowed: bool) -> None:
    from astralview.data.remote import consent

    if is_allowed:
        context.with_resource(consent.given())
    elif context.command.name == "view" and sys.stdin and sys.stdin.isatty():
        context.with_resource(consent.asking(partial(click.confirm, err=True)))


database = together(
    _data(
        "--allow-remote",
        is_flag=True,
        expose_value=False,
        callback=_allow_remote,
        help="Let a scene or tour contact the hosts of its URLs.",
    ),
    _data("--table", metavar="NAME", help="The table, if FILE is an SQLite file or a postgresql:// address."),
    _data("--key", metavar="A,B,...", help="The columns that identify its rows, if not the primary key."),
)
reading = settings("crs", "encoding", "date_order", "sheet")
placement = together(settings("x", "y", "z", "axes", "log", "derive"), reading)
scene = together(
    settings(*(name for name, each in declared().items() if each.has_option)),
    _in_group(
        "Terrain", "--terrain", multiple=True, metavar="FILE", help="Heights to put under the data, or an inset."
    ),
    _in_group("Terrain", "--terrain-opacity", type=float, metavar="0..1", help="Less than 1 shows what is under it."),
    _camera("--eye", type=_point, metavar="X,Y,Z", help="Where the camera is, in data coordinates."),
    _camera("--target", type=_point, metavar="X,Y,Z", help="What it looks at."),
    database,
    memory,
    backend,
    _speed(
        "--device-memory",
        type=byte_count,
        metavar="BYTES",
        help="For rows ready to draw.  [default: a third of the card's]",
    ),
)
