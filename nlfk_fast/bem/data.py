"""One dataset for the results of every BEM code."""

from dataclasses import dataclass

from nlfk_fast.arrays import Complexes, Floats

RIGID_DOFS = ("surge", "sway", "heave", "roll", "pitch", "yaw")


@dataclass(frozen=True, eq=False)
class BemBody:
    """What a file says of one body, in world axes. None where it says nothing."""

    centre: Floats | None = None  # (3,) the point that rotations and moments are about
    cog: Floats | None = None  # (3,)
    volume: float | None = None
    buoyancy_centre: Floats | None = None  # (3,)
    stiffness: Floats | None = None  # (6, 6) about `centre`, of buoyancy alone: no term from the weight
    # True where the file says too little for the weight's term to be taken out of `stiffness`.
    # That term is zero about the cog, so `condition.about` always clears this.
    weighted: bool = False
    cog_arm: Floats | None = None  # (3,) from the centre to the cog, which a file may know without knowing either
    pivot: Floats | None = None  # (3,) if set, the frequency-dependent coefficients are about this, not `centre`


@dataclass(frozen=True, eq=False)
class BemData:
    """Linear coefficients in SI units, free of NaN.

    A wave `a cos(k (x cos heading + y sin heading) - omega t)`, in world axes, exerts
    `Re(a excitation exp(-i omega t))`. Matrices are indexed [force, motion].
    """

    source: str  # for messages: the file's path, or what computed the data
    dofs: tuple[tuple[int, str], ...]  # (body counted from 1, name in RIGID_DOFS)
    bodies: tuple[BemBody, ...]
    omega: Floats  # (frequencies,) rising, above 0 and finite
    added_mass: Floats  # (frequencies, dofs, dofs)
    damping: Floats  # (frequencies, dofs, dofs)
    added_mass_infinite: Floats | None  # (dofs, dofs)
    headings: Floats  # (headings,) rad
    excitation: Complexes  # (frequencies, headings, dofs): Froude-Krylov plus diffraction
    froude_krylov: Complexes | None  # like excitation
    density: float
    gravity: float
    depth: float | None  # inf in deep water; None if the file does not say
    notes: tuple[str, ...] = ()  # repairs, and guesses that could change the answer, as sentences: warnings
    remarks: tuple[str, ...] = ()  # all else that was assumed, chosen or left unused: shown by `nlfk check`
