"""Writing still images."""

from pathlib import Path
from typing import Any

from astralview.errors import OutputError
from astralview.support.files import replacing
from astralview.support.types import Array

_PANORAMA = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" GPano:ProjectionType="equirectangular" '
    'GPano:UsePanoramaViewer="True"/></rdf:RDF></x:xmpmeta>'
)


def check_image_name(path: Path, is_transparent: bool = False) -> None:
    if path.suffix.lower() not in (".png", *(() if is_transparent else (".jpg", ".jpeg"))):
        raise OutputError(f"{path}: an image's name must end in .png{' or .jpg' * (not is_transparent)}")


def write_image(path: Path, pixels: Array, is_panorama: bool = False) -> None:
    from PIL import Image, PngImagePlugin

    check_image_name(path)
    options: dict[str, Any] = {"quality": 95, "compress_level": 2}
    if is_panorama:
        options |= {"xmp": _PANORAMA.encode(), "pnginfo": PngImagePlugin.PngInfo()}
        options["pnginfo"].add_itxt("XML:com.adobe.xmp", _PANORAMA)
    with replacing(path) as temporary:
        Image.fromarray(pixels).save(temporary, None, **options)
