import math
from dataclasses import replace

import numpy as np
import pytest

from nlfk_fast.bem import condition
from nlfk_fast.bem.data import BemBody, BemData
from nlfk_fast.bem.readers import read_bem
from nlfk_fast.checks import bem_quality

OMEGA = np.arange(1, 161) * 0.05


def heaving(omega=OMEGA, resonance=0.0):
    """A passive radiation impedance that peaks at 1.2 rad/s, with the force that Haskind's relation gives."""
    s = 1j * omega
    impedance = 1e5 * s / (s**2 + s + 1.44) + resonance * 0.3 * s / (s**2 + 0.3 * s + 6.25)
    force = np.sqrt(2 * 1025 * 9.81**3 * impedance.real / omega**3).astype(complex)
    return BemData(
        source="closed form",
        dofs=((1, "heave"),),
        bodies=(BemBody(),),
        omega=omega,
        added_mass=(1.3e5 + impedance.imag / omega)[:, None, None],
        damping=impedance.real[:, None, None],
        added_mass_infinite=None,
        headings=np.zeros(1),
        excitation=force[:, None, None],
        froude_krylov=None,
        density=1025.0,
        gravity=9.81,
        depth=math.inf,
    )


def read(path):
    return read_bem(path, density=1025.0, gravity=9.81)


def spikes(data):
    return bem_quality._spike_heights(data, *bem_quality._radiating(data)).any(axis=1)


@pytest.mark.parametrize("omega", [OMEGA, OMEGA[::8], math.tau / np.arange(60, 0.5, -0.5), OMEGA[[9, 23, 159]]])
def test_smooth_curves_raise_no_alarm_on_any_grid(omega):
    assert bem_quality.findings(heaving(omega)) == list(bem_quality.haskind_findings(heaving(omega), math.inf)) == []


def test_a_resolved_resonance_is_not_a_spike():
    assert not spikes(heaving(resonance=1e5)).any()


@pytest.mark.parametrize("rows", [[40], [40, 41], [30, 90], [159]])
@pytest.mark.parametrize("name", ["damping", "added_mass"])
def test_only_the_struck_frequencies_are_spikes(rows, name):
    data = heaving()
    getattr(data, name)[rows, 0, 0] += [9e4, -5e4][: len(rows)]
    assert list(np.flatnonzero(spikes(data))) == rows


def test_a_spike_is_serious_where_waves_move_the_hull():
    for row, serious in ((30, True), (140, False)):
        data = heaving()
        data.damping[row] += 5e4
        (finding,) = bem_quality.findings(data)
        assert finding.serious == serious
        assert f"at {OMEGA[row]:.3g} rad/s" in finding.text


@pytest.mark.parametrize(("depth", "serious"), [(6e3, False), (3e4, True)])
def test_negative_damping_is_graded(depth, serious):
    data = heaving()
    data.damping[:, 0, 0] -= depth * np.exp(-((OMEGA - 6) ** 2))
    (finding,) = bem_quality.findings(data)
    assert (finding.serious, "negative in heave" in finding.text) == (serious, True)


def test_a_tail_cut_off_near_the_peak_is_serious():
    (finding,) = bem_quality.findings(heaving(OMEGA[:30]))
    assert (finding.serious, "end at 1.5 rad/s" in finding.text) == (True, True)


@pytest.mark.parametrize("length", [0.3048, 1.5, 5])
@pytest.mark.parametrize("depth", [math.inf, None])
def test_a_wrong_length_scale_breaks_haskinds_relation(length, depth):
    data = heaving()
    data = replace(data, damping=data.damping / length**3, excitation=data.excitation / length**2, depth=depth)
    (finding,) = bem_quality.haskind_findings(data, math.inf)
    assert finding.serious and f"length_scale may have to be {length:.2g} times" in finding.text


@pytest.mark.parametrize(("name", "depth"), [("sphere/wamit", 50), ("small_cylinder/aqwa", 3)])
def test_haskinds_relation_gives_away_a_depth_that_is_not_recorded(public, name, depth):
    data = replace(read(public / "bem" / name), depth=None)
    assert not list(bem_quality.haskind_findings(data, depth))
    (finding,) = bem_quality.haskind_findings(data, depth / 5)
    # In shallow water the relation goes as the depth, so the depth is as good as the mesh.
    assert float(finding.text.split("about ")[1].split()[0]) == pytest.approx(depth, rel=0.1)


def test_the_noise_in_a_spheres_yaw_is_ignored(public):
    assert not any("yaw" in f.text for f in bem_quality.findings(read(public / "bem/sphere/nemoh2")))


@pytest.mark.parametrize("name", ["sphere.nc", "iswec_like.nc"])
def test_the_shipped_files_have_nothing_serious(sweeps, name):
    assert not any(finding.serious for finding in bem_quality.findings(read(sweeps / name)))


def test_a_hemispheres_first_irregular_frequency_is_found_only_without_a_lid(public):
    """Nemoh was run without a lid, and its heave damping drops to zero at 2.24 rad/s. WAMIT had one."""
    open_top, lidded = (
        condition.select(read(public / "bem/sphere" / name), [(1, "heave")]) for name in ("nemoh2", "wamit")
    )
    assert open_top.omega[spikes(open_top)][0] == pytest.approx(2.24, abs=0.045)  # Two steps.
    assert not spikes(lidded).any()
