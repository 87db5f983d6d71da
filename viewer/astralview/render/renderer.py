"""Puts a layer, with its axes and legend, on a framebuffer. Every method needs the context to be current."""

from collections.abc import Callable

from astralview.kernels.backends import make_kernels
from astralview.render import screen
from astralview.render.artist import Artist, Shot
from astralview.render.clouds import CloudArtist
from astralview.render.options import RenderOptions
from astralview.render.overlay.pen import Pen
from astralview.scene.cloud_layer import CloudLayer
from astralview.scene.layer import Layer
from astralview.support.types import Size

_SHIMMER_SECONDS = 1.3


def shimmer_phase(layer: Layer, seconds: float) -> float:
    return seconds / _SHIMMER_SECONDS % 1 if layer.is_astral and layer.settings.shimmer else 0.0


def image_scale(size: Size) -> float:
    """An image is laid out as if it were 1280 by 720, unless its text would be too small to read."""
    return max(min(size[0] / 1280, size[1] / 720), 0.85)


class Renderer:
    def __init__(self, options: RenderOptions) -> None:
        self.kernels, self.options, self._pen = make_kernels(options.backend), options, Pen()
        self.clouds = CloudArtist(self._pen, self.kernels, options)
        self.artist: Artist = self.clouds
        """The one for the layer last drawn."""
        self._others: dict[type[Layer], Artist] = {}

    def artist_for(self, layer: Layer) -> Artist:
        wanted: Artist = self.clouds
        if not isinstance(layer, CloudLayer):
            if type(layer) not in self._others:
                from astralview.render.field.artist import FieldArtist

                self._others[type(layer)] = FieldArtist(self._pen, self.kernels, self.options)
            wanted = self._others[type(layer)]
        if wanted is not self.artist:
            self.artist.forget()
            self.artist = wanted
        return wanted

    @property
    def is_complete(self) -> bool:
        return self.artist.is_complete

    def complete(self, shot: Shot) -> None:
        screen.check_size(shot.view.size)
        self.artist_for(shot.layer).complete(shot)

    def step(self, shot: Shot, is_resting: bool = False) -> bool:
        return self.artist_for(shot.layer).step(shot, is_resting)

    def present(self, framebuffer: int, extras: Callable[[Pen], None] | None = None) -> None:
        """Copy the image to `framebuffer`, and draw the labels and `extras` over it."""
        shot = self.artist.shot
        assert shot
        self.artist.surface.copy_to(framebuffer, shot.view.size)
        if extras or not shot.is_plain:
            with self._pen.drawing(shot.view.size, shot.scale):
                if not shot.is_plain:
                    self.artist.draw_labels(shot)
                if extras:
                    extras(self._pen)

    def close(self) -> None:
        for artist in (self.clouds, *self._others.values()):
            artist.close()
        self._pen.close()
        self.kernels.close()
