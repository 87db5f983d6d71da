"""The types of the settings that name colours. The catalogue is slow to import, so the usual names never need it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from astralview.scene.settings.types import Choice, Suggesting, ValueType, require

OWN_MAPS = ("viridis", "ember", "coolwarm", "gray")
_HEX = re.compile("#[0-9a-fA-F]{6}")
_USUAL_COLORS = {"white": "#ffffff", "black": "#000000"}


def catalogue() -> list[str]:
    """The names of all colour maps, our own first."""
    import cmap

    names = cmap.Catalog().unique_keys(prefer_short_names=True, normalized_names=False)
    return [*OWN_MAPS, *sorted(set(names) - set(OWN_MAPS), key=str.lower)]


def as_hex(color: Any) -> str:
    """From #rrggbb, #rgb or one of CSS's names. Raises ValueError."""
    require(isinstance(color, str))
    if _HEX.fullmatch(text := _USUAL_COLORS.get(color.strip().lower(), color.strip())):
        return text.lower()
    import cmap
    from PIL import ImageColor

    if not (re.fullmatch("#[0-9a-fA-F]{3}", text) or text.lower() in ImageColor.colormap):
        raise Suggesting(text, list(ImageColor.colormap))
    return str(cmap.Color(ImageColor.getrgb(text)).hex).lower()


class ColorValue(ValueType[str]):
    wanted, metavar = "#rrggbb or a colour's name", "COLOR"

    def checked(self, value: Any) -> str:
        return as_hex(value)


class ColorMap(Choice):
    """A name, which is reversed by the ending _r, or two or more colours."""

    wanted, metavar, is_open = "a name from the cmap catalogue, NAME_r, or colours with commas between", "NAME", True

    def __init__(self) -> None:
        super().__init__(*OWN_MAPS)

    def checked(self, value: Any) -> str:
        colors = value.split(",") if isinstance(value, str) else value
        require(isinstance(colors, Sequence) and 0 < len(colors) <= 256)
        if len(colors) > 1:
            return ",".join(map(as_hex, colors))
        require(isinstance(name := colors[0], str))
        if name.removesuffix("_r") not in OWN_MAPS:
            import cmap

            try:
                cmap.Catalog()[name.removesuffix("_r")]
            except (KeyError, ValueError):
                raise Suggesting(name, catalogue()) from None
        return str(name)


class CategoryColors(ValueType[Mapping[str, str]]):
    wanted, metavar = "a mapping of categories to colours", "VALUE=COLOR,…"

    def checked(self, value: Any) -> dict[str, str]:
        pairs = self.parsed(value) if isinstance(value, str) else value
        require(isinstance(pairs, Mapping))
        return {
            str(label).lower() if isinstance(label, bool) else str(label): as_hex(color)
            for label, color in pairs.items()
        }

    def parsed(self, text: str) -> dict[str, str]:
        """A value may hold commas and equals signs, since a colour holds neither."""
        pairs = re.findall(r"(.+?)=([#\w]+)(?:,\s*|$)", text)
        if not pairs or re.sub(r".+?=[#\w]+(?:,\s*|$)", "", text):
            raise ValueError(f"{text!r} is not of the form {self.metavar}")
        return dict(pairs)
