"""Map columns to colours. Ranges and palettes are fixed from the sample, so every batch of rows agrees."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, guess
from astralview.data.bulk import bulk_range
from astralview.data.source import SCAN
from astralview.errors import OptionError
from astralview.scene import palettes
from astralview.scene.settings import Settings
from astralview.support.types import Array

_LIDAR_CLASSES = {
    0: ("never classified", "#9aa0a6"), 1: ("unclassified", "#c4c4c4"), 2: ("ground", "#b5834f"),
    3: ("low vegetation", "#b2df72"), 4: ("medium vegetation", "#5fbf4a"), 5: ("high vegetation", "#23913c"),
    6: ("building", "#f2703a"), 7: ("low noise", "#ff3df0"), 8: ("model key point", "#ff3030"), 9: ("water", "#3d8bff"),
    10: ("rail", "#a374d6"), 11: ("road surface", "#6f7378"), 12: ("overlap", "#f0e68c"), 13: ("wire guard", "#e3d12f"),
    14: ("wire conductor", "#fff04d"), 15: ("transmission tower", "#d6a12a"), 16: ("wire connector", "#ffcf8a"),
    17: ("bridge deck", "#7f86e8"), 18: ("high noise", "#ff8fd0"), 19: ("overhead structure", "#45d6e0"),
    20: ("ignored ground", "#85664a"), 21: ("snow", "#f4f8ff"), 22: ("temporal exclusion", "#8a4f6b"),
}  # fmt: skip
"""ASPRS's names, in the colours that are customary for them."""


class Coloring(ABC):
    columns: list[str]
    title: str
    has_missing = False
    missing = palettes.MISSING
    """The colour of a row with no value."""

    @abstractmethod
    def colors(self, table: pa.RecordBatch) -> Array:
        """uint32 with red in the low byte and 0 in the high one."""


class SolidColoring(Coloring):
    def __init__(self, color: str) -> None:
        self.columns, self.title, self._color = [], "", palettes.from_hex(color)

    def colors(self, table: pa.RecordBatch) -> Array:
        return np.full(len(table), self._color, np.uint32)


class RgbColoring(Coloring):
    def __init__(self, sample: pa.RecordBatch, names: list[str]) -> None:
        self.columns, self.title = names, "Colour: RGB"
        self._full = guess.full_color(sample, names)

    def colors(self, table: pa.RecordBatch) -> Array:
        channels = np.zeros((len(table), 4), np.uint8)
        for at, name in enumerate(self.columns):
            channels[:, at] = guess.color_bytes(table, name, self._full)
        return channels.view(np.uint32)[:, 0]

    def is_dark(self, sample: pa.RecordBatch) -> bool:
        """Whether a good part of the rows would be hard to see on a dark background."""
        channels = self.colors(sample[:: 1 + len(sample) // 5000]).view(np.uint8).reshape(-1, 4)[:, :3]
        return bool(len(channels) and np.mean(channels @ [0.3, 0.59, 0.11] < 48) > 0.25)


def _duration_unit(seconds: Array) -> tuple[str, float]:
    """The unit that suits these durations, and the seconds in it."""
    longest = np.abs(columns.finite(seconds)).max(initial=0)
    return next(
        ((unit, size) for unit, size in (("days", 86_400), ("hours", 3600), ("min", 60)) if longest >= 2 * size),
        ("s", 1),
    )


class RampColoring(Coloring):
    """A number or time on a linear, log or quantile scale."""

    _histogram: tuple[Array, Array] | None = None

    def __init__(self, sample: pa.RecordBatch, name: str, settings: Settings) -> None:
        field, every = sample.field(name), columns.numbers(sample, name)
        self._per_unit: float
        unit, self._per_unit = (
            _duration_unit(every) if pa.types.is_duration(field.type) else (columns.unit_of(field), 1)
        )
        every = every / self._per_unit
        values = columns.finite(every)
        self.columns, self.is_time, self.ramp = [name], columns.is_time(field), palettes.ramp(settings.colormap)
        self.scale = settings.color_scale
        if self.scale == "auto":
            is_skewed = len(values) > 1 and values.min() > 0 and np.quantile(values, 0.99) > 30 * np.median(values)
            self.scale = "log" if is_skewed and min(settings.color_range or [1]) > 0 else "linear"
        if self.scale == "log":
            if min(settings.color_range or [1]) <= 0 or (len(values) and values.max() <= 0):
                raise OptionError(f"a log scale needs values above 0, and the range of {name!r} has none")
            values = values[values > 0]
        self.has_missing = len(values) < len(every)
        self.is_empty = not len(values)
        self.low, self.high = settings.color_range or self._range(values)
        self.center, self._values = settings.color_center, values
        if self.center is not None and self.scale == "log" and self.center <= 0:
            raise OptionError("the centre of a log scale must be above 0")
        if self.center is not None and not settings.color_range and self.scale == "linear":
            reach = max(abs(self.high - self.center), abs(self.low - self.center))
            self.low, self.high = self.center - reach, self.center + reach
        if self.center is not None and not settings.colormap:
            self.ramp = palettes.ramp("coolwarm")
        if self.scale == "quantile":
            inside = values[(values >= self.low) & (values <= self.high)]
            self._quantiles = np.quantile(inside if len(inside) else [self.low], np.linspace(0, 1, 257))
        name = declared.source_of(field) if declared.is_stand_in(field) else name
        notes = [unit, "" if self.scale == "linear" else self.scale]
        self.title = f"{name} ({', '.join(filter(None, notes))})" if any(notes) else name

    def _range(self, values: Array) -> tuple[float, float]:
        if self.scale == "quantile" and len(values):
            return float(values.min()), float(values.max())
        scaled = np.log(values) if self.scale == "log" else values
        ends = np.array(bulk_range(scaled))
        if len(values) >= 5000 and (tails := np.quantile(scaled, [0.005, 0.995]))[0] < tails[1]:
            ends = ends.clip(*tails)
        low, high = np.exp(ends) if self.scale == "log" else ends
        return float(low), float(high)

    def histogram(self, bars: int) -> tuple[Array, Array]:
        """The counts and edges of bars over the bulk of the values, whatever the range is."""
        if self._histogram is None:
            scaled = np.log(self._values) if self.scale == "log" else self._values
            counts, edges = np.histogram(scaled, bars, bulk_range(scaled))
            self._histogram = counts, np.exp(edges) if self.scale == "log" else edges
        return self._histogram

    def shares(self, values: Array) -> Array:
        """Where values fall along the ramp, from 0 to 1 within the range. NaN if they cannot be placed."""
        shares = self._even_shares(values)
        if self.center is None or not self.low < self.center < self.high:
            return shares
        middle = self._even_shares(np.array([self.center]))[0].clip(1e-9, 1 - 1e-9)
        return np.where(shares < middle, shares / middle / 2, 0.5 + (shares - middle) / (1 - middle) / 2)

    def _even_shares(self, values: Array) -> Array:
        if self.high == self.low:
            return np.where(np.isnan(values), np.nan, 0.5 + np.sign(values - self.low) / 2)
        if self.scale == "quantile":
            steps, first, ties = np.unique(self._quantiles, return_index=True, return_counts=True)
            return np.where(np.isnan(values), np.nan, np.interp(values, steps, (first + (ties - 1) / 2) / 256))
        with np.errstate(all="ignore"):
            if self.scale == "log":
                return np.log(np.where(values > 0, values, np.nan) / self.low) / np.log(self.high / self.low)
            return (values - self.low) / (self.high - self.low)

    def value_at(self, share: float) -> float:
        """The inverse of `shares` for the quantile scale's labels."""
        return float(self._quantiles[round(share * 256)])

    def shares_of(self, table: pa.RecordBatch) -> Array:
        values = columns.numbers(table, self.columns[0])
        return self.shares(values if self._per_unit == 1 else values / self._per_unit)

    def colors(self, table: pa.RecordBatch) -> Array:
        steps = self.shares_of(table).clip(0, 0.999)
        steps *= 256
        steps[np.isnan(steps)] = 256
        return np.append(self.ramp, np.uint32(self.missing)).take(steps.astype(np.intp))


def per_category(column: pa.Array, value_of: Callable[[Any], float], missing: float, dtype: Any) -> Array:
    """`value_of(label)` for each row, called once for each distinct label."""
    encoded = column.dictionary_encode(null_encoding="encode")
    labels = encoded.dictionary.to_pylist()
    values = np.array([missing if label is None or label != label else value_of(label) for label in labels], dtype)
    return values.take(columns.to_numpy(encoded.indices))


def category_counts(sample: pa.RecordBatch, name: str) -> Counter[Any]:
    return Counter(label for label in sample[name].to_pylist() if label is not None and label == label)


class CategoryColoring(Coloring):
    """The commonest categories take the palette, in sorted order. Others take a colour from their name."""

    def __init__(self, sample: pa.RecordBatch, name: str, chosen: Mapping[str, str] | None = None) -> None:
        """`chosen` has colours for some categories, by their text or, for a scan's classes, by their names."""
        counts, kind, self._chosen = category_counts(sample, name), sample.field(name).type, chosen or {}
        is_scan = name.lower() == "classification" and SCAN in (sample.schema.metadata or {})
        self._classes = _LIDAR_CLASSES if is_scan else {}
        commonest = sorted(counts, key=lambda label: (-counts[label], label))[: len(palettes.CATEGORIES)]
        self._palette = dict(zip(sorted(commonest), map(palettes.from_hex, palettes.CATEGORIES), strict=False))
        self._palette = {label: self._color_of(label) for label in self._palette}
        self.columns, self.title = [name], name
        texts = pa.array(list(self._palette), kind).cast(pa.large_string()).to_pylist()
        self.by_text: dict[str, int] = dict(zip(texts, self._palette.values(), strict=True))
        """The same, by the text that a clause has for each."""
        self.has_missing = counts.total() < len(sample)
        self.others = len(counts) - len(commonest)
        self.entries = [
            (f"{label} {self._classes.get(label, [''])[0]}".strip(), color) for label, color in self._palette.items()
        ]
        self.known = {text for label in counts for text in self._texts(label)}

    def _texts(self, label: Any) -> list[str]:
        """What a person may call it."""
        spelt = f"{label:g}" if isinstance(label, float) else str(label).lower() if isinstance(label, bool) else label
        return [str(spelt), str(label), *self._classes.get(label, [])[:1]]

    def _color_of(self, label: Any) -> int:
        stated = [self._chosen[text] for text in self._texts(label) if text in self._chosen]
        if stated := stated or list(self._classes.get(label, [])[1:]):
            return palettes.from_hex(stated[0])
        return self._palette[label] if label in self._palette else palettes.color_of_name(str(label))

    def colors(self, table: pa.RecordBatch) -> Array:
        return per_category(table[self.columns[0]], self._color_of, palettes.MISSING, np.uint32)


def make_coloring(
    sample: pa.RecordBatch,
    kept: pa.RecordBatch,
    color: str,
    settings: Settings,
    where: str,
    ramp_type: Callable[[str], type[RampColoring]],
) -> Coloring:
    """Ranges follow the `kept` rows of the sample. Palettes follow all of it, so a filter changes no class's colour."""
    if color not in sample.schema.names:
        if palettes.is_hex(color):
            return SolidColoring(color)
        if color.lower() == guess.RGB:
            if not (names := guess.rgb_columns(sample)):
                raise OptionError(f"{where}: there are no red, green and blue columns")
            return RgbColoring(sample, names)
    name = columns.find_column(sample.schema.names, color, where)
    field, scale = sample.field(name), settings.color_scale
    if columns.is_label(field):
        if scale not in ("auto", "category"):
            raise OptionError(f"{where}: column {name!r} holds text, so it has no {scale} scale")
        return CategoryColoring(sample, name, settings.colors)
    if not (columns.is_number(field) or columns.is_time(field)):
        raise OptionError(f"{where}: cannot colour by {name!r}, whose type is {field.type}")
    if scale == "category" or (scale == "auto" and guess.is_class_code(sample, name)):
        return CategoryColoring(sample, name, settings.colors)
    return ramp_type(name)(kept, name, settings)
