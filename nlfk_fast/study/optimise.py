"""The `[optimise]` table."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from nlfk_fast.study.fields import Angle, File, Section
from nlfk_fast.study.keys import flattened


class Optimise(Section):
    """What `nlfk optimise` varies for each case, and within what limits."""

    vary: Annotated[dict[str, tuple[Angle, Angle]], BeforeValidator(flattened)]
    """One to four keys, each with its bounds: `{ "pto.damping" = [1e5, 2e8] }`."""
    limits: dict[str, Angle] = Field(default_factory=dict)
    """The largest value of any result column: `{ pitch_peak = "60 deg" }`."""
    objective: str | None = None
    """The column to maximise. Default: `mean_electrical_power` if there is one, or else `mean_power`."""
    site: File | None = None
    """A site's sea states. With it, one setting is found for all the swept seas, weighted by occurrence."""
