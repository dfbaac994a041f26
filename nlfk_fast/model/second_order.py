"""Second-order forces of the radiated and diffracted flow, in regular waves. See docs/wave-theories.md."""

import functools
import threading

import numpy as np

from nlfk_fast.arrays import Booleans, Floats
from nlfk_fast.bem import compute
from nlfk_fast.bem.flow import HullFlow
from nlfk_fast.bem.panels import panel_device
from nlfk_fast.cache import cached, digest, source_digest
from nlfk_fast.errors import InputError, warn
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.structure import Structure

_SOURCES = ("model/second_order.py", "bem/flow.py", "bem/surface_gradient.py", *compute._SOURCES)

_working = threading.Lock()


def quadratic_forms(model: Assembly, omega: Floats) -> Floats:
    """(cases, terms): each dof's force as a quadratic form, upper triangle by rows.

    Its variables are a cos(omega t), a sin(omega t), the displacements and the velocities.
    """
    distinct, which = np.unique(omega, return_inverse=True)
    with _working:
        forms = _forms_of(model)
        return np.array([forms.at(one) for one in distinct.tolist()])[which]


class _Forms:
    """One model's forms. Each frequency is solved by itself."""

    def __init__(self, model: Assembly) -> None:
        _check(model)
        study, structure = model.study, model.structure
        wet = {body: hull.shape for body, hull in enumerate(model.hulls) if hull and hull.floats}
        self._shapes, self._water, self._later = list(wet.values()), study.water, _later_links(structure)
        modes = structure.jacobian[list(wet)].reshape(-1, len(model.dofs))
        self._given = structure.cogs[list(wet)], modes, study.water.gravity, study.water.depth, study.wave.heading
        self._key = digest(
            [(shape.vertices, shape.triangles) if isinstance(shape, Mesh) else shape for shape in self._shapes],
            self._given,
            self._later,
            source_digest(*_SOURCES),
            compute._capytaine_version(),
        )
        self.at = functools.lru_cache(maxsize=4096)(self._at)

    @functools.cached_property
    def _flow(self) -> HullFlow:
        return HullFlow(panel_device(self._shapes, self._water.depth), *self._given)

    def _at(self, omega: float) -> Floats:
        def solve() -> dict[str, np.ndarray]:
            return {"matrices": _matrices(self._flow, self._later, omega, self._water.gravity)}

        matrices = self._water.density * cached("second-order", digest(self._key, omega), solve)["matrices"]
        rows, columns = np.triu_indices(matrices.shape[1])
        return (matrices[:, rows, columns] + (rows != columns) * matrices[:, columns, rows]).ravel()


_forms_of = functools.lru_cache(maxsize=32)(_Forms)


def _check(model: Assembly) -> None:
    for body, hull, wet in zip(model.study.body, model.hulls, model.bodies.wet, strict=True):
        if hull is None and (wet or model.dry):
            raise InputError(
                f"hydrodynamics.second_order needs the flow round every wet body, but body {body.name!r} has no hull; "
                "add a [body.hull], or turn second_order off"
            )
    if model.study.hydrodynamics.froude_krylov == "linear":
        warn(
            'With froude_krylov = "linear" the second-order force lacks the terms of the incident wave itself, '
            "so its mean is not the drift force."
        )


def _later_links(structure: Structure) -> Booleans:
    """(dofs, dofs): whether dof j lies beyond dof i in the tree, so that it moves a hull past the axis of i."""
    later = np.zeros((len(structure.dofs),) * 2, dtype=bool)
    for link in structure.links:
        if link.parent:
            parent = structure.links[link.parent - 1].dof
            later[:, link.dof] = later[:, parent]
            later[parent, link.dof] = True
    return later


def _matrices(flow: HullFlow, later: Booleans, omega: float, gravity: float) -> Floats:
    """(dofs, variables, variables), for a density of 1.

    With phi the radiated and diffracted potential, phi_I the incident one, X a point's displacement, and N_i
    the speed at which dof i moves the hull into the water, the force on dof i is

        integral over the mean hull of (|grad phi|^2 / 2 + grad phi . grad phi_I + X . grad phi_t) N_i + phi_t dN_i
        - g integral along the waterline of eta (eta / 2 + eta_I - X_z) N_i / sqrt(1 - n_z^2)

    where eta = -phi_t / g and dN_i is the change that the displacement makes in N_i. This is the direct
    integration of Pinkster (1980), less the terms that the incident wave has by itself.
    """
    count = len(later)
    # A cause of amplitude A gives Re(field A exp(-i omega t)), and a dof has A exp(-i omega t) = q + i u / omega.
    phasors = np.zeros((1 + count, 2 + 2 * count), complex)
    phasors[0, :2], phasors[1:, 2:] = (1, -1j), np.kron([1, 1j / omega], np.eye(count))
    rates, displacements = -1j * omega * phasors, phasors[1:].real
    on_hull, on_waterline = flow.disturbance(omega)

    areas, (moves, turns) = flow.hull.areas, flow.twists(flow.hull)
    velocity = (on_hull.velocity @ phasors).real
    carrying = velocity / 2 + (flow.incident(omega, flow.hull).velocity @ phasors[:1]).real
    suction = np.einsum("pxa,pxb->pab", carrying, velocity)
    suction += np.einsum("pxa,pxb->pab", moves @ displacements, (on_hull.velocity @ rates).real)
    matrices = np.tensordot(np.einsum("px,pxi->ip", areas, moves), suction, 1)

    # Dof j turns the normal and shifts the lever of dof i: dN_i / dq_j = n . (w_i x v_j - w_j x v_i).
    swung = np.einsum("pxi,pxj->pij", np.cross(areas[..., None], turns, axis=1), moves)
    changes = later * (swung - swung.transpose(0, 2, 1))
    matrices += displacements.T @ np.tensordot(changes, (on_hull.potential @ rates).real, (0, 0))

    moves = flow.twists(flow.waterline)[0]
    own = -(on_waterline.potential @ rates).real / gravity
    incident = -(flow.incident(omega, flow.waterline).potential @ rates[:1]).real / gravity
    wetted = own / 2 + incident - moves[:, 2] @ displacements
    return matrices - gravity * np.einsum("px,pxi,pa,pb->iab", flow.waterline.areas, moves, own, wetted)
