"""A film's frames as a GIF or an MP4 file, or in a notebook."""

import base64
import io
import shutil
import subprocess
import tempfile
from functools import cached_property
from os import PathLike
from pathlib import Path

import matplotlib
from PIL import Image

from nlfk_fast import files
from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError

FILM_SUFFIXES = (".gif", ".mp4")
_MILLISECONDS = 80
"""For each frame. A GIF counts in tens."""


def check_film_path(path: Path) -> None:
    """Refuse a name that cannot be written, before any frame is drawn."""
    if path.suffix.lower() not in FILM_SUFFIXES:
        raise InputError(f"{path} does not name a kind of film; end it in .gif or .mp4")
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file for the film")
    if path.suffix.lower() == ".mp4":
        _ffmpeg()


def _ffmpeg() -> str:
    if (program := shutil.which(matplotlib.rcParams["animation.ffmpeg_path"])) is None:
        raise InputError("an .mp4 film needs the program ffmpeg, which was not found; install it, or write a .gif")
    return program


class Film:
    """`frames` are Pillow images, and `times` the seconds of the series that they show. A notebook plays it."""

    def __init__(self, frames: list[Image.Image], times: Floats, most_bytes: float) -> None:
        self.frames, self.times, self._most_bytes = frames, times, most_bytes

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .gif, or an .mp4 where ffmpeg is installed. Missing folders are made."""
        check_film_path(target := files.expanded(path))
        content = self._gif if target.suffix.lower() == ".gif" else self._mp4()
        target.parent.mkdir(parents=True, exist_ok=True)
        with files.replacing(target) as scratch:
            scratch.write_bytes(content)

    @cached_property
    def _gif(self) -> bytes:
        """A film that would be too large keeps its pace with fewer frames."""
        for stride in range(1, len(self.frames) + 1):
            stream, (first, *others) = io.BytesIO(), self.frames[::stride]
            first.save(stream, "GIF", save_all=True, append_images=others, duration=stride * _MILLISECONDS, loop=0)
            if stream.tell() <= self._most_bytes:
                break
        return stream.getvalue()

    def _mp4(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            source, target = Path(folder, "film.gif"), Path(folder, "film.mp4")
            source.write_bytes(self._gif)
            command = [_ffmpeg(), "-nostdin", "-loglevel", "error", "-i", str(source), "-pix_fmt", "yuv420p"]
            run = subprocess.run([*command, str(target)], capture_output=True, text=True, errors="replace")
            if run.returncode:
                raise InputError(f"ffmpeg could not write the film ({run.stderr.strip()}); write a .gif instead")
            return target.read_bytes()

    def _repr_html_(self) -> str:
        return f'<img alt="The device in its waves" src="data:image/gif;base64,{base64.b64encode(self._gif).decode()}">'

    def __repr__(self) -> str:
        return f"<Film of {len(self.frames)} frames, from {self.times[0]:.5g} to {self.times[-1]:.5g} s>"
