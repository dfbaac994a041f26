"""A device's linear coefficients in its own dofs, from a BEM file or computed from its hulls."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem import centres, condition
from nlfk_fast.bem.data import RIGID_DOFS, BemBody, BemData
from nlfk_fast.bem.readers import read_bem
from nlfk_fast.bem.rigid import transfer
from nlfk_fast.errors import InputError, listed
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.structure import Structure
from nlfk_fast.splines import Spline
from nlfk_fast.study.schema import Study
from nlfk_fast.waves.dispersion import wavenumber


class Hydrodynamics:
    """Added mass, damping and wave forces, as in `BemData`. A dry or motionless device has none."""

    def __init__(self, study: Study, structure: Structure, hulls: Sequence[Hull | None]) -> None:
        self._study, self._structure, self._hulls = study, structure, hulls
        self.notes: list[str] = []
        """Repairs, and guesses that could change the answer."""
        self.remarks: list[str] = []
        """All else that was assumed, chosen or left unused in a BEM file."""
        self.centres: dict[int, Floats] = {}
        """For each body, the point that the file's moments are taken to be about."""
        self.guessed: set[int] = set()
        """The bodies for which that is a mere guess."""
        self.chosen: BemData | None = None
        """`data` for the rigid dofs that move, at the study's heading."""
        self.data: BemData | None = None
        """The rigid bodies' coefficients about their cogs, unless they were computed for the tree's own dofs."""
        self.numbers: dict[int, int] = {}
        """For each body that `data` covers, its number there."""
        self._forces = functools.lru_cache(maxsize=64)(self._force_curves)
        self._solved = functools.lru_cache(maxsize=4)(self._solve)
        count = len(structure.dofs)
        self.omega: Floats = np.zeros(0)
        self.added_mass: Floats = np.zeros((0, count, count))
        self.damping: Floats = self.added_mass
        self.added_mass_infinite: Floats | None = None
        self._wet = [body for body, hull in enumerate(hulls) if hull and hull.floats]
        self._axisymmetric = False
        if study.hydrodynamics.file:
            self._project(self._read())
        elif structure.jacobian[self._wet].any():
            self._compute()

    def body_data(self, body: int) -> BemBody | None:
        """What the BEM file says of a body."""
        return self.data.bodies[self.numbers[body] - 1] if self.data and body in self.numbers else None

    def _read(self) -> BemData:
        study, water = self._study, self._study.water
        assert study.hydrodynamics.file
        data = read_bem(
            study.hydrodynamics.file,
            density=water.density,
            gravity=water.gravity,
            length_scale=study.hydrodynamics.length_scale,
            depth=water.depth,
            conjugate=study.hydrodynamics.conjugate,
        )
        condition.check_depth(data, water.depth)
        self.numbers = self._number_bodies(data)
        self.remarks += data.remarks
        if data.depth is None:
            self.remarks.append("The BEM file does not give its depth, so it is taken to be the study's.")
        if unused := sorted(set(range(1, len(data.bodies) + 1)) - set(self.numbers.values())):
            self.remarks.append(f"The BEM file also holds body {listed(unused)}, which stays in the water, held still.")
        cogs, points, volumes, pivoted = {}, {}, {}, []
        for body, number in self.numbers.items():
            cogs[number], centre = self._structure.cogs[body], self._centre(data, body)
            self.centres[body] = cogs[number] if centre is None else centre
            volumes[number] = self.volume(body, data.bodies[number - 1])
            if centre is not None:
                points[number] = centre
                if centres.needs_pivot(data, number, self._structure.jacobian[body], cogs[number], centre):
                    pivoted.append(number)
                    self._note_pivot(body, data.bodies[number - 1])
        return condition.about(data, cogs, points, volumes, pivoted)

    def volume(self, body: int, given: BemBody) -> float:
        """What a body displaces [m3]: by the file, or else by its hull, or else by its mass."""
        hull, mass, density = self._hulls[body], self._study.body[body].mass, self._study.water.density
        return given.volume or (hull.volume if hull else 0.0 if isinstance(mass, str) else mass / density)

    def _centre(self, data: BemData, index: int) -> Floats | None:
        """The point that the file's moments on a body are about. None leaves it to be the cog."""
        body, number, motion = self._study.body[index], self.numbers[index], self._structure.jacobian[index]
        given, cog = data.bodies[number - 1], self._structure.cogs[index]
        centre = np.array(body.bem_centre) if body.bem_centre else given.centre
        if not motion[3:].any():
            return centre
        if centre is not None:
            by = "body.bem_centre" if body.bem_centre else "the file"
            self.remarks.append(f"The BEM file's moments on body {body.name!r} are about ({listed(centre)}), by {by}.")
            return centre
        hinge, sure = centres.hinge_point(motion, cog), False
        if centres.needs_pivot(data, number, motion, cog, hinge):
            centre, guess = hinge, "its hinge, for the file has no other motion"
        elif given.cog_arm is not None and np.abs(given.cog_arm).max() > condition.SAME_POINT:
            centre, guess = cog - given.cog_arm, "the point from which the file measures the cog"
        else:
            # A run is made about its own cog or about the origin. A cog that differs has a note of its own.
            guess, sure = "the cog", given.cog is not None or np.abs(cog).max() < 20 * condition.SAME_POINT
            self.guessed |= set() if sure else {index}
            sure = sure or bool(self._hulls[index])  # Its wave moment will tell.
        (self.remarks if sure else self.notes).append(
            f"The BEM file does not record the moment centre of body {body.name!r}, so it is taken to be {guess}. "
            "Give the BEM run's own as body.bem_centre."
        )
        return centre

    def _note_pivot(self, index: int, given: BemBody) -> None:
        body = self._study.body[index]
        self.remarks.append(f"The BEM file holds body {body.name!r} for its motion about its moment centre alone.")
        if self._hulls[index] or isinstance(body.mass, str) or not given.volume:
            return
        if abs(body.mass / (self._study.water.density * given.volume) - 1) > 0.02:
            self.notes.append(
                f"Body {body.name!r} does not weigh what it displaces. The BEM file's stiffness is taken to be for the "
                "mass that the file states, or else for the displaced mass; give the body a hull to be sure."
            )

    def _number_bodies(self, data: BemData) -> dict[int, int]:
        """Bodies take the file's in order. If it has too few, the last bodies with no hull are dry."""
        bodies, hulls = self._study.body, self._hulls
        wet = [
            i for i, body in enumerate(bodies) if not body.dry and (hulls[i] is None or i in self._wet or body.bem_body)
        ]
        for i in reversed(wet[1:]):
            if len(wet) > len(data.bodies) and not (hulls[i] or bodies[i].bem_body or isinstance(bodies[i].mass, str)):
                wet.remove(i)
                self.notes.append(
                    f"Body {bodies[i].name!r} is taken to be dry, for it has no hull and {data.source} holds only "
                    f"{len(data.bodies)} of the study's bodies. If that is meant, say dry = true."
                )
        numbers = {i: bodies[i].bem_body or order for order, i in enumerate(wet, 1)}
        for i, number in numbers.items():
            if number > len(data.bodies):
                raise InputError(
                    f"{data.source} has too few bodies: it holds {len(data.bodies)}, but body {bodies[i].name!r} "
                    f"needs number {number}; name a file with all the bodies, or mend bem_body"
                )
            if list(numbers.values()).count(number) > 1:
                raise InputError(f"two bodies take number {number} of {data.source}; give each its own bem_body")
        return numbers

    def _compute(self) -> None:
        """A lone body of revolution is solved once for all headings and dofs; any other device for its own."""
        hull = self._hulls[self._wet[0]]
        if len(self._wet) == 1 and hull and hull.axisymmetric:
            solved = self._solved((0.0,), True)
            self.numbers = {self._wet[0]: 1}
            water = self._study.water
            data = BemData(
                "The computed BEM data",
                tuple((1, dof) for dof in RIGID_DOFS[::2]),
                (BemBody(centre=hull.cog),),
                solved.omega,
                solved.added_mass,
                solved.damping,
                solved.added_mass_infinite,
                np.zeros(1),
                solved.excitation,
                solved.froude_krylov,
                water.density,
                water.gravity,
                water.depth,
            )
            self._project(data)
        elif not self._study.hydrodynamics.body_coupling and len(self._wet) > 1:
            raise InputError(
                "hydrodynamics.body_coupling = false needs a BEM file, for computed data is solved with the "
                "bodies moving together; name a file, or leave the coupling in"
            )
        else:
            solved = self._solved((self._study.wave.heading,), False)
            self.omega, self.added_mass, self.damping = solved.omega, solved.added_mass, solved.damping
            self.added_mass_infinite = solved.added_mass_infinite
        self.notes += solved.notes

    def _solve(self, headings: tuple[float, ...], rigid: bool) -> Any:
        from nlfk_fast.bem.compute import compute_bem

        water, structure = self._study.water, self._structure
        return compute_bem(
            [hull.shape for hull in self._hulls if hull and hull.floats],
            structure.cogs[self._wet],
            np.eye(6)[:, ::2] if rigid else structure.jacobian[self._wet].reshape(-1, len(structure.dofs)),
            density=water.density,
            gravity=water.gravity,
            depth=water.depth,
            heading=headings,
            progress=True,
        )

    def _project(self, data: BemData) -> None:
        hulls = [self._hulls[body] for body in self.numbers]
        self._axisymmetric = len(data.bodies) == 1 and all(hull and hull.axisymmetric for hull in hulls)
        self.data, jacobian = data, self._structure.jacobian.copy()
        for body, number in self.numbers.items():
            if (pivot := data.bodies[number - 1].pivot) is not None:
                cog = self._structure.cogs[body]
                jacobian[body] = centres.motion_at(jacobian[body], cog, pivot)
                self._axisymmetric &= bool(np.abs(pivot - cog)[:2].max() < condition.SAME_POINT)
        self._rigid = [
            (body, dof)
            for body in self.numbers
            for dof in range(6)
            if np.abs(jacobian[body, dof]).max(initial=0) > 1e-12
        ]
        if not self._rigid:
            return
        self.chosen = chosen = self.selected(self._study.wave.heading)
        self.notes += chosen.notes
        self._remark_on_waves(data)
        owners = np.array([body for body, _ in self._rigid])
        kept = self._study.hydrodynamics.body_coupling | (owners[:, None] == owners)
        self._modes = np.array([jacobian[body, dof] for body, dof in self._rigid])

        def projected(matrix: Floats) -> Floats:
            return self._modes.T @ (kept * matrix) @ self._modes

        self.omega, self.added_mass, self.damping = (
            chosen.omega,
            projected(chosen.added_mass),
            projected(chosen.damping),
        )
        infinite = chosen.added_mass_infinite
        self.added_mass_infinite = None if infinite is None else projected(infinite)

    def _remark_on_waves(self, data: BemData) -> None:
        if not len(data.headings):
            return
        if np.cos(data.headings - self._study.wave.heading).max() < np.cos(condition.SAME_HEADING):
            how = "turned to it, as the hull is round" if self._axisymmetric else "interpolated between two headings"
            self.remarks.append(f"The BEM file lacks the study's heading, so its wave forces are {how}.")
        if data.froude_krylov is None and any(self._hulls[body] for body in self.numbers):
            self.remarks.append("The BEM file has only the total wave force; diffraction is that less the hull's own.")

    def about_pivot(self, body: int, loads: Complexes) -> Complexes:
        """Loads (..., 6) about a body's cog, as about the point that `data` has its forces about."""
        given = self.body_data(body)
        return loads if not given or given.pivot is None else loads @ transfer(given.pivot - self._structure.cogs[body])

    def selected(self, heading: float) -> BemData:
        """`data` for the rigid dofs that move, turned to a heading if the hull's symmetry allows."""
        assert self.data
        data = condition.turned(self.data, heading) if self._axisymmetric else self.data
        return condition.select(data, [(self.numbers[body], RIGID_DOFS[dof]) for body, dof in self._rigid])

    def _split(self, heading: float, fan: tuple[float, ...]) -> tuple[Complexes, Complexes, Complexes]:
        """(frequencies, dofs): all Froude-Krylov force, the part of it on linear bodies, and diffraction."""
        nonlinear = self._study.hydrodynamics.froude_krylov == "nonlinear"
        if self.data is None:
            solved, which = self._solved(fan, False), fan.index(heading)
            incident = solved.froude_krylov[:, which]
            return incident, incident * (not nonlinear), solved.excitation[:, which] - incident
        total, split = condition.excitation_at(self.selected(heading), heading)
        if split is None:
            # The file's total less our own integral. With no hull to integrate, all of it counts as diffraction.
            water = self._study.water
            k = wavenumber(self.omega, water.depth, water.gravity)
            hulls = {body: hull for body in self.numbers if (hull := self._hulls[body])}
            own = {body: self.about_pivot(body, hull.froude_krylov(k, heading)) for body, hull in hulls.items()}
            columns = [own[body][:, dof] if body in own else 0j * k for body, dof in self._rigid]
            split = water.density * water.gravity * np.column_stack(columns)
        linear = np.array([not (nonlinear and self._hulls[body]) for body, _ in self._rigid])
        return split @ self._modes, (split * linear) @ self._modes, (total - split) @ self._modes

    def _force_curves(self, heading: float, fan: tuple[float, ...]) -> Spline:
        return Spline(self.omega, np.stack(self._split(heading, fan), axis=1) / self._delay(self.omega, heading))

    def _delay(self, omega: Floats, heading: float) -> Complexes:
        """(waves, 1, dofs): the wave's phase where each dof acts. Far from the origin it turns too fast to spline."""
        moved = self._structure.jacobian.any(axis=1)
        along = (
            self._structure.cogs[:, :2] @ [np.cos(heading), np.sin(heading)] @ moved / np.maximum(moved.sum(axis=0), 1)
        )
        return np.exp(1j * wavenumber(omega, self._study.water.depth, self._study.water.gravity)[:, None, None] * along)

    def wave_forces(self, omega: Floats, heading: float, fan: tuple[float, ...] = ()) -> Complexes:
        """(waves, 3, dofs) for unit amplitude: the three parts of `_split`. `fan` lists all headings in use.

        Below the data's band diffraction fades as omega^2. Above it there is no force.
        """
        if not len(self.omega):
            return np.zeros((len(omega), 3, len(self._structure.dofs)), complex)
        forces = self._forces(heading, fan or (heading,))(np.clip(omega, self.omega[0], self.omega[-1]))
        forces *= self._delay(omega, heading)
        forces[:, 2] *= np.minimum(omega / self.omega[0], 1.0)[:, None] ** 2
        return forces * (omega <= self.omega[-1] * (1 + 1e-9))[:, None, None]

    @functools.cached_property
    def _radiation_curves(self) -> Spline:
        return Spline(self.omega, np.stack([self.added_mass, self.damping], axis=1))

    def radiation_at(self, omega: Floats) -> tuple[Floats, Floats]:
        """Added mass and damping, each (waves, dofs, dofs), held at their last values outside the band."""
        if not len(self.omega):
            nothing = np.zeros((len(omega), *self.added_mass.shape[1:]))
            return nothing, nothing
        values = self._radiation_curves(np.clip(omega, self.omega[0], self.omega[-1]))
        return values[:, 0], values[:, 1]

    def covers(self, omega: Floats) -> np.ndarray:
        """Whether each frequency lies in the band of the data, if there is any."""
        low, high = (self.omega[0], self.omega[-1]) if len(self.omega) else (0.0, np.inf)
        return (omega >= low * (1 - 1e-9)) & (omega <= high * (1 + 1e-9))
