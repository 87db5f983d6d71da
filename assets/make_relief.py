"""Makes relief.parquet, the land of the climate and relief demos, from NOAA NGDC's ETOPO, in the public domain.

apt install ferret-datasets
python assets/make_relief.py /usr/share/ferret-vis/data/etopo40.cdf
"""

import sys
from pathlib import Path

import netCDF4
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def main(source: str) -> None:
    """The sea is flat, so that what is measured at its surface can stand on it."""
    with netCDF4.Dataset(source) as file:
        heights = file["ROSE"]
        latitude, longitude = np.meshgrid(*(file[name][:].data for name in heights.dimensions), indexing="ij")
        land = np.ceil(heights[:].data.clip(0) / 10) * 10
    columns = {
        ("longitude", "°E"): (longitude + 180) % 360 - 180,
        ("latitude", "°N"): latitude,
        ("elevation", "m"): land,
    }
    fields = [pa.field(name, pa.float32(), metadata={"unit": unit}) for name, unit in columns]
    table = pa.table([values.ravel().astype(np.float32) for values in columns.values()], schema=pa.schema(fields))
    pq.write_table(table, Path(__file__).with_name("relief.parquet"), compression="zstd", compression_level=19)


if __name__ == "__main__":
    main(*sys.argv[1:])
