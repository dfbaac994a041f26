"""The variables of a netCDF file, without the half second that importing xarray takes."""

import io
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nlfk_fast.cache import cached, digest, source_digest

_MOST_CACHED = 8e6
"""Bytes. Up to here, most of the time that version 4 takes goes to importing and opening HDF5."""


class BemVariable(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray


def read_netcdf(
    content: bytes, wanted: Callable[[str, int], bool] = lambda name, size: True
) -> tuple[dict[str, BemVariable], dict[str, Any]]:
    """The variables and global attributes of a netCDF 3 or 4 file.

    Version 4 can be compressed, so of such a file only the variables `wanted` by name and size are unpacked.
    """
    if content.startswith(b"CDF"):
        from scipy.io import netcdf_file

        with netcdf_file(io.BytesIO(content), mmap=False) as old:
            variables = {name: _decoded(item.dimensions, item.data) for name, item in old.variables.items()}
            return variables, dict(old._attributes)

    def unpack() -> dict[str, np.ndarray]:
        import h5netcdf

        with h5netcdf.File(io.BytesIO(content), "r") as new:
            arrays = {f"attribute/{name}": np.asarray(value) for name, value in new.attrs.items()}
            for name, item in new.variables.items():
                if wanted(name, math.prod(item.shape)):
                    axes, arrays[f"values/{name}"] = _decoded(item.dimensions, item[...])
                    arrays[f"dims/{name}"] = np.array(axes, str)
        return {name: values.astype(str) if values.dtype == object else values for name, values in arrays.items()}

    if len(content) > _MOST_CACHED:
        stored = unpack()
    else:
        key = digest(content, source_digest("bem/readers/netcdf.py", "bem/readers/capytaine.py"))
        stored = cached("netcdf", key, unpack, exported=False)
    dims, values, attributes = (
        {name.partition("/")[2]: array for name, array in stored.items() if name.startswith(f"{kind}/")}
        for kind in ("dims", "values", "attribute")
    )
    return {name: _decoded(tuple(dims[name].tolist()), values[name]) for name in dims}, attributes


def _decoded(dims: tuple[str, ...], stored: Any) -> BemVariable:
    values = np.asarray(stored)
    if values.dtype == "S1" and dims:  # Words are stored letter by letter along a last axis.
        dims, values = dims[:-1], np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
    if values.dtype.kind in "SO":
        words = [word.decode() if isinstance(word, bytes) else str(word) for word in values.flat]
        values = np.array(words).reshape(values.shape)
    return BemVariable(tuple(dims), values)
