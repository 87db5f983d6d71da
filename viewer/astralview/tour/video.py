"""Stream frames to an MP4 file."""

import contextlib
import logging
from collections.abc import Iterable
from pathlib import Path

import imageio_ffmpeg

from astralview.errors import OutputError
from astralview.support.files import check_writable, replacing
from astralview.support.text import cause
from astralview.support.types import Array, Size


def check_video(path: Path) -> None:
    """Fail before any rendering."""
    if path.suffix.lower() != ".mp4":
        raise OutputError(f"{path}: a video's name must end in .mp4")
    check_writable(path)
    try:
        imageio_ffmpeg.get_ffmpeg_version()
    except Exception as error:
        raise OutputError(f"{path}: no video encoder ({cause(error)}); install ffmpeg") from error


def write_video(path: Path, frames: Iterable[Array], size: Size, fps: float) -> None:
    is_odd = size[0] % 2 or size[1] % 2
    if is_odd:
        logging.getLogger("astralview").warning("an odd width or height needs 4:4:4 colour, which some players lack")
    with replacing(path) as temporary:
        writer = imageio_ffmpeg.write_frames(
            str(temporary),
            size,
            pix_fmt_out="yuv444p" if is_odd else "yuv420p",
            fps=fps,
            quality=None,
            codec="libx264",
            macro_block_size=1,
            ffmpeg_log_level="quiet",
            output_params=["-crf", "18", "-preset", "fast", "-movflags", "+faststart"],
        )
        written = 0
        with contextlib.closing(writer):
            writer.send(None)
            for written, frame in enumerate(frames, 1):  # noqa: B007
                writer.send(frame)
        # The writer does not report an encoder that fails as it closes the file.
        try:
            is_whole = imageio_ffmpeg.count_frames_and_secs(str(temporary))[0] == written
        except RuntimeError:
            is_whole = False
        if not is_whole:
            raise OutputError(f"{path}: the encoder did not finish the file; is the disk full?")
