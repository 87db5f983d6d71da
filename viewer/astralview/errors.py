"""The exceptions Astralview raises on purpose. Each message is one line for a person to read."""


class AstralviewError(Exception):
    """Base of every error below."""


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
