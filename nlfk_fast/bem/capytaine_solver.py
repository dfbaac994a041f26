"""Capytaine's solver, made repeatable, usable in long waves and quick with symmetry."""

from functools import cache, cached_property
from itertools import product
from typing import Any

import capytaine
import numpy as np
from capytaine.tools.block_circulant_matrices import NestedBlockCirculantMatrix
from capytaine.tools.symbolic_multiplication import supporting_symbolic_multiplication
from scipy.linalg import lu_factor, lu_solve

from nlfk_fast import cancellation
from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.cache import cached, digest

_FIT_ERROR = 1e-2  # Of the Green function, in units of 1 / depth.


def make_solver() -> Any:
    """A `BEMSolver` for the potential itself, which needs fewer panels than sources do."""
    return capytaine.BEMSolver(engine=_Engine(green_function=_Green(tabulation_cache_dir=None)), method="direct")


@cache
def _tabulation(core: Any, grid: int, nr: int, rmax: float, nz: int, zmin: float, points: int) -> dict[str, Floats]:
    """The Green function's table, in our cache: Capytaine's own is written in place, and stays damaged if cut short.

    Its Fortran cannot be interrupted, so it is given a few radii at a time.
    """

    def compute() -> dict[str, Floats]:
        integrals, parts = core.delhommeau_integrals, []
        r, z = integrals.default_r_spacing(nr, rmax, grid), integrals.default_z_spacing(nz, zmin, grid)
        for some in np.array_split(r, 1 + nr // 8):
            cancellation.check()
            parts.append(integrals.construct_tabulation(some, z, points))
        return {"r": r, "z": z, "values": np.asfortranarray(np.concatenate(parts))}

    key = digest(capytaine.__version__, core.__name__, grid, nr, rmax, nz, zmin, points)
    return cached("green-function", key, compute, exported=False)


class _Green(capytaine.Delhommeau):
    """In finite depth, part of the Green function is a sum of exponentials fitted at each frequency.

    Capytaine's own fit draws random numbers, is good to about 1 % and stops at k h = 0.1. This one is linear
    least squares on a fixed choice of exponents, so the coefficients are the same on every run.
    """

    def _create_tabulation(self, *sizes: Any) -> None:
        table = _tabulation(self.fortran_core, int(self.tabulation_grid_shape_index), *sizes)
        self.tabulated_r_range, self.tabulated_z_range, self.tabulated_integrals = (
            table["r"],
            table["z"],
            table["values"],
        )

    def evaluate(self, *meshes: Any, **settings: Any) -> Any:
        cancellation.check()
        return super().evaluate(*meshes, **settings)

    def find_best_exponential_decomposition(self, dimensionless_wavenumber: float, **_: object) -> Floats:
        """Rows (b, a) such that sum(a exp(b x)) is, for x >= 0 and K = kh tanh(kh),

        (x + K) exp(x) / (x sinh x - K cosh x) - 2, less its pole at x = kh.
        """
        kh = min(float(dimensionless_wavenumber), 1e5)
        x = np.geomspace(1e-2 * min(kh, 1), 100, 400)
        x = x[np.abs(x / kh - 1) > 5e-3]
        tanh = np.tanh(kh)
        residue = (1 + tanh) ** 2 / (1 - tanh**2 + tanh / kh)
        above, below = x + kh * tanh, x - kh * tanh
        wanted = 2 * above / (below - above * np.exp(-2 * x)) - residue / (x - kh) - 2
        # An error at large x matters only between points that are both very near the surface.
        importance = np.gradient(x) * np.exp(-x / 10)

        def fit(exponents: Floats) -> tuple[float, Floats]:
            terms, root = np.exp(np.outer(x, exponents)), np.sqrt(importance)
            factors = np.linalg.lstsq(terms * root[:, None], wanted * root, rcond=None)[0]
            return np.abs(terms @ factors - wanted) @ importance, np.stack([exponents, factors])

        # Each term costs as much as the whole deep-water function, so the fewest that will do are taken.
        ranges = list(product((0.05, 0.1, 0.2, 0.4, 0.8, 1.4, 2), np.array([1.5, 2.2, 3.2, 5]) / min(kh, 1)))
        for count in range(2, 20):
            error, best = min((fit(-np.geomspace(a, b, count)) for a, b in ranges), key=lambda each: each[0])
            if error < _FIT_ERROR:
                break
        return best


class _Harmonics:
    """A symmetric mesh's influence matrix, as one small block for each harmonic of the symmetry."""

    def __init__(self, matrix: Any) -> None:
        blocks = np.asarray(getattr(matrix, "blocks", [matrix]))
        self.copies = (2, 2) if isinstance(matrix, NestedBlockCirculantMatrix) else (len(blocks),)
        self.blocks = self._transform(blocks)
        self.dtype = self.blocks.dtype

    def _transform(self, copies: Complexes, *, back: bool = False) -> Complexes:
        grouped, axes = copies.reshape(*self.copies, -1), range(len(self.copies))
        if max(self.copies) > 2:
            return (np.fft.ifftn if back else np.fft.fftn)(grouped, axes=axes).reshape(copies.shape)
        # For mirrors the transform is sums and differences, which a product finds faster than an FFT.
        signs = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])
        count = len(copies)
        matrix = signs[:count, :count] / (count if back else 1)
        return (matrix @ copies.reshape(count, -1)).reshape(copies.shape)

    @cached_property
    def _factors(self) -> list[Any]:
        return [lu_factor(block, check_finite=False) for block in self.blocks]

    def __matmul__(self, vector: Any) -> Any:
        # At infinite frequency Capytaine's vector is a symbolic multiple of infinity.
        return supporting_symbolic_multiplication(_Harmonics._times)(self, vector)

    def _times(self, vector: Complexes) -> Complexes:
        parts = self._transform(vector.reshape(len(self.blocks), -1, 1))
        return self._transform(self.blocks @ parts, back=True).ravel()

    def solve(self, vector: Complexes) -> Complexes:
        parts = zip(self._factors, self._transform(vector.reshape(len(self.blocks), -1)), strict=True)
        solved = np.array([lu_solve(factors, part, check_finite=False) for factors, part in parts])
        return self._transform(solved, back=True).ravel()


class _Engine(capytaine.DefaultMatrixEngine):
    """The default engine factorises with one of two mirrors only, and keeps each frequency's matrices."""

    _built: Any = None

    def build_matrices(self, *meshes: Any, **settings: Any) -> tuple[_Harmonics, _Harmonics]:
        single, double = super().build_matrices(*meshes, **settings)
        if single is not self._built:
            self._built, self._harmonics = single, (_Harmonics(single), _Harmonics(double))
        return self._harmonics

    def linear_solver(self, matrix: _Harmonics, vector: Complexes) -> Complexes:
        return matrix.solve(vector)
