"""Which ports may be linked, and which links are merely unwise."""

from dataclasses import dataclass
from numbers import Integral

from astralview.errors import OptionError
from astralview.layout.component import Component
from astralview.layout.ports import Extent, Port

_COMPLEMENTS = {"data-out": "data-in", "trigger-out": "trigger-in", "select": "select"}
_WORDS = {"L": "low", "M": "moderate", "H": "high"}


@dataclass(frozen=True)
class Thresholds:
    """The least and greatest number of rows, and of columns, that count as moderate."""

    rows: tuple[int, int] = (1000, 25_000)
    columns: tuple[int, int] = (3, 100)

    def __post_init__(self) -> None:
        for name in ("rows", "columns"):
            pair = getattr(self, name)
            is_pair = isinstance(pair, tuple | list) and len(pair) == 2 and all(isinstance(n, Integral) for n in pair)
            if not (is_pair and 0 <= pair[0] <= pair[1]):
                raise OptionError(f"the thresholds for {name} are two whole numbers, the lesser first, not {pair!r}")
            object.__setattr__(self, name, tuple(map(int, pair)))

    def classify(self, rows: int, columns: int) -> tuple[str, ...]:
        """L, M or H for the rows, and then for the columns."""
        return tuple(
            "LMH"[(count >= low) + (count > high)]
            for count, (low, high) in ((rows, self.rows), (columns, self.columns))
        )


def refusal(source: Port, target: Port, is_same_component: bool, is_taken: bool, data: Extent | None) -> str:
    """The rule that a link would break; empty if none. The sixth, fan-out, lets an output have many links."""
    if _COMPLEMENTS.get(source.kind) != target.kind:
        return f"polarity: a {source.kind} port cannot feed a {target.kind} port"
    if is_same_component:
        return "self-connection: both ports are on one component"
    if is_taken and target.kind != "select":
        return "fan-in: the input already has a link"
    if source.kind == "data-out" and target.structure not in ("any", source.structure):
        return f"structure: the output gives {source.structure} and the input takes {target.structure}"
    if source.kind == "data-out" and data and (unfit := data.variables - target.variables):
        return f"variables: the input cannot take {' or '.join(sorted(unfit))} columns; put Numeric between them"
    return ""


def misgivings(name: str, component: Component, data: Extent, thresholds: Thresholds) -> list[str]:
    classes = thresholds.classify(data.rows, data.columns)
    return [
        f"{name} ({type(component).__name__}) suits a {' or '.join(map(_WORDS.__getitem__, suited))} number of {what}, "
        f"and {count:,} is {_WORDS[found]}"
        for what, count, found, suited in zip(("rows", "columns"), data, classes, component.suits, strict=False)
        if found not in suited
    ]
