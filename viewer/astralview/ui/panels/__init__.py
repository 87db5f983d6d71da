"""The panels at the sides of the view."""

from astralview.ui.panels.dock import Panels

__all__ = ["Panels"]
