"""Where the shaders and assets are, in a wheel and in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_ROOT = _PACKAGE if (_PACKAGE / "shaders").is_dir() else _PACKAGE.parent.parent

SHADERS = _ROOT / "shaders"
ASSETS = _ROOT / "assets"
