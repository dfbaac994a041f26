"""How large a table may be. Each limit is tested before the memory is spent."""

from nlfk_fast.errors import InputError

LIMITS = {
    "rows": 2_000_000,
    "columns": 2_000,
    "bins": 2_000,
    "cells": 30_000_000,
    "characters in a line": 100_000,
    "bytes when unpacked": 256 * 2**20,
    "sheets or files": 200,
}


def check_size(source: str, count: int, what: str) -> None:
    if count > LIMITS[what]:
        raise InputError(
            f"{source} is past the limit of {LIMITS[what]:,} {what}; "
            "keep only the place, the time span and the columns that are needed."
        )


def check_shape(source: str, rows: int, columns: int) -> None:
    for count, what in ((rows, "rows"), (columns, "columns"), (rows * columns, "cells")):
        check_size(source, count, what)
