"""Sites, power matrices and annual energy."""

from nlfk_fast.site.energy import HOURS_PER_YEAR, annual_energy, weights
from nlfk_fast.site.matrix import power_matrix, read_matrix
from nlfk_fast.site.sam import write_sam
from nlfk_fast.site.states import Site, read_site

__all__ = [
    "HOURS_PER_YEAR",
    "Site",
    "annual_energy",
    "power_matrix",
    "read_matrix",
    "read_site",
    "weights",
    "write_sam",
]
