"""The setting that cells and clusters share."""

import re
from typing import Any

from astralview.scene.settings import CloudSettings, Invalidates, Setting
from astralview.scene.settings.types import Custom, comma_list, require


def _paths(value: Any) -> tuple[str, ...]:
    require(isinstance(value, list | tuple) and all(re.fullmatch(r"[0-9.]{1,40}", str(each)) for each in value))
    return tuple(map(str, value))


# fmt: off
class OverviewSettings(CloudSettings):
    unfolded = Setting(Custom("a list of cells or clusters, such as 3 or 3.1", _paths, "A,B,...", comma_list), (),
                       "Clusters", Invalidates.DRAWING, "The clusters or cells to show unfolded.", reset_by=("layer",))
# fmt: on
