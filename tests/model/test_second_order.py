"""Second-order forces of the radiated and diffracted flow."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import h1vp

import nlfk_fast
from nlfk_fast.bem.flow import HullFlow
from nlfk_fast.bem.panels import panel_device
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.model import second_order
from nlfk_fast.model.bodies import hulls_of
from nlfk_fast.model.model import model_of
from nlfk_fast.model.structure import Structure
from nlfk_fast.waves.dispersion import wavenumber

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")
capytaine = pytest.importorskip("capytaine")

RHO, G = 1025.0, 9.81
PILE, DEPTH = 4.0, 10.0


@pytest.fixture
def sphere(sweeps):
    """Free in the plane, on a mooring that is damped enough to settle soon."""
    return nlfk_fast.load(sweeps / "sphere.toml").replace(
        {
            "buoy.dofs": ["surge", "heave", "pitch"],
            "mooring": {"stiffness": {"surge": 1e5}, "damping": {"surge": 1e5, "pitch": 1e6}},
            "hydrodynamics.second_order": True,
            "wave.period": 4.5,
            "wave.height": 0.04,
            "solver": {"periods": 40, "steps_per_period": 96, "method": "rk4", "load_tolerance": 1e-5},
        }
    )


def flow_of(study, fineness=1.0):
    structure, depth = Structure(study), study.water.depth
    panels = panel_device([hull.shape for hull in hulls_of(study)], depth, fineness)
    return HullFlow(
        panels, structure.cogs, structure.jacobian.reshape(-1, len(study.dofs)), G, depth, study.wave.heading
    )


def harmonic(study, column, number):
    """The F of Re(F exp(-i number omega t)) in the last period."""
    last = nlfk_fast.simulate(study)[-study.solver.steps_per_period :]
    turn = np.exp(1j * number * math.tau / study.wave.period * last.time.to_numpy())
    return turn @ last[column].to_numpy() / len(last) * (2 if number else 1)


def direct_force(flow, omega, wave, motion, placed):
    """The mean and the second harmonic of each dof's force, from complex amplitudes.

    `placed(q, points, owners)` is where the hulls' points go at finite displacements. All kinematics come
    from its differences.
    """
    causes, step, nudges = np.append(wave, motion), 1e-4, np.eye(len(motion))

    def speeds(q, patches):
        """N_i dS, (dofs, patches)."""

        def at(q, ahead=0.0):
            return placed(q, patches.points + ahead, patches.owners)

        moves = np.array([at(q + step * one) - at(q - step * one) for one in nudges]) / (2 * step)
        return moves, (moves * (at(q, patches.areas) - at(q))).sum(axis=-1)

    def product(a, b):
        return np.array([(a * b.conj()).real, a * b]) / 2

    on_hull, on_waterline = flow.disturbance(omega)
    moves, normal = speeds(0 * nudges[0], flow.hull)
    velocity, pressure = on_hull.velocity @ causes, 1j * omega * RHO * on_hull.potential @ causes
    incident = wave * flow.incident(omega, flow.hull).velocity[..., 0]
    bernoulli = -RHO / 2 * (product(velocity + incident, velocity + incident) - product(incident, incident))
    taylor = product(np.tensordot(motion, moves, 1), 1j * omega * RHO * velocity)
    force = -(bernoulli + taylor).sum(axis=-1) @ normal.T
    for one, amplitude in zip(nudges, motion, strict=True):
        change = (speeds(step * one, flow.hull)[1] - speeds(-step * one, flow.hull)[1]) / (2 * step)
        force -= product(amplitude, change @ pressure)

    moves, normal = speeds(0 * nudges[0], flow.waterline)
    x, y, _ = flow.waterline.points.T
    travel = x * math.cos(flow._heading) + y * math.sin(flow._heading)
    undisturbed = wave * np.exp(1j * omega**2 / G * travel) - motion @ moves[..., 2]
    relative = undisturbed + 1j * omega / G * on_waterline.potential @ causes
    return force - RHO * G / 2 * (product(relative, relative) - product(undisturbed, undisturbed)) @ normal.T


@pytest.fixture(scope="module")
def pile():
    """On the bed, away from the origin, in an oblique wave."""
    outline = [{"to": [PILE, -DEPTH]}, {"to": [PILE, 3.0]}, {"to": [0.0, 3.0]}]
    hull = {"kind": "revolution", "start": [0.0, -DEPTH], "outline": outline, "centre": [7.0, -3.0]}
    body = {"mass": 1e5, "cog": [7.0, -3.0, 0.0], "dofs": ["surge", "sway"], "hull": hull}
    return flow_of(nlfk_fast.Study(water={"depth": DEPTH}, body=body, wave={"kind": "still", "heading": 0.5}))


@pytest.mark.parametrize("omega", [0.9, 1.6])
def test_flow_and_drift_on_a_pile_match_the_closed_form(pile, omega):
    """MacCamy and Fuchs's potential, and the mean force that follows from it. A fixed body feels no mean
    horizontal force from the incident wave alone. The bounds allow for 64 panels round the pile."""
    k, order = float(wavenumber(omega, DEPTH, G)), np.arange(-15, 16)
    x, y, z = (pile.hull.points - [7.0, -3.0, 0.0]).T
    angle, slope = np.arctan2(y, x), h1vp(order, k * PILE)
    arrival = np.exp(1j * k * (7 * math.cos(0.5) - 3 * math.sin(0.5)))
    terms = 2 * G * arrival * 1j**order / (omega * math.pi * k * PILE * slope * math.cosh(k * DEPTH))
    waves = np.exp(1j * np.outer(angle - 0.5, order)) * terms
    around, up = (
        waves @ (1j * order / PILE) * np.cosh(k * (z + DEPTH)),
        waves.sum(axis=1) * k * np.sinh(k * (z + DEPTH)),
    )
    expected = np.column_stack([-around * np.sin(angle), around * np.cos(angle), up])
    found = pile.disturbance(omega)[0].velocity[..., 0] + pile.incident(omega, pile.hull).velocity[..., 0]
    assert np.abs(found - expected).max() < 0.01 * np.abs(expected).max()

    n, size = np.arange(15), k * PILE
    series = ((1 - n * (n + 1) / size**2) ** 2 / np.abs(h1vp(n, size) * h1vp(n + 1, size)) ** 2).sum()
    drift = 4 * G * PILE / (math.pi**2 * size**3) * (1 + 2 * k * DEPTH / math.sinh(2 * k * DEPTH)) * series
    matrices = second_order._matrices(pile, np.zeros((2, 2), bool), omega, G)
    mean = (matrices[:, 0, 0] + matrices[:, 1, 1]) / 2
    assert mean == pytest.approx(drift * np.array([math.cos(0.5), math.sin(0.5)]), rel=0.015)


@pytest.mark.parametrize("meshed", [False, True])
def test_flow_round_a_deep_sphere_is_a_dipoles(meshed):
    outline = [{"through": [2.0, -40.0], "to": [0.0, -38.0]}]
    hull = {"kind": "revolution", "start": [0.0, -42.0], "outline": outline}
    shape = hulls_of(nlfk_fast.Study(body={"mass": 1e3, "cog": [0, 0, -40], "dofs": [], "hull": hull}))[0].shape
    if meshed:
        from scipy.spatial import ConvexHull

        z, turn = np.linspace(-1, 1, 402)[1:-1], np.arange(400) * math.pi * (3 - math.sqrt(5))
        points = np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])
        faces = ConvexHull(points).simplices
        faces = np.where(np.linalg.det(points[faces])[:, None] > 0, faces, faces[:, ::-1])
        shape = Mesh(2 * points - [0, 0, 40], faces)
    flow = HullFlow(panel_device([shape], math.inf), np.array([[0, 0, -40.0]]), np.eye(6)[:, :1], G, math.inf, 0.0)
    outward = flow.hull.areas / np.linalg.norm(flow.hull.areas, axis=1, keepdims=True)
    expected = -1j * (1.5 * outward[:, :1] * outward - [0.5, 0, 0])
    error = np.linalg.norm(flow.disturbance(1.0)[0].velocity[..., 1] - expected, axis=1)
    # Flat triangles in no pattern follow the curve less well than rings of panels do.
    assert np.sqrt(np.mean(error**2)) < (0.04 if meshed else 0.01)


def test_force_scales_with_the_square_of_wave_height(sphere):
    """The motion itself departs from linear by about k a, which is 0.8 % in the larger wave."""
    columns = [f"{dof}_second_order_force" for dof in sphere.dofs]
    for number in (0, 2):
        small, large = (harmonic(sphere.replace({"wave.height": height}), columns, number) for height in (0.02, 0.08))
        assert large == pytest.approx(16 * small, rel=0.008)


def test_force_in_a_run_matches_a_direct_evaluation(sphere):
    def placed(q, points, owners):
        return Rotation.from_euler("y", q[2]).apply(points - [0, 0, -2]) + np.array([q[0], 0, q[1] - 2])

    motion = harmonic(sphere, list(sphere.dofs), 1)
    expected = direct_force(flow_of(sphere), math.tau / 4.5, 0.02, motion, placed)
    for number, wanted in zip((0, 2), expected, strict=True):
        found = harmonic(sphere, [f"{dof}_second_order_force" for dof in sphere.dofs], number)
        # Higher harmonics of the motion add a share of (k a)^2, and the stepper's error a little more.
        assert found == pytest.approx(wanted, rel=1e-3)


def test_forms_of_a_tree_match_a_direct_evaluation():
    """A base that is free every way carries a float on a slanting hinge."""

    def ball(x, radius):
        outline = [{"through": [radius, 0.5], "to": [0.0, 0.5 + radius]}]
        return {"kind": "revolution", "start": [0.0, 0.5 - radius], "outline": outline, "centre": [x, 0.0]}

    cog, axis, pivot = np.array([0.3, 0.2, -1.0]), np.array([0.0, 0.8, 0.6]), np.array([4.0, 0.0, 1.0])
    joint = {"kind": "hinge", "parent": "base", "axis": axis.tolist(), "point": pivot.tolist()}
    both = {"mass": 1e4, "inertia": [1e4] * 3}
    dofs = ["surge", "sway", "heave", "roll", "pitch", "yaw"]
    bodies = [
        both | {"name": "base", "cog": cog.tolist(), "dofs": dofs, "hull": ball(0.0, 3.0)},
        both | {"name": "float", "cog": [7.0, 0.0, 0.0], "joint": joint, "hull": ball(7.0, 2.0)},
    ]
    study = nlfk_fast.Study(body=bodies, wave={"kind": "still", "heading": 0.7})

    def placed(q, points, owners):
        points = np.where(owners[:, None], pivot + Rotation.from_rotvec(q[6] * axis).apply(points - pivot), points)
        return cog + q[:3] + Rotation.from_euler("ZYX", q[5:2:-1]).apply(points - cog)

    flow, omega, motion = flow_of(study, 0.4), 1.3, np.random.default_rng(1).normal(size=(7, 2)) @ [0.3, 0.3j]
    mean, double = direct_force(flow, omega, 1.0, motion, placed)
    matrices = RHO * second_order._matrices(flow, second_order._later_links(Structure(study)), omega, G)
    for turn in np.exp(-1j * np.array([0.0, 1.0, 2.0])):
        z = (turn * np.concatenate([[1, 1j], motion, -1j * omega * motion])).real
        # Second differences of step 1e-4 are good to about 1e-7.
        assert z @ matrices @ z == pytest.approx((mean + double * turn**2).real, abs=1e-6 * np.abs(double).max())


@pytest.mark.parametrize("period", [3.6, 4.5])
def test_mean_drift_of_a_floating_sphere_matches_the_far_field(sphere, period):
    """The mooring holds the sum of the second-order and Froude-Krylov forces. Capytaine finds that sum from the
    waves' momentum, with sources on a mesh of its own, whose error is a few per cent."""
    import xarray as xr
    from capytaine.post_pro.mean_drift_force import far_field_mean_drift_force

    study, omega = sphere.replace({"wave.period": period}), math.tau / period
    mesh = capytaine.mesh_sphere(radius=5.0, resolution=(40, 40), axial_symmetry=True).immersed_part()
    dofs = capytaine.rigid_body_dofs(only=["Surge", "Heave", "Pitch"], rotation_center=(0, 0, -2))
    wanted = {"omega": [omega], "wave_direction": [0.0], "radiating_dof": list(dofs), "rho": RHO}
    grid = xr.Dataset(coords=wanted | {"theta": np.arange(-2, 75) * math.tau / 72})
    data = capytaine.BEMSolver().fill_dataset(grid, capytaine.FloatingBody(mesh, dofs), hydrostatics=False)
    motion = harmonic(study, list(study.dofs), 1)[None, None] / 0.02
    motion = xr.DataArray(motion, {key: wanted[key] for key in ("omega", "wave_direction", "radiating_dof")})
    expected = far_field_mean_drift_force(motion, data).drift_force_surge.real.item() * 0.02**2
    assert 1e5 * harmonic(study, "surge", 0).real == pytest.approx(expected, rel=0.04)


def test_a_frequency_is_solved_once_whatever_else_is_asked_for(sphere, tmp_path, monkeypatch):
    model, solved, matrices = model_of(sphere), [], second_order._matrices
    usual = second_order.quadratic_forms(model, np.array([math.tau / 4.5]))
    monkeypatch.setattr("nlfk_fast.cache.cache_root", lambda: tmp_path)
    monkeypatch.setattr(second_order, "_matrices", lambda *given: solved.append(given[2]) or matrices(*given))
    for _ in range(2):
        second_order._forms_of.cache_clear()
        forms = second_order.quadratic_forms(model, math.tau / np.array([4.5, 8.0, 4.5, 8.0]))
        assert (forms[::2] == usual).all() and (forms[1] != forms[0]).any()
    assert solved == [math.tau / 8, math.tau / 4.5]


def test_a_wet_body_needs_a_hull(sweeps):
    tables = nlfk_fast.load(sweeps / "sphere.toml").replace({"hydrodynamics.second_order": True}).tables()
    del tables["body"][0]["hull"]
    tables["body"][0] |= {"mass": 2.68e5, "dofs": []}
    joint = {"kind": "slider", "parent": "buoy", "axis": [0, 0, 1]}
    tables["body"].append({"name": "weight", "mass": 1e3, "cog": [0, 0, 0], "joint": joint, "dry": True})
    tables["pto"] = [{"dof": "weight", "stiffness": 1e5}]
    with pytest.raises(nlfk_fast.InputError, match="body 'buoy' has no hull; add a"):
        second_order.quadratic_forms(model_of(nlfk_fast.Study(**tables)), np.ones(1))


def test_other_studies_import_none_of_it(sweeps):
    script = f"import sys, nlfk_fast; nlfk_fast.sweep({str(sweeps / 'sphere.toml')!r}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    ours = ("model.second_order", "bem.flow", "bem.surface_gradient", "waves.stream_function", "waves.spectral")
    assert "nlfk_fast.engine.simulation" in modules
    assert not {"capytaine", "raschii", *(f"nlfk_fast.{name}" for name in ours)} & set(modules)
