"""What MkDocs needs beyond the pages as they read in the repository: a front page, an API page, and equations."""

import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

import nlfk_fast

ROOT = Path(__file__).parent.parent
_OUTSIDE = re.compile(r"\]\(\.\./(?!README\.md)([^)#]+)")


def on_files(files: Files, config: Any) -> Files:
    linked = {path for page in files.documentation_pages() for path in _OUTSIDE.findall(page.content_string)}
    api = "".join(f"::: nlfk_fast.{name}\n" for name in nlfk_fast.__all__ if not name.startswith("_"))
    files.append(File.generated(config, "api.md", content=f"# API reference\n\n{api}"))
    files.append(File.generated(config, "index.md", content=(ROOT / "README.md").read_text().replace("](docs/", "](")))
    for path in linked:
        files.append(File.generated(config, path, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = _OUTSIDE.sub(r"](\1", markdown).replace("](../README.md", "](index.md")
    return re.sub(r"(?s)```math\n(.*?)```", lambda block: f"<div>{convert(block[1], display='block')}</div>", markdown)
