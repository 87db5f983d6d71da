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


class OutputError(AstralviewError):
    """An output cannot be written."""
