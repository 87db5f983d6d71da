"""Every choice about how data is drawn, each declared once. Nothing here is slow to import, since `--help` needs it."""

from astralview.scene.settings.common import CloudSettings, GridSettings, Settings
from astralview.scene.settings.declaration import Blend, Invalidates, Setting, declared

__all__ = ["Blend", "CloudSettings", "GridSettings", "Invalidates", "Setting", "Settings", "declared"]
