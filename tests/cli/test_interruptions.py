"""Every command that writes is killed as it starts to, and is given a full disk. The earlier output must survive."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from helpers import blobs, needs

pytestmark = pytest.mark.extra

SMALL = "--size 320x180"
COMMANDS = {
    "render.png": f"render t.parquet {SMALL} -o",
    "demo.jpg": f"demo relief {SMALL} -o",
    "chart.png": f"chart t.parquet --kind histogram --x x {SMALL} -o",
    "suggest.png": f"suggest t.parquet --top 1 {SMALL} -o",
    "film.mp4": f"tour t.parquet --seconds 1 --fps 4 {SMALL} -o",
    "film.gif": f"tour t.parquet --seconds 1 --fps 4 {SMALL} -o",
    "tour.toml": "tour t.parquet -o",
    "store.astral": "index t.parquet -o",
    "sample.csv": "sample t.parquet --fraction 0.5 -o",
    "clusters.parquet": "cluster t.parquet -k 3 -o",
    "summary.csv": "cluster t.parquet -k 3 --summary",
    "layout.parquet": "layout t.parquet --method pca -o",
    "pipeline.json": "layout t.parquet --method pca --save-pipeline",
    **{f"export.{ending}": "export t.parquet -o" for ending in ("laz", "ply", "csv", "parquet", "html")},
}
TINY = ("tour.toml", "summary.csv", "pipeline.json")
ON_A_FULL_DISK = """
mount -t tmpfs -o size=64k none out && printf earlier >"$1" && head -c "$2" /dev/zero >out/filler || exit 99
"${@:3}"
status=$?
cp -a out after
exit $status
"""


@pytest.fixture(params=COMMANDS)
def job(request):
    pq.write_table(pa.table(blobs(20_000) | {"value": np.arange(20_000) % 97 / 9}), "t.parquet")
    Path("out").mkdir()
    output = Path("out", request.param)
    return [sys.executable, "-m", "astralview", *COMMANDS[request.param].split(), str(output)], output


def test_a_kill_leaves_the_earlier_output_or_the_whole_new_one(job):
    command, output = job
    output.write_bytes(b"earlier")
    with subprocess.Popen(command, start_new_session=True) as process:
        while process.poll() is None and len([*Path("out").iterdir()]) == 1 and output.stat().st_size == 7:
            pass
        assert process.returncode is None, "it wrote nothing"
        os.killpg(process.pid, signal.SIGKILL)
    left = output.read_bytes()
    subprocess.run(command, check=True)
    assert output.read_bytes() != b"earlier" and left in (b"earlier", output.read_bytes())


def test_a_full_disk_costs_one_line(job):
    command, output = job
    own_mounts = ["unshare", "--mount", *["--map-root-user"] * bool(os.getuid())]
    needs(sys.platform == "linux" and subprocess.run([*own_mounts, "true"]).returncode == 0, "mount namespaces")
    filler = (60 if output.name in TINY else 56) * 1024  # with the earlier output, that leaves no block or one
    script = [*own_mounts, "bash", "-c", ON_A_FULL_DISK, "-", str(output), str(filler), *command]
    done = subprocess.run(script, capture_output=True, text=True)
    last = done.stderr.splitlines()[-1]
    assert done.returncode == 2 and "Traceback" not in done.stderr, done.stderr
    assert output.stem in last and "space" in last, last
    assert Path("after", output.name).read_bytes() == b"earlier"
    assert {path.name for path in Path("after").iterdir()} == {output.name, "filler"}
