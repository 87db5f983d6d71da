"""Grids that xarray holds: its own objects, Zarr stores and GRIB files."""

import contextlib
import logging
import threading
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from astralview.data import limits
from astralview.data.omissions import tell_left_out
from astralview.data.read_options import ReadOptions
from astralview.data.readers.conventions import Variable
from astralview.data.readers.labelled import LabelledSource
from astralview.data.source import reading
from astralview.errors import DataError
from astralview.support.extras import required
from astralview.support.types import Array

_UNDECODED = {"decode_times": False, "decode_timedelta": False}
"""Times are decoded by the same rules as NetCDF's."""


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _as_numbers(variable: Any) -> Any:
    """Dates as a file would hold them."""
    import xarray

    is_dated = variable.dtype.kind in "mM" or (
        variable.dtype.kind == "O" and variable.size and hasattr(variable.values.flat[0], "calendar")
    )
    if not is_dated:
        return variable
    if variable.dtype.kind == "m":
        return xarray.Variable(
            variable.dims, variable.values / np.timedelta64(1, "h"), variable.attrs | {"units": "hours"}
        )
    plain = xarray.Variable(variable.dims, variable.values, variable.attrs)
    return xarray.coders.CFDatetimeCoder().encode(plain)


class XarraySource(LabelledSource):
    form = "a grid"

    def __init__(self, data: Any, options: ReadOptions, name: str = "Grid") -> None:
        """`data` is a Dataset or a DataArray."""
        self.name, self._lock = name, threading.Lock()
        self.dataset = data if hasattr(data, "data_vars") else data.to_dataset(name=data.name or "value")
        with reading(Path(name), self.form), _quietly():
            self._describe([self._wrapped(str(key), item) for key, item in self.dataset.variables.items()], options.crs)

    def _wrapped(self, name: str, item: Any) -> Variable:
        notes = {key: item.encoding[key] for key in ("coordinates", "grid_mapping") if key in item.encoding}
        item = _as_numbers(item)

        def read(window: tuple[slice, ...]) -> Array:
            with reading(self.files[0] if self.files else Path(self.name), self.form), self._lock:
                values = np.asarray(item[window].values)
            return np.ma.masked_where(np.isnan(values), values, copy=False) if values.dtype.kind == "f" else values

        return Variable(
            name, "", tuple(map(str, item.dims)), item.shape, item.dtype.kind in "iuf", notes | item.attrs, read
        )


class ZarrSource(XarraySource):
    form = "Zarr"

    def __init__(self, path: Path, options: ReadOptions) -> None:
        xarray, zarr = (required(module, "grids", f"{path}: reading Zarr") for module in ("xarray", "zarr"))
        self.files, inside = [path], ""
        with reading(path, self.form), _quietly():
            from astralview.data.remote.listing import ZARR_STORES

            if path in ZARR_STORES:
                from astralview.data.remote.zarr_store import RemoteZarr

                store: Any = RemoteZarr(ZARR_STORES[path])
            elif path.is_dir():
                store = zarr.storage.LocalStore(path, read_only=True)
            else:
                with zipfile.ZipFile(path) as archive:
                    limits.check_expansion(
                        sum(item.file_size for item in archive.infolist()), path.stat().st_size, path
                    )
                    marks = [name for name in archive.namelist() if name.endswith((".zgroup", "zarr.json"))]
                store, inside = (
                    zarr.storage.ZipStore(path, mode="r"),
                    min(marks, key=len, default="").rpartition("/")[0],
                )
            root = zarr.open(store, mode="r", path=inside)
            if not isinstance(root, zarr.Group):
                raise DataError(f"{path}: it is one Zarr array with no named dimensions; save it through xarray")
            groups = sorted(root.group_keys())
            if groups and not list(root.array_keys()):
                inside = f"{inside}/{groups.pop(0)}".lstrip("/")
            dataset = xarray.open_zarr(
                store, group=inside or None, chunks=None, consolidated=False if inside else None, **_UNDECODED
            )
        tell_left_out(path, groups, "being other groups")
        super().__init__(dataset, options, path.name)


class GribSource(XarraySource):
    """A GRIB file may hold several grids. The largest is read, with all that share its dimensions."""

    form = "GRIB"

    def __init__(self, path: Path, options: ReadOptions) -> None:
        cfgrib = required("cfgrib", "grib", f"{path}: reading GRIB")
        logging.getLogger("cfgrib").setLevel(logging.CRITICAL)  # it prints a traceback for each fault
        self.files = [path]
        with reading(path, self.form), _quietly():
            # With no index path it would write a pickle beside the data, and load any that it found there.
            found = cfgrib.open_datasets(
                str(path), backend_kwargs={"indexpath": "", "errors": "raise"}, cache=False, **_UNDECODED
            )
            dataset, *others = sorted(found, key=lambda each: -sum(item.size for item in each.data_vars.values()))
            left_out = []
            for name, item in (pair for other in others for pair in other.data_vars.items()):
                is_alike = all(axis in dataset.sizes and item[axis].equals(dataset[axis]) for axis in item.dims)
                if name not in dataset and (
                    is_alike or all(np.array_equal(item[axis], dataset.get(axis)) for axis in item.dims)
                ):
                    dataset = dataset.assign({name: item.variable})
                else:
                    left_out.append(name)
        tell_left_out(path, left_out, "being on other grids")
        super().__init__(dataset, options, path.name)
