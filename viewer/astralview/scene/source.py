"""A layer's source holds what is slow to make, such as an index, and the state that the settings make of it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from astralview.data.alignment import System
from astralview.index.opening import HeightAt
from astralview.scene.abilities import Replayable
from astralview.scene.data import LayerData
from astralview.scene.kinds import LayerKind
from astralview.scene.settings import Invalidates, Settings
from astralview.scene.state import LayerState
from astralview.scene.view import CameraView


class Needs(NamedTuple):
    """What the rest of the scene asks of a source."""

    ground: HeightAt | None = None
    """What it stands on."""
    in_degrees: bool = False
    """Whether other layers are in longitude and latitude."""
    has_company: bool = False
    """Whether there are other layers."""
    system: System | None = None
    """What it must line up with, unless it is the scene's base."""
    every_row: bool = False
    """Even of a database, which otherwise gives only what the view wants."""


class Opening(NamedTuple):
    """All that a source is made from."""

    kind: LayerKind
    data: LayerData
    settings: Settings
    needs: Needs
    earlier: "LayerSource | None" = None
    """The source that it will replace."""


class LayerSource(ABC):
    state: LayerState
    replayable: Replayable | None = None
    is_partial = False
    """Whether it has only the rows, or the columns, that views have asked for."""
    uses_any_column = False
    """Whether labels, charts or the like may read a column that is not drawn."""

    @abstractmethod
    def __init__(self, opening: Opening) -> None: ...

    @classmethod
    def completed(cls, data: LayerData, settings: Settings) -> Settings:
        """With any choices that must be made before opening, and saved with the scene."""
        return settings

    @classmethod
    def key(cls, opening: Opening) -> object:
        """While this stays equal, the source is kept and restyled."""
        return opening.kind.settings(opening.settings).key(Invalidates.SOURCE)

    @classmethod
    def space(cls, settings: Settings) -> object:
        """While this stays equal, the camera is kept."""
        return cls, settings.x, settings.y, settings.globe

    @classmethod
    def is_geographic(cls, data: LayerData, settings: Settings) -> bool:
        """Whether its x and y will be longitude and latitude."""
        return data.has_degrees(settings)

    @abstractmethod
    def restyle(self, settings: Settings) -> None:
        """If this fails, nothing changes."""

    def take_over(self, earlier: "LayerSource") -> None:
        earlier.close()

    @property
    def activity(self) -> str:
        """What is going on in the background; empty if nothing is."""
        return ""

    def advance(self, seconds: float, spare: float = 0.0) -> bool:
        """Let time pass, and work for up to `spare` seconds. Returns whether anything is moving."""
        return False

    def poll(self, view: CameraView) -> None:  # noqa: B027
        """Take up whatever has arrived, and start what is needed. Never waits."""

    def settle(self, view: CameraView) -> None:  # noqa: B027
        """Wait until the state is the best there will be."""

    def close(self) -> None:  # noqa: B027
        """Stop background work."""
