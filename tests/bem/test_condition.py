"""Moving, turning and reading datasets, against Capytaine solving the moved or turned problem afresh."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

from nlfk_fast.bem import condition
from nlfk_fast.bem.readers import from_capytaine, read_bem
from nlfk_fast.errors import InputError

WATER = {"density": 1025.0, "gravity": 9.81}
PLANAR = [(1, "surge"), (1, "heave"), (1, "pitch")]
AXIS, COG = (30.0, -10.0, -0.5), (30.4, -10.2, -0.8)


def buoy(centre, name="buoy", place=AXIS[:2]):
    cpt = pytest.importorskip("capytaine")
    mesh = cpt.mesh_sphere(radius=2.0, center=(*place, 0), resolution=(6, 12)).immersed_part()
    cog = np.add(COG, (place[0] - AXIS[0], place[1] - AXIS[1], 0))
    return cpt.FloatingBody(mesh, dofs=cpt.rigid_body_dofs(rotation_center=centre), center_of_mass=cog, name=name)


def solve(body, **axes):
    import capytaine as cpt
    import xarray as xr

    axes = {"wave_direction": np.radians([0, 30, 60]), "radiating_dof": list(body.dofs), "rho": 1025.0} | axes
    return cpt.BEMSolver().fill_dataset(xr.Dataset(coords=axes), body, progress_bar=False)


@functools.cache
def dataset(centre):
    return solve(buoy(centre), omega=[1.0, 2.0])


def solved(centre):
    return from_capytaine(dataset(centre), **WATER)


def assert_close(found, expected, share):
    np.testing.assert_allclose(found, expected, atol=share * np.abs(expected).max())


def assert_same(found, expected, share=1e-9):
    assert found.dofs == expected.dofs
    for name in ("added_mass", "damping", "excitation", "froude_krylov"):
        assert_close(getattr(found, name), getattr(expected, name), share)


@pytest.mark.parametrize("target", [COG, (29.0, -9.0, 1.0)])
def test_moving_the_centre_equals_solving_about_the_new_one(target):
    moved = condition.about(solved(AXIS), {1: np.array(target)}, {})
    assert_same(moved, solved(target))
    assert_close(moved.bodies[0].stiffness, solved(target).bodies[0].stiffness, 1e-9)


def test_a_stated_centre_serves_a_file_that_records_none():
    old = from_capytaine(dataset(AXIS).drop_vars("rotation_center"), **WATER)
    assert_same(condition.about(old, {1: np.array(COG)}, {}), solved(AXIS))
    moved = condition.about(old, {1: np.array(COG)}, {1: np.array(AXIS)})
    assert_same(moved, solved(COG))
    assert_close(moved.bodies[0].stiffness, solved(COG).bodies[0].stiffness, 1e-9)


def test_planar_dofs_move_within_their_plane():
    target = (31.0, AXIS[1], -1.5)
    moved = condition.about(condition.select(solved(AXIS), PLANAR), {1: np.array(target)}, {})
    assert_same(moved, condition.select(solved(target), PLANAR))


def test_pitch_cannot_move_vertically_without_surge():
    moved = condition.about(condition.select(solved(AXIS), PLANAR[1:]), {1: np.array([*AXIS[:2], -1.5])}, {})
    assert moved.dofs == ((1, "heave"),)
    with pytest.raises(InputError, match=r"no pitch for body 1.*needs surge"):
        condition.select(moved, PLANAR[1:])


def test_too_few_bodies_are_named():
    with pytest.raises(InputError, match="holds 1 body, but the study needs body 2"):
        condition.select(solved(AXIS), [(2, "heave")])


@pytest.mark.parametrize("dofs", [PLANAR, [(1, "sway"), (1, "heave"), (1, "roll")], None])
def test_turning_an_axisymmetric_body_equals_solving_at_the_new_heading(dofs):
    """The mesh has twelve sectors, so a turn of 30 degrees leaves it unchanged."""
    data = solved(AXIS)

    def at(index):
        one = {name: getattr(data, name)[:, [index]] for name in ("excitation", "froude_krylov")}
        return replace(data, headings=data.headings[[index]], **one)

    turned = condition.turned(condition.select(at(1), dofs or data.dofs), math.radians(60))
    assert_same(turned, at(2), 1e-6)  # The Green function is tabulated.


def test_interpolating_between_headings_keeps_the_phase_of_a_distant_body():
    data = solved(AXIS)
    exact = condition.turned(data, math.radians(45)).excitation[:, 0]
    # A chord across 30 degrees falls short of the arc by 1 - cos(15 degrees) = 3.4 %.
    assert_close(condition.excitation_at(data, math.radians(45 - 360))[0], exact, 0.035)
    np.testing.assert_array_equal(condition.excitation_at(data, math.tau)[0], data.excitation[:, 0])
    with pytest.raises(InputError, match=r"its headings are 0, 0\.5236, 1\.047 rad"):
        condition.excitation_at(data, math.radians(70))


@pytest.mark.parametrize(
    ("theirs", "ours", "agree"),
    [
        (200, math.inf, True),
        (math.inf, 1000, True),
        (50, 50.5, True),
        (None, 10, True),
        (50, math.inf, False),
        (math.inf, 30, False),
        (50, 70, False),
    ],
)
def test_depths_disagree_only_if_the_waves_would(sweeps, theirs, ours, agree):
    data = replace(read_bem(sweeps / "sphere.nc", **WATER), depth=theirs)
    if agree:
        assert condition.check_depth(data, ours) is None
    else:
        with pytest.raises(InputError, match=f"water.depth = {theirs}"):
            condition.check_depth(data, ours)


def test_short_waves_do_not_feel_the_bed():
    data = replace(solved(AXIS), depth=50.0)
    assert condition.check_depth(data, math.inf) is None
    with pytest.raises(InputError):
        condition.check_depth(data, 10.0)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_saved_bodies_keep_their_order_on_a_period_axis_among_several_depths(tmp_path, engine):
    from capytaine.io.xarray import separate_complex_values

    pair = buoy(AXIS, "zulu") + buoy((0, 0, -1), "alpha", (0, 0))
    results = solve(pair, period=[3.0, 6.0], water_depth=[20.0, np.inf], wave_direction=[0.3])
    saved = separate_complex_values(results)
    saved = saved.assign_coords({name: saved[name].astype(str) for name in ("radiating_dof", "influenced_dof")})
    saved.sortby("influenced_dof").to_netcdf(tmp_path / "pair.nc", engine=engine)
    data = read_bem(tmp_path / "pair.nc", depth=math.inf, **WATER)
    wanted = results.sel(period=6.0, water_depth=np.inf, influenced_dof="alpha__Heave")
    assert data.added_mass[0, 8, 4] == pytest.approx(wanted.added_mass.sel(radiating_dof="zulu__Pitch").item())
    assert data.excitation[0, 0, 8] == pytest.approx(wanted.excitation_force.item())
    assert [tuple(body.centre) for body in data.bodies] == [AXIS, (0, 0, -1)]
    with pytest.raises(InputError, match="several values of water_depth"):
        read_bem(tmp_path / "pair.nc", **WATER)


def test_capytaines_own_wamit_export_reads_back(tmp_path):
    from capytaine.io.wamit import export_wamit_1, export_wamit_3

    results = dataset(AXIS)
    export_wamit_1(results, tmp_path / "buoy.1")
    export_wamit_3(results, tmp_path / "buoy.3")
    data = read_bem(tmp_path / "buoy.1", **WATER)
    assert_close(data.excitation, solved(AXIS).excitation, 1e-5)  # Printed digits.
    # The diagonal, since the export puts the moving dof first and a coarse mesh is not quite reciprocal.
    assert_close(data.damping.diagonal(0, 1, 2), solved(AXIS).damping.diagonal(0, 1, 2), 1e-5)


def test_forward_speed_is_refused():
    with pytest.raises(InputError, match="forward speed of 2 m/s"):
        from_capytaine(dataset(AXIS).assign_coords(forward_speed=2.0), **WATER)
