"""Copies viridis (CC0; N. Smith, S. van der Walt and E. Firing) out of cmap, which is slow to import."""

from pathlib import Path

import cmap
import numpy as np

if __name__ == "__main__":
    np.save(Path(__file__).with_name("viridis.npy"), cmap.Colormap("viridis").lut()[:, :3].astype(np.float32))
