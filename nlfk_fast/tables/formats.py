"""The tables in a file of any format: delimited text, a workbook, Parquet or NetCDF, zipped, gzipped or not."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from nlfk_fast import files
from nlfk_fast.errors import InputError, warn
from nlfk_fast.tables import limits, notes
from nlfk_fast.tables.netcdf import NETCDF_MARKS, NetcdfFile
from nlfk_fast.tables.sheet import LayoutError, Row, Sheet, cell_text, from_frame, from_text, unpacked

T = TypeVar("T")

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old Excel file; save the table as CSV or xlsx",
    b"MATLAB ": "a MATLAB file; save the table as CSV or xlsx",
    b"GRIB": "a GRIB file; download the data as NetCDF or CSV",
    b"CDF\x05": "in NetCDF's CDF-5 format; convert it with nccopy -k nc4",
}


def interpret(path: str | Path, reader: Callable[[Sheet], T], netcdf: Callable[[NetcdfFile], T] | None = None) -> T:
    """What `reader` makes of a file. Of a workbook or an archive it reads the one part that fits, or book.xlsx#Sheet.

    A NetCDF file is for `netcdf` to read.
    """
    parts = _parts(path)
    if not parts:
        raise InputError(f"{path} is empty; export the table again.")
    found: dict[str, T] = {}
    misfits: dict[str, LayoutError] = {}
    for name, part in parts.items():
        try:
            with notes.collected():
                if isinstance(part, Sheet):
                    found[name] = reader(part)
                elif netcdf is not None:
                    found[name] = netcdf(part)
                else:
                    raise LayoutError(f"{part.source} is NetCDF, which only a site may be; save it as CSV or xlsx.")
        except LayoutError as error:
            misfits[name] = error
    if len(found) > 1:
        names = notes.several(found)
        raise InputError(f'{path} has a table on each of {names}; choose one, as "{path}#{next(iter(found))}".')
    if not found:
        raise next(iter(misfits.values()))
    if misfits:
        notes.note(f"{path}: {notes.several(found)} is read, since no such table is in {notes.several(misfits)}.")
    return next(iter(found.values()))


def _parts(path: str | Path) -> dict[str, Sheet | NetcdfFile]:
    source, wanted = files.split_choice(path)
    content = files.read_bytes(source)
    zipped = content.startswith(b"PK\x03\x04")
    parts = _zipped(content, source, wanted) if zipped else {"": _single(content, source, wanted)}
    return {
        name: unpacked(part) if isinstance(part, Sheet) else part
        for name, part in parts.items()
        if not isinstance(part, Sheet) or part.rows
    }


@contextmanager
def _damage_as(message: str) -> Iterator[None]:
    """The libraries pass on whatever their zip, XML and Thrift parsers raise."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(message) from error


def _single(content: bytes, source: str, wanted: str) -> Sheet | NetcdfFile:
    if content.startswith(NETCDF_MARKS):
        return NetcdfFile(source, content, wanted)
    if wanted:
        warn(f"{source} holds one table, which is read whole; #{wanted} chooses nothing in it.")
    if content.startswith(b"PAR1"):
        return _parquet(content, source)
    for mark, advice in _UNREAD.items():
        if content.startswith(mark) and b"\0" in content[:512]:
            raise InputError(f"{source} is {advice}.")
    limits.check_size(source, len(content), "bytes when unpacked")
    limits.check_size(source, max(content.count(b"\n"), content.count(b"\r")), "rows")
    return from_text(files.decoded(content, source), source)


def _parquet(content: bytes, source: str) -> Sheet:
    import pyarrow.parquet as pq

    with _damage_as(f"{source} is a damaged or truncated Parquet file; write it again."):
        stored = pq.ParquetFile(io.BytesIO(content))
        about = stored.metadata
        limits.check_shape(source, about.num_rows, about.num_columns)
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.check_size(source, size, "bytes when unpacked")
        return from_frame(stored.read(use_threads=False).to_pandas(use_threads=False), source)


def _zipped(content: bytes, source: str, wanted: str) -> dict[str, Any]:
    """A workbook's sheets, or the files of an archive such as the Climate Data Store delivers."""
    unreadable = f"{source} is not a readable xlsx workbook or zip archive; save the table as xlsx or CSV."
    with _damage_as(unreadable), zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_size(source, sum(member.file_size for member in archive.infolist()), "bytes when unpacked")
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if "[Content_Types].xml" in names:
            return _workbook(content, source, wanted)
        if "mimetype" in names:
            raise InputError(f"{source} is an OpenDocument file; save the table as xlsx or CSV.")
        limits.check_size(source, len(names), "sheets or files")
        if wanted in names:
            names, wanted = [wanted], ""
        tables = [n for n in names if Path(n).suffix.lower() in (".nc", ".nc4", ".csv", ".tsv", ".parquet")]
        members = {name: archive.read(name) for name in tables or names}
    return {name: _single(member, f"{source}#{name}", wanted) for name, member in members.items()}


def _workbook(content: bytes, source: str, wanted: str) -> dict[str, Sheet]:
    import openpyxl

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed) for computed in (True, False)
    )
    pages = [page for page in values.worksheets if page.sheet_state == "visible"]
    if wanted:
        pages = [page for page in values.worksheets if page.title.casefold() == wanted.casefold()]
        if not pages:
            raise InputError(f"{source} has no sheet {wanted!r}; choose among {', '.join(values.sheetnames)}.")
    elif hidden := [page.title for page in values.worksheets if page not in pages]:
        notes.note(f"{source}: the hidden sheets {notes.several(hidden)} are not read.")
    limits.check_size(source, len(pages), "sheets or files")
    sheets, spent = {}, 0
    for page in pages:
        name = f"{source}#{page.title}" if len(values.worksheets) > 1 else source
        rows = []
        for line, texts, walked in _page_rows(page, formulas[page.title]):
            spent += walked
            limits.check_size(source, line, "rows")
            limits.check_size(source, spent, "cells")
            rows += [Row(line, texts)] if texts else []
        width = max((len(row.cells) for row in rows), default=0)
        limits.check_shape(name, len(rows), width)
        sheets[page.title] = Sheet(name, [Row(line, texts + [""] * (width - len(texts))) for line, texts in rows])
    return sheets


def _page_rows(values: Any, formulas: Any) -> Iterator[tuple[int, list[str], int]]:
    """Each row's number, its cells up to the last that is filled, and how many were looked at."""
    # The extent that a sheet claims may be wrong, or may reach a stray format a million rows down.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for line, (row, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        # A formula that was never computed has no value: show the formula, lest it pass for a blank.
        texts = [
            cell_text(formula.value if cell.value is None and cell.data_type == "n" else cell.value)
            for cell, formula in zip(row, written, strict=True)
        ]
        while texts and not texts[-1]:
            texts.pop()
        yield line, texts, len(row)
