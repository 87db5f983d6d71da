"""What a build that was asked to stop leaves in its folder, so that the next one goes on from there."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from astralview.index.store.buckets import Spilled

NOTE = "paused.json"


class Paused(NamedTuple):
    """`buckets` hold the first `rows` of the source, or what is still to be sorted if `is_spilled`."""

    buckets: list[Spilled]
    rows: int
    is_spilled: bool


def leave(folder: Path, build: Any, paused: Paused) -> None:
    """`build` is JSON that tells this build from any that must start afresh."""
    buckets = [[name, [path.name for path in paths], rows, size] for name, paths, rows, size in paused.buckets]
    (folder / NOTE).write_text(json.dumps([build, buckets, paused.rows, paused.is_spilled]), "utf-8")


def take_up(folder: Path, build: Any) -> Paused | None:
    """The note is removed, so that a build which is then killed is never trusted. With no fit note, all is removed."""
    try:
        text = (folder / NOTE).read_text("utf-8")
        (folder / NOTE).unlink()
        earlier, listed, rows, is_spilled = json.loads(text)
        buckets = [
            Spilled(name, tuple(folder.absolute() / each for each in names), *sizes) for name, names, *sizes in listed
        ]
        if earlier == build and all(path.exists() for bucket in buckets for path in bucket.paths):
            return Paused(buckets, rows, is_spilled)
    except (OSError, ValueError, TypeError):
        pass
    for path in folder.iterdir():
        path.unlink()
    return None
