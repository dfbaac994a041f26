"""Splitting the dofs into the smallest sets that must be fitted together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nlfk_fast.arrays import Complexes, Floats, Integers
from nlfk_fast.bem.radiation.curves import Curves, clip_negative, wave_band
from nlfk_fast.bem.radiation.poles import fit_block
from nlfk_fast.bem.radiation.sections import residues

NEGLIGIBLE = 0.6  # rms, in tolerances: an entry, or a difference between blocks, that is left out


@dataclass(frozen=True, eq=False)
class Modes:
    """A model in the coordinates of some `Curves`. The fields are those of `RadiationFit`."""

    poles: Complexes
    inputs: Floats
    outputs: Complexes
    added_mass_infinite: Floats

    def seen_from(self, mapping: Floats) -> "Modes":
        """The model in coordinates q, where its own are `mapping @ q`."""
        infinite = mapping.T @ self.added_mass_infinite @ mapping
        return Modes(self.poles, self.inputs @ mapping, self.outputs @ mapping, infinite)


def fit_blocks(curves: Curves, inertia: Floats, root: Floats) -> Modes:
    """Fit each set of coupled dofs apart. A set that repeats another, but for signs, shares its model.

    `root` is the scale of each dof in `curves`, from `scaled_curves`.
    """
    fitted: list[tuple[Curves, Floats, Modes]] = []
    parts = []
    for members in _coupled_sets(curves):
        pick = np.eye(curves.size)[:, members]
        block = _own_band(curves.along(pick))
        for earlier, its_root, modes in fitted:
            mapping = _likeness(earlier, block, its_root / root[members]) if earlier.size == block.size else None
            if mapping is not None:
                modes = modes.seen_from(mapping)
                break
        else:
            modes = _fit_principal_motions(block, pick.T @ inertia @ pick)
            fitted.append((block, root[members], modes))
        parts.append((pick, modes))
    return _join(curves, parts)


def _own_band(curves: Curves) -> Curves:
    return replace(curves, band=wave_band(curves.omega, curves.damping))


def _coupled_sets(curves: Curves) -> list[Integers]:
    """The connected sets of dofs, less those that radiate nothing."""
    linked = curves.strength > NEGLIGIBLE
    active = np.flatnonzero(linked.any(axis=1))
    reach = np.linalg.matrix_power(linked | np.eye(curves.size, dtype=bool), curves.size)
    return [np.flatnonzero(reach[dof]) for dof in active if reach[dof].argmax() == dof]


def _likeness(first: Curves, second: Curves, ratio: Floats) -> Floats | None:
    """`ratio` as a diagonal mapping, with the signs that make the first block the second, if any do."""
    if np.abs(np.log(ratio)).max() > 0.2:  # Unlike inertias call for unlike tolerances.
        return None
    overlap = np.tensordot(first.share, first.damping * second.damping, 1)
    mapping = np.diag(np.copysign(ratio, np.linalg.eigh(overlap)[1][:, -1]))
    mapped = first.along(mapping)
    apart = second.misfit(mapped.added_mass - second.added_mass, mapped.damping - second.damping)
    return mapping if apart.max() < NEGLIGIBLE else None


def _fit_principal_motions(curves: Curves, inertia: Floats) -> Modes:
    """Fit in the motions that make inertia and mean damping diagonal.

    These expose what the dofs hide: a sphere's surge and pitch radiate as one motion, and two equal flaps
    as two independent ones.
    """
    values, vectors = np.linalg.eigh(inertia + clip_negative(curves.level(curves.added_mass)))
    whiten = vectors / np.sqrt(np.maximum(values, 1e-3))
    mean_damping = np.tensordot(curves.share, clip_negative(curves.damping), 1)
    motions = whiten @ np.linalg.eigh(whiten.T @ mean_damping @ whiten)[1]
    principal = curves.along(motions)
    parts = []
    for members in _coupled_sets(principal):
        pick = np.eye(curves.size)[:, members]
        poles, coefficients = fit_block(principal.along(pick))
        outputs = 2 * curves.band**2 * residues(poles, coefficients).reshape(-1, len(members))
        inputs = np.tile(np.eye(len(members)), (len(poles), 1))
        modes = Modes(np.repeat(curves.band * poles, len(members)), inputs, outputs, coefficients[0])
        parts.append((pick, modes))
    return _join(principal, parts).seen_from(np.linalg.inv(motions))


def _join(curves: Curves, parts: Sequence[tuple[Floats, Modes]]) -> Modes:
    """One model from those of disjoint sets of dofs. Entries outside them get a constant added mass."""
    constant = curves.level(curves.added_mass)
    constant[curves.misfit(constant, 0 * curves.damping) < NEGLIGIBLE] = 0
    for pick, _ in parts:
        constant[np.ix_(pick.any(axis=1), pick.any(axis=1))] = 0
    none = np.empty((0, curves.size))
    models = [Modes(np.empty(0, complex), none, none.astype(complex), constant)]
    models += [modes.seen_from(pick.T) for pick, modes in parts]
    return Modes(
        np.concatenate([model.poles for model in models]),
        np.concatenate([model.inputs for model in models]),
        np.concatenate([model.outputs for model in models]),
        np.sum([model.added_mass_infinite for model in models], axis=0),
    )
