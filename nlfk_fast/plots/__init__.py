"""Pictures of results and hulls. Each function returns a matplotlib Figure, and needs no screen.

A result is a DataFrame, or the path of one. Save a picture with its `savefig`. `animation` returns a film,
which has `save`.
"""

from nlfk_fast.plots.choice import plot
from nlfk_fast.plots.film import animation
from nlfk_fast.plots.hulls import hull
from nlfk_fast.plots.maps import control_map, power_matrix
from nlfk_fast.plots.series import time_series
from nlfk_fast.plots.surface import pto_surface

__all__ = ["animation", "control_map", "hull", "plot", "power_matrix", "pto_surface", "time_series"]
