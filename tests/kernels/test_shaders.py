"""Every shader before a second compiler, and the CUDA source on real threads."""

import functools
import shutil
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

import host_cuda
from astralview import Scene
from astralview.cli.full_check import reference_scene
from astralview.kernels import check, cuda, sources
from astralview.kernels.gl.objects import Program
from astralview.kernels.gpu import GpuKernels
from astralview.kernels.interface import BLOCK
from astralview.render import offscreen, screen
from astralview.scene import kinds
from astralview.support.resources import SHADERS
from helpers import blobs, hills, needs

pytestmark = pytest.mark.extra
KERNELS = {path.stem for path in SHADERS.glob("kernels/*.kernel")}


def complaints(text, stage):
    needs(shutil.which("glslangValidator"), "glslang")
    done = subprocess.run(["glslangValidator", "--stdin", "-S", stage], input=text, capture_output=True, text=True)
    return done.stdout if done.returncode else ""


def test_glslang_accepts_every_kernel():
    for name in KERNELS:
        for flags in ((), ("SECOND_PASS", "COLORS")):
            assert not complaints("#version 430\n" + sources.kernel_text(name, "glsl", flags), "comp"), name
    assert complaints("#version 430\nvoid main() { int whole = 0.5; }", "comp")


def test_glslang_accepts_every_vertex_and_fragment_shader(monkeypatch):
    """Some take constants from their callers, so those are collected while drawing."""
    constants, program_of = {}, screen.program_of

    def collecting(vertex, fragment, **given):
        constants.update(given)
        return program_of(vertex, fragment, **given)

    offscreen.release()
    monkeypatch.setattr(screen, "program_of", collecting)
    together = Scene(hills(100))
    together.add(blobs(100))
    for scene in (together, *(reference_scene(kind, "gl") for kind in kinds.names())):
        scene.render((64, 36))
    monkeypatch.setattr(Program, "__init__", lambda self, _, texts: vars(self).update(texts=[*texts.values()]))
    for path in (*SHADERS.rglob("*.vert"), *SHADERS.rglob("*.frag")):
        name = path.relative_to(SHADERS).as_posix()
        text = sources.stage_text(name) if "/" in name else program_of(name, name, **constants).texts[0]
        assert not complaints(text, path.suffix[1:]), name


@contextmanager
def races(monkeypatch, change=lambda code: code):
    """Repeats each launch of the start-up check under ThreadSanitizer. Gives each kernel's reports."""
    host_cuda.install(monkeypatch)
    reports = {}

    @functools.cache
    def program(code, name):
        path = Path(f"{name}-{abs(hash(code))}").absolute()
        header = Path(host_cuda.__file__).with_suffix(".h")
        text = f'#define ON_THREADS\n#include "{header}"\n{change(code)}\nREPLAY({name})'
        flags = ["-std=c++17", "-ffp-contract=off", "-fsanitize=thread", "-pthread"]
        subprocess.run(["g++", *flags, "-x", "c++", "-", "-o", path], input=text.encode(), check=True)
        return path

    class Replayed(host_cuda.RawKernel):
        def __init__(self, code, name, options):
            super().__init__(code, name, options)
            self.code, self.name = code, name

        def __call__(self, grid, block, args):
            parts = [(each.data.contents if isinstance(each, host_cuda.ndarray) else each).tobytes() for each in args]
            given = b"".join(np.uint64(len(part)).tobytes() + part for part in parts)
            # ThreadSanitizer cannot start under the address randomisation of recent kernels.
            command = ["setarch", "-R", program(self.code, self.name), str(grid[0]), str(block[0])]
            done = subprocess.run(command, input=given, capture_output=True)
            reports[self.name] = reports.get(self.name, "") + (
                done.stderr.decode() or "crashed" if done.returncode else ""
            )
            super().__call__(grid, block, args)

    with closing(GpuKernels(cuda.CudaDevice(16 * BLOCK))) as kernels:
        kernels.device._cupy.RawKernel = Replayed
        yield kernels, reports


def test_no_kernel_races_on_real_threads(monkeypatch):
    with races(monkeypatch) as (kernels, reports):
        assert check.first_mistake(kernels) == ""
    assert reports == dict.fromkeys(KERNELS, "")


def test_a_race_would_be_seen(monkeypatch):
    def without_atomics(code):
        return code.replace("atomicAdd(&(place), value)", "((place) += (value)) - (value)")

    with races(monkeypatch, without_atomics) as (kernels, reports):
        check._binning(kernels, np.random.default_rng(0))
    assert "data race" in reports["bin_count"]
