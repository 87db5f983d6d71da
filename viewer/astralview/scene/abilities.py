"""What only some layers can do. A state or source has each as an attribute, which is None if it cannot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

from astralview.index.opening import HeightAt
from astralview.scene.marks import Clause
from astralview.scene.view import CameraView
from astralview.support.types import Array

if TYPE_CHECKING:
    from astralview.advisor import Spec, Suggestion
    from astralview.scene.state import LayerState


class Selectable(Protocol):
    def narrowed(self, clauses: Sequence[Clause]) -> "LayerState":
        """The part that meets these clauses, to draw over the rest."""

    def clause_inside(self, view: CameraView, outline: Sequence[tuple[float, float]]) -> Clause | None:
        """What selects all that lies inside these pixels. None if nothing can."""


class Timed(Protocol):
    steps: int
    """The setting `step` runs from 0 up to this."""

    @property
    def moment(self) -> str:
        """The present step for a person to read. Empty until a time is chosen."""


class Ground(Protocol):
    """A surface that other layers stand on."""

    @property
    def height_at(self) -> HeightAt:
        """It stays equal while the heights do, so that what stands on it need not be indexed again."""

    greatest_height: float
    """As a world length, above or below 0."""

    def ground_under(self, world: Array) -> Array:
        """The world height of the surface under or over (points, 3)."""

    def profile(self, world: Array) -> Array:
        """The same in metres, with NaN in holes."""


class Advisable(Protocol):
    """Variables whose features the advisor can choose. Unless `keeps_steps`, it may cut them into other steps."""

    subject: object
    """It stays equal while the variables, and what matters in them, do."""

    def spec(self, wanted: Sequence[str] = (), keeps_steps: bool = True) -> "Spec": ...

    def changes_for(self, suggestion: "Suggestion", keeps_steps: bool = True) -> dict[str, Any]: ...

    def shows(self, suggestion: "Suggestion") -> bool: ...


class Replayable(Protocol):
    def replay(self, share: float) -> None:
        """Show the layer as it was this far through the work that made it."""
