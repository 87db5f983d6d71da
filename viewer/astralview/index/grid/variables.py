"""What a cell can hold: a column, or something worked out from columns."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from astralview.data import columns, guess
from astralview.index.grid.axes import as_labels
from astralview.support.types import Array

_BEARING = re.compile("dir|bearing|azimuth|heading|course")
_PAIRS = (("u", "v"), ("U", "V"), ("eastward", "northward"), ("east", "north"), ("vx", "vy"), ("dx", "dy"))
_EAST_NAMES = re.compile(r"u(\d*m?|a|as|o|g|wnd|wind|vel|cur|[_ ].*)|.*[_ ]u\d*|.*east(ward)?([_ ].*)?|[vd]x|\d+u")


@dataclass(frozen=True, eq=False)
class Variable:
    """`read` gives a float for each row of a batch with `columns`. For a category that is an index into `labels`."""

    name: str
    unit: str
    columns: tuple[str, ...]
    read: Callable[[pa.RecordBatch], Array]
    labels: list[str] | None = None
    is_time: bool = False
    long_name: str = ""

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def text(self, value: float) -> str:
        if not np.isfinite(value):
            return ""
        if self.labels is not None:
            return self.labels[int(value)]
        return f"{columns.number_as_text(value, self.is_time, 6)} {self.unit}".strip()


def _category(sample: pa.RecordBatch, name: str) -> Variable:
    labels = as_labels(sample[name].unique().drop_null().sort()).to_pylist()
    codes = {label: code for code, label in enumerate(labels)}

    def read(batch: pa.RecordBatch) -> Array:
        encoded = as_labels(batch[name]).dictionary_encode(null_encoding="encode")
        met = encoded.dictionary.to_pylist()
        for label in met:
            if label is not None and label not in codes:  # the sample did not have it
                codes[label] = len(labels)
                labels.append(label)
        return np.array([codes.get(label, np.nan) for label in met], float).take(columns.to_numpy(encoded.indices))

    return Variable(name, "", (name,), read, labels)


def _number(field: pa.Field) -> Variable:
    def read(batch: pa.RecordBatch) -> Array:
        return columns.numbers(batch, field.name)

    long_name = (field.metadata or {}).get(b"long_name", b"").decode(errors="replace")
    return Variable(field.name, columns.unit_of(field), (field.name,), read, None, columns.is_time(field), long_name)


def vector_pair(names: Iterable[str]) -> tuple[str, str] | None:
    """Columns named like the eastward and northward parts of a flow, such as u10 and v10."""
    names = list(names)
    for name in names:
        if _EAST_NAMES.fullmatch(name.lower()):
            for east, north in _PAIRS:
                for other in (name.replace(east, north, 1), north.join(name.rsplit(east, 1))):
                    if other != name and other in names:
                        return name, other
    return None


def variables_of(sample: pa.RecordBatch) -> dict[str, Variable]:
    """One for each column that has numbers or labels, and `speed` if a flow has none."""
    found = {}
    for field in sample.schema:
        if columns.is_label(field) or (columns.is_number(field) and guess.is_class_code(sample, field.name)):
            found[field.name] = _category(sample, field.name)
        elif columns.is_number(field) or columns.is_time(field):
            found[field.name] = _number(field)
    pair = vector_pair(name for name, variable in found.items() if variable.labels is None)
    if pair and not any(re.search("speed|spd", name.lower()) for name in found):
        east, north = (found[name] for name in pair)
        found["speed"] = Variable("speed", east.unit, pair, lambda batch: np.hypot(east.read(batch), north.read(batch)))
    return found


def is_bearing(angle: Variable) -> bool:
    """Whether an angle runs clockwise from north, rather than anticlockwise from +x."""
    return bool(_BEARING.search(angle.name.lower()))


def components(angle: Variable) -> list[Variable]:
    """An angle as a unit vector, since the mean of 350° and 10° is not 180°."""
    scale = 1.0 if angle.unit.lower().startswith("rad") or re.search(r"[_(\[]rad", angle.name) else np.pi / 180

    def component(wave: np.ufunc) -> Variable:
        def read(batch: pa.RecordBatch) -> Array:
            with np.errstate(invalid="ignore"):
                return np.asarray(wave(angle.read(batch) * scale))

        return Variable(f"{wave.__name__}\0{angle.name}", "", angle.columns, read)

    return [component(wave) for wave in ((np.sin, np.cos) if is_bearing(angle) else (np.cos, np.sin))]
