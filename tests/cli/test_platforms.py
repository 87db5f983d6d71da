"""What Windows would do differently, as far as Linux can imitate it."""

from pathlib import Path

from helpers import run_process


def test_a_pipe_with_a_legacy_encoding_takes_any_name():
    Path("t.csv").write_text("x,y,温度\n1,2,3\n4,5,6\n", encoding="utf-8")
    done = run_process("info", "t.csv", PYTHONIOENCODING="cp1252")
    assert (done.returncode, done.stderr) == (0, "") and r"\u6e29" in done.stdout
