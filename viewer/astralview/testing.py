"""Compare what a scene draws with a reference image, in your own tests."""

import os
from pathlib import Path

import numpy as np
from PIL import Image

from astralview.api.scene import Scene
from astralview.support.images import write_image
from astralview.support.types import Array, PathLike, Size

__all__ = ["assert_matches"]
_USUAL_SIZE = (640, 360)


def assert_matches(
    drawn: Scene | Array,
    reference: PathLike,
    *,
    size: Size | None = None,
    plain: bool = False,
    tolerance: int = 12,
    share: float = 0.0005,
    failures: PathLike | None = None,
) -> None:
    """Fail if more than `share` of the pixels differ by more than `tolerance`, out of 255, in any channel.

    A scene is drawn at the reference's size. On failure NAME.actual.png and NAME.difference.png go in the folder
    `failures`, or beside the reference. With ASTRALVIEW_UPDATE_IMAGES=1 the reference is written instead.
    """
    __tracebackhide__ = True
    path, expected = Path(reference), None
    if path.exists():
        with Image.open(path) as stored:
            expected = np.asarray(stored.convert("RGBA" if stored.has_transparency_data else "RGB"))
    if isinstance(drawn, Scene):
        size = size or (_USUAL_SIZE if expected is None else (expected.shape[1], expected.shape[0]))
        drawn = drawn.render(size, plain=plain, transparent=expected is not None and expected.shape[2] == 4)
    if os.environ.get("ASTRALVIEW_UPDATE_IMAGES", "0") not in ("", "0"):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_image(path, drawn)
        return
    pictures = {"actual": drawn}
    if expected is None:
        problem = "there is no such reference; set ASTRALVIEW_UPDATE_IMAGES=1 to write it"
    elif expected.shape != drawn.shape:
        problem = f"it has the shape {expected.shape}, and the image {drawn.shape}"
    else:
        differs = np.abs(drawn.astype(int) - expected).max(axis=2) > tolerance
        if differs.mean() <= share:
            return
        problem = f"{differs.sum():,} pixels ({differs.mean():.2%}) differ by more than {tolerance}"
        marked = np.where(
            differs[..., None], np.array([255, 0, 255], np.uint8), expected[..., :3].max(axis=2, keepdims=True) // 3
        )
        pictures["difference"] = np.hstack([expected[..., :3], drawn[..., :3], marked])
    folder = Path(failures or path.parent)
    folder.mkdir(parents=True, exist_ok=True)
    for name, picture in pictures.items():
        written = folder / f"{path.stem}.{name}.png"
        write_image(written, picture)
    raise AssertionError(f"{path}: {problem}; see {written.absolute()}")
