"""How like the complete picture a moving frame is, in the real window. Needs Linux and Xvfb.

python benchmarks/motion.py PATH/autzen_full_repacked.laz 4e7 1e9

The numbers are the sizes of catalogues to make, or the paths of stores already made from `catalogues.py`. A billion
stars need 40 GB in the folder for temporary files.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import fields
from astralview.index.store.reader import Store
from astralview.support.text import short_count
from catalogues import write_disc
from landscape import fractal, write_tiff
from measuring import ASTRALVIEW, on_a_display, run

_MOST_FOR_EXTRAS = 2e8
"""Each flight ends with a complete frame, which takes minutes for more rows than this."""


class Case(NamedTuple):
    name: str
    arguments: list[str]
    clicks: int
    likeness: float | None = None
    error: float | None = None
    """The targets."""
    is_lit_too: bool = True


def marked(text: str, is_met: bool) -> str:
    return text + ", **missed**" * (not is_met)


def flown(case: Case, cache: str) -> None:
    views = [[0, True], [case.clicks, True]] + [[case.clicks, False]] * case.is_lit_too
    script = [sys.executable, str(Path(__file__).with_name("window_likeness.py")), json.dumps(views)]
    output = run(on_a_display([*script, *case.arguments, "--size", "1280x720"]), {"ASTRALVIEW_CACHE": cache}).output
    target = ", ".join(f"{sign} {limit}" for sign, limit in (("≥", case.likeness), ("≤", case.error)) if limit)
    for (clicks, is_plain), found in zip(views, map(json.loads, output.splitlines()), strict=True):
        cells = [
            case.name,
            (f"{clicks} clicks in" if clicks else "Overview") + ", lit" * (not is_plain),
            marked(f"{found['likeness']:.3f}", found["likeness"] >= (case.likeness or 0)),
            marked(f"{found['error']:.3f}", found["error"] <= (case.error or 9)),
            target,
            marked(f"{found['p95_ms']:.0f} ms", found["p95_ms"] <= 100),
            f"{found['ready']:.1f} s",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def catalogue(given: str, folder: str) -> Path:
    if Path(given).exists():
        return Path(given)
    write_disc(table := Path(folder, "disc.parquet"), int(float(given)))
    run([*ASTRALVIEW, "index", str(table), "-o", str(store := table.with_suffix(".astral"))])
    table.unlink()
    return store


def main(scan: str, *catalogues: str) -> None:
    print("| Scene | View | Likeness | Error | Targets | p95, ≤ 100 ms | Wait for rows |\n" + "| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        fields.generate(grid := Path(folder, "field.nc"))
        terrain = write_tiff(Path(folder, "terrain.tif"), fractal(4096) * 900)
        for case in (
            Case("Autzen", [scan], 4, 0.9, 0.02),
            Case("Galaxy demo", ["demo"], 6, 0.85, 0.05),
            Case("A million pexels", [str(grid), *fields.SIMPLE], 5, 0.85),
            Case("4096² terrain", [str(terrain)], 5, 0.85),
        ):
            flown(case, folder)
    for given in catalogues:
        with tempfile.TemporaryDirectory() as folder:
            store = catalogue(given, folder)
            name, has_extras = f"{short_count(rows := Store(store).rows)} stars", rows <= _MOST_FOR_EXTRAS
            flown(Case(name, [str(store)], 5, 0.85, 0.05, has_extras), folder)
            if has_extras:
                flown(Case("… as a uniform sample", [str(store), "--sample", "1"], 5, is_lit_too=False), folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
