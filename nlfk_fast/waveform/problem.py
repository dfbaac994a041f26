"""One case of a study with `[optimise] waveform`, as numbers: what is sought, within what limits, at what scales."""

import math
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Complexes, Floats, Integers
from nlfk_fast.bem.radiation import RadiationFit
from nlfk_fast.bem.radiation.curves import clip_negative, symmetric
from nlfk_fast.engine import linear
from nlfk_fast.engine.columns import columns_of
from nlfk_fast.engine.seas.irregular import IrregularWaves
from nlfk_fast.engine.series import series_columns
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.errors import InputError, warn
from nlfk_fast.outcomes import Flag, Status
from nlfk_fast.study.cases import Cases, Grid
from nlfk_fast.study.messages import nearest
from nlfk_fast.study.schema import Study

MOST_UNKNOWNS = 8000
"""Coefficients of the motion. Their Jacobian is dense, and at this size it takes 0.5 GB."""
_BEYOND = 0.1
"""The share of a sea's variance that may lie above the harmonics of the force."""
_POWERS = ("mean_power", "mean_electrical_power")
_DECK = "deck_immersion_peak"


@dataclass(frozen=True, eq=False)
class Bounds:
    """`weights . signals <= levels` at all times. A row's excess is its share of its limit."""

    names: list[str]  # of the limit that each stands for
    used: Integers  # the signals that have a weight
    weights: Floats  # (bounds, used)
    levels: Floats  # (bounds,)

    def excess(self, signals: Floats) -> Floats:
        """(bounds, instants)."""
        return self.weights @ signals[self.used] - self.levels[:, None]


class WaveformProblem:
    """Its simulation is never stepped. It holds the model, the sea and the forces, and is given the result."""

    def __init__(self, case: Cases) -> None:
        study = case.study
        assert study.optimise and study.optimise.waveform
        _refuse_uncovered(case)
        self.pto, self.harmonics = _chosen_pto(study), study.optimise.waveform.harmonics
        self.simulation = simulation = Simulation(case, sample_time=1.0)
        model, forces, waves = simulation.model, simulation.forces, simulation.waves
        self.coordinate, own = forces.ptos.coordinates[self.pto], forces.ptos.parameters
        self.gearing = model.gearing[self.coordinate]
        self.omega = float(waves.omega[0])
        """Of the wave, or of a sea's peak [rad/s]."""
        self.fundamental, self.sea_harmonics = _repeat(simulation)

        # The waveform is the PTO's whole force. Where that would saturate, it is bounded instead.
        linear.tune(model, forces, waves.omega, self.pto, "complex-conjugate")
        self.matched = float(own["stiffness"][self.pto, 0]), float(own["damping"][self.pto, 0])
        """Linear theory's best spring and damper."""
        self.force_range = -float(own["force_limit"][self.pto, 0]), float(own["most_push"][self.pto, 0])
        for key in ("stiffness", "damping", "quadratic_damping", "force_limit", "most_push"):
            own[key][self.pto] = np.inf if key in ("force_limit", "most_push") else 0.0
        self.held = linear.unrestrained(model, forces)[:, 0] & (np.abs(self.gearing) < 1e-9)
        """The dofs that nothing restores. A steady force keeps them in place, or no motion could repeat."""
        of_stepping = Flag.UNSTABLE_STEP | Flag.SHORT_RECORD
        toppling = Flag.UNSTABLE_AT_REST.value * ~linear.unstable_at_rest(model, forces)
        simulation.flags &= ~(of_stepping.value | toppling)
        simulation.result.status[:] = np.where(waves.skipped, Status.SKIPPED, Status.OK)

        self.length = max(float(waves.height[0]) / 2, 1e-6 * model.size)
        """The size of a motion [m], before any is known."""
        inertia = 0.5 * self.omega / model.mobilities[self.coordinate]
        self.impedance = math.hypot(self.matched[0] / self.omega, self.matched[1], inertia)
        """About the force that a unit of the PTO's speed takes."""
        self.objective = _objective(study, bool(forces.ptos.values("pto", "efficiency")["efficiency"].any()))
        self.efficiency = forces.ptos.efficiency[:, 0] ** (self.objective != "mean_power")
        self.limits = dict(study.optimise.limits)
        self.bounds = self._bounds()
        if model.nonlinear and not (self.limits or math.isfinite(self.force_range[0])):
            raise InputError(
                "no limit bounds the best waveform, which would drive the hull out of the water; add one to "
                f"[optimise], such as limits = {{ {model.coordinates[self.coordinate]}_peak = 1.0 }}"
            )
        if (unknowns := len(model.dofs) * (2 * max(self.harmonics, self.sea_harmonics) + 1)) > MOST_UNKNOWNS:
            raise InputError(
                f"a sea that repeats after {self.period:.4g} s gives the motion {unknowns:,} coefficients, more than "
                f"a waveform's limit of {MOST_UNKNOWNS:,}; shorten solver.duration, or lower wave.max_omega"
            )

    @property
    def period(self) -> float:
        """After which the sea repeats [s]."""
        return math.tau / self.fundamental

    @property
    def force_row(self) -> int:
        """Of the signals."""
        return self.simulation.forces.ptos.rows["force"].start + self.pto

    def powers(self, signals: Floats) -> Floats:
        """(ptos, instants) that each absorbs."""
        ptos = self.simulation.forces.ptos
        return -signals[ptos.rows["force"]] * signals[self.simulation.where.velocity + ptos.constants["coordinate"]]

    def radiation(self, harmonics: int) -> Complexes:
        """(harmonics + 1, dofs, dofs): the memory force against a speed that goes as exp(i omega t).

        It comes straight from the BEM data, made passive, lest the optimum draw power from their noise. Outside
        their band it is the stepper's fit.
        """
        model, omega = self.simulation.model, self.fundamental * np.arange(harmonics + 1)
        added_mass, damping = map(symmetric, model.hydrodynamics.radiation_at(omega))
        found = clip_negative(damping) + 1j * omega[:, None, None] * (added_mass - model.radiation.added_mass_infinite)
        if isinstance(model.radiation, RadiationFit):
            outside = ~model.hydrodynamics.covers(omega)
            found[outside] = model.radiation.impedance(omega[outside])
        found[0] = 0.0
        return np.asarray(found, dtype=complex)

    def doubts(self) -> list[str]:
        omega, waves, _ = self.simulation.waves.components()
        variance, top = np.abs(waves) ** 2, self.harmonics * self.fundamental
        beyond = variance @ (omega > top + self.fundamental / 2) / max(variance.sum(), 1e-300)
        if beyond <= _BEYOND:
            return []
        return [
            f"The sea repeats after {self.period:.4g} s, so {self.harmonics} harmonics reach {top:.3g} rad/s, and "
            f"{beyond:.0%} of its variance lies higher, where the PTO takes nothing. Raise "
            "optimise.waveform.harmonics, or shorten the time from solver.discard to solver.duration."
        ]

    def _bounds(self) -> Bounds:
        simulation, where = self.simulation, self.simulation.where
        # A series' columns are linear in the signals, so unit signals give their weights, and none their constants.
        units = np.eye(where.signals, where.signals + 1)
        series = series_columns(simulation, units, {})
        limitable = {f"{name}_peak": values for name, values in series.items()} | {_DECK: units[where.immersion]}
        known = [name for name in columns_of(simulation) if name in limitable]
        (lowest, highest), force, pto = self.force_range, units[self.force_row], simulation.study.pto[self.pto].name
        # Each is a name, a signal, its limit, and the scale of that. A limit of 0 gives no scale of its own.
        pushing = f"{pto}_force_limit" if highest == -lowest else f"{pto}_pretension"
        found = [
            (f"{pto}_force_limit", -force, -lowest, -lowest),
            (pushing, force, highest, highest or self.impedance * self.omega * self.length),
        ]
        for name, limit in self.limits.items():
            if name not in known:
                raise InputError(
                    f"a waveform can keep a limit on a peak alone, and not on {name!r}; {nearest(name, known)}"
                )
            if name == _DECK:
                found.append((name, limitable[name], limit, max(abs(limit), 0.2 * self.length)))
            elif limit > 0:
                found += [(name, sign * limitable[name], limit, limit) for sign in (-1, 1)]
            else:
                raise InputError(f"the limit on {name} is {limit:g}, but a peak is a size; give a limit above 0")
        found = [one for one in found if math.isfinite(one[2])]
        weights = np.reshape([(row[:-1] - row[-1]) / scale for _, row, _, scale in found], (-1, where.signals))
        used, levels = (
            np.flatnonzero(weights.any(axis=0)),
            [(level - row[-1]) / scale for _, row, level, scale in found],
        )
        return Bounds([one[0] for one in found], used, weights[:, used], np.array(levels))


def vetted(grid: Grid) -> str:
    """Refuse or doubt a grid by its first and last cases, before any is solved. Returns the objective's column."""
    problems = [WaveformProblem(next(grid.cases(np.array([i])).by_model())[1]) for i in {0, grid.count - 1}]
    doubts = [doubt for problem in problems for doubt in problem.doubts()]
    for doubt in doubts[:1]:
        warn(doubt)
    return problems[0].objective


def _chosen_pto(study: Study) -> int:
    assert study.optimise and study.optimise.waveform
    names, name = [pto.name for pto in study.pto], study.optimise.waveform.pto
    if not names:
        raise InputError("the study has no PTO to give the waveform to; add a [[pto]]")
    if name is None and len(names) > 1:
        raise InputError(f"the study has several PTOs; name one as optimise.waveform.pto: {', '.join(names)}")
    if name is not None and name not in names:
        raise InputError(f"optimise.waveform.pto = {name!r} names no PTO; {nearest(name, names)}")
    return 0 if name is None else names.index(name)


def _objective(study: Study, electrical: bool) -> str:
    assert study.optimise
    known = _POWERS[: 1 + electrical]
    if study.optimise.objective not in (None, *known):
        raise InputError(
            f"a waveform cannot maximise {study.optimise.objective!r}, only {' or '.join(known)}; "
            "leave optimise.objective out"
        )
    return study.optimise.objective or known[-1]


def _refuse_uncovered(case: Cases) -> None:
    """A force must be a function of the instant, with no memory or jump of its own, and the sea must repeat."""
    study = case.study
    for p, pto in enumerate(study.pto):
        used = {key: np.isfinite(case.value("pto", p, key)).any() for key in ("latch_time", "declutch_time")}
        used |= {"friction": case.value("pto", p, "friction").any(), "law": pto.law}
        for key in (key for key, present in used.items() if present):
            raise InputError(
                f"a waveform cannot be found with the {key} of PTO {pto.name!r}, whose force depends on more than the "
                f"motion at that instant; remove {key}, or tune that PTO with optimise.vary"
            )
    if study.wave.kind in ("still", "record", "focused"):
        raise InputError(
            f'a waveform needs waves that repeat, which wave.kind = "{study.wave.kind}" does not give; '
            "use a regular wave, a spectrum or components"
        )
    if getattr(study.wave, "theory", None) == "spectral":
        raise InputError('a waveform needs waves that repeat, and those of theory = "spectral" do not; use "wheeler"')


def _repeat(simulation: Simulation) -> tuple[float, int]:
    """The frequency at which the sea repeats [rad/s], and the highest harmonic of it that the sea holds."""
    waves = simulation.waves
    if not isinstance(waves, IrregularWaves):
        return float(waves.omega[0]), 1
    sea = waves.seas[0]
    # A sea that repeats is averaged over a whole number of its repeats.
    turns = sea.omega * (sea.end - sea.start) / math.tau
    whole = np.rint(turns).astype(int)
    repeats = max(int(np.gcd.reduce(whole)), 1)
    if np.abs(turns - whole).max() > 1e-3 * repeats or not whole.all():
        raise InputError(
            f"a waveform needs waves that repeat, and these do not within {sea.end - sea.start:.4g} s; "
            "make every wave.omega a whole multiple of one frequency"
        )
    return math.tau * repeats / (sea.end - sea.start), int(whole.max()) // repeats
