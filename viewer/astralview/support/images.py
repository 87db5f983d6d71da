"""Writing still images."""

import io
from pathlib import Path
from typing import Any

from astralview.errors import OutputError
from astralview.support.files import replacing
from astralview.support.types import Array

_PANORAMA = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" '
    'xmlns:GSpherical="http://ns.google.com/videos/1.0/spherical/" {}/></rdf:RDF></x:xmpmeta>'
)
_STEREO_MODES = {"top-bottom": "top-bottom", "side-by-side": "left-right"}


def _panorama_facts(pixels: Array, projection: str, stereo: str | None) -> str:
    """Google's Photo Sphere has no word for stereo, so that of its videos is used."""
    width, height = pixels.shape[1] // (1 + (stereo == "side-by-side")), len(pixels) // (1 + (stereo == "top-bottom"))
    whole = width * 360 // int(projection)
    facts = {
        "ProjectionType": "equirectangular",
        "UsePanoramaViewer": "True",
        "CroppedAreaImageWidthPixels": width,
        "CroppedAreaImageHeightPixels": height,
        "FullPanoWidthPixels": whole,
        "FullPanoHeightPixels": height,
        "CroppedAreaLeftPixels": (whole - width) // 2,
        "CroppedAreaTopPixels": 0,
    }
    fields = [f'GPano:{name}="{value}"' for name, value in facts.items()]
    fields += [f'GSpherical:StereoMode="{_STEREO_MODES[stereo]}"'] if stereo in _STEREO_MODES else []
    return _PANORAMA.format(" ".join(fields))


def check_image_name(path: Path, is_transparent: bool = False) -> None:
    if path.suffix.lower() not in (".png", *(() if is_transparent else (".jpg", ".jpeg"))):
        raise OutputError(f"{path}: an image's name must end in .png{' or .jpg' * (not is_transparent)}")


def write_image(path: Path, pixels: Array, wrapping: tuple[str, str | None] | None = None) -> None:
    """`wrapping` is a panorama's projection and stereo."""
    from PIL import Image, PngImagePlugin

    check_image_name(path)
    options: dict[str, Any] = {"quality": 95, "compress_level": 2}
    if wrapping:
        facts = _panorama_facts(pixels, *wrapping)
        options |= {"xmp": facts.encode(), "pnginfo": PngImagePlugin.PngInfo()}
        options["pnginfo"].add_itxt("XML:com.adobe.xmp", facts)
    # Given a file, Pillow's JPEG encoder does not notice that a full disk cut its last write short.
    contents, form = io.BytesIO(), "png" if path.suffix.lower() == ".png" else "jpeg"
    Image.fromarray(pixels).save(contents, form, **options)
    with replacing(path) as temporary:
        temporary.write_bytes(contents.getbuffer())
