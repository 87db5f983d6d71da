"""Stream frames to the encoder in parts, and join the parts into MP4, WebM, GIF or numbered PNGs."""

import contextlib
import logging
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

import imageio_ffmpeg

from astralview.errors import OutputError
from astralview.render.options import Lens
from astralview.support.files import check_writable, replacing
from astralview.support.images import write_image
from astralview.support.text import cause
from astralview.support.types import Array, Size
from astralview.tour.spherical import mark_video

_HD_COLOR = ["-vf", "scale=out_color_matrix=bt709", "-colorspace", "bt709", "-color_primaries", "bt709"]
_CODECS = {
    ".mp4": ("libx264", ["-crf", "18", "-preset", "fast", "-bf", "0", "-threads", "4", *_HD_COLOR]),
    ".webm": ("libvpx-vp9", ["-crf", "24", "-b:v", "0", "-cpu-used", "5", "-row-mt", "1", *_HD_COLOR]),
    ".gif": ("libx264rgb", ["-crf", "0", "-preset", "ultrafast"]),
}
"""A GIF's parts are lossless. B-frames would spoil the timing at joins. A fixed number of threads keeps files alike."""
logging.getLogger("imageio_ffmpeg").setLevel(logging.ERROR)  # it would add a line to each of our errors
_LONGEST_SIDE = 16_384
_STEREO = {"side-by-side": "left_right", "top-bottom": "top_bottom"}


def check_video(path: Path, size: Size) -> None:
    """Fail before any rendering."""
    if (kind := path.suffix.lower()) not in (*_CODECS, ".png"):
        raise OutputError(f"{path}: a video's name must end in .mp4, .webm, .gif or .png")
    check_writable(path)
    if kind == ".png":
        return
    if max(size) > _LONGEST_SIDE:
        raise OutputError(f"{path}: encoders take at most {_LONGEST_SIDE:,} pixels a side; write .png frames")
    try:
        encoders = subprocess.run(
            [imageio_ffmpeg.get_ffmpeg_exe(), "-encoders"], capture_output=True, check=True
        ).stdout
    except (OSError, RuntimeError, subprocess.CalledProcessError) as error:
        raise OutputError(f"{path}: no video encoder ({cause(error)}); install ffmpeg") from error
    if _CODECS[kind][0].encode() not in encoders:
        raise OutputError(f"{path}: no video encoder; this ffmpeg lacks {_CODECS[kind][0]}")


def write_part(
    part: Path, path: Path, images: Iterable[Array], frames: range, size: Size, fps: float, lens: Lens
) -> None:
    """`part` exists once these frames of the film at `path` are all on disk."""
    if (kind := path.suffix.lower()) == ".png":
        for at, image in zip(frames, images, strict=True):
            write_image(part.with_name(f"{at:07}.png"), image, lens.wrapping)
        part.touch()
        return
    is_odd = (size[0] % 2 or size[1] % 2) and kind == ".mp4"
    if is_odd and not frames[0]:
        logging.getLogger("astralview").warning("an odd width or height needs 4:4:4 colour, which some players lack")
    with replacing(part) as temporary:
        writer = imageio_ffmpeg.write_frames(
            str(temporary),
            size,
            pix_fmt_out="rgb24" if kind == ".gif" else "yuv444p" if is_odd else "yuv420p",
            fps=fps,
            quality=None,
            codec=_CODECS[kind][0],
            macro_block_size=1,
            ffmpeg_log_level="quiet",
            output_params=_CODECS[kind][1],
        )
        with contextlib.closing(writer):
            writer.send(None)
            for image in images:
                writer.send(image)
        # The writer does not report an encoder that fails as it closes the file.
        if _ffmpeg(path, "-i", temporary, "-c", "copy", "-f", "framecrc", "-").count(b"\n0,") != len(frames):
            raise OutputError(f"{path}: the encoder did not finish the file; is the disk full?")


def _ffmpeg(path: Path, *arguments: object) -> bytes:
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-nostdin", "-y", *map(str, arguments)]
    if (done := subprocess.run(command, capture_output=True, check=False)).returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise OutputError(f"{path}: the encoder did not finish the file: {reason or 'is the disk full?'}")
    return done.stdout


def join_parts(parts: Sequence[Path], path: Path, count: int, lens: Lens) -> None:
    folder, kind = parts[0].parent, path.suffix.lower()
    if kind == ".png":
        for at in range(count):
            with contextlib.suppress(FileNotFoundError):  # moved by a run that was cut short
                (folder / f"{at:07}.png").replace(path.with_stem(f"{path.stem}-{at:0{max(4, len(str(count - 1)))}}"))
        return
    (listing := folder / "parts.txt").write_text("".join(f"file {part.name}\n" for part in parts))
    joined = folder / "joined.mp4"
    _ffmpeg(path, "-f", "concat", "-i", listing, "-c", "copy", joined)
    if lens.wrapping:
        mark_video(joined, *lens.wrapping)
    with replacing(path) as temporary:
        if kind == ".gif":
            palette = folder / "palette.png"
            _ffmpeg(path, "-i", joined, "-vf", "palettegen", "-f", "apng", palette)
            _ffmpeg(
                path,
                "-i",
                joined,
                "-i",
                palette,
                "-lavfi",
                "paletteuse=dither=bayer",
                "-fps_mode",
                "passthrough",
                temporary,
            )
        elif kind == ".webm":
            stereo = ["-metadata:s:v", f"stereo_mode={_STEREO[lens.stereo]}"] if lens.stereo in _STEREO else []
            _ffmpeg(path, "-i", joined, "-c", "copy", "-fflags", "+bitexact", *stereo, temporary)
        elif lens.wrapping:
            joined.replace(temporary)
        else:
            _ffmpeg(path, "-i", joined, "-c", "copy", "-movflags", "+faststart", temporary)
