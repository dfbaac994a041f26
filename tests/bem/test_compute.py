import logging
import math
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
import xarray
from scipy.special import h1vp

from nlfk_fast.bem.compute import compute_bem, solve_panels
from nlfk_fast.bem.panels import panel_device, vector_areas
from nlfk_fast.errors import InputError
from nlfk_fast.geometry.mesh_files import read_mesh
from nlfk_fast.geometry.outline import Arc, Bezier, Outline
from nlfk_fast.geometry.shapes import Prism, Revolution
from nlfk_fast.waves.dispersion import wavenumber

pytest.importorskip("capytaine")

G = 9.81
SURGE, HEAVE, PITCH, YAW = 0, 2, 4, 5


def polygon(*points):
    return Outline.of([Bezier(ends) for ends in pairwise(points)])


def rectangle(left, right, low, high):
    return polygon((left, low), (right, low), (right, high), (left, high))


def sphere(radius, z=0.0, centre=(0.0, 0.0)):
    return Revolution(Outline.of([Arc.through((0, z - radius), (radius, z), (0, z + radius))]), centre=centre)


def solve(shapes, cogs, dofs, omega, *, depth=math.inf, heading=0.0, fineness=1.0):
    modes = np.eye(6 * len(shapes))[:, dofs] if np.ndim(dofs) == 1 else dofs
    panels = panel_device(shapes, depth, fineness)
    return solve_panels(panels, np.array(cogs, float), modes, gravity=G, depth=depth, heading=heading, omega=omega)


def own(matrices):
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def world(panels, part):
    return panels.whole(part) + panels.origin


def area(corners):
    return np.linalg.norm(vector_areas(corners), axis=1).sum()


def volume(corners):
    halves = np.concatenate([corners[:, [0, 1, 2, 2]], corners[:, [0, 2, 3, 3]]])
    return vector_areas(halves)[:, 2] @ halves[:, :3, 2].mean(axis=1)


CATAMARAN = polygon((-8, 1), (-8, -4), (-4, -4), (-4, 0.5), (3, 0.5), (3, -3), (8, -3), (8, 1))
HOOK = polygon((0, 1), (0, -5), (6, -5), (6, -1), (5, -1), (5, -4), (2, -4), (2, 1))
TORUS = Outline.of([Arc.through((4, 0), (5, -1), (6, 0)), Arc.through((6, 0), (5, 1), (4, 0))])
LOG = Outline.of([Arc.through((-2, 0), (0, -2), (2, 0))])


@pytest.mark.parametrize(
    ("shape", "displaced", "waterplane", "symmetry"),
    [
        (sphere(5), 250 * math.pi / 3, 25 * math.pi, 64),
        (sphere(0.01, centre=(3, 4)), 2e-6 * math.pi / 3, 1e-4 * math.pi, 64),
        (sphere(3, z=-4), 36 * math.pi, 0, 64),
        (Revolution(TORUS), 5 * math.pi**2, 20 * math.pi, 64),
        (Revolution(rectangle(1, 2, -3, 1)), 9 * math.pi, 3 * math.pi, 64),
        (Revolution(rectangle(0, 2, -3, 0)), 12 * math.pi, 4 * math.pi, 64),
        (Prism(LOG, 7, centre=(3, -2)), 14 * math.pi, 28, 4),
        (Prism(CATAMARAN, 10), 310, 90, 2),
        (Prism(HOOK, 3), 51, 6, 2),
        (Prism(rectangle(-4, 4, -3.05, -3), 6), 2.4, 0, 4),
    ],
)
def test_panels_enclose_the_true_volume_under_a_lid_of_the_true_waterplane(shape, displaced, waterplane, symmetry):
    panels = panel_device([shape], math.inf)
    hull, lid = world(panels, panels.hull), world(panels, panels.lid)
    # Plain chords would be 5e-3 short; the correction leaves terms of higher order.
    assert volume(hull) == pytest.approx(displaced, rel=2e-4)
    assert area(lid) == pytest.approx(waterplane, rel=1e-5)
    closure = vector_areas(hull).sum(axis=0) - vector_areas(lid).sum(axis=0)
    assert np.abs(closure).max() < 1e-5 * area(hull)
    assert len(hull) == symmetry * len(panels.hull)


@pytest.mark.parametrize(
    ("shapes", "wetted"),
    [
        (
            [Revolution(rectangle(0, 1, -12, 2)), Revolution(rectangle(1, 3, -2, 1))],
            [2 * math.pi * 10, math.pi * (8 + 12)],
        ),
        ([Prism(rectangle(-3, 3, -12, -10), 20), Prism(rectangle(-1, 1, -10, 2), 18)], [84 + 104, 400]),
        ([Prism(rectangle(-4, 0, -1, 1), 3), Prism(rectangle(0, 4, -2, 1), 3)], [12 + 8 + 3, 12 + 16 + 9]),
    ],
)
def test_faces_on_the_sea_bed_or_against_another_hull_stay_dry(shapes, wetted):
    panels = panel_device(shapes, depth=12.0)
    hull = world(panels, panels.hull)
    # A 64-sided polygon of the right area has a perimeter that is 4e-4 too long.
    assert [area(hull[panels.owners == body]) for body in (0, 1)] == pytest.approx(wetted, rel=1e-3)


def test_a_device_wholly_above_water_is_refused():
    with pytest.raises(InputError, match="below still water"):
        panel_device([sphere(1, z=2)], math.inf)


def test_sphere_matches_wamit_from_very_long_waves_to_short_ones(public):
    omega = np.array([0.04, 0.4, 1.0, 1.6, 2.4])
    found = solve([sphere(5)], [[0, 0, -2]], [SURGE, HEAVE], omega, depth=50.0)
    lines = (public / "bem/sphere/wamit/sphere.1").read_text().splitlines()[1:]
    radiation = np.array([row for line in lines if len(row := line.split()) == 5], dtype=float)
    forces = np.loadtxt(public / "bem/sphere/wamit/sphere.3", skiprows=1)
    for i, frequency in enumerate(omega):
        rows, waves = (t[np.isclose(t[:, 0], math.tau / frequency, rtol=1e-4)] for t in (radiation, forces))
        for j, mode in enumerate((1, 3)):
            ((mass, damping),) = rows[(rows[:, 1] == mode) & (rows[:, 2] == mode), 3:]
            ((real, imaginary),) = waves[(waves[:, 1] == 0) & (waves[:, 2] == mode), 5:]
            # Either code's panels are good to under 1 %; the damping far down its tail, to 1.5 %.
            assert found.added_mass[i, j, j] == pytest.approx(mass, rel=0.01)
            assert found.damping[i, j, j] / frequency == pytest.approx(damping, rel=0.015)
            assert found.excitation[i, j] / G == pytest.approx(real - 1j * imaginary, rel=0.01)


@pytest.mark.parametrize("name", ["sphere", "iswec_like"])
def test_coefficients_match_the_shipped_files(name, sweeps):
    bow = [(-11, 2.5), (-10.612152, 0.672377), (-9.515464, -0.840206)]
    stern = [(-x, z) for x, z in bow[::-1]]
    arcs = [Arc.through(*bow), Arc.through(bow[2], (0, -4.5), stern[0]), Arc.through(*stern)]
    shape, z = (sphere(5), -2) if name == "sphere" else (Prism(Outline.of(arcs), 18.6), -0.75)
    dofs = ["Surge", "Heave", "Pitch"]
    with xarray.open_dataset(sweeps / f"{name}.nc") as file:
        given = file.sel(omega=[0.75, 1.5], method="nearest").sel(influenced_dof=dofs, radiating_dof=dofs).load()
    found = solve([shape], [[0, 0, z]], [SURGE, HEAVE, PITCH], given.omega.values)
    # The files come from the source formulation, which on the sphere is itself 3 % above WAMIT in surge.
    tolerance, rho = 0.04 if name == "sphere" else 0.015, float(given.rho)
    assert own(found.added_mass) * rho == pytest.approx(own(given.added_mass.values), rel=tolerance)
    assert own(found.damping) * rho == pytest.approx(own(given.radiation_damping.values), rel=tolerance)
    for ours, theirs in (
        (found.excitation, given.excitation_force),
        (found.froude_krylov, given.Froude_Krylov_force),
    ):
        assert ours * rho == pytest.approx(theirs.values[0, :, 0] + 1j * theirs.values[1, :, 0], rel=0.015)


def test_pile_on_the_sea_bed_feels_the_force_of_maccamy_and_fuchs_wherever_it_stands():
    radius, depth, heading, omega = 2.0, 6.0, 2.0, np.array([0.3, 1.5, 3.43])  # The last is irregular.
    pile = Revolution(rectangle(0, radius, -depth, 1), centre=(7.0, -3.0))
    found = solve([pile], [[7, -3, 0]], [0, 1], omega, depth=depth, heading=heading)
    k = wavenumber(omega, depth, G)
    along = np.array([math.cos(heading), math.sin(heading)])
    force = 4 * G * np.tanh(k * depth) / k**2 / h1vp(1, k * radius) * np.exp(1j * k * (along @ pile.centre))
    assert found.excitation == pytest.approx(np.outer(force, along), rel=0.01)  # The accuracy aimed at.


def test_deep_thin_disc_has_lambs_added_mass():
    found = solve([Revolution(rectangle(0, 15, -60.05, -60))], [[0, 0, -60]], [HEAVE, PITCH], [1.0])
    # The flow is singular at the rim, where panels converge slowly.
    assert own(found.added_mass_infinite) == pytest.approx([8 / 3 * 15**3, 16 / 45 * 15**5], rel=0.04)


def test_running_clearance_between_a_ring_and_its_spar_acts_as_contact():
    omega = [0.8, 1.8, 2.0]  # Inviscid water in the gap would resonate near the last two.
    spar = Revolution(rectangle(0, 3, -15, 4))
    loose, tight = (
        solve([Revolution(rectangle(inner, 10, -3, 2)), spar], np.zeros((2, 3)), [HEAVE], omega, fineness=0.6)
        for inner in (3.1, 3.0)
    )
    # The gap takes 0.7 % off the ring's waterplane, and coefficients go with its square.
    # Damping is measured against its peak: in short waves the open slit costs 4 % of a small value.
    assert loose.added_mass == pytest.approx(tight.added_mass, rel=0.025)
    assert loose.damping == pytest.approx(tight.damping, abs=0.025 * tight.damping.max())


def test_meshed_sphere_has_the_coefficients_of_its_outline(public):
    mesh, _ = read_mesh(public / "validation/oes10_sphere/sphere.obj", scale=1.0, origin=(4, 1, 0))
    assert panel_device([mesh], math.inf).mirrors == (0, 1)
    meshed, drawn = (
        solve([shape], [[4, 1, -2]], [SURGE, HEAVE], [1.0, 2.25], heading=0.5)
        for shape in (mesh, sphere(5, centre=(4, 1)))
    )
    for field in ("added_mass", "damping"):  # 2.25 rad/s is the first irregular frequency.
        assert own(getattr(meshed, field)) == pytest.approx(own(getattr(drawn, field)), rel=0.02)
    assert meshed.excitation == pytest.approx(drawn.excitation, rel=0.02)


def test_joint_coordinates_give_the_projection_of_the_bodies_own_dofs():
    shapes = [sphere(1, z=3), Prism(rectangle(-4, -1, -2, 1), 3), Prism(rectangle(1, 3, -1, 1), 4)]
    cogs = [[0, 0, 3], [-2.5, 0, -1], [2, 0, 0]]
    modes = np.random.default_rng(1).normal(size=(18, 3)) * [1, 0, 1]
    modes[6:12, 2] = 0
    full, tree = (solve(shapes, cogs, each, [1.5], fineness=0.4) for each in (np.eye(18), modes))
    assert tree.added_mass == pytest.approx(modes.T @ full.added_mass @ modes)
    assert tree.damping == pytest.approx(modes.T @ full.damping @ modes)
    assert tree.excitation == pytest.approx(full.excitation @ modes)
    assert not full.added_mass[0, :6].any()
    # In long waves the Froude-Krylov heave force on each hull tends to its own waterplane's buoyancy.
    slow = solve(shapes, cogs, [6 + HEAVE, 12 + HEAVE], [0.05], fineness=0.4)
    assert slow.froude_krylov[0] == pytest.approx([9 * G, 8 * G], rel=2e-3)


def test_tank_model_matches_kramer_and_is_then_read_from_the_cache(tmp_path, monkeypatch, capsys, caplog):
    solve([sphere(1.0)], np.zeros((1, 3)), [HEAVE], [1.0], fineness=0.3)  # Loads the Green function's slow table.
    monkeypatch.setenv("NLFK_CACHE_DIR", str(tmp_path))
    water = {"density": 998.2, "gravity": 9.82, "depth": 0.9, "heading": 0.0}
    with caplog.at_level(logging.INFO):
        found = compute_bem([sphere(0.15)], np.zeros((1, 3)), np.eye(6)[:, [HEAVE, YAW]], **water, progress=True)
    # Kramer et al. (2021), Energies 14(2):269, give three figures.
    assert np.interp(8.3, found.omega, found.added_mass[:, 0, 0]) == pytest.approx(2.97, rel=0.01)
    assert np.interp(8.3, found.omega, found.damping[:, 0, 0]) == pytest.approx(13.95, rel=0.01)
    assert found.added_mass_infinite[0, 0] == pytest.approx(998.2 * math.pi * 0.15**3 / 3, rel=0.01)
    assert max(found.damping[[0, -1], 0, 0]) < 0.08 * found.damping.max()
    assert not found.added_mass[:, 1].any()
    printed = capsys.readouterr()
    assert (printed.out, found.notes) == ("", ())
    assert "BEM" in printed.err
    assert not [record for record in caplog.records if record.name.startswith("capytaine")]
    script = f"""
import sys, numpy as np
from nlfk_fast.bem.compute import compute_bem
from nlfk_fast.geometry.outline import Arc, Bezier, Outline
from nlfk_fast.geometry.shapes import Revolution
found = compute_bem([{sphere(0.15)}], np.zeros((1, 3)), np.eye(6)[:, [2, 5]], **{water}, progress=False)
print("capytaine" in sys.modules, found.damping.sum())"""
    again = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert again.stdout.split() == ["False", str(found.damping.sum())]
