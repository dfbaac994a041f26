"""`check` against closed forms, and on studies with one fault planted in each."""

import math
import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from validation.bem_cases import cylinder, write_study
from validation.sphere_cases import sphere_outline

import nlfk_fast as nf
from nlfk_fast.bem import condition
from nlfk_fast.bem.readers import read_bem
from nlfk_fast.bench.mesh import spheroid, write_obj
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.model.model import model_of

RHO, G, COG = 1025.0, 9.81, np.array([0.0, 0.0, -2.0])
VOLUME = 2 / 3 * math.pi * 5**3
PLANAR = {"buoy.dofs": ["surge", "heave", "pitch"], "mooring.stiffness": {"surge": 1e5}}


@pytest.fixture(scope="module")
def sphere(sweeps):
    return nf.load(sweeps / "sphere.toml")


@pytest.fixture(scope="module")
def data(sweeps):
    return condition.about(read_bem(sweeps / "sphere.nc", density=RHO, gravity=G), {1: COG}, {})


def wamit(folder, data, *, split=True, length=1.0, change=lambda force: force):
    """WAMIT's numeric files, which record neither a length scale nor a moment centre. Its time is exp(+i omega t)."""
    modes = [condition.RIGID_DOFS.index(name) + 1 for _, name in data.dofs]
    scale = np.array([length if mode > 3 else 1.0 for mode in modes])
    matrices = np.stack([data.added_mass, data.damping / data.omega[:, None, None]], axis=-1)
    matrices = matrices / (RHO * length**3 * np.outer(scale, scale))[..., None]
    periods = math.tau / data.omega
    (folder / "run.1").write_text(
        "".join(
            f"{periods[w]:.7e} {modes[i]} {modes[j]} {matrices[w, i, j, 0]:.7e} {matrices[w, i, j, 1]:.7e}\n"
            for w, i, j in np.ndindex(matrices.shape[:3])
        )
    )
    for suffix, forces in {"3": data.excitation, **({"3fk": data.froude_krylov} if split else {})}.items():
        forces = change(forces[:, 0]).conj() / (RHO * G * length**2 * scale)
        (folder / f"run.{suffix}").write_text(
            "".join(
                f"{periods[w]:.7e} 0.0 {modes[i]} {abs(f):.7e} {np.angle(f, True):.7e} {f.real:.7e} {f.imag:.7e}\n"
                for (w, i), f in np.ndenumerate(forces)
            )
        )
    return {"hydrodynamics.file": str(folder / "run.1"), "hydrodynamics.length_scale": 1.0}


def mesh(folder, unit=1.0, offset=(0, 0, 0), **keys):
    ball = spheroid(5.0, 5.0)
    path = write_obj(Mesh((ball.vertices + offset) / unit, ball.triangles), folder / "ball.obj")
    return {"buoy.hull": {"kind": "mesh", "file": str(path), **keys}}


def figures(study):
    rows = nf.check(study)
    return rows[rows.level == "figure"].set_index(["subject", "quantity"]).value


def said(study, *levels):
    rows = nf.check(study)
    return " ".join(rows.message[rows.level.isin(levels or ["serious", "fault"])])


def test_hydrostatics_of_a_sphere_are_those_of_a_hemisphere(sphere):
    found = figures(sphere)["buoy"]
    # The metacentre of a sphere is its centre. Differences and sums are good to some 1e-6.
    exact = {
        "displaced volume": VOLUME,
        "mass": RHO * VOLUME,
        "centre of buoyancy, z": -3 / 8 * 5,
        "waterplane area": math.pi * 25,
        "heave stiffness": RHO * G * math.pi * 25,
        "metacentric height, roll": 2.0,
        "pitch stiffness": RHO * G * VOLUME * 2.0,
    }
    assert {name: found[name] for name in exact} == pytest.approx(exact, rel=1e-5)


def test_a_mesh_has_the_centre_of_buoyancy_of_its_solid(sphere, tmp_path):
    found = figures(sphere.replace(mesh(tmp_path, origin=[1.0, -0.5, 0.0])))["buoy"]
    # Facets shrink the sphere by 0.2 %.
    assert [found[f"centre of buoyancy, {axis}"] for axis in "xyz"] == pytest.approx([1, -0.5, -15 / 8], rel=3e-3)


def test_natural_period_uses_the_added_mass_of_its_own_frequency(sphere, data):
    found = figures(sphere.replace({"pto.stiffness": -4e5}))["heave"]
    for quantity, spring in (("natural period", 0.0), ("natural period with PTO springs", -4e5)):
        omega = math.tau / found[quantity]
        added_mass = np.interp(omega, data.omega, data.added_mass[:, 2, 2])
        # Linear interpolation differs from the spline by 1e-4 of the mass.
        assert omega**2 * (RHO * VOLUME + added_mass) == pytest.approx(RHO * G * math.pi * 25 + spring, rel=1e-3)


def test_natural_periods_of_a_tree_are_those_of_a_double_pendulum():
    def link(name, parent, z):
        hinge = {"kind": "hinge", "parent": parent, "axis": [0, 1, 0], "point": [0, 0, z + 1]}
        return {"name": name, "mass": 1.0, "cog": [0, 0, z], "inertia": [1e-9] * 3, "dry": True, "joint": hinge}

    base = {"name": "base", "mass": 1.0, "cog": [0, 0, 0], "dofs": [], "dry": True}
    found = figures(nf.Study(body=[base, link("upper", "base", -1), link("lower", "upper", -2)]))
    exact = [math.tau / math.sqrt(G * (2 + sign * math.sqrt(2))) for sign in (1, -1)]
    assert sorted(found[:, "natural period"]) == pytest.approx(exact, rel=1e-5)


def test_a_light_hull_rises_until_its_cap_carries_it(sphere):
    study = sphere.replace({"buoy.mass": RHO * math.pi * 3**2 * (5 - 3 / 3)})
    found = figures(study)["heave"]
    assert found["force left over"] == pytest.approx(RHO * G * (VOLUME - 36 * math.pi))
    assert found["rest position"] == pytest.approx(2.0, abs=5e-3)  # The load tolerance, over the stiffness.
    assert "2 m higher" in said(study)


@pytest.mark.parametrize("name", ["sphere", "iswec_like", "iswec_gyro", "iswec_sweep", "iswec_control_map"])
def test_ready_studies_raise_no_alarm(sweeps, name):
    assert not said(sweeps / f"{name}.toml")


@pytest.mark.parametrize("depth", [math.inf, 300.0], ids=["builds", "deeper than the water"])
def test_a_mesh_in_millimetres_is_named(sphere, tmp_path, depth):
    study = sphere.replace(mesh(tmp_path, unit=1e-3) | {"water.depth": depth})
    assert "agree if the mesh is in millimetres: set body.hull.scale = 0.001" in said(study)
    assert not said(study.replace({"buoy.hull.scale": 1e-3}))


@pytest.mark.parametrize("offset", [(0, 0, 2.0), (0, 0, -0.5), (3.0, 0, 0)])
def test_a_wrong_origin_is_told_with_the_right_one(sphere, tmp_path, offset):
    message = said(sphere.replace(mesh(tmp_path, offset=offset)))
    # The two meshes' facets differ, by a few millimetres of draft.
    assert point_after("body.hull.origin = ", message) == pytest.approx(-np.array(offset), abs=0.02)


def point_after(words, message):
    return [float(x) for x in message.split(words + "[")[1].split("]")[0].split(",")]


@pytest.mark.parametrize("split", [True, False], ids=["split", "total only"])
class TestForcesOfAFileWithNoHydrostatics:
    def test_sound_files_raise_no_alarm(self, sphere, data, tmp_path, split):
        rows = nf.check(sphere.replace(PLANAR | wamit(tmp_path, data, split=split)))
        assert set(rows.level[rows.topic == "agreement"]) == {"figure"}

    @pytest.mark.parametrize("dofs", [["heave"], ["surge", "heave", "pitch"]])
    def test_conjugated_phase(self, sphere, data, tmp_path, split, dofs):
        chosen = condition.select(data, [(1, dof) for dof in dofs])
        assert "wrong sign of phase" in said(sphere.replace(wamit(tmp_path, chosen, split=split, change=np.conj)))

    def test_reversed_sign(self, sphere, data, tmp_path, split):
        assert "sign is reversed" in said(sphere.replace(wamit(tmp_path, data, split=split, change=np.negative)))

    def test_wrong_length_scale(self, sphere, data, tmp_path, split):
        study = sphere.replace(wamit(tmp_path, data, split=split, length=2.0))
        factor = float(said(study).split("as if its lengths were ")[1].split()[0])
        assert factor == pytest.approx(0.5, rel=0.03)  # Added mass scales otherwise, and is some per cent of a total.
        assert not said(study.replace({"hydrodynamics.length_scale": 2.0}))

    def test_wrong_moment_centre(self, sphere, data, tmp_path, split):
        about_origin = condition.about(data, {1: np.zeros(3)}, {})
        study = sphere.replace(PLANAR | wamit(tmp_path, about_origin, split=split))
        # The long-wave rule leaves a per cent of the 2 m lever.
        assert point_after("seem to be about ", said(study)) == pytest.approx([0, 0, 0], abs=0.05)
        assert not said(study.replace({"buoy.bem_centre": [0, 0, 0]}))
        assert not said(study.replace({"buoy.dofs": ["heave"]}))

    def test_hull_down_wave_of_the_file(self, sphere, data, tmp_path, split):
        moved = mesh(tmp_path, origin=[6.0, 0, 0]) | {"buoy.cog": [6.0, 0, -2]}
        message = said(sphere.replace(wamit(tmp_path, data, split=split) | moved))
        assert point_after("body.hull.origin = ", message) == pytest.approx([0, 0, 0], abs=0.1)


def bare(folder, data, centre=COG, weight=True, **options):
    """The sphere with no hull, from WAMIT's files with moments about `centre`. Its metacentre is the origin."""
    keys = wamit(folder, condition.about(data, {1: np.array(centre, float)}, {}), split=False, **options)
    tilt = -VOLUME * (COG[2] if weight else centre[2])
    stiffness = np.diag([0, 0, math.pi * 25, tilt, tilt, 0])
    length = options.get("length", 1.0) ** np.array([1, 1, 1, 2, 2, 2])
    rows = [f"{i + 1} {j + 1} {c / (length[i] * length[j])}\n" for (i, j), c in np.ndenumerate(stiffness)]
    (folder / "run.hst").write_text("".join(rows))
    return PLANAR | keys | {"buoy.hull": None, "buoy.mass": RHO * VOLUME}


class TestAFileWithNoHullAndNoVolume:
    def test_a_sound_file_has_nothing_serious_and_says_what_it_assumed(self, sphere, data, tmp_path):
        study = sphere.replace(bare(tmp_path, data))
        assert not said(study)
        for words in ("run.1, run.3, run.hst", "exp(+i omega t)", "taken as the period", "depth", "body.bem_centre"):
            assert words in said(study, "note")
        assert "bem_centre" in " ".join(model_of(study).notes)
        for settled in ({"buoy.dofs": ["heave"]}, {"buoy.bem_centre": list(COG)}):
            assert "bem_centre" not in " ".join(model_of(study.replace(settled)).notes)

    @pytest.mark.parametrize("dofs", [["heave"], ["surge", "heave", "pitch"]])
    def test_conjugated_phases_are_named_and_the_key_mends_them(self, sphere, data, tmp_path, dofs):
        chosen = condition.select(data, [(1, dof) for dof in dofs])
        study = sphere.replace(bare(tmp_path, chosen, change=np.conj) | {"buoy.dofs": dofs})
        assert "set hydrodynamics.conjugate = true" in said(study)
        mended = study.replace({"hydrodynamics.conjugate": True})
        assert not said(mended)
        np.testing.assert_allclose(model_of(mended).hydrodynamics.chosen.excitation, chosen.excitation, rtol=1e-5)
        bare(tmp_path, chosen)
        assert "Remove hydrodynamics.conjugate" in said(mended)

    def test_reversed_sign(self, sphere, data, tmp_path):
        assert "sign is reversed" in said(sphere.replace(bare(tmp_path, data, change=np.negative)))

    def test_wrong_length_scale(self, sphere, data, tmp_path):
        message = said(sphere.replace(bare(tmp_path, data, length=2.0)))
        # The mesh misses Haskind's relation by 2 %, and the message has two digits.
        assert float(message.split("may have to be ")[1].split()[0]) == pytest.approx(2, abs=0.11)

    @pytest.mark.parametrize("z", [0.0, -5.0])
    def test_the_wave_moment_gives_away_the_moment_centre(self, sphere, data, tmp_path, z):
        study = sphere.replace(bare(tmp_path, data, (0, 0, z)))
        # The facets' error in the volume, times the lever.
        assert point_after("seem to be about ", said(study)) == pytest.approx([0, 0, z], abs=0.1)
        assert not said(study.replace({"buoy.bem_centre": [0, 0, z]}))

    @pytest.mark.parametrize("weight", [True, False])
    def test_the_stiffness_is_right_with_or_without_the_weight(self, sphere, data, tmp_path, weight):
        study = sphere.replace(bare(tmp_path, data, (0, 0, -5), weight) | {"buoy.bem_centre": [0, 0, -5]})
        assert figures(study)["pitch", "stiffness"] == pytest.approx(RHO * G * VOLUME * 2)
        assert ("OpenFAST" in said(study, "note")) != weight


@pytest.mark.parametrize("split", [True, False], ids=["split", "total only"])
@pytest.mark.parametrize("stated", [True, False], ids=["centre stated", "centre inferred"])
@pytest.mark.parametrize("hinge", [[0, 3, -8], [-7, 0, -1]])
def test_a_body_solved_for_its_hinge_alone_is_that_body_with_six_dofs(sphere, data, tmp_path, split, stated, hinge):
    base = {"name": "base", "mass": 1.0, "cog": hinge, "dofs": [], "dry": True}
    joint = {"kind": "hinge", "parent": "base", "axis": [0, -1, 0], "point": hinge}
    flap = sphere.body[0].model_dump() | {"dofs": None, "joint": joint}

    def coefficients(folder, data, centre):
        (tmp_path / folder).mkdir()
        bodies = {"body": [base, flap | {"bem_centre": centre}], "pto.dof": "buoy"}
        study = sphere.replace(bodies | wamit(tmp_path / folder, data, split=split))
        rows = nf.check(study)
        assert set(rows.level[rows.topic == "agreement"]) <= {"figure"}
        own = model_of(study).hydrodynamics
        return own.added_mass, own.damping, own.wave_forces(data.omega[5:20], 0.0)

    alone = condition.select(condition.about(data, {1: np.array(hinge, float)}, {}), [(1, "pitch")])
    pairs = coefficients("one", alone, hinge if stated else None), coefficients("six", data, list(COG))
    for found, wanted in zip(*pairs, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-5 * np.abs(wanted).max())  # The files' digits.


def test_a_mesh_on_its_side_is_told_the_rotation(sphere, tmp_path):
    ball = spheroid(5.0, 5.0)
    # Its origin is at the keel, and its y is up.
    path = write_obj(Mesh((ball.vertices + np.array([0, 0, 5]))[:, [1, 2, 0]], ball.triangles), tmp_path / "up.obj")
    study = sphere.replace({"buoy.hull": {"kind": "mesh", "file": str(path), "origin": [0, 0, -5]}})
    assert 'set body.hull.rotation = ["90 deg", 0, 0]' in said(study)
    assert not said(study.replace({"buoy.hull.rotation": ["90 deg", 0, 0]}))


def test_a_high_cog_is_unstable_only_if_the_hull_can_turn(sphere):
    study = sphere.replace({"buoy.cog": [0, 0, 0.5], "buoy.bem_centre": list(COG)})
    assert not said(study)
    assert "unstable at rest: its stiffness in 'pitch'" in said(study.replace(PLANAR))


def test_a_pto_spring_that_outweighs_buoyancy_is_unstable(sphere):
    stiffness = RHO * G * math.pi * 25
    assert "unstable at rest" in said(sphere.replace({"pto.stiffness": -1.01 * stiffness}))
    assert not said(sphere.replace({"pto.stiffness": -0.99 * stiffness}))


def test_a_dof_that_nothing_restores_has_no_period(sphere):
    study = sphere.replace({"buoy.dofs": ["surge", "heave", "pitch"]})
    assert "Nothing restores surge," in said(study)
    assert set(figures(study)[:, "natural period"].index) == {"heave", "pitch"}


def test_a_hull_that_is_open_under_water_is_named(sphere):
    bowl = {"kind": "revolution", "start": [0, -5], "outline": [{"through": [3, -4], "to": [4, -3]}, {"to": [0, -1]}]}
    assert "open under water" not in said(sphere.replace({"buoy.hull": bowl | {"deck": False}}))  # Closed on its axis.
    tube = cylinder(5.0, 3.0) | {"start": [5, -3], "outline": [{"to": [5, 3]}, {"to": [0, 3]}, {"to": [0, -3]}]}
    assert "open under water" in said(sphere.replace({"buoy.hull": tube | {"deck": False}, "buoy.mass": 1e5}))


def test_a_mass_that_cannot_float_still_gets_its_hydrostatics(sphere):
    study = sphere.replace({"buoy.mass": 1e6})
    assert "cannot float" in said(study, "fault")
    assert figures(study)["buoy", "displaced volume"] == pytest.approx(VOLUME)


def test_a_missing_dof_still_gets_the_comparison(sphere, data, tmp_path):
    rows = nf.check(sphere.replace(PLANAR | wamit(tmp_path, condition.select(data, [(1, "heave")]))))
    assert "has no surge" in rows.message[rows.level == "fault"].item()
    force = rows[(rows.topic == "agreement") & (rows.unit == "N/m")]
    assert force.value.item() == pytest.approx(force.bem_value.item(), rel=0.01)  # The BEM mesh's facets.


def test_a_missing_heading_is_a_fault(sphere, tmp_path):
    assert "no waves of heading" in said(sphere.replace(mesh(tmp_path) | {"wave.heading": 1.0}), "fault")


def test_serious_findings_are_warnings_when_the_study_runs(sphere, data, tmp_path):
    with pytest.warns(nf.ModelWarning) as caught:
        nf.sweep(sphere.replace(wamit(tmp_path, data, change=np.conj)))
    assert any("wrong sign of phase" in str(warning.message) for warning in caught)
    with warnings.catch_warnings(action="error", category=nf.ModelWarning):
        nf.sweep(sphere)


def command(*arguments):
    line = [sys.executable, "-m", "nlfk_fast", "check", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})


def test_the_command_reports_and_draws_and_fails_only_on_a_fault(sweeps, tmp_path):
    body = {"mass": 1e5, "cog": list(map(float, COG)), "dofs": ["heave"], "hull": sphere_outline(5)}
    tables = {"hydrodynamics": {"file": sweeps / "sphere.nc", "radiation": "convolution"}}
    done = command(write_study(tmp_path / "light.toml", body=[body], **tables), "--plot", tmp_path / "fit.png")
    assert done.returncode == 0 and "261.8" in done.stdout and "Serious" in done.stdout
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    done = command(write_study(tmp_path / "heavy.toml", body=[body | {"mass": 1e6}], **tables))
    assert done.returncode == 1 and "261.8" in done.stdout
    assert done.stderr.startswith("Error: ") and "cannot float" in done.stderr
