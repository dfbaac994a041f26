"""Running a method of modelling radiation once for each dataset, and the same way on any thread count."""

from collections.abc import Callable

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.radiation.curves import Curves, scaled_curves, symmetric
from nlfk_fast.cache import cached, digest, source_digest

Method = Callable[[Curves, Floats, Floats], tuple[dict[str, np.ndarray], list[str]]]
"""From scaled curves, the inertia in their scale and each dof's scale, to arrays and notes."""


def remembered(
    method: Method,
    omega: Floats,
    added_mass: Floats,
    damping: Floats,
    infinite: Floats | None,
    inertia: Floats,
) -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
    """What `method` makes of the coefficients, from the disk cache if it has met them before."""
    omega, added_mass, damping, inertia = (
        np.ascontiguousarray(values, float) for values in (omega, added_mass, damping, inertia)
    )
    infinite = None if infinite is None else np.ascontiguousarray(infinite, float)

    def compute() -> dict[str, np.ndarray]:
        import scipy.linalg  # noqa: F401 (loads scipy's own BLAS, so that the limit below reaches it)
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            curves, root = scaled_curves(omega, added_mass, damping, infinite, inertia)
            arrays, notes = method(curves, symmetric(inertia) / np.outer(root, root), root)
        return {**arrays, "notes": np.array(notes, str)}

    source = source_digest("bem/radiation/*.py")
    key = digest(method.__name__, source, omega, added_mass, damping, infinite, inertia)
    arrays = cached("radiation", key, compute)
    notes = tuple(str(note) for note in arrays.pop("notes"))
    return arrays, notes
