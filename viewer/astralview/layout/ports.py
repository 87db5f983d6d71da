"""What goes into a component, and what comes out."""

from dataclasses import dataclass
from typing import NamedTuple

from astralview.layout.space import VARIABLES


@dataclass(frozen=True)
class Port:
    """`kind` is data-in, data-out, trigger-in, trigger-out or select. `structure` is vectors, graph, layout or any."""

    name: str
    kind: str = "data-in"
    structure: str = "vectors"
    variables: frozenset[str] = VARIABLES
    is_optional: bool = False


class Extent(NamedTuple):
    """What is known of a result before it is computed."""

    rows: int
    columns: int
    variables: frozenset[str] = frozenset({"real"})
