import math

import numpy as np
import pytest
import xarray as xr

import nlfk_fast
from nlfk_fast import InputError, ModelWarning, Study, displaced_volume, free_decay, prescribed_forces, rao

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

RHO_G = 1025 * 9.81


def tables(path, dof):
    """One dof's added mass, damping and excitation, read with no code of ours."""
    with xr.open_dataset(path) as data:
        data = data.sel(influenced_dof=dof, radiating_dof=dof).sortby("omega")
        data = data.isel(omega=np.isfinite(data.omega.values) & (data.omega.values > 0)).squeeze()
        force = data.Froude_Krylov_force + data.diffraction_force
        force = force.sel(complex="re") + 1j * force.sel(complex="im")
        return data.omega.values, data.added_mass.values, data.radiation_damping.values, force.values


def afloat(hull):
    return Study(body=[{"mass": "equilibrium", "cog": [0, 0, 0], "dofs": ["heave"], "hull": hull}])


def box(**more):
    """10 m long and 4 m wide, with 2 m of draft and 1 m of freeboard."""
    corners = [{"to": [-5, -2]}, {"to": [5, -2]}, {"to": [5, 1]}]
    return afloat({"kind": "prism", "width": 4, "start": [-5, 1], "outline": corners, **more})


def meshed_box(folder):
    corners = [f"v {x} {y} {z}" for x in (-5, 5) for y in (-2, 2) for z in (-2, 1)]
    faces = ["f 1 2 4 3", "f 5 7 8 6", "f 1 5 6 2", "f 3 4 8 7", "f 1 3 7 5", "f 2 6 8 4"]
    (folder / "box.obj").write_text("\n".join(corners + faces))
    return afloat({"kind": "mesh", "file": folder / "box.obj"})


def oscillator(ratio):
    """A dry mass of 2 kg on a spring of 50 N/m, which sags under its weight."""
    body = {"mass": 2.0, "cog": [0, 0, 0], "dofs": ["heave"], "dry": True}
    return Study(body=[body], pto=[{"dof": "heave", "stiffness": 50.0, "damping": 20.0 * ratio}])


@pytest.mark.parametrize("kind", ["prism", "mesh"])
def test_wall_sided_box_gains_its_waterplane_times_its_sinkage(kind, tmp_path):
    table = displaced_volume(box() if kind == "prism" else meshed_box(tmp_path), [-0.3, 0, 0.4], [-0.1, 0, "5 deg"])
    assert len(table) == 9
    # Both rules are exact on flat faces, but for rounding.
    assert table.volume_change.to_numpy() == pytest.approx(-40 * table.heave / np.cos(table.pitch), abs=1e-6)
    assert table.neutral_heave.to_numpy() == pytest.approx(0, abs=1e-6)


def test_sphere_displaces_its_cap(sphere):
    table = displaced_volume(sphere, np.linspace(-4, 4, 5), [0, 0.5])
    # Its centre stands 2 m above the cog that it turns about.
    depth = 5 - (table.heave + 2 * np.cos(table.pitch) - 2)
    assert table.volume.to_numpy() == pytest.approx(np.pi * depth**2 * (15 - depth) / 3, rel=1e-4)
    assert table.neutral_heave.to_numpy() == pytest.approx(2 - 2 * np.cos(table.pitch), abs=1e-4)


def test_hull_without_deck_pressure_displaces_no_more_than_itself():
    table = displaced_volume(box(deck=False), [-3, -1.01, -0.99], 0)
    assert table.volume.to_numpy() == pytest.approx([120, 120, 119.6])
    assert table.wet_deck.tolist() == [True, True, False]


def test_deck_goes_under_when_its_edge_meets_the_water():
    edge = math.atan(1 / 5)
    assert displaced_volume(box(), 0, [-edge - 0.01, edge - 0.01, edge + 0.01]).wet_deck.tolist() == [True, False, True]


def test_our_floater_has_the_volume_change_of_the_papers_text(iswec):
    row = displaced_volume(iswec, 0, "12 deg").iloc[0]
    # The paper gives two digits of each, and our own hull was sized to them.
    assert row.volume_change == pytest.approx(61, abs=0.5)
    assert row.neutral_heave == pytest.approx(0.16, abs=0.01)


def test_our_floater_resonates_in_pitch_at_the_period_of_the_papers_text(iswec, sweeps):
    omega, _, _, force = tables(sweeps / "iswec_like.nc", "Pitch")
    near = (omega > 0.8) & (omega < 1.5)
    lag = np.angle(np.exp(1j * rao(iswec, math.tau / omega[near]).pitch_phase) / force[near])
    assert math.tau / np.interp(math.pi / 2, lag, omega[near]) == pytest.approx(5.5, abs=0.05)


@pytest.mark.parametrize("ratio", [0.0, 0.02, 0.2, 0.6])
def test_decay_of_a_damped_spring_gives_back_its_period_and_ratio(ratio):
    decay = free_decay(oscillator(ratio), "heave", 0.3, duration=12).attrs["decay"]
    # The engine's step is chosen for about 0.2 %.
    assert decay["period"] == pytest.approx(math.tau / 5 / math.sqrt(1 - ratio**2), rel=2e-3)
    assert decay["damping_ratio"] == pytest.approx(ratio, abs=1e-3)


def test_overdamped_dof_is_given_no_period():
    with pytest.warns(ModelWarning, match="does not swing"):
        decay = free_decay(oscillator(1.5), "heave", 0.3, duration=12).attrs["decay"]
    assert decay["period"] is None and decay["damping_ratio"] is None


def test_small_decay_is_the_fourier_transform_of_the_bem_tables(iswec, sweeps):
    free = iswec.replace({"pto": []})
    series = free_decay(free, "pitch", 0.01, duration=20)
    nudged = nlfk_fast.pressure_load(free.replace({"wave.height": 0}), {"pitch": 1e-3}, 0)
    coarse, added_mass, damping, _ = tables(sweeps / "iswec_like.nc", "Pitch")
    omega, stiffness = np.arange(0.001, 20, 0.002), -nudged[4] / 1e-3
    mass, damping = 5.4e7 + np.interp(omega, coarse, added_mass), np.interp(omega, coarse, damping, 0, 0)
    compliance = 1 / (stiffness - omega**2 * mass - 1j * omega * damping)
    # Release from a held displacement is the step response of the compliance, upside down.
    expected = 2 / np.pi * stiffness * np.cos(np.outer(series.time, omega)) @ (compliance.imag / omega) * 0.002
    # The radiation fit and the tables' straight-line interpolation are each good to about 1 %.
    assert series.pitch.to_numpy() / 0.01 == pytest.approx(expected, abs=0.02)


def test_pitch_decay_lifts_the_hull_by_less_than_its_neutral_heave(iswec):
    heave = free_decay(iswec.replace({"pto": []}), "pitch", "12 deg").heave
    assert 0.3 < heave.max() / displaced_volume(iswec, 0, "12 deg").neutral_heave[0] < 1


def test_rao_of_one_dof_is_force_over_dynamic_stiffness(sphere, sweeps):
    omega, added_mass, damping, force = (part[4:24:4] for part in tables(sweeps / "sphere.nc", "Heave"))
    mass, stiffness = 1025 * 2 / 3 * np.pi * 125, RHO_G * np.pi * 25
    expected = force / (stiffness - omega**2 * (mass + added_mass) - 1j * omega * (damping + 1.6e5))
    table = rao(sphere, math.tau / omega)
    # Only the hull's quadrature stands between the two.
    assert (table.heave_rao * np.exp(1j * table.heave_phase)).to_numpy() == pytest.approx(expected, rel=1e-3)


def test_nonlinear_rao_tends_to_the_linear_one_in_small_waves(iswec):
    linear, timed = rao(iswec, [5, 6, 9]), rao(iswec, [5, 6, 9], height=[0.01, 2.0])
    for dof in iswec.dofs:
        expected, found = (
            (table[f"{dof}_rao"] * np.exp(1j * table[f"{dof}_phase"])).to_numpy() for table in (linear, timed)
        )
        # The step and the radiation fit are each good to some 0.2 %.
        assert found[:3] == pytest.approx(expected, rel=5e-3)
        assert found[3:] != pytest.approx(expected, rel=2e-2)


def test_rao_ignores_the_studys_sea_and_sweep(iswec):
    sea = {"kind": "jonswap", "significant_height": 2, "peak_period": 7}
    other = iswec.replace({"wave": sea, "sweep": {"wave.peak_period": [5, 6]}})
    assert rao(other).pitch_rao.tolist() == rao(iswec).pitch_rao.tolist()


def test_rao_says_what_it_leaves_out_and_where_its_data_ends(iswec):
    with pytest.warns(ModelWarning, match="leaves out friction"):
        table = rao(iswec.replace({"pto.friction": 1e5}), [0.5, 6])
    assert table["flags"].tolist() == ["outside_bem_band", ""]


def test_forces_on_a_sphere_pushed_through_still_water(sphere):
    z = np.linspace(-4, 4, 9)
    table = prescribed_forces(sphere.replace({"wave": {"kind": "still"}}), {"time": np.arange(9), "heave": z})
    allowed = 1e-3 * RHO_G * 2 / 3 * np.pi * 125  # load_tolerance
    assert table.heave_linear_force.to_numpy() == pytest.approx(-RHO_G * np.pi * 25 * z, abs=allowed)
    assert table.heave_nonlinear_force.to_numpy() == pytest.approx(-RHO_G * np.pi * (25 * z - z**3 / 3), abs=allowed)
    assert table.attrs["difference"]["heave"] == pytest.approx(np.sqrt(np.mean((z**3 / 3) ** 2)) / 100, rel=1e-2)


def test_default_motion_is_the_linear_response(iswec):
    table, row = prescribed_forces(iswec), rao(iswec, 6).iloc[0]
    expected = row.pitch_rao * np.cos(math.tau / 6 * table.time - row.pitch_phase)
    assert table.pitch.to_numpy() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("wave", ["regular", "components"])
def test_two_forces_agree_in_small_waves_and_part_in_large_ones(iswec, wave):
    def difference(scale):
        sea = {"kind": "components", "amplitude": [scale, scale / 2], "omega": [0.9, 1.3], "phase": [0.4, 2.0]}
        changes = {"wave.height": 3 * scale, "wave.period": 6.5} if wave == "regular" else {"wave": sea}
        return np.array(list(prescribed_forces(iswec.replace(changes)).attrs["difference"].values()))

    # What is left is the BEM mesh's error in the linear force, beside a sum that largely cancels.
    assert (difference(1e-3) < 0.01).all()
    assert (difference(1.0) > 0.03).all()


@pytest.mark.parametrize("model", ["linear", "nonlinear"])
def test_forces_along_a_trees_own_motion_are_those_of_the_stepper(sphere, model):
    hinge = {"kind": "hinge", "parent": "buoy", "axis": [0, 1, 0], "point": [0.5, 0, -1]}
    pendulum = {"name": "arm", "mass": 2e4, "cog": [0.5, 0, -3], "inertia": [1e3] * 3, "dry": True, "joint": hinge}
    buoy = sphere.tables()["body"][0] | {"mass": 2.4e5, "dofs": ["heave", "pitch"]}
    study = sphere.replace({"body": [buoy, pendulum], "initial": {"arm": 0.7}, "hydrodynamics.froude_krylov": model})
    series = nlfk_fast.simulate(study.replace({"solver": {"duration": 24, "time_step": 0.05}})).query("time > 12")
    table = prescribed_forces(study, series)
    for dof, lever in {"heave": 1, "pitch": 5, "arm": 5}.items():
        allowed = 2e-3 * 2.6e5 * 9.81 * lever  # load_tolerance, for each of the two
        expected = series[f"{dof}_froude_krylov_force"].to_numpy()
        assert np.ptp(expected) > 3 * allowed
        assert table[f"{dof}_{model}_force"].to_numpy() == pytest.approx(expected, abs=allowed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: displaced_volume(s, body="float"), "no body 'float'"),
        (lambda s: displaced_volume(s, [], 0), "heave is"),
        (lambda s: displaced_volume(s, 0, "steep"), "pitch is 'steep'"),
        (lambda s: displaced_volume(oscillator(0)), "has no hull"),
        (lambda s: free_decay(s, "roll", 0.1), "locked"),
        (lambda s: free_decay(s, "pitch", 0), "other than 0"),
        (lambda s: rao(s, [6, -1]), "above zero"),
        (lambda s: rao(s, 6, height=0), "above zero"),
        (lambda s: rao(oscillator(0)), "moved by waves"),
        (lambda s: prescribed_forces(oscillator(0)), "needs a hull"),
        (lambda s: prescribed_forces(s.replace({"wave": {"kind": "still"}})), "give a motion"),
        (lambda s: prescribed_forces(s.replace({"wave.height": 9})), "steeper"),
        (lambda s: prescribed_forces(s, {"pitch": [0.1]}), "column time"),
        (lambda s: prescribed_forces(s, {"time": [0], "pich": [0.1]}), "pitch"),
        (lambda s: prescribed_forces(s, {"time": [0], "surge": [0.1]}), "locked"),
        (lambda s: prescribed_forces(s, {"time": [0, 1, 2], "pitch": [0, 1]}), "3 times but 2"),
    ],
)
def test_what_makes_no_sense_is_refused_with_its_cause(iswec, call, message):
    with pytest.raises(InputError, match=message):
        call(iswec)
