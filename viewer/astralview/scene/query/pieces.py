"""Some rows, whose columns are read when they are first needed."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.support.types import Array

Kept = TypeVar("Kept")


class Piece:
    """`fetch` gives at least the named columns. A piece that `remembers` keeps what is slow to work out."""

    def __init__(
        self,
        rows: int,
        fetch: Callable[[Sequence[str]], pa.RecordBatch],
        ids: Callable[[], Array],
        remembers: bool = False,
        weights: Array | None = None,
    ) -> None:
        self.rows, self.table, self.ids, self.weights = rows, fetch, ids, weights
        self._kept: dict[Hashable, Any] | None = {} if remembers else None

    def kept(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        if self._kept is None:
            return make()
        if (found := self._kept.pop(key, None)) is None:
            found = make()
        self._kept[key] = found
        if len(self._kept) > 24:
            self._kept.pop(next(iter(self._kept)), None)
        return found

    def numbers(self, name: str) -> Array:
        return columns.numbers(self.table([name]), name)

    def labels(self, name: str) -> tuple[Array, list[str | None]]:
        """A code for each row, and the text of each code; None if it is missing."""

        def encode() -> tuple[Array, list[str | None]]:
            encoded = columns.unpacked(self.table([name]))[name].dictionary_encode(null_encoding="encode")
            texts = [None if text == "nan" and not pa.types.is_large_string(encoded.dictionary.type) else text
                     for text in encoded.dictionary.cast(pa.large_string()).to_pylist()]  # fmt: skip
            return columns.to_numpy(encoded.indices).astype(np.min_scalar_type(len(texts))), texts

        return self.kept(("labels", name), encode)
