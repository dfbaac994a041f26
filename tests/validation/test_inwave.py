"""The moored cylinder of Combourieu et al. (2014), free in six dofs, against the frequency domain."""

import numpy as np
import pytest
from validation import jointed_cases as cases

from nlfk_fast import sweep

pytestmark = pytest.mark.filterwarnings("ignore:Nothing restores sway")

PERIODS = [3, 4, 5, 6, 7, 8, 9, 10.13, 12, 15, 18, 21]


def test_the_cylinder_matches_the_frequency_domain_in_amplitude_and_phase():
    rows = sweep(cases.cylinder(PERIODS))
    assert set(rows["status"]) == {"ok"}
    # The fit aims at 0.3 % and the step at 0.2 %.
    np.testing.assert_allclose(cases.harmonics(rows, cases.PLANAR), cases.cylinder_response(PERIODS), rtol=5e-3)
    assert rows[["sway_peak", "roll_peak", "yaw_peak"]].to_numpy().max() < 1e-6


def test_the_cylinder_matches_at_its_sharp_heave_resonance():
    found, expected = cases.harmonics(sweep(cases.cylinder([8.5])), cases.PLANAR), cases.cylinder_response([8.5])
    assert abs(expected[0, 1]) > 20
    # The damping ratio is 0.5 %, so 3 % here is an error of 0.03 % in the inertia.
    np.testing.assert_allclose(found, expected, rtol=0.03)


def test_nonlinear_forces_in_small_waves_give_the_same_response():
    periods, mass = [5, 7, 10.13, 15], 1025 * cases.VOLUME
    study = cases.cylinder(periods, mass).replace({"hydrodynamics.froude_krylov": "nonlinear", "wave.height": 0.002})
    # The pressure integral is over the true cylinder, and the table's is over its panels.
    np.testing.assert_allclose(
        cases.harmonics(sweep(study), cases.PLANAR), cases.cylinder_response(periods, mass), rtol=0.01
    )


def test_the_cylinder_matches_capytaine_on_a_mesh_of_its_own():
    capytaine = pytest.importorskip("capytaine")
    periods, cog = [7, 10.13, 15], (0, 0, cases.COG)
    whole = capytaine.mesh_vertical_cylinder(
        length=2 * cases.DRAFT, radius=cases.RADIUS, resolution=(8, 64, 48), axial_symmetry=True
    )
    dofs = capytaine.rigid_body_dofs(only=["Surge", "Heave", "Pitch"], rotation_center=cog)
    body, solver = capytaine.FloatingBody(whole.immersed_part(), dofs), capytaine.BEMSolver(method="direct")
    mass, stiffness = cases.cylinder_matrices()
    expected = []
    for period in periods:
        water = {"body": body, "period": period, "rho": 1025, "g": 9.81}
        moved = [solver.solve(capytaine.RadiationProblem(radiating_dof=dof, **water)).forces for dof in dofs]
        held = capytaine.DiffractionProblem(**water)
        incident, diffracted = capytaine.bem.airy_waves.froude_krylov_force(held), solver.solve(held).forces
        radiation = np.array([[forces[dof] for forces in moved] for dof in dofs])
        dynamic = stiffness - (2 * np.pi / period) ** 2 * mass - radiation
        expected.append(np.linalg.solve(dynamic, [incident[dof] + diffracted[dof] for dof in dofs]))
    # Two meshes differ by about 1 % in added mass, and resonances nearby magnify that.
    np.testing.assert_allclose(cases.harmonics(sweep(cases.cylinder(periods)), cases.PLANAR), expected, rtol=0.03)
