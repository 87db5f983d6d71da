"""Writing still images."""

from pathlib import Path

from astralview.errors import OutputError
from astralview.support.files import replacing
from astralview.support.types import Array

_OPTIONS: dict[str, dict[str, int]] = {".png": {"compress_level": 2}, ".jpg": {"quality": 95}, ".jpeg": {"quality": 95}}


def check_image_name(path: Path) -> None:
    if path.suffix.lower() not in _OPTIONS:
        raise OutputError(f"{path}: an image's name must end in .png or .jpg")


def write_image(path: Path, pixels: Array) -> None:
    from PIL import Image

    check_image_name(path)
    with replacing(path) as temporary:
        Image.fromarray(pixels).save(temporary, None, **_OPTIONS[path.suffix.lower()])
