"""The analyses of Giorgi et al. (2021), section 4.1, which show where a hull departs from linear theory."""

from nlfk_fast.jobs.analyses.decay import free_decay
from nlfk_fast.jobs.analyses.prescribed import prescribed_forces
from nlfk_fast.jobs.analyses.response import rao
from nlfk_fast.jobs.analyses.volume import displaced_volume

__all__ = ["displaced_volume", "free_decay", "prescribed_forces", "rao"]
