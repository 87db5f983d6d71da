"""A tour's frames, each of which depends on its time alone, and the parts that let a film resume."""

import contextlib
import hashlib
import importlib.metadata
import json
import logging
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from astralview.data.remote import consent
from astralview.errors import OptionError, OutputError
from astralview.kernels.backends import working_kernels
from astralview.render import lenses, offscreen
from astralview.render.options import DEFAULT_SIZE, Lens, RenderOptions
from astralview.render.overlay.words import draw_words
from astralview.sampling.origin import Origin
from astralview.scene.document import Document
from astralview.scene.file import save_scene
from astralview.scene.opening import open_document
from astralview.support.main_thread import NEEDS_MAIN_THREAD, on_a_main_thread
from astralview.support.progress import Advance, progress
from astralview.support.text import cause
from astralview.support.types import Array, Size
from astralview.support.workers import Workers
from astralview.tour import video
from astralview.tour.keys import Key
from astralview.tour.timeline import Timeline

PART_FRAMES = 48
_MOST_FRAMES, _SHUTTER = 1_000_000, 0.5
log = logging.getLogger("astralview")


@dataclass(frozen=True)
class Film:
    size: Size = DEFAULT_SIZE
    fps: float = 30.0
    is_plain: bool = False
    blur: int = 1
    """How many moments each frame averages."""
    lens: Lens = field(default_factory=Lens)
    options: RenderOptions = field(default_factory=RenderOptions)

    def __post_init__(self) -> None:
        if not (isinstance(self.fps, Real) and 0.01 <= self.fps <= 1000):
            raise OptionError(f"a video has from 0.01 to 1000 frames a second, not {self.fps!r}")
        if not (isinstance(self.blur, int) and 1 <= self.blur <= 64):
            raise OptionError(f"motion blur takes from 1 to 64 moments, not {self.blur!r}")
        self.lens.check(self.size)

    def timeline(self, document: Document, keys: Sequence[Key]) -> Timeline:
        return Timeline(document, keys, lenses.eye_size(self.size, self.lens.stereo))

    def frame(self, timeline: Timeline, seconds: float) -> Array:
        exposures = []
        for at in range(self.blur):
            time = max(0.0, seconds + ((at + 0.5) / self.blur - 0.5) * _SHUTTER / self.fps)
            moment = timeline.at(time)
            earlier, remains = moment.fading or (moment.values, 0.0)
            shares = ((earlier, remains), (moment.values, 1 - remains))
            exposures += [(time, moment, values, share / self.blur) for values, share in shares if share]
        light = np.zeros((*self.size[::-1], 3), np.float32)
        for time, moment, values, share in exposures:
            timeline.apply(values, moment.camera)
            words = partial(draw_words, words=moment.words) if moment.words else None
            image = offscreen.render(
                timeline.document,
                self.size,
                self.is_plain,
                self.options,
                time,
                words,
                self.lens,
                not timeline.has_title,
            )
            if len(exposures) == 1:
                return image
            light += np.square(image, dtype=np.float32) * np.float32(share)  # light adds; pixel values do not
        return np.asarray(np.sqrt(light) + 0.5, np.uint8)


def _write_part(film: Film, timeline: Timeline, path: Path, frames: range, part: Path, advance: Advance) -> None:
    def images() -> Iterator[Array]:
        for at in frames:
            yield film.frame(timeline, at / film.fps)
            advance(1)

    video.write_part(part, path, images(), frames, film.size, film.fps, film.lens)


_on_worker: dict[str, Timeline] = {}


def _write_part_elsewhere(*job: Any) -> int:
    """A worker's jobs run off its main thread, where only EGL can start to draw."""
    if NEEDS_MAIN_THREAD:
        return on_a_main_thread(_write_part_from_files, *job)
    return _write_part_from_files(*job)


def _write_part_from_files(film: Film, keys: Sequence[Key], path: Path, frames: range, part: Path) -> int:
    if part.parent.name not in _on_worker:
        while _on_worker:
            _on_worker.popitem()[1].document.close()
        scene = Origin.of(part.parent.parent / "scene.json")
        with consent.given():  # it is the scene that the user is filming
            document = open_document(scene, {}, partial(working_kernels, film.options.backend))
        _on_worker[part.parent.name] = film.timeline(document, keys)
    _write_part(film, _on_worker[part.parent.name], path, frames, part, lambda _: None)
    return len(frames)


def _fingerprint(document: Document, keys: Sequence[Key], film: Film, folder: Path) -> str:
    """Of everything that the frames depend on."""
    scene = folder / "scene.json"
    save_scene(document, scene)
    named = [path for layer in document.layers for path in layer.origin.paths]
    named += [path for layer in document.layers if layer.origin.urls for path in layer.data.files.source.files]
    files = [
        file for path in named for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file()
    ]
    stamps = [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if folder not in file.parents]
    facts = [
        scene.read_text("utf-8"),
        stamps,
        keys,
        asdict(film),
        PART_FRAMES,
        importlib.metadata.version("astralview"),
    ]
    return hashlib.sha256(json.dumps(facts, default=float).encode()).hexdigest()[:16]


@contextlib.contextmanager
def _workshop(path: Path) -> Iterator[Path]:
    """A folder for the parts, beside the film. It stays if the work is cut short after a part is done."""
    folder = path.absolute().with_name(
        f".astralview-{hashlib.sha256(path.name.encode(errors='replace')).hexdigest()[:12]}.parts"
    )
    is_spent = False
    try:
        folder.mkdir(exist_ok=True)
        with filelock.FileLock(folder / "lock", timeout=0):
            try:
                yield folder
                is_spent = True
            finally:
                is_spent |= not any(folder.glob("*/[0-9]*"))
    except filelock.Timeout:
        raise OutputError(f"{path}: another render is writing it") from None
    except OSError as error:
        raise OutputError(f"{path}: {cause(error)}") from error
    finally:
        if is_spent:
            shutil.rmtree(folder, ignore_errors=True)


def write_film(path: Path, document: Document, keys: Sequence[Key], film: Film, workers: Workers | None = None) -> None:
    video.check_video(path, film.size)
    timeline = film.timeline(document, keys)
    if (count := max(1, round(timeline.seconds * film.fps))) > _MOST_FRAMES:
        raise OptionError(f"{path}: a video has at most {_MOST_FRAMES:,} frames, not {count:,}")
    if film.lens.stereo or film.lens.projection:
        lenses.check_depth(document.base.name, document.base.is_flat)
    with _workshop(path) as workshop, timeline.borrowed():
        folder = workshop / _fingerprint(document, keys, film, workshop)
        for other in workshop.iterdir():
            if other.is_dir() and other != folder:
                shutil.rmtree(other)
        folder.mkdir(exist_ok=True)
        parts = {
            folder / f"{at:07}.mp4": range(at, min(at + PART_FRAMES, count)) for at in range(0, count, PART_FRAMES)
        }
        wanted = {part: frames for part, frames in parts.items() if not part.exists()}
        if (left := sum(map(len, wanted.values()))) < count:
            log.info("%s: resuming, with %d of %d frames done", path, count - left, count)
        with progress("Rendering", left) as advance:
            if workers:
                jobs = [(film, keys, path.absolute(), frames, part) for part, frames in wanted.items()]
                for done in workers.each(_write_part_elsewhere, jobs):
                    advance(done)
            else:
                for part, frames in wanted.items():
                    _write_part(film, timeline, path, frames, part, advance)
        video.join_parts(list(parts), path, count, film.lens)
