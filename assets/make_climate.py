"""Makes climate.parquet, the data of `astralview demo climate`, from the COADS monthly climatology.

COADS is the Comprehensive Ocean-Atmosphere Data Set, here as NOAA PMEL gives it out with Ferret, in the public domain.

    apt install ferret-datasets
    python assets/make_climate.py /usr/share/ferret-vis/data/coads_climatology.cdf
"""

import sys
from pathlib import Path

import netCDF4
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

VARIABLES = {
    "SST": ("sea temperature", "°C"),
    "AIRT": ("air temperature", "°C"),
    "SPEH": ("humidity", "g/kg"),
    "WSPD": ("wind speed", "m/s"),
    "SLP": ("pressure", "hPa"),
    "UWND": ("eastward wind", "m/s"),
    "VWND": ("northward wind", "m/s"),
}


def main(source: str) -> None:
    """Keeps the cells that have every variable, to one decimal place, with longitudes from −180."""
    with netCDF4.Dataset(source) as file:
        values = {name: file[name][:].filled(np.nan).astype(float) for name in VARIABLES}
        month, latitude, longitude = np.meshgrid(np.arange(1, 13), file["COADSY"][:], file["COADSX"][:], indexing="ij")
    is_whole = np.isfinite(list(values.values())).all(axis=0)
    axes = {("longitude", "°E"): (longitude + 180) % 360 - 180, ("latitude", "°N"): latitude, ("month", ""): month}
    columns = {key: np.asarray(grid)[is_whole].astype(np.int16) for key, grid in axes.items()}
    columns |= {VARIABLES[name]: grid[is_whole].round(1) + 0.0 for name, grid in values.items()}
    fields = [
        pa.field(name, pa.from_numpy_dtype(column.dtype), metadata={"unit": unit})
        for (name, unit), column in columns.items()
    ]
    table = pa.table(list(columns.values()), schema=pa.schema(fields))
    pq.write_table(table, Path(__file__).with_name("climate.parquet"), compression="zstd", compression_level=19)


if __name__ == "__main__":
    main(*sys.argv[1:])
