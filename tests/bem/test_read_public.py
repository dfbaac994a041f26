"""The readers on other people's results."""

import shutil

import numpy as np
import pytest

from nlfk_fast.bem import condition
from nlfk_fast.bem.readers import read_bem, source_files
from nlfk_fast.errors import InputError

SPHERES = [
    "bem/sphere/wamit/sphere.out",
    "bem/sphere/nemoh2",
    "bem/sphere/nemoh3/Nemoh.cal",
    "bem/sphere/capytaine/sphere_full.nc",
    "bem/sphere/capytaine/sphere_hydrodynamics.nc",
    "bem/sphere/aqwa/sphere.AH1",
]
RHO_G = 1000 * 9.81


def read(path, **more):
    return read_bem(path, density=1000.0, gravity=9.81, **more)


def resampled(data, values, omega):
    from scipy.interpolate import CubicSpline

    return CubicSpline(data.omega, values)(omega)


@pytest.mark.parametrize(
    ("name", "bodies", "frequencies", "headings", "depth", "split"),
    [
        ("bem/f3of/nemoh2/Results/ExcitationForce.tec", 3, 300, 1, 200, True),
        ("bem/hams_cylinder", 1, 30, 36, 10, False),
        ("bem/hams_cylinder/Output/Wamit_format/Buoy.1", 1, 30, 36, 10, False),
        ("bem/rm3/capytaine", 2, 260, 1, np.inf, True),
        ("bem/rm3/wamit/rm3.out", 2, 260, 1, np.inf, True),
        ("bem/small_cylinder/aqwa/cylinder.LIS", 1, 50, 3, 3, True),
        ("bem/sphere/aqwa", 1, 50, 3, 50, False),
        ("bem/sphere/capytaine/sphere_full.nc", 1, 420, 1, 50, True),
        ("bem/sphere/capytaine/sphere_hydrodynamics.nc", 1, 417, 1, 50, True),
        ("bem/sphere/nemoh2", 1, 420, 1, 50, True),
        ("bem/sphere/nemoh3", 1, 420, 1, 50, True),
        ("bem/sphere/wamit", 1, 420, 1, 50, True),
        ("validation/oes10_sphere/sphere_bemio.h5", 1, 240, 1, 200, False),
        ("validation/oes10_sphere/sphere_wamit_deep.out", 1, 240, 1, np.inf, False),
        ("validation/wecsim_ellipsoid/ellipsoid.out", 1, 160, 1, 70, False),
    ],
)
def test_every_result_loads_as_its_source_describes_it(public, name, bodies, frequencies, headings, depth, split):
    data = read(public / name)
    assert data.excitation.shape == (frequencies, headings, 6 * bodies)
    assert (len(data.bodies), data.depth, data.froude_krylov is not None) == (bodies, depth, split)
    assert (np.diff(data.omega) > 0).all()
    assert all(np.isfinite(values).all() for values in (data.added_mass, data.damping, data.excitation))


@pytest.mark.parametrize("damper", [0.0, 2e5, 4e5, 1.2e6])
def test_six_sources_give_one_heave_response_for_the_sphere(public, damper):
    omega = np.linspace(0.4, 2.0, 81)
    responses = []
    for name in SPHERES:
        data = read(public / name)
        force, added, damping = (
            resampled(data, values, omega)
            for values in (
                condition.excitation_at(data, 0)[0][:, 2],
                data.added_mass[:, 2, 2],
                data.damping[:, 2, 2],
            )
        )
        stiffness = data.bodies[0].stiffness[2, 2]
        responses.append(force / (stiffness - omega**2 * (261_800 + added) - 1j * omega * (damping + damper)))
    wamit, others = responses[0], np.array(responses[1:])
    assert np.abs(others - wamit).max() < 0.025 * np.abs(wamit).max()
    assert np.abs(np.angle(others / wamit)).max() < 0.025
    # Near 2 rad/s the runs without a lid feel the irregular frequency at 2.24 rad/s. With little damping
    # that puts the small response there 3 % off, which is in the files and not in their reading.
    band = omega <= (2.0 if damper >= 4e5 else 1.9)
    assert np.abs(np.abs(others / wamit)[:, band] - 1).max() < 0.025


@pytest.mark.parametrize("name", [*SPHERES, "bem/sphere/wamit/sphere.1"])
def test_pressure_on_a_sphere_acts_through_its_centre(public, name):
    """So the pitch moment about the cog, 2 m lower, is twice the surge force, which leads the crest."""
    data = read(public / name)
    surge, pitch = (resampled(data, condition.excitation_at(data, 0)[0][:, dof], 1.0) for dof in (0, 4))
    assert pitch == pytest.approx(2 * surge, rel=0.01)  # Faceting.
    assert np.degrees(np.angle(surge)) == pytest.approx(-86.85, abs=0.3)  # The data's README: 86.8 to 86.9.
    exact = RHO_G * (np.pi * 5**4 / 4 + 2 / 3 * np.pi * 5**3 * (2 - 15 / 8))
    assert data.bodies[0].stiffness[4, 4] == pytest.approx(exact, rel=0.005)


def test_bemio_file_repeats_the_wamit_run_that_it_came_from(public):
    folder = public / "validation/oes10_sphere"
    converted, original = read(folder / "sphere_bemio.h5"), read(folder / "sphere_wamit_deep.out")
    for name in ("omega", "added_mass", "damping", "added_mass_infinite", "excitation"):
        np.testing.assert_allclose(getattr(converted, name), getattr(original, name), rtol=1e-6, atol=1e-3)
    assert any("Froude-Krylov" in note for note in converted.notes)


def test_two_codes_agree_on_the_coupling_of_two_bodies(public):
    wamit, capytaine = read(public / "bem/rm3/wamit"), read(public / "bem/rm3/capytaine")
    row = np.argmin(np.abs(wamit.omega - 0.8))
    # One mesh, so the Froude-Krylov integrals match.
    np.testing.assert_allclose(wamit.froude_krylov[row, 0, ::2], capytaine.froude_krylov[row, 0, ::2], rtol=0.01)
    # Capytaine's run is poor on the thin heave plate, and its two couplings differ; take their mean.
    couplings = [data.added_mass[row, [2, 8], [8, 2]].mean() for data in (wamit, capytaine)]
    assert couplings[0] == pytest.approx(couplings[1], rel=0.05)


def test_hams_stiffness_loses_its_weight_term(public):
    body = read(public / "bem/hams_cylinder").bodies[0]
    volume = np.pi * 0.5
    assert body.volume == pytest.approx(volume, rel=0.005)  # A polygon, not a circle.
    # The difference of two terms, which doubles the polygon's error.
    assert body.stiffness[4, 4] == pytest.approx(RHO_G * (np.pi / 4 - 0.25 * volume), rel=0.04)


def test_aqwa_listing_gives_the_pressure_on_a_cylinders_base(public):
    from scipy.special import j1

    from nlfk_fast.waves.dispersion import wavenumber

    data = read(public / "bem/small_cylinder/aqwa/cylinder.AH1")
    k = wavenumber(data.omega[:20], 3.0, 9.807)
    exact = RHO_G * 2 * np.pi * 0.35 * j1(0.35 * k) / k * np.cosh(k * (3 - 0.63)) / np.cosh(3 * k)
    # The listing prints three digits.
    np.testing.assert_allclose(condition.excitation_at(data, 0)[1][:20, 2], exact, rtol=0.01)


def test_side_files_stand_in_for_the_out_file(public, tmp_path):
    folder = public / "bem/sphere/wamit"
    for ending in ("1", "3", "hst", "mmx", "pot"):
        shutil.copy(folder / f"sphere.{ending}", tmp_path / f"Sphere.{ending.upper()}")
    data = read(tmp_path / "sphere.1")
    assert (data.depth, data.notes) == (50, ())
    np.testing.assert_allclose(data.bodies[0].buoyancy_centre, [0, 0, -15 / 8], atol=2e-3)
    assert set(source_files(tmp_path / "sphere.1")) == set(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name",
    [
        "bem/sphere/wamit/sphere.out",
        "bem/sphere/wamit/sphere.1",
        "bem/sphere/aqwa/sphere.AH1",
        "bem/sphere/capytaine/sphere_full.nc",
        "validation/oes10_sphere/sphere_bemio.h5",
    ],
)
@pytest.mark.parametrize("share", [0.001, 0.03, 0.5, 0.8])
def test_a_truncated_file_is_named(public, tmp_path, name, share):
    content = (public / name).read_bytes()
    cut = tmp_path / (public / name).name
    cut.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=cut.name):
        read(cut)


@pytest.mark.parametrize(
    "name",
    ["site/sam_power_matrix.csv", "site/wecsim_waveStatistic.xlsx", "bem/sphere/wamit/sphere.gdf", "site"],
)
def test_another_kind_of_file_is_told_the_formats(public, name):
    with pytest.raises(InputError, match=r"Capytaine \.nc"):
        read(public / name)
