"""What the user says about files that leave something open."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """Each is a setting of the same name. None leaves it to the file, or to a guess."""

    crs: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    sheet: str | None = None


AS_DECLARED = ReadOptions()
