"""The lists and strings in a pickle, with none of its code. pandas keeps names and text this way in HDF5."""

import io
import pickle
import pickletools
from typing import Any


class Inert:
    """Stands for any class or function that a pickle names, and for what calling it would give."""

    state: Any = None

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        """Nothing is imported. Each is a new class, so that a pickle cannot change the one that others get."""
        return type("Inert", (Inert,), {})


def plain_data(contents: bytes) -> Any:
    for operation, argument, _ in pickletools.genops(contents):
        # The unpickler would reserve room for every place up to the one that is named.
        if operation.name.endswith("PUT") and int(argument or 0) > len(contents):
            raise ValueError("it holds a damaged pickle")
    return _Unpickler(io.BytesIO(contents), encoding="latin-1").load()
