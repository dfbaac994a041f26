"""The volume that a hull displaces in still water, over heave and pitch."""

from typing import Any

import numpy as np
import pandas as pd

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.jobs.analyses.given import numbers, own_case
from nlfk_fast.jobs.loads import hull_of
from nlfk_fast.model.hull import Hull
from nlfk_fast.results.tables import result_frame
from nlfk_fast.study.loading import StudyLike

_MOST_POSES = 1_000_000
_BISECTIONS = 32


def displaced_volume(
    study: StudyLike, heave: Any = None, pitch: Any = None, *, body: str | None = None
) -> pd.DataFrame:
    """The volume under still water, for every combination of `heave` [m] and `pitch` [rad] about the cog.

    The columns are `heave`, `pitch`, `volume`, `volume_change` from rest [m3], `neutral_heave`, at which that
    pitch displaces the volume at rest, and `wet_deck`. The defaults span half the draft and 20 degrees either
    way. An outline counts as closed, whatever `deck` says. `body` names a body other than the first, which
    is moved by itself. No BEM data is needed.
    """
    study = own_case(study)
    drawn = hull = hull_of(study, body)
    if not getattr(drawn.shape, "deck", True):
        hull = hull_of(study.replace({f"body.{drawn.name}.hull.deck": True}), body)
    if not hull.floats:
        raise InputError(
            f"the hull of body {hull.name!r} lies wholly above the water; draw it with z = 0 at still water"
        )
    spread = np.arange(-20, 21) / 20
    heaves = -hull.low[2] / 2 * spread if heave is None else numbers(heave, "heave")
    pitches = np.radians(20) * spread if pitch is None else numbers(pitch, "pitch")
    if len(heaves) * len(pitches) > _MOST_POSES:
        raise InputError(f"{len(heaves)} heaves by {len(pitches)} pitches are over {_MOST_POSES:,} poses; give fewer")
    z, angle = (grid.ravel() for grid in np.meshgrid(heaves, pitches, indexing="ij"))
    volume = _volume(hull, z, angle)
    deck = np.outer(np.cos(angle), drawn.deck[:, 2]) - np.outer(np.sin(angle), drawn.deck[:, 0])
    columns = {
        "heave": z,
        "pitch": angle,
        "volume": volume,
        "volume_change": volume - hull.volume,
        "neutral_heave": np.tile(_neutral_heave(hull, pitches), len(heaves)),
        "wet_deck": hull.cog[2] + z + deck.min(axis=1, initial=np.inf) < 0,
    }
    table = result_frame("displaced_volume", study, columns)
    table.attrs["units"]["neutral_heave"] = "m"
    return table


def _volume(hull: Hull, heave: Floats, pitch: Floats) -> Floats:
    """By Archimedes' principle, from the engine's own pressure integral."""
    poses = np.zeros((len(heave), 6))
    poses[:, 2], poses[:, 4] = heave, pitch
    return hull.still_loads(poses)[:, 2]


def _neutral_heave(hull: Hull, pitch: Floats) -> Floats:
    """Volume only falls as a hull rises, so bisection finds it. A hull that is wholly under has none."""
    if hull.volume > (1 - 1e-9) * hull.whole_volume:
        return np.full(len(pitch), np.nan)
    heave, step = np.full(len(pitch), -hull.cog[2]), hull.radius
    for _ in range(_BISECTIONS):
        step /= 2
        heave += np.where(_volume(hull, heave, pitch) > hull.volume, step, -step)
    return heave
