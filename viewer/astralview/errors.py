"""The exceptions Astralview raises on purpose. Each message is one line for a person to read."""

SHOWN_AS: dict[str, str] = {}
"""Files in the cache that stand for URLs. A message that starts with one names the URL instead."""


class AstralviewError(Exception):
    """Base of every error below."""

    def __str__(self) -> str:
        path, colon, rest = super().__str__().partition(": ")
        return SHOWN_AS.get(path, path) + colon + rest


class DataError(AstralviewError):
    """A file or table cannot be read, or holds nothing to draw."""


class OptionError(AstralviewError):
    """An argument has a wrong value or names a column that is not there."""


class SceneError(AstralviewError):
    """A saved scene or tour has a mistake, or comes from a newer release."""


class GraphicsError(AstralviewError):
    """There is no usable display, OpenGL driver or kernel back end."""


class DeviceFault(GraphicsError):
    """The card failed at work that it had begun. It may do better with a fresh start, or less to hold."""


class OutOfDeviceMemory(DeviceFault):
    def __init__(self, message: str = "the graphics card is out of memory (see --device-memory)") -> None:
        super().__init__(message)


class OutputError(AstralviewError):
    """An output cannot be written."""
