"""Shader text: files under shaders/, joined by `#include "path"`."""

import re
from collections.abc import Sequence

from astralview.kernels import interface, layouts
from astralview.support.resources import SHADERS

GROUP_SIZE = 128
"""A card runs only so many groups at once, so smaller ones would leave half of its threads idle."""
SOFTWARE_GROUP_SIZE = 32
"""A software driver pays for every thread, even one with nothing to do."""
STRIP = 1024
"""Pixels per group in kernels that visit every pixel."""

_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_CONSTANTS = """BLOCK EMPTY NEAR FAR RIM NEAR_BITS DEEPEST_BITS MOST_CONE DIMMEST BRIGHTEST GLOW_FLUX OLDEST MOST_LIGHT
TILE NO_VALUE TOUCHING CLOSENESS BLEND_RIM BLEND_COLOR BLEND_DEPTH OCCLUSION_PAIRS
HAZE_LEVELS HAZE_BORDER UNIT_CELL"""


def shader_text(name: str) -> str:
    """The file `name` with its includes, all named from shaders/, filled in."""
    return _INCLUDE.sub(lambda match: shader_text(match[1]), (SHADERS / name).read_text(encoding="utf-8"))


def _definitions() -> list[str]:
    values = {constant: getattr(interface, constant) for constant in _CONSTANTS.split()} | {"STRIP": STRIP}
    values |= {"EDGES": layouts.EDGES, "SOFTENING": layouts.SOFTENING, "MOST_PULL": layouts.MOST_PULL}
    return [f"#define {key} {value!r}{'u' if isinstance(value, int) else 'f'}" for key, value in values.items()]


def kernel_text(name: str, prelude: str, flags: Sequence[str] = (), group_size: int = GROUP_SIZE) -> str:
    """The body `name` ready to compile as the language of `prelude`: "glsl" or "cuh"."""
    lines = [*_definitions(), f"#define GROUP_SIZE {group_size}", *(f"#define {flag}" for flag in flags)]
    return "\n".join([*lines, shader_text(f"kernels/prelude.{prelude}"), shader_text(f"kernels/{name}.kernel")])


def stage_text(name: str) -> str:
    """A vertex or fragment shader for OpenGL 4.1, which may include the kernels' helpers."""
    return "\n".join(["#version 410 core", *_definitions(), shader_text("kernels/prelude.glsl"), shader_text(name)])
