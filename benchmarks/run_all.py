"""Runs every benchmark, or those named, and rewrites their tables in docs/performance.md.

python benchmarks/run_all.py DATA_FOLDER [NAME...]
"""

import datetime
import json
import re
import sys
from pathlib import Path

from measuring import ASTRALVIEW, run

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
SCAN = "{data}/lidar/autzen_full_repacked.laz"
ARGUMENTS = {
    "motion": [SCAN, "4e7"],
    "autzen": [SCAN],
    "layers": [],
    "host_share": [],
    "bandwidth": [],
    "fields": [],
    "layouts": ["{data}/tables/digits.csv.gz", "{data}/tables/mnist_5k.csv.gz"],
    "neighbours": ["{data}/tables/digits.csv.gz", "{data}/tables/mnist_5k.csv.gz"],
    "shapes": [],
    "remote": [],
    "headset": [],
    "live": [],
    "overviews": [],
    "workstation": [],
    "tours": [SCAN],
    "reading": [],
    "waiting": [SCAN],
    "scale": ["1e7", "1e8"],
}
HEADLINES = [
    ("A moving frame of the scan: times faster than PyVista", "autzen", "… times faster than PyVista's frame", 0),
    ("A complete frame of the scan: times faster than PyVista", "autzen", "… times faster than PyVista's", 0),
    ("From start to an image of the scan: share of laspy and PyVista's time", "autzen", "… as a share of theirs", 0),
    ("A million pexels: times faster than PyVista", "fields", "… times faster than PyVista's frame", 0),
    ("5 M triangles: times faster than PyVista", "shapes", "… over our median frame", 0),
    ("5 M segments: times faster than PyVista", "shapes", "… over our median frame", 1),
    ("A volume of 512³ cells: times faster than PyVista", "shapes", "… over our median frame", 3),
    ("A layout of MNIST 5k in 3D: times faster than UMAP", "neighbours", "… times faster than UMAP", 3),
    (
        "Indexing 100 M rows: multiple of pyarrow's time to copy them",
        "scale",
        "… as a multiple of pyarrow's time to copy it to an Arrow file",
        1,
    ),
]
"""Each is a title, and the table, row and column that its figure comes from."""


def headlines(page: str) -> str:
    lines = ["| Ratio | Measured | Target | Table |", "| --- | --- | --- | --- |"]
    for title, name, figure, column in HEADLINES:
        table = page.partition(f"<!-- {name} -->")[2].partition("<!-- end -->")[0]
        rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        _, *measured, target = next((row for row in rows if row[:1] == [figure]), [""] * (column + 3))
        lines.append(f"| {title} | {measured[column]} | {target} | `{name}` |")
    return "\n".join(lines)


def with_section(page: str, name: str, text: str) -> str:
    """Replace what stands between `<!-- name -->` and the next `<!-- end -->`."""
    before, mark, rest = page.partition(f"<!-- {name} -->\n")
    if not mark:
        raise ValueError(f"{PAGE.name} has no place for {name}")
    return f"{before}{mark}{text.strip()}\n{rest[rest.index('<!-- end -->') :]}"


def hardware() -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    kilobytes = int(Path("/proc/meminfo").read_text().split()[1])
    renderer = json.loads(run([*ASTRALVIEW, "doctor", "--json"]).output)["renderer"]
    return (
        f"Measured on {datetime.date.today()} with {len(models)} cores of {''.join(models[:1]) or 'a processor'}, "
        f"{kilobytes / 2**20:.0f} GB of memory, and OpenGL by {renderer}."
    )


def main(data: str, *names: str) -> None:
    if unknown := set(names) - ARGUMENTS.keys():
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(ARGUMENTS)}")
    machine = hardware()
    for name in names or ARGUMENTS:
        script = Path(__file__).with_name(f"{name}.py")
        done = run([sys.executable, str(script), *(each.format(data=data) for each in ARGUMENTS[name])])
        print(f"{name}, in {done.seconds:.0f} s\n{done.output}", flush=True)
        page = with_section(PAGE.read_text("utf-8"), name, done.output)
        page = with_section(page, "headlines", headlines(page))
        PAGE.write_text(with_section(page, "hardware", machine), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
