"""Shader text: files under shaders/, joined by `#include "path"`."""

import re
from collections.abc import Sequence

from astralview.kernels import interface
from astralview.support.resources import SHADERS

GROUP_SIZE = 32
STRIP = 1024
"""Pixels per group in kernels that visit every pixel."""

_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_CONSTANTS = """BLOCK EMPTY NEAR FAR RIM NEAR_BITS DEEPEST_BITS MOST_CONE DIMMEST BRIGHTEST GLOW_FLUX OLDEST MOST_LIGHT
TILE NO_VALUE TOUCHING CLOSENESS BLEND_RIM BLEND_COLOR BLEND_DEPTH OCCLUSION_PAIRS
HAZE_LEVELS HAZE_BORDER UNIT_CELL"""


def shader_text(name: str) -> str:
    """The file `name` with its includes, all named from shaders/, filled in."""
    return _INCLUDE.sub(lambda match: shader_text(match[1]), (SHADERS / name).read_text(encoding="utf-8"))


def kernel_text(name: str, prelude: str, flags: Sequence[str] = ()) -> str:
    """The body `name` ready to compile as the language of `prelude`: "glsl" or "cuh"."""
    values = {constant: getattr(interface, constant) for constant in _CONSTANTS.split()} | {"STRIP": STRIP}
    lines = [f"#define {key} {value!r}{'u' if isinstance(value, int) else 'f'}" for key, value in values.items()]
    lines += [f"#define GROUP_SIZE {GROUP_SIZE}", *(f"#define {flag}" for flag in flags)]
    return "\n".join([*lines, shader_text(f"kernels/prelude.{prelude}"), shader_text(f"kernels/{name}.kernel")])
