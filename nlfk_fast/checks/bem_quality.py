"""What is doubtful in a BEM result: spikes, negative damping, a cut-off tail, and a wrong scale or depth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.bem.data import RIGID_DOFS, BemData
from nlfk_fast.errors import listed
from nlfk_fast.waves.dispersion import group_velocity, wavenumber

# Each pair is (worth saying, serious), as a share of the dof's peak damping or mean added mass.
SPIKE = (0.03, 0.25)
NEGATIVE = (0.005, 0.05)
TAIL = (0.1, 0.5)

NOISE = 1e-4
"""Damping below this share of rho L^3 sqrt(g / L), times L^2 for a rotation, is the solver's noise.

A floating sphere has 0.3 in heave, and under 1e-5 in yaw, where the exact value is zero.
"""

HASKIND = (1.3, 2.5)
"""The factor by which long waves may miss Haskind's relation: in heave from the foot of its curve, and otherwise."""

WIDEST_SPIKE = 4
"""The most frequencies that one spike covers. Anything wider is resolved, and is taken to be physical."""


@dataclass(frozen=True)
class Finding:
    serious: bool
    text: str  # with its remedy


def findings(data: BemData) -> list[Finding]:
    """What is doubtful in the dataset's dofs, the serious first. Select the dofs that matter beforehand."""
    dofs, peaks = _radiating(data)
    if not len(dofs):
        return []
    names = [_name(data, dof) for dof in dofs]
    heights = _spike_heights(data, dofs, peaks)
    sound = np.asarray(~heights.any(axis=1))
    damping = data.damping[:, dofs, dofs] / peaks
    found = [
        *_spike_findings(data.omega, names, heights, damping * sound[:, None]),
        *_negative_findings(data.omega, names, damping, sound),
        *_tail_findings(data.omega[-1], names, damping[sound][-1]),
    ]
    return sorted(found, key=lambda finding: not finding.serious)


def _name(data: BemData, dof: int) -> str:
    number, name = data.dofs[dof]
    return name if len(data.bodies) == 1 else f"{name} of body {number}"


def _finely_sampled(omega: Floats) -> Booleans:
    """Where neighbours are over a tenth of the frequency away, a bend cannot be told from a spike."""
    return np.gradient(omega) < 0.11 * omega if len(omega) > 1 else np.zeros(1, bool)


def _radiating(data: BemData) -> tuple[Integers, Floats]:
    """The dofs whose damping is above noise, and the peak damping of each, not counting spikes."""
    damping = np.abs(data.damping.diagonal(0, 1, 2))
    windows = sliding_window_view(np.pad(damping, ((2, 2), (0, 0)), "reflect"), 5, axis=0)
    peaks = np.where(_finely_sampled(data.omega)[:, None], np.median(windows, axis=2), damping).max(axis=0)
    powers = np.array([3 if name in RIGID_DOFS[:3] else 5 for _, name in data.dofs])
    sizes = (np.median(np.abs(data.added_mass.diagonal(0, 1, 2)), axis=0) / data.density) ** (1 / powers)
    owners = np.array([number for number, _ in data.dofs])
    lengths = np.array([max(sizes[owners == n].max(), np.cbrt(data.bodies[n - 1].volume or 0.0)) for n in owners])
    dofs = np.flatnonzero(peaks > NOISE * data.density * math.sqrt(data.gravity) * lengths ** (powers - 0.5))
    return dofs, peaks[dofs]


def _predicted(omega: Floats, values: np.ndarray, at: Integers, nodes: Integers) -> np.ndarray:
    """For each row `at`, the value of the cubic through its four rows in `nodes`."""
    x = omega[nodes]
    others = ~np.eye(4, dtype=bool)
    spans = np.where(others, x[:, :, None] - x[:, None, :], 1.0)
    weights = np.where(others, (omega[at, None] - x)[:, None, :] / spans, 1.0).prod(axis=2)
    return np.einsum("ij,ijk->ik", weights, values[nodes])


def _misfit(omega: Floats, values: np.ndarray, at: Integers, among: Integers) -> Floats:
    """How far rows `at` lie from the curve through the nearest other rows of `among`."""
    place = np.searchsorted(among, at)
    member = np.isin(at, among)
    nodes = np.clip(place - 2, 0, len(among) - 4 - member)[:, None] + np.arange(4)
    nodes += member[:, None] & (nodes >= place[:, None])
    gap = values[at] - _predicted(omega, values, at, among[nodes])
    return np.abs(gap)


def _spike_heights(data: BemData, dofs: Integers, peaks: Floats) -> Floats:
    """(frequencies, dofs): each spike's height as a share of its curve's size, and zero elsewhere.

    A spike is a few frequencies without which the curve is smooth. A resonance that the frequencies
    resolve fails that test, since its flanks still bend sharply.
    """
    omega = data.omega
    added_mass = data.added_mass[:, dofs, dofs]
    # Added mass is judged against its own size: a heave plate has much of it, and almost no damping.
    values = data.damping[:, dofs, dofs] / peaks + 1j * added_mass / np.maximum(
        np.abs(added_mass).mean(axis=0), peaks / np.median(omega)
    )
    heights = np.zeros(values.shape)
    kept = np.arange(len(omega))
    if len(omega) < 6 + WIDEST_SPIKE or not len(dofs):
        return heights
    judged = _finely_sampled(omega)
    judged[[0, -1]] = False  # They have neighbours on one side only.
    misfit = _misfit(omega, values, kept, kept) * judged[:, None]
    tried = np.zeros(len(omega), bool)
    for row in np.argsort(-misfit.max(axis=1))[: np.count_nonzero(misfit.max(axis=1) > SPIKE[0])]:
        if tried[row] or len(kept) < 6 + WIDEST_SPIKE:
            continue
        tried[max(row - 2, 0) : row + 3] = True
        struck = misfit[row] > max(SPIKE[0], misfit[row].max() / 3)
        smooth = max(SPIKE[0] / 2, 0.1 * misfit[row].max())
        if len(spike := _spike_near(omega, values[:, struck], kept, judged, row, smooth)):
            kept = np.setdiff1d(kept, spike)
            heights[spike] = _misfit(omega, values, spike, kept)
    return np.where(heights > SPIKE[0], heights, 0.0)


def _spike_near(
    omega: Floats, values: np.ndarray, kept: Integers, judged: Booleans, row: int, smooth: float
) -> Integers:
    """The shortest run of rows at `row` without which the curve there is smooth; empty if there is none."""

    def roughness(run: Integers) -> float:
        rest = kept[(kept < run[0]) | (kept > run[-1])]
        place = np.searchsorted(rest, run[0])
        near = rest[max(place - 1, 0) : place + 1]
        return float(_misfit(omega, values, near[judged[near]], rest).max(initial=0.0))

    for width in range(1, WIDEST_SPIKE + 1):
        starts = range(max(row - width, 0), min(row + 1, len(omega) - width) + 1)
        runs = [np.arange(start, start + width) for start in starts]
        # A run beside the row counts only at an end, whose misfit shows in its neighbour.
        runs = [run for run in runs if row in run or run[-1] == len(omega) - 1]
        scores = [roughness(run) for run in runs]
        if min(scores) < smooth:
            return runs[int(np.argmin(scores))]
    return np.empty(0, int)


def _spike_findings(omega: Floats, names: list[str], heights: Floats, damping: Floats) -> Iterator[Finding]:
    if heights.any():
        # Far out in the tail, a spike lies beyond the waves that move the hull.
        active = np.maximum.accumulate(damping[::-1], axis=0)[::-1] > 0.25
        tallest = np.pad(heights.max(axis=1), 1)
        tops = omega[(tallest[1:-1] > tallest[:-2]) & (tallest[1:-1] >= tallest[2:])]
        row, dof = np.unravel_index(heights.argmax(), heights.shape)
        yield Finding(
            bool((heights * active).max() > SPIKE[1]),
            f"The coefficients have narrow spikes at {listed(tops)} rad/s; the tallest, in {names[dof]} at "
            f"{omega[row]:.3g} rad/s, is {100 * heights.max():.0f} % of its curve's size. These are usually "
            "irregular frequencies: run the BEM code again with a lid on the waterplane. If a gap or "
            "moonpool resonates there, use finer frequency steps instead.",
        )


def _negative_findings(omega: Floats, names: list[str], damping: Floats, sound: Booleans) -> Iterator[Finding]:
    depths = -damping.min(axis=0)
    if depths.max() > NEGATIVE[0]:
        row, dof = np.unravel_index(damping.argmin(), damping.shape)
        affected = ", ".join(name for name, depth in zip(names, depths, strict=True) if depth > NEGATIVE[0])
        yield Finding(
            bool(-damping[sound].min() > NEGATIVE[1]),
            f"Radiation damping is negative in {affected}, which would create energy; the worst, in "
            f"{names[dof]} at {omega[row]:.3g} rad/s, is {100 * depths.max():.1f} % of the peak. Refine the "
            "BEM mesh, check its normals, and remove irregular frequencies with a lid.",
        )


def _tail_findings(highest: float, names: list[str], last: Floats) -> Iterator[Finding]:
    if last.max() > TAIL[0]:
        shares = ", ".join(
            f"{100 * min(share, 1):.0f} % in {name}" for name, share in zip(names, last, strict=True) if share > TAIL[0]
        )
        yield Finding(
            bool(last.max() > TAIL[1]),
            f"The frequencies end at {highest:.3g} rad/s, before the damping has decayed from its peak "
            f"({shares}), so the radiation memory is uncertain. Run the BEM code to higher frequencies.",
        )


def haskind_findings(data: BemData, depth: float) -> Iterator[Finding]:
    """Any hull has B = k mean(|X|^2) / (4 rho g c_g), where the mean is over all headings (Newman 1962).

    In long waves one heading gives that mean: heave feels the same force from all, and the other dofs its cosine.
    A wrong length scale breaks the relation by a constant factor, and a wrong depth by one that varies.
    """
    radiating, peaks = _radiating(data)
    strongest = [int(dof) for dof in radiating[np.argsort(-peaks)]]
    heaves = [dof for dof in strongest if data.dofs[dof][1] == "heave"]
    for dof in [*heaves[:1], *(dof for dof in strongest if dof not in heaves)] if len(data.headings) else ():
        name, damping = data.dofs[dof][1], data.damping[:, dof, dof]
        along = np.cos(data.headings) if name in ("surge", "pitch") else np.sin(data.headings)
        share = {"heave": 1.0, "yaw": 0.0}.get(name, 2 * float(np.mean(along**2)))
        # The foot of the damping's first rise, clear of the solver's noise.
        peak = peaks[list(radiating).index(dof)]
        rising = np.maximum.accumulate(damping) < 0.8 * peak
        rows = np.flatnonzero(rising & (damping > 0.003 * peak))
        rows = rows[: max(np.count_nonzero(damping[rows] < 0.3 * peak), 2)]
        force = (np.abs(data.excitation[rows, :, dof]) ** 2).mean(axis=1)
        if len(rows) < 2 or share < 0.5 or not force.all():
            continue
        limit = HASKIND[0] if name == "heave" and damping[rows[0]] < 0.1 * peak else HASKIND[1]
        yield from _against_haskind(data, dof, data.omega[rows], force / (share * damping[rows]), depth, limit)
        return


def _against_haskind(
    data: BemData, dof: int, omega: Floats, quotient: Floats, depth: float, limit: float
) -> Iterator[Finding]:
    def misfits(depth: float) -> Floats:
        k, speed = wavenumber(omega, depth, data.gravity), group_velocity(omega, depth, data.gravity)
        return np.log(k * quotient / (4 * data.density * data.gravity * speed))

    def spread(depth: float) -> float:
        return float(np.sqrt(np.mean(misfits(depth) ** 2)))

    misfit = misfits(depth if data.depth is None else data.depth)
    if data.depth is None and len(omega) > 2 and spread(depth) > 0.1:
        best = min([math.inf, *np.geomspace(0.1, 2000, 200)], key=spread)
        if spread(best) < min(0.06, spread(depth) / 3):
            # The bed matters if it is within reach of the waves that the body radiates most.
            working = data.omega[data.damping[:, dof, dof].argmax()] / 2
            yield Finding(
                bool(working**2 / data.gravity * min(best, depth) < math.pi / 2),
                f"The BEM file does not give its depth, but its damping and wave force in {_name(data, dof)} fit "
                f"{'deep water' if math.isinf(best) else f'a depth of about {best:.2g} m'}, and not the study's. "
                "Set water.depth to that of the BEM run. In shallow water, a wrong length scale can look the same.",
            )
            return
    if misfit.min() > math.log(limit) or misfit.max() < -math.log(limit):
        ratio = math.exp(np.median(misfit))
        yield Finding(
            True,
            f"The wave force in {_name(data, dof)} implies {ratio:.2g} times the file's damping, where the two should "
            f"agree. For WAMIT's files, hydrodynamics.length_scale may have to be {1 / ratio:.2g} times as large; or "
            "else check the units, depth and mesh of the BEM run.",
        )
