"""Follows docs/tutorial.md word for word. Run as a script, it also renews that page's pictures."""

import contextlib
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from nlfk_fast import cli

DOCS = Path(__file__).parent.parent / "docs"


def follow(folder):
    """Saves each block that has a title, and runs each command."""
    blocks = re.findall(r'(?s)```(\w+)(?: title="([^"]+)")?\n(.*?)```', (DOCS / "tutorial.md").read_text())
    with contextlib.chdir(folder):
        for language, title, text in blocks:
            if title:
                Path(title).write_text(text)
            for line in text.splitlines() if language == "sh" else ():
                assert not cli.app(shlex.split(line.removeprefix("nlfk ")), standalone_mode=False), line


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        follow(folder)
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, DOCS / "images" / "tutorial")
