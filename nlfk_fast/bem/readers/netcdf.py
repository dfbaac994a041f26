"""The variables of a netCDF file, without the half second that importing xarray takes."""

import io
from typing import Any, NamedTuple

import numpy as np


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray


def read_netcdf(content: bytes) -> tuple[dict[str, Variable], dict[str, Any]]:
    """The variables and global attributes of a netCDF 3 or 4 file."""
    if content.startswith(b"CDF"):
        from scipy.io import netcdf_file

        with netcdf_file(io.BytesIO(content), mmap=False) as old:
            variables = {name: _decoded(item.dimensions, item.data) for name, item in old.variables.items()}
            return variables, dict(old._attributes)

    import h5netcdf

    with h5netcdf.File(io.BytesIO(content), "r") as new:
        return {name: _decoded(item.dimensions, item[...]) for name, item in new.variables.items()}, dict(new.attrs)


def _decoded(dims: tuple[str, ...], stored: Any) -> Variable:
    values = np.asarray(stored)
    if values.dtype == "S1" and dims:  # Words are stored letter by letter along a last axis.
        dims, values = dims[:-1], np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
    if values.dtype.kind in "SO":
        words = [word.decode() if isinstance(word, bytes) else str(word) for word in values.flat]
        values = np.array(words).reshape(values.shape)
    return Variable(tuple(dims), values)
