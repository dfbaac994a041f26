"""First guesses from linear theory, which knows where a narrow resonance is and how narrow."""

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.engine import linear
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.search.method import Guesses
from nlfk_fast.search.sampling import in_cube
from nlfk_fast.study.cases import Cases
from nlfk_fast.tuning.space import Space


def guesses(cases: Cases, space: Space, count: int) -> Guesses:
    """`count` for each case, in a fan from the linear optimum of each varied PTO towards heavier damping.

    Limits and nonlinearity ask for more damping than linear theory does, and a resonance damped by b is about
    omega b wide in stiffness. Keys of other kinds are spread evenly, and the optimum follows them.
    """
    spread = space.cube.snapped(in_cube(count, space.size), 4)
    points = np.tile(spread, (cases.count, 1))
    widths = np.ones_like(points)
    places = {axis.place: i for i, axis in enumerate(space.axes)}
    each = cases[np.repeat(np.arange(cases.count), count)]
    for p in range(len(cases.study.pto) if cases.study.wave.kind != "still" else 0):
        spring, damper = places.get(("pto", p, "stiffness")), places.get(("pto", p, "damping"))
        if spring is None and damper is None:
            continue
        policy = "best-damping" if spring is None else "complex-conjugate"
        stiffness, damping, given, omega = _optimum(each.changing(space.settings(points)), p, policy)
        # The first guess is the optimum itself, and the fan is densest near it.
        if damper is not None:
            axis, optimum = space.axes[damper], space.axes[damper].share(damping)
            points[:, damper] = optimum + (1 - optimum) * ((points[:, damper] + 0.5) % 1.0) ** 1.5
            given = axis.value(points[:, damper].copy())
            widths[:, damper] = (axis.share(1.5 * given) - axis.share(given / 1.5)) / 2
        if spring is not None:
            axis, width = space.axes[spring], omega * (damping + given) / 2
            tuned = np.clip(stiffness + 3 * width * (points[:, spring] - 0.5), axis.low, axis.high)
            points[:, spring] = axis.share(tuned)
            widths[:, spring] = (axis.share(tuned + width) - axis.share(tuned - width)) / 3
    shape = cases.count, count, space.size
    return Guesses(points.reshape(shape), widths.reshape(shape))


def _optimum(cases: Cases, p: int, policy: str) -> Floats:
    """(4, cases): the stiffness and damping that a policy would give a PTO, its damping now, and the frequency."""
    found = np.empty((4, cases.count))
    for rows, alike in cases.by_model():
        simulation = Simulation(alike)
        own, omega = simulation.forces.ptos.parameters, simulation.waves.omega
        found[2:, rows] = own["damping"][p], omega
        linear.tune(simulation.model, simulation.forces, omega, p, policy)
        found[:2, rows] = own["stiffness"][p], own["damping"][p]
    return found
