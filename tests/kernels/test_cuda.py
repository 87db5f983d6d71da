"""All that can be proved of the `cuda` back end without a card. test_kernels.py also runs it."""

import ctypes
import importlib.util
import inspect
import json
import re
import sys

import numpy as np
import pytest

import host_cuda
from astralview import Scene, layout
from astralview.kernels import backends, cuda, sources
from astralview.kernels.gl.device import GlDevice, GlStopwatch
from astralview.kernels.gpu.device import Memory
from astralview.kernels.interface import TILE
from astralview.support.resources import SHADERS
from helpers import blobs, complete, document, frame_state, move_to, needs, slow_renderer

BODIES = [(path.stem,) for path in sorted(SHADERS.glob("kernels/*.kernel"))] + [
    ("nearest_raster", "SECOND_PASS"),
    ("nearest_reproject", "SECOND_PASS"),
    ("place", "COLORS"),
]


@pytest.fixture
def cupy():
    needs(importlib.util.find_spec("cupy"), "CuPy")
    return importlib.import_module("cupy")


@pytest.fixture
def card(monkeypatch):
    host_cuda.install(monkeypatch)


@pytest.mark.parametrize("architecture", ["sm_75", "sm_90"])
@pytest.mark.extra
def test_nvrtc_compiles_every_kernel(cupy, architecture):
    for name, *flags in BODIES:
        program = cupy.cuda.compiler._NVRTCProgram(
            sources.kernel_text(name, "cuh", flags), f"{name}.cu", method="cubin"
        )
        # CuPy adds -ftz itself.
        binary, _ = program.compile((*cuda.OPTIONS, "-ftz=true", f"-arch={architecture}", "--diag-error=177"))
        assert binary.startswith(b"\x7fELF") and f".text.{name}\0".encode() in binary


def parameters_of(function):
    """From the signature that Cython puts at the head of a docstring: (name, whether it has a default)."""
    if inspect.isfunction(function):
        return [(name, each.default is not each.empty) for name, each in inspect.signature(function).parameters.items()]
    listed = re.search(r"\((.*)\)", function.__doc__.splitlines()[0].split(" -> ")[0])[1].split(", ")
    return [(each.split("=")[0].split()[-1], "=" in each or "*" in each) for each in listed if each not in ("", "self")]


def test_the_stand_in_takes_its_calls_as_cupy_does(cupy):
    pairs = [
        (host_cuda.empty, cupy.empty),
        (host_cuda.RawKernel, cupy.RawKernel),
        (lambda stream: 0, cupy.cuda.runtime.streamQuery),
        (host_cuda.Event.record, cupy.cuda.Event.record),
        (host_cuda.get_elapsed_time, cupy.cuda.get_elapsed_time),
        (host_cuda.RawKernel.__call__, cupy.RawKernel.__call__),
    ]
    pairs += [(getattr(host_cuda.ndarray, name), getattr(cupy.ndarray, name)) for name in ("set", "get")]
    pairs += [
        (getattr(host_cuda.MemoryPointer, name), getattr(cupy.cuda.MemoryPointer, name))
        for name in ("memset_async", "copy_from_device_async")
    ]
    pairs += [
        (lambda: None, call)
        for call in (
            cupy.cuda.runtime.getDeviceCount,
            cupy.cuda.runtime.deviceSynchronize,
            cupy.cuda.runtime.memGetInfo,
            cupy.get_default_memory_pool,
            cupy.cuda.MemoryPool.free_all_blocks,
        )
    ]
    for ours, theirs in pairs:
        given, real = (
            [each for each in inspect.signature(ours).parameters.values() if each.name != "self"],
            parameters_of(theirs),
        )
        by_place = [each.name for each in given if each.kind != each.KEYWORD_ONLY]
        assert by_place == [name for name, _ in real[: len(by_place)]], theirs
        assert (
            all(has_default for _, has_default in real[len(by_place) :])
            and {each.name for each in given} <= dict(real).keys()
        )
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)


def test_cupy_accepts_every_scalar_that_the_launcher_passes(cupy, card):
    assert backends.cuda_obstacle() == ""
    assert sorted(value.dtype.itemsize for value in host_cuda.scalars) == [4, 4, 4]
    for value in host_cuda.scalars:
        packed = cupy._core._scalar.CScalar(value)
        assert ctypes.string_at(packed.ptr, 4) == value.tobytes()


def test_auto_checks_a_card_and_then_draws_with_it(cli, card):
    facts = json.loads(cli("doctor", "--json"))
    assert (facts["auto"], facts["backends"]["cuda"]["available"]) == ("cuda", True)
    for layer in ("points", "stars"):
        ours, theirs = (
            Scene(blobs(40_000), backend=backend, layer=layer).render((200, 120)) for backend in ("cuda", "cpu")
        )
        assert np.abs(ours.astype(int) - theirs).max() <= 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<< 1u)", "<< 2u)", "bin sort does not match"),
        (
            "ATOMIC_MIN(winners[2u * pixel + 1u], (first_draw + GROUP) * BLOCK + row)",
            "ATOMIC_MIN(winners[2u * pixel + 1u], 0u)",
            "rasterisation does not match",
        ),
        ("y + rate", "y - rate", "spring step does not match"),
        ("KERNEL(bin_count)", "KERNEL(bin_count) oops", "kernels do not run"),
    ],
)
def test_auto_falls_back_from_a_card_that_is_wrong(cli, refusal, caplog, card, monkeypatch, old, new, words):
    monkeypatch.setattr(cuda, "kernel_text", lambda *given: sources.kernel_text(*given).replace(old, new))
    facts = json.loads(cli("doctor", "--json"))
    assert facts["auto"] != "cuda" and words in facts["backends"]["cuda"]["reason"] and words in caplog.text
    assert words in refusal("demo", "layout", "--backend", "cuda", "-o", "out.png")


def test_without_a_driver_or_cupy_the_reason_is_given(refusal, card, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert "astralview[cuda]" in cuda.why_absent()
    monkeypatch.setattr(cuda, "driver", lambda: None)
    assert refusal("demo", "layout", "--backend", "cuda", "-o", "out.png").endswith("there is no NVIDIA driver")


def test_data_stays_on_the_device_between_steps(card):
    data, moved = np.random.default_rng(0).normal(size=(4 * TILE, 6)), []
    backends.cuda_obstacle()
    for steps in (3, 60):
        host_cuda.transfers.clear()
        positions = layout.Springs(steps=steps)(data, backend="cuda")
        moved.append(sum(host_cuda.transfers))
    assert moved[0] == moved[1] == 4 * (6 + len(data) * (6 + 3 + 3))
    assert positions == pytest.approx(layout.Springs(steps=60)(data, backend="cpu"), abs=0.02)


@pytest.mark.parametrize("backend", ["gl", "cuda"])
@pytest.mark.parametrize("layer", ["points", "stars"])
def test_a_moving_frame_reads_nothing_back_and_launches_little(gl, card, monkeypatch, backend, layer):
    opened, launches = document(blobs(200_000), layer=layer), []
    monkeypatch.setattr("astralview.kernels.gl.device.is_software", lambda: False)
    device = GlDevice if backend == "gl" else cuda.CudaDevice
    run = device.run
    monkeypatch.setattr(device, "run", lambda *given, **more: (launches.append(given[1]), run(*given, **more)))
    with slow_renderer(backend) as renderer:
        move_to(renderer, frame_state(opened))
        launches.clear()
        monkeypatch.setattr(Memory, "read", lambda *_: pytest.fail("a read-back"))
        monkeypatch.setattr(device, "wait", lambda _: pytest.fail("a wait"))
        opened.camera = opened.view((320, 180)).camera.orbited(2, 0)
        assert renderer.step(frame_state(opened))
        watch = renderer.visual.scheduler.raster_time
        assert isinstance(watch, GlStopwatch | cuda.CudaStopwatch) and 0 < watch.lap()() < 60
        assert 2 <= len(launches) <= 8 < len(opened.state.cloud.leaves) and 15_000 < renderer.visual.drawn < 45_000
    assert bool(cuda.driver().copies) == (backend == "cuda") and not cuda.driver().registered


@pytest.mark.parametrize(
    ("call", "status"),
    [("cuGraphicsGLRegisterBuffer", 219), ("cuGraphicsMapResources", 205), ("cuMemcpyDtoDAsync_v2", 0)],
)
def test_images_go_through_the_host_if_sharing_is_refused_or_wrong(gl, card, monkeypatch, call, status):
    frame = frame_state(document(blobs(2000)))
    monkeypatch.setattr(cuda.driver(), call, lambda *_: status)
    assert np.array_equal(complete(frame, "cuda"), complete(frame, "cpu")) and not cuda.driver().registered
