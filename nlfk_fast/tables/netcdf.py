"""The variables of a NetCDF file, classic or HDF5, unpacked as the CF conventions say and read only when asked for."""

import io
import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.tables import limits

NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"\x89HDF")

_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "i8": -9223372036854775806}
"""What the library leaves where nothing was written, unless a variable has a fill value of its own."""


@contextmanager
def _undamaged(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # SciPy and HDF5 raise whatever a broken header leads them to.
        raise InputError(f"{source} is a damaged or truncated NetCDF file; fetch it again.") from error


@dataclass(eq=False)
class NetcdfVariable:
    source: str
    name: str
    sizes: dict[str, int]
    """Its dimensions, in their stored order."""
    attributes: dict[str, Any]
    stored: Any
    numeric: bool

    def text(self, attribute: str) -> str:
        value = self.attributes.get(attribute, "")
        return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()

    def figures(self, attribute: str) -> np.ndarray:
        """An attribute's numbers, even if they were written as text."""
        values = np.ravel(self.attributes.get(attribute, []))
        if values.dtype.kind in "iuf":
            return values
        with _undamaged(self.source):
            return np.array(self.text(attribute).replace(",", " ").split(), dtype=float)

    def read(self, chosen: Mapping[str, int | slice] | None = None) -> Floats:
        """The true values, NaN where missing. A dimension that is `chosen` by one index is dropped."""
        index = tuple((chosen or {}).get(dimension, slice(None)) for dimension in self.sizes)
        spans = zip(index, self.sizes.values(), strict=False)
        count = math.prod(len(range(size)[part]) for part, size in spans if isinstance(part, slice))
        limits.check_size(f"{self.source}: {self.name}", count, "cells")
        with _undamaged(self.source):
            return self._unpacked(np.asarray(self.stored[index] if index else self.stored[...]))

    def words(self) -> list[str]:
        """A list of names, whether stored as strings or letter by letter."""
        limits.check_size(f"{self.source}: {self.name}", math.prod(self.sizes.values()), "cells")
        with _undamaged(self.source):
            stored = np.asarray(self.stored[...])
            items = [row.tobytes() for row in stored] if stored.dtype == "S1" else stored.ravel().tolist()
            return [(w.decode(errors="replace") if isinstance(w, bytes) else str(w)).strip("\0 ") for w in items]

    def _unpacked(self, raw: np.ndarray) -> Floats:
        fills = [self.figures(name) for name in ("_FillValue", "missing_value")]
        gap = np.zeros(raw.shape, dtype=bool)
        for fill in fills:
            gap |= np.isin(raw, fill.astype(raw.dtype) if raw.dtype.kind == "f" else fill)
        if not len(fills[0]) and raw.dtype.str[1:] in _UNWRITTEN:
            gap |= raw == _UNWRITTEN[raw.dtype.str[1:]]
        unsigned = self.text("_Unsigned").lower() == "true" and raw.dtype.kind == "i"
        turn = 2.0 ** (8 * raw.dtype.itemsize) if unsigned else 0.0
        packed = raw.astype(float) + turn * (raw < 0)
        # Through text, a single-precision 0.01 is the 0.01 that was meant.
        scale, offset = (
            float(str(next(iter(self.figures(name)), default)))
            for name, default in (("scale_factor", 1), ("add_offset", 0))
        )
        values = packed * scale + offset
        both = self.figures("valid_range")
        for side, bounds in (
            (-1, both[:1]),
            (1, both[1:2]),
            (-1, self.figures("valid_min")),
            (1, self.figures("valid_max")),
        ):
            for bound in bounds:
                # A bound is in packed units, unless it is a float beside packed integers.
                if bounds.dtype.kind == "f" and raw.dtype.kind != "f":
                    gap |= side * (values - bound) > 1e-6 * abs(bound)
                else:
                    gap |= side * (packed - float(bound) - turn * (bound < 0)) > 1e-6 * abs(float(bound))
        return np.where(gap | ~(np.abs(values) < 1e30), np.nan, values)


@dataclass
class NetcdfFile:
    source: str
    content: bytes
    wanted: str = ""
    """What follows # in the path."""

    @cached_property
    def variables(self) -> dict[str, NetcdfVariable]:
        with _undamaged(self.source):
            if self.content.startswith(b"CDF"):
                from scipy.io import netcdf_file

                classic = netcdf_file(io.BytesIO(self.content), mmap=False).variables
                found = [(name, v.dimensions, v._attributes, v.data) for name, v in classic.items()]
            else:
                import h5netcdf
                import h5py

                # Where h5netcdf itself meets a broken root group, it prints a traceback as it is collected.
                with h5py.File(io.BytesIO(self.content)) as root:
                    list(root.attrs)
                self._open = h5netcdf.File(io.BytesIO(self.content), "r", phony_dims="sort")
                limits.check_size(self.source, len(self._open.variables), "columns")
                found = [(name, v.dimensions, v.attrs, v) for name, v in self._open.variables.items()]
            return {
                name: NetcdfVariable(
                    self.source,
                    name,
                    dict(zip(dimensions, stored.shape, strict=True)),
                    dict(attributes),
                    stored,
                    np.dtype(stored.dtype).kind in "iuf",
                )
                for name, dimensions, attributes, stored in found
            }
