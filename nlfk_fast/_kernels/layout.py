"""Where each number lies in a case's parameters, in its signals and in their statistics."""

from typing import NamedTuple

# A case's parameters: this header, a block for each dof, a block for each PTO, then what its sea needs.
STEP, RAMP_TIME, AMPLITUDE, OMEGA, WAVENUMBER, SPIN_MOMENTUM, PERIODS, HEADER = range(8)

(
    EQUILIBRIUM,
    SPRING,  # the gyroscope's own stiffness
    LINEAR_DRAG,
    QUADRATIC_DRAG,
    SETTLE_SHARE,  # the change over a period, as a share of the amplitude, that counts as none
    SETTLE_NOISE,  # and the change that rounding alone can cause
    DRIFTS,  # 1 where nothing restores the dof, so that only its velocity can repeat
    RUNAWAY,  # the displacement that counts as divergence
    PER_DOF,
) = range(9)

(
    STIFFNESS,
    DAMPING,
    QUADRATIC_DAMPING,
    FRICTION,
    FORCE_LIMIT,
    END_STOP,
    END_STOP_STIFFNESS,
    END_STOP_DAMPING,
    PER_PTO,
) = range(9)

# Events: signals that are 1 while something holds, and 0 otherwise.
WET_DECK, CLEAR_OF_WATER, OVERTURNED, EVENTS = range(4)

# Generalised forces, each with a row for every dof. A sea fills the first two.
FORCES = (
    "froude_krylov",
    "diffraction",
    "radiation",
    "end_stop",
    "drag",
    "mooring",
    "gyroscope",
    "second_order",
)
FROUDE_KRYLOV, DIFFRACTION, RADIATION, STOPS, DRAG, MOORING, GYROSCOPE, SECOND_ORDER = range(len(FORCES))

# Statistics of a signal over a window: means, but for the extremes.
MEAN, MEAN_SQUARE, COSINE, SINE, HIGHEST, LOWEST, STATISTICS = range(7)

OK, UNSETTLED, CAPSIZED, DIVERGED = range(4)


class Layout(NamedTuple):
    """Counts, and the first row of each block."""

    dofs: int
    ptos: int
    # Parameters
    pto_block: int
    second_order_block: int
    sea_block: int
    # Signals. Displacements start at row 0, and all rows before `velocity` get every statistic.
    pto_force: int
    tension: int
    velocity: int  # from here to `ramp`, rows get their mean alone
    absorbed: int
    reactive: int
    events: int
    ramp: int  # from here on, rows are kept for time series alone
    acceleration: int
    forces: int
    signals: int

    @classmethod
    def of(cls, dofs: int, ptos: int, lines: int, second_order_terms: int) -> "Layout":
        pto_block = HEADER + dofs * PER_DOF
        second_order_block = pto_block + ptos * PER_PTO
        starts = [0]
        for size in (dofs, ptos, lines, dofs, ptos, ptos, EVENTS, 1, dofs, len(FORCES) * dofs):
            starts.append(starts[-1] + size)
        sea_block = second_order_block + second_order_terms
        return cls(dofs, ptos, pto_block, second_order_block, sea_block, *starts[1:])
