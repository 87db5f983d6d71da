"""A tour, as Python programs see it."""

import contextlib
from pathlib import Path
from typing import Any

from astralview.api.scene import Scene
from astralview.data.remote import consent
from astralview.render.options import DEFAULT_SIZE, Lens, checked_size
from astralview.scene.opening import reopen
from astralview.support.types import Array, PathLike, Size
from astralview.support.workers import workers_at
from astralview.tour import planner
from astralview.tour.file import TourFile, read_tour, save_tour
from astralview.tour.film import Film, write_film
from astralview.tour.keys import Key, checked_key


class Tour:
    """A scene and a list of keys. Rendering leaves the scene as it was."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self._keys = scene, list[Key]()
        self._file: TourFile | None = None

    @classmethod
    def load(cls, path: PathLike, *, backend: str = "auto", allow_remote: bool = False) -> "Tour":
        """It may contact the hosts of its URLs only with `allow_remote`."""
        tour = cls(Scene([[0, 0, 0]], backend=backend))
        with consent.given(allow_remote):
            written = read_tour(Path(path).expanduser())
            reopen(tour.scene._document, written.origin, written.settings, written.layers)
        tour._keys, tour._file = list(written.keys), written
        return tour

    @classmethod
    def auto(cls, scene: Scene) -> "Tour":
        """An overview, then the most notable clusters, captioned."""
        tour = cls(scene)
        tour._keys = planner.automatic(scene._document, DEFAULT_SIZE)
        return tour

    def key(self, **fields: Any) -> "Tour":
        """Add a key. docs/tours.md lists the fields."""
        self._keys.append(checked_key(fields, len(self._keys)))
        return self

    def save(self, path: PathLike) -> None:
        """Write TOML, and the scene beside it."""
        save_tour(self.scene._document, self._keys, Path(path).expanduser())

    def _placing_mistakes(self) -> contextlib.AbstractContextManager[None]:
        return self._file.placing_mistakes() if self._file else contextlib.nullcontext()

    def _size(self, size: Size | None) -> Size:
        return checked_size(size or (self._file and self._file.size) or DEFAULT_SIZE)

    @property
    def seconds(self) -> float:
        with self._placing_mistakes():
            return Film(self._size(None)).timeline(self.scene._document, self._keys).seconds

    def frame(self, seconds: float, size: Size | None = None, *, plain: bool = False) -> Array:
        """The image at this time, as (height, width, 3) uint8."""
        film = Film(self._size(size), is_plain=plain, options=self.scene._options)
        with self._placing_mistakes():
            timeline = film.timeline(self.scene._document, self._keys)
            with timeline.borrowed():
                return film.frame(timeline, seconds)

    def render(
        self,
        path: PathLike,
        size: Size | None = None,
        *,
        fps: float | None = None,
        plain: bool = False,
        draft: bool = False,
        motion_blur: int = 1,
        supersample: int = 1,
        stereo: str | None = None,
        separation: float = Lens.separation,
        projection: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        """Write an .mp4, .webm or .gif file, or numbered .png files. The options are those of `astralview tour`."""
        lens = Lens(stereo, separation, projection, supersample, is_draft=draft)
        if fps is None:
            fps = self._file.fps if self._file and self._file.fps else 30
        film = Film(self._size(size), fps, plain, motion_blur, lens, self.scene._options)
        with self._placing_mistakes(), workers_at(scheduler, workers) as hired:
            write_film(Path(path).expanduser(), self.scene._document, self._keys, film, hired)
