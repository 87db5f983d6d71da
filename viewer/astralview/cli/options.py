"""Options that several commands share, and what they turn into."""

import contextlib
import logging
import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from astralview.errors import OptionError
from astralview.render.options import BACKENDS, PROJECTIONS, STEREO, Lens, RenderOptions, checked_size
from astralview.scene.settings import CHOICES, Settings
from astralview.support.text import byte_count
from astralview.support.types import Size

if TYPE_CHECKING:
    from astralview.sampling.origin import Origin
    from astralview.scene.document import Document
    from astralview.scene.file import SavedLayer

Decorator = Callable[[Any], Any]


def _numbers(count: int) -> Callable[[str], tuple[float, ...]]:
    def numbers(text: str) -> tuple[float, ...]:
        values = tuple(float(part) for part in text.split(","))
        if len(values) != count or not all(map(math.isfinite, values)):
            raise ValueError(f"{text!r} is not {count} numbers with commas between them")
        return values

    return numbers


def _counts(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]


def parse_size(text: str) -> Size:
    if not (match := re.fullmatch(r"(\d{1,9})[x×](\d{1,9})", text.lower())):
        raise ValueError(f"{text!r} is not a size like 1280x720")
    return checked_size((int(match[1]), int(match[2])))


def positive(text: str) -> float:
    if not 0 < float(text) < 1e9:
        raise ValueError(f"{text} is not above 0 and below a billion")
    return float(text)


def _definition(text: str) -> tuple[str, str]:
    name, _, expression = text.partition("=")
    if not (name.strip() and expression.strip()):
        raise ValueError(f"{text!r} is not of the form NAME=SQL")
    return name.strip(), expression


def _entry(form: str, convert: Callable[[str], Any]) -> Callable[[str], tuple[str, Any]]:
    def entry(text: str) -> tuple[str, Any]:
        name, _, value = text.rpartition("=")
        with contextlib.suppress(ValueError):
            if name.strip():
                return name.strip(), convert(value.strip())
        raise ValueError(f"{text!r} is not of the form {form}")

    return entry


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _choice(name: str, purpose: str) -> Decorator:
    return click.option(f"--{name.replace('_', '-')}", type=click.Choice(CHOICES[name]), help=purpose)


def _flag(name: str, purpose: str) -> Decorator:
    return click.option(f"--{name}", is_flag=True, default=None, help=purpose)


def _per_column(name: str, value: str, convert: Callable[[str], Any], purpose: str) -> Decorator:
    form = f"COLUMN={value}"
    return click.option(f"--{name}", type=_entry(form, convert), multiple=True, metavar=form, help=purpose)


def files(is_required: bool = True) -> Decorator:
    metavar = "FILE..." if is_required else "[FILE]..."
    return click.argument("files", nargs=-1, required=is_required, metavar=metavar)


def output(purpose: str, is_required: bool = True) -> Decorator:
    return click.option("-o", "--output", type=Path, required=is_required, metavar="OUT", help=purpose)


size = click.option("--size", type=parse_size, default="1280x720", show_default=True, metavar="WxH")
plain = click.option("--plain", is_flag=True, help="The data alone on black: no legend, axes, text or lighting.")
stereo = together(
    click.option("--stereo", type=click.Choice(STEREO), help="An image for each eye."),
    click.option("--separation", type=float, metavar="SHARE", help="Of the eyes, over the target's distance."),
)
lens = together(
    stereo,
    click.option("--projection", type=click.Choice(PROJECTIONS), help="Equirectangular, or a fisheye dome master."),
    click.option("--supersample", type=int, metavar="1..4", help="Draw this many times larger, and reduce."),
)
workers = together(
    click.option("--workers", type=click.IntRange(1, 1024), metavar="N", help="Share the work among new processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Share it on a Dask cluster that sees the same files."),
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
budget = click.option("--budget", type=positive, metavar="SECONDS", help="Time for a moving frame.  [default: 0.1]")
backend = click.option("--backend", type=click.Choice(BACKENDS), help="Where the kernels run.")
where = click.option("--where", metavar="SQL", help="Keep only the rows that meet this condition.")
highlight = click.option("--highlight", metavar="SQL", help="Select these rows, and dim the rest.")
derive = click.option("--derive", type=_definition, multiple=True, metavar="NAME=SQL", help="Add a computed column.")

memory = click.option(
    "--memory", type=byte_count, metavar="BYTES", help="For indexing. Larger data is indexed on disk.  [default: 1.5GB]"
)
database = together(
    click.option("--table", metavar="NAME", help="The table, if FILE is an SQLite file or a postgresql:// address."),
    click.option("--key", metavar="A,B,...", help="The columns that identify its rows, if not the primary key."),
)

placement = together(
    *(click.option(f"--{axis}", metavar="COLUMN", help=f"The {axis} axis.") for axis in "xyz"),
    _choice("axes", "One unit for all axes, or each fitted to the same length."),
    click.option("--log", metavar="x,y,z", help="Make these axes logarithmic."),
    derive,
)

time = click.option("--time", metavar="COLUMN", help="The column that plays; `file` for a numbered series of files.")
globe = _flag("globe", "Put longitude and latitude on a globe.")
_overviews = together(
    click.option("--split-count", type=int, metavar="ROWS", help="Cells with more rows are divided."),
    click.option("--split-variance", type=float, metavar="VALUE", help="Only if they vary by more than this."),
    click.option("--variance-of", metavar="COLUMN", help="What must vary.  [default: the colour]"),
    click.option("--depth", type=int, metavar="LEVELS", help="The deepest that cells are divided."),
    _flag("wireframe", "Draw only the cells' edges."),
    click.option("-k", "--clusters", type=int, metavar="K", help="How many clusters.  [default: 24]"),
    click.option("--unfolded", type=lambda text: text.split(","), metavar="A,B,...", help="Clusters to show unfolded."),
)
_terrain = together(
    click.option(
        "--terrain", multiple=True, metavar="FILE", help="Elevation to put under the data. Repeat it for insets."
    ),
    click.option("--terrain-opacity", type=float, metavar="0..1", help="Less than 1 shows what is under it."),
    click.option("--exaggeration", type=float, metavar="FACTOR", help="Of heights, on terrain or the globe."),
    click.option("--drape", metavar="IMAGE", help="A picture to lay over the terrain."),
    globe,
)
_fields = together(
    click.option("--luminance", metavar="COLUMN", help="How light pexels and strokes are."),
    click.option("--height", metavar="COLUMN", help="How tall pexels are, or how large strokes."),
    click.option("--density", metavar="COLUMN", help="How many a cell has: 1, 2, 4 or 9."),
    click.option("--regularity", metavar="COLUMN", help="How far they stray from their rows."),
    click.option("--orientation", metavar="ANGLE|U,V", help="Where they point."),
    _per_column("discretise", "N", int, "Show a column in N steps."),
    _per_column("importance", "0..1", float, "For the advisor.  [default: 0.5]"),
    _per_column("tasks", "A,B", lambda text: text.split(","), "For the advisor: search, boundary, estimate, track."),
    _flag("colorblind", "Hues that people with red-green colour blindness can tell apart."),
    click.option("--cells", type=int, metavar="N", help="Bin rows into about this many cells across."),
    click.option("--cell-size", type=float, metavar="PIXELS", help="Smaller cells merge."),
    click.option("--level", type=float, metavar="VALUE", help="The nearest level of a NetCDF grid."),
    time,
    click.option("--step", type=float, metavar="N", help="The time step, from 0. Fractions are interpolated."),
    _flag("play", "Play the time steps."),
)

layout = together(
    click.option(
        "--columns", type=lambda text: text.split(","), metavar="A,B,...", help="What a layout's distances use."
    ),
    _choice("scale", "Give those columns equal weight, or take them as they are."),
    click.option("--dimensions", type=int, metavar="2|3", help="Of the layout.  [default: 3]"),
    _choice("method", "How to lay out. auto follows the size of the table."),
    click.option(
        "--thresholds", type=_counts, metavar="N,N,D,D", help="The ranges of rows and of columns that are moderate."
    ),
    click.option("--seed", type=int, metavar="N", help="Another number gives another layout."),
    click.option("--pipeline", metavar="FILE", help="A saved pipeline, in place of the method."),
    click.option("--stage", metavar="NAME", help="The result of this component, rather than the last."),
)

scene = together(
    placement,
    _flag("flat", "A 2D scatter plot of x and y."),
    _choice("layer", "How rows are drawn."),
    click.option("--color", metavar="COLUMN", help="A column, 'rgb' or #rrggbb."),
    _choice("color_scale", "How values map to colours."),
    click.option("--color-range", type=_numbers(2), metavar="LOW,HIGH", help="The ends of the colour scale."),
    _choice("colormap", "The colours for numbers."),
    click.option("--point-size", type=float, metavar="PIXELS", help="A fixed diameter for points."),
    click.option("--brightness", metavar="COLUMN", help="Luminosity or magnitude, for stars."),
    click.option("--exposure", type=float, metavar="FACTOR", help="Brighten or dim the stars."),
    where,
    highlight,
    click.option("--clip", type=_numbers(6), metavar="X,Y,Z,X,Y,Z", help="Keep only the rows in this box."),
    click.option("--labels", metavar="COLUMN", help="Label as many rows as there is room for."),
    _flag("astral", "The Astral Visualiser: more stars rise as you zoom in."),
    click.option("--aperture", type=float, metavar="STARS", help="About how many it shows.  [default: 5000]"),
    _choice("sampling", "Fair, evenly spaced on screen, or even between the colour's categories."),
    click.option("--sample", type=int, metavar="N", help="Another number gives an independent sample."),
    _flag("shimmer", "Make newly risen stars shimmer."),
    click.option("--opacity", type=float, metavar="0..1", help="Of the whole layer."),
    _fields,
    _overviews,
    _terrain,
    _flag("layout", "Put similar rows near each other."),
    layout,
    click.option("--morph", type=float, metavar="0..1", help="How far the layout has moved to --morph-to."),
    _choice("morph_to", "The data's own axes, or another method's layout."),
    click.option("--pace", type=float, metavar="STEPS", help="At most this many layout steps a second, to watch them."),
    database,
    memory,
    click.option("--eye", type=_numbers(3), metavar="X,Y,Z", help="Where the camera is, in data coordinates."),
    click.option("--target", type=_numbers(3), metavar="X,Y,Z", help="What it looks at."),
    backend,
    click.option("--device-memory", type=byte_count, metavar="BYTES", help="For rows ready to draw.  [default: 768MB]"),
)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were on the command line, as settings."""
    present = {name: value for name, value in options.items() if value not in (None, ())}
    return present | {
        name: dict(present[name]) for name in ("derive", "discretise", "importance", "tasks") if name in present
    }


def origin(files: Sequence[str], settings: dict[str, Any]) -> "Origin":
    """Takes the database options out of `settings`."""
    from astralview.sampling.origin import Origin

    key = settings.pop("key", None)
    return Origin.of(files or None, settings.pop("table", None), key and key.split(","))


def taken_lens(options: dict[str, Any]) -> Lens:
    """Takes its options out of `options`."""
    values = {name: options.pop(name, None) for name in ("stereo", "separation", "projection", "supersample")}
    flags = {f"is_{name}": options.pop(name, False) for name in ("transparent", "draft")}
    return Lens(**given(values), **flags)


def check_headless() -> None:
    from astralview.kernels.gl.context import headless

    with headless():
        pass


def opened(
    data: "Sequence[str] | Origin", options: dict[str, Any], layers: "Sequence[SavedLayer]" = ()
) -> tuple["Document", RenderOptions]:
    from astralview.index.opening import DEFAULT_MEMORY
    from astralview.kernels.backends import working_kernels
    from astralview.sampling.origin import Origin
    from astralview.scene.file import SavedLayer
    from astralview.scene.opening import guesses, open_document

    settings = given(options)
    drawing = {name: settings.pop(name) for name in ("backend", "budget", "device_memory") if name in settings}
    render_options, eye, target = RenderOptions(**drawing), settings.pop("eye", None), settings.pop("target", None)
    named, memory = data if isinstance(data, Origin) else origin(data, settings), settings.pop("memory", DEFAULT_MEMORY)
    more, opacity = list(layers), settings.pop("terrain_opacity", None)
    if files := settings.pop("terrain", None):
        own = {"layer": "terrain", "opacity": opacity, "drape": settings.pop("drape", None)}
        more.append(SavedLayer(Origin.of(files), Settings().changed(own)))
    elif opacity is not None:
        raise OptionError("--terrain-opacity goes with --terrain; for the only layer, use --opacity")
    document = open_document(named, settings, partial(working_kernels, render_options.backend), memory, more)
    if told := guesses(document):
        logging.getLogger("astralview").info("%s", told)
    if eye or target:
        document.look(eye, target)
    return document, render_options
