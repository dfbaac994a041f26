"""The points of each hull that are watched: for water on deck, for breaking the surface, and for the bed."""

import functools
import math

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.hull import Hull

_NONE: Floats = np.zeros((0, 3))


def _submerged(hull: Hull) -> bool:
    return bool(hull.high[2] < -1e-3 * hull.size)


def _crowned(hull: Hull) -> bool:
    """Whether its top is a point or a ridge, so that `deck` is only a small ring just below that."""
    return len(hull.deck) > 0 and bool(
        np.ptp(hull.deck[:, :2], axis=0).min() < 0.1 * hull.size
        and hull.deck[:, 2].min() + hull.cog[2] > hull.high[2] - 2e-3 * hull.size
    )


def _outermost(hull: Hull, tilts: list[float]) -> Floats:
    """From the cog: the points that reach furthest in directions at these angles [deg] from straight up."""
    tilt, turn = (angles.ravel() for angles in np.meshgrid(np.radians(tilts), (np.arange(8) + 0.01) * math.pi / 4))
    points = hull.shape.points()
    reach = points @ [np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)]
    return points[np.unique(reach.argmax(axis=0))] - hull.cog


def has_decks(model: Assembly) -> bool:
    """Whether a hull that moves has a top above the water."""
    return any(len(hull.deck) for hull in model.moving_hulls if hull)


@functools.lru_cache(maxsize=32)
def watched_points(model: Assembly) -> list[Floats]:
    """For each body in turn: its deck, its top if that is submerged at rest, and its keel if the bed is near."""
    study, found = model.study, list[Floats]()
    in_plane = model.structure.in_plane and abs(math.sin(study.wave.heading)) < 1e-12 and not study.short_crested
    for hull in model.moving_hulls:
        deck = top = keel = _NONE
        if hull and _submerged(hull):
            top = _outermost(hull, [1, 10, 25, 50])
            # Beside a hull that has a deck, the depth of a sunken one would hide that deck's freeboard.
            deck = _NONE if has_decks(model) else _outermost(hull, [1])
        elif hull:
            deck = _outermost(hull, [1e-3]) if _crowned(hull) else hull.deck
            deck = deck[np.unique([deck[:, 0].argmin(), deck[:, 0].argmax()])] if in_plane and len(deck) else deck
        if hull and 1e-3 * hull.size < hull.low[2] + study.water.depth < 2 * model.size:
            keel = _outermost(hull, [179, 150, 120])
        found += [np.unique(part * [1, 0, 1], axis=0) if in_plane else part for part in (deck, top, keel)]
    return found
