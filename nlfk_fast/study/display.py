"""A study's tables as a notebook shows them."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

_MOST_ENTRIES = 8


def html_table(rows: Sequence[Sequence[str]], sides: str) -> str:
    """`sides` has a < or a > for each column."""
    starts = [f'<td style="text-align: {"left" if side == "<" else "right"}">' for side in sides]
    lines = ("".join(f"{start}{_text(cell)}</td>" for start, cell in zip(starts, row, strict=True)) for row in rows)
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _text(cell: str) -> str:
    """A notebook would set what lies between two bare dollar signs as mathematics."""
    return escape(cell).replace("$", "<span>$</span>")


def study_html(tables: Mapping[str, Any], dofs: Sequence[str]) -> str:
    """A row for each key, under its table's name."""
    rows = []
    for name, given in tables.items():
        for table in given if isinstance(given, list) else [given]:
            heading = f"[[{name}]]" if isinstance(given, list) else f"[{name}]"
            rows += [("" if i else heading, key, value) for i, (key, value) in enumerate(_keys(table or {}))]
    free = escape(", ".join(dofs) or "none")
    return (
        f"<p><b>Study</b>. Free dofs: {free}. Units are SI, with angles in radians. Defaults are left out.</p>"
        + html_table(rows, "<<<")
    )


def _keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict) and value and "from" not in value:
            yield from _keys(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _value(value)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list):
        if len(value) > _MOST_ENTRIES:
            return f"[{', '.join(map(_value, value[:3]))}, ..., {_value(value[-1])}] ({len(value):,} entries)"
        return f"[{', '.join(map(_value, value))}]"
    return str(value).lower() if isinstance(value, bool) else f"{value:g}" if isinstance(value, float) else str(value)
