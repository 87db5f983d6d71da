"""ζDB: repeatable, nested samples of files, tables and databases. It needs no OpenGL. See docs/sampling.md."""

from astralview.sampling.database import DatabaseTable
from astralview.sampling.zeta import generate_z, sample

__all__ = ["DatabaseTable", "generate_z", "sample"]
