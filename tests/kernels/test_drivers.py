"""Drivers that are small, wrong or failing."""

import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from OpenGL import GL
from OpenGL.error import GLError

import host_cuda
from astralview import GraphicsError, Scene
from astralview.cli import full_check, run
from astralview.kernels import backends, check, sources
from astralview.kernels.gl import device, objects, trust
from astralview.kernels.gpu import raster
from astralview.kernels.interface import USUAL_MEMORY, memory_for
from astralview.render import offscreen
from astralview.scene import kinds
from helpers import blobs, complete, document, frame_state, lit, read_image, run_process


@pytest.fixture
def card(monkeypatch):
    """The software driver, taken for a card that has not been checked."""
    monkeypatch.setattr(device, "_SOFTWARE", ())
    monkeypatch.setattr(trust, "_verdicts", {})


def spoil(monkeypatch):
    monkeypatch.setattr(
        device, "kernel_text", lambda *given: sources.kernel_text(*given).replace("y + rate", "y - rate")
    )


@pytest.mark.parametrize(("layer", "size"), [("points", (3840, 2160)), ("stars", (5120, 2880))])
@pytest.mark.extra
def test_4k_and_5k_fit_in_the_smallest_buffers_that_a_driver_may_have(gl, layer, size):
    frame = frame_state(document(blobs(5000), layer=layer), size)
    ours, theirs = (complete(frame, backend) for backend in ("gl", "cpu"))
    assert 16 * size[0] * size[1] > 0.98 * 2**27 and lit(ours)[size[1] // 2 :].any()
    assert (np.maximum(ours, theirs) - np.minimum(ours, theirs)).max() <= 2


def test_discs_grow_in_bounded_launches(gl, monkeypatch):
    frame, sent = frame_state(document(blobs(5000))), []
    whole = complete(frame, "gl")
    monkeypatch.setattr(raster, "_MOST_ATOMICS", 1 << 20)
    monkeypatch.setattr(device.GlDevice, "submit", lambda _: sent.append(1))
    assert np.array_equal(complete(frame, "gl"), whole) and len(sent) > 3


@pytest.mark.parametrize(("backend", "words"), [("auto", "does not draw a test picture"), ("gl", "does not match")])
def test_a_driver_that_draws_nothing_is_refused(backend, words):
    Path("t.csv").write_text("x,y,z\n0,0,0\n1,1,1\n")
    broken = {"GALLIUM_NOOP": "1", "force_gl_renderer": "FakeGPU"}
    done = run_process("render", "t.csv", "-o", "t.png", "--backend", backend, **broken)
    assert done.returncode == 2 and words in done.stderr and not Path("t.png").exists()
    facts = json.loads(run_process("doctor", "--json", **broken).stdout)
    assert facts["auto"] is None and not facts["backends"]["gl"]["available"]


def test_a_driver_that_passes_is_remembered(gl, card, monkeypatch):
    assert backends.automatic() == "gl"
    trust._verdicts.clear()  # as in the next process
    spoil(monkeypatch)
    assert backends.automatic() == "gl"
    monkeypatch.setattr(trust, "driver", lambda: "a newer one")
    assert "spring step does not match" in backends.obstacle_to("gl")


@pytest.mark.parametrize("quicker", ["vertex", "cpu"])
def test_auto_leaves_wrong_kernels_for_the_quicker_of_the_rest(gl, card, monkeypatch, caplog, quicker):
    spoil(monkeypatch)
    monkeypatch.setattr(check, "raster_seconds", lambda kernels: 1 if kernels.name == quicker else 2)
    assert backends.automatic() == quicker and "not using back end gl" in caplog.text
    with pytest.raises(GraphicsError, match="spring step does not match"):
        backends.make_kernels("gl")


@pytest.mark.parametrize("layer", ["points", "stars"])
def test_the_vertex_back_end_draws_what_the_processor_does(layer):
    ours, theirs = (Scene(blobs(40_000), backend=each, layer=layer).render((200, 120)) for each in ("vertex", "cpu"))
    assert lit(ours).any() and np.abs(ours.astype(int) - theirs).max() <= 2


@pytest.mark.parametrize(("code", "words"), [(GL.GL_OUT_OF_MEMORY, "out of memory"), (GL.GL_CONTEXT_LOST, "reset")])
def test_a_fault_costs_one_image_and_not_the_scene(monkeypatch, code, words):
    def fail(*_):
        raise GLError(int(code))

    scene = Scene(blobs(2000), backend="gl")
    before = scene.render((120, 80))
    with monkeypatch.context() as faulty, pytest.raises(GraphicsError, match=words):
        faulty.setattr(objects.Buffer, "replace", fail)
        scene.render((120, 80))
    assert not offscreen._last and np.array_equal(scene.render((120, 80)), before)


def test_memory_for_rows_follows_the_card(monkeypatch):
    assert [memory_for(free) for free in (None, 600 << 20, 24 << 30)] == [USUAL_MEMORY, 200 << 20, 4 << 30]
    host_cuda.install(monkeypatch)
    with closing(backends.unchecked("cuda")) as kernels:
        assert kernels.memory == host_cuda.FREE_BYTES // 3


@pytest.mark.parametrize("kind", kinds.names())
def test_the_doctors_references_are_current(kind):
    drawn = full_check.reference_scene(kind, "cpu").render(full_check.REFERENCE_SIZE, plain=True)
    assert np.abs(drawn.astype(int) - read_image(full_check.REFERENCES / f"{kind}.png")).mean() < 0.2


@pytest.mark.extra
def test_the_full_check_covers_every_back_end_and_kind(cli):
    cli("doctor", "--full", "-o", "report.json")
    checks = json.loads(Path("report.json").read_text())["checks"]
    expected = {(backend, of) for backend in ("gl", "vertex", "cpu") for of in ("kernels", *kinds.names())}
    assert {(each["backend"], each["of"]) for each in checks if each["ms"] > 0} >= expected


def test_the_full_check_reports_what_is_wrong_and_no_paths(monkeypatch):
    def scene(kind, backend):
        if kind == "stars":
            raise OSError(f"cannot load '{Path.cwd()}/lib.so' or 'C:\\Users\\A Name\\lib.dll'")
        return Scene(blobs(100))

    monkeypatch.setattr(full_check, "reference_scene", scene)
    monkeypatch.setattr(full_check, "raster_seconds", lambda _: 1)
    monkeypatch.setattr(kinds, "names", lambda: ["points", "stars"])
    monkeypatch.setattr(backends, "NAMES", ("cpu",))
    assert run(["doctor", "--full"]) == 1
    (report,) = Path().glob("astralview-report*.json")
    _, points, stars = (each["problem"] for each in json.loads(report.read_text())["checks"])
    assert "differs from the reference" in points and stars.endswith("cannot load 'PATH' or 'PATH'")
