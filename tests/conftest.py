import contextlib
import os
from pathlib import Path

import pytest
from hypothesis import settings
from OpenGL import GL

from astralview.cli import run
from astralview.kernels.backends import make_kernels
from astralview.kernels.gl.context import headless
from databases import Database, postgres_server
from helpers import needs

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ASTRALVIEW_CACHE", str(tmp_path / ".cache"))
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def gl():
    with headless():
        yield
        assert GL.glGetError() == GL.GL_NO_ERROR


@pytest.fixture(params=["cpu", "gl"])
def backend(request):
    return request.param


@pytest.fixture
def kernels(gl, backend):
    with contextlib.closing(make_kernels(backend)) as made:
        yield made


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("ASTRALVIEW_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    needs(folder.is_dir(), f"the sample data in {folder}")
    return folder


@pytest.fixture
def cli(capsys):
    """Runs a command that must succeed, and returns its standard output."""

    def succeed(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        assert status == 0, captured.err
        return captured.out

    return succeed


@pytest.fixture
def refusal(capsys):
    """Runs a command that must fail cleanly, and returns its one line."""

    def fail(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        assert (status, captured.out) == (2, "")
        (line,) = (line for line in captured.err.splitlines() if "compiling kernels" not in line)
        return line

    return fail


@pytest.fixture(scope="session")
def postgres():
    with postgres_server() as address:
        yield address


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    """An empty one."""
    if request.param == "sqlite":
        return Database(tmp_path / "my 100% #1.sqlite")
    made = Database(request.getfixturevalue("postgres"))
    made.run("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return made
