import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from astralview.cli import run


def completions(monkeypatch, capsys, line):
    words = line.split(" ")
    monkeypatch.setenv("_ASTRALVIEW_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", line)
    monkeypatch.setenv("COMP_CWORD", str(len(words) - 1))
    with pytest.raises(SystemExit):
        run([])
    return capsys.readouterr().out.split()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("astralview ren", ["plain,render"]),
        ("astralview my", ["file,my"]),
        ("astralview render my", ["file,my"]),
        ("astralview render a.laz -o my", ["file,my"]),
        ("astralview a.laz --full", ["plain,--full-screen"]),
        ("astralview --full", ["plain,--full-screen"]),
        ("astralview render a.laz --layer st", ["plain,stars", "plain,strokes"]),
    ],
)
def test_tab_completes(monkeypatch, capsys, line, expected):
    assert completions(monkeypatch, capsys, line) == expected


def test_bash_takes_the_script(cli):
    call = "COMP_WORDS=(astralview doc); COMP_CWORD=1; _astralview_completion astralview"
    script = f"eval {shlex.quote(cli('completion', 'bash'))}\n{call}"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    shown = subprocess.check_output(
        ["bash", "-c", script + '; echo "${COMPREPLY[@]}"'], env=os.environ | {"PATH": path}
    )
    assert shown.split() == [b"doctor"]
