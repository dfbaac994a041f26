"""Where each number lies in a case's parameters, in its signals and in their statistics."""

from typing import NamedTuple

# A case's parameters: this header, a block for each dof, the forces' own, then what its sea needs.
STEP, RAMP_TIME, AMPLITUDE, OMEGA, WAVENUMBER, PERIODS, LAST_STEP, KINKED, HEADER = range(9)

(
    SETTLE_SHARE,  # the change over a period, as a share of the amplitude, that counts as none
    SETTLE_NOISE,  # and the change that rounding alone can cause
    DRIFTS,  # 1 where nothing restores the dof, so that only its velocity can repeat
    RUNAWAY,  # the displacement that counts as divergence
    PER_DOF,
) = range(5)

# Events: signals that are 1 while something holds, and 0 otherwise.
BREAKS_SURFACE, TOUCHES_BED, CLEAR_OF_WATER, OVERTURNED, LAW_FAILED, EVENTS = range(6)

# The water's forces, each with a row for every dof. A sea fills all but the first. For a controller it goes on to the
# whole linear wave force, and then the elevation at the origin.
FORCES = ("radiation", "froude_krylov", "diffraction")
RADIATION, FROUDE_KRYLOV, DIFFRACTION, EXCITATION, ELEVATION = range(5)

# Statistics of a signal over a window: means, but for the extremes.
MEAN, MEAN_SQUARE, COSINE, SINE, HIGHEST, LOWEST, STATISTICS = range(7)
ROUGHNESS = HIGHEST
"""A velocity has its largest fourth difference there."""

OK, UNSETTLED, CAPSIZED, DIVERGED, FAILED = 0, 1, 2, 3, 6


class Layout(NamedTuple):
    """Counts, and the first row of each block."""

    dofs: int
    coordinates: int  # the dofs, and then the strokes of PTOs between points
    waves: int  # how many linear wave forces a sea gives
    force_block: int  # of the parameters
    sea_block: int
    # Signals. Coordinates start at row 0, and all rows before `velocity` get their extremes.
    immersion: int  # of the decks
    velocity: int  # from here to `ramp`, rows get their mean
    events: int
    ramp: int  # from here on, rows are kept for time series alone
    acceleration: int
    forces: int
    signals: int
