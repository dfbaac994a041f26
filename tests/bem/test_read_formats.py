"""Each format is written and read back, with the options that the public samples do not use."""

import math
from dataclasses import replace

import numpy as np
import pytest
from bem.bem_writers import (
    EVEN_HEADINGS,
    RHO,
    TEXT_WRITERS,
    G,
    assert_same,
    assert_same_bodies,
    invented,
    read,
    write_aqwa,
    write_bemio,
    write_listing,
    write_nemoh,
    write_numeric,
    write_out,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from nlfk_fast.bem import condition
from nlfk_fast.bem.data import BemBody
from nlfk_fast.bem.readers import read_bem, source_files
from nlfk_fast.errors import InputError

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


subsets = st.sets(st.sampled_from(invented().dofs), min_size=1).map(
    lambda chosen: [dof for dof in invented().dofs if dof in chosen]
)


@seeded
@given(seed=st.integers(0, 99), length=st.floats(0.05, 200), dofs=subsets)
def test_wamit_numeric_files_at_any_length_scale_and_dofs(tmp_path_factory, seed, length, dofs):
    data = condition.select(invented(seed), dofs)
    found = read(write_numeric(tmp_path_factory.mktemp("run"), data, length=length), length_scale=length)
    assert_same(found, data, "froude_krylov", "added_mass_infinite")


@seeded
@given(length=st.floats(0.05, 200), turn=st.integers(-180, 180), arm=st.floats(-5, 5))
def test_wamit_out_in_turned_body_axes_with_a_weight_term(tmp_path_factory, length, turn, arm):
    data = invented()
    found = read(write_out(tmp_path_factory.mktemp("run"), data, length, turn, arm))
    assert_same(found, data, "added_mass_infinite")
    raised = tuple(replace(body, cog=body.centre + np.array([0, 0, arm])) for body in data.bodies)
    assert_same_bodies(found, replace(data, bodies=raised))


@pytest.mark.parametrize("option", [2, 3, 4])
def test_wamit_first_column_follows_the_configuration(tmp_path, option):
    data = invented(bodies=1)
    path = write_numeric(tmp_path, data, length=4.0, column=data.omega if option == 2 else data.omega**2 / G * 4)
    (tmp_path / "run.cfg").write_text(f" IPEROUT = {option}  (a comment)\n")
    (tmp_path / "case.pot").write_text("title\n-1. HBOT\n1 1\n3\n1 2 3\n1\n0\n1\nHull.gdf\n1 2 -3 0\n1 1 1 1 1 1\n")
    (tmp_path / "hull.GDF").write_text(f"title\n4.0 {G} ULEN GRAV\n")
    found = read(path)
    assert_same(found, data)
    assert (found.notes, found.depth, list(found.bodies[0].centre)) == ((), math.inf, [1, 2, -3])
    assert set(source_files(path)) == set(tmp_path.iterdir())
    with pytest.raises(InputError, match="length scale of 4 m"):
        read(path, length_scale=2.0)


def test_wamit_frequencies_are_not_taken_for_periods(tmp_path, sweeps):
    data = read(sweeps / "sphere.nc")
    assert "ULEN" in read(write_numeric(tmp_path, data)).notes[0]
    with pytest.raises(InputError, match="IPEROUT=2"):
        read(write_numeric(tmp_path, data, column=data.omega))


def test_wamit_generalised_modes_shift_the_next_body(tmp_path):
    data = invented()
    wider = condition.select(data, [*data.dofs[:6], (1, "surge"), (1, "sway"), *data.dofs[6:]])
    path = write_numeric(tmp_path, wider, modes=list(range(1, 15)))
    (tmp_path / "run.pot").write_text("title\n0\n1 1\n" + "a.gdf\n0 0 0 0\n" * 2)
    with pytest.raises(InputError, match="NEWMDS"):
        read(path)
    (tmp_path / "run.cfg").write_text("NEWMDS(1)=2\n")
    assert_same(read(path), data)


@pytest.mark.parametrize("kind", [1, 2, 3, 4, 5])
def test_hams_first_column_follows_the_control_file(tmp_path, kind):
    from scipy.optimize import brentq

    data = invented(bodies=1)
    k = np.array([brentq(lambda k, w=w: G * k * np.tanh(12 * k) - w**2, 1e-6, 9) for w in data.omega])
    column = [data.omega**2 / G, k, data.omega, math.tau / data.omega, math.tau / k][kind - 1]
    for folder in ("Input", "Output/Wamit_format"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "Input/ControlFile.in").write_text(
        f"Waterdepth 12.D0\nOutput_frequency_type {kind}\nReference_body_center 1 0 -2\nReference_body_length 1.D0\n"
    )
    path = write_numeric(tmp_path / "Output/Wamit_format", data, ("AmssDamp.1", "ExcForce.3"), column=column)
    assert_same(read(path), data)
    assert list(read(tmp_path).bodies[0].centre) == [1, 0, -2]


@seeded
@given(unit=st.sampled_from([1, 2, 3]), probe=st.tuples(st.integers(-50, 50), st.integers(-50, 50)), dofs=subsets)
def test_nemoh_in_any_unit_with_any_phase_origin_and_dofs(tmp_path_factory, unit, probe, dofs):
    data = condition.select(invented(headings=EVEN_HEADINGS), dofs)
    assert_same(read(write_nemoh(tmp_path_factory.mktemp("run"), data, unit, probe)), data, "froude_krylov")


def test_nemoh_dofs_are_known_by_their_axes_not_their_order(tmp_path):
    data = invented(bodies=1, headings=EVEN_HEADINGS)
    listed = condition.select(data, [(1, "pitch"), (1, "heave")])
    down = np.array([1, -1])
    flipped = {name: getattr(listed, name) * down for name in ("excitation", "froude_krylov")}
    flipped |= {name: getattr(listed, name) * np.outer(down, down) for name in ("added_mass", "damping")}
    found = read(write_nemoh(tmp_path, replace(listed, **flipped), axes=["2 0 1 0 3 0 -4\n", "1 0 0 -1 0 0 0\n"]))
    assert_same(found, condition.select(data, [(1, "heave"), (1, "pitch")]))
    assert list(found.bodies[0].centre) == [3, 0, -4]


def test_nemoh_stiffness_moves_from_the_cog_and_to_the_density(tmp_path):
    """A box 4 m square and 1 m deep, meshed in fresh water with its cog 2 m above the centre of rotation."""
    data = replace(invented(bodies=1, headings=EVEN_HEADINGS), bodies=(BemBody(np.array([0, 0, -1.0])),))
    path = write_nemoh(tmp_path, data)
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh/Hydrostatics.dat").write_text(
        "XF = 0 - XG = 0\nYF = 0 - YG = 0\nZF = -0.5 - ZG = 1\nDisplacement = 16\nWaterplane area = 16\n"
    )
    tilt = 4**4 / 12 - 16 * 1.5
    np.savetxt(tmp_path / "mesh/KH.dat", 9810 * np.diag([0, 0, 16, tilt, tilt, 0]))
    tilt = 4**4 / 12 + 16 * 0.5
    np.testing.assert_allclose(read(path).bodies[0].stiffness, RHO * G * np.diag([0, 0, 16, tilt, tilt, 0]))


@pytest.mark.parametrize("tonnes", [False, True])
def test_aqwa_phases_move_from_each_cog_to_the_origin(tmp_path, tonnes):
    found = read(write_aqwa(tmp_path, invented(), tonnes))
    assert_same(found, invented())
    assert_same_bodies(found, invented())


def test_bemio_axes_on_data_without_symmetry(tmp_path):
    found = read(write_bemio(tmp_path, invented()))
    assert_same(found, invented(), "froude_krylov", "added_mass_infinite")
    assert_same_bodies(found, invented())
    assert found.depth == math.inf


def test_other_gravity_keeps_the_force_at_each_wavelength(tmp_path):
    data = invented()
    found = read_bem(write_aqwa(tmp_path, data), density=RHO, gravity=4 * G)
    assert_same(found, replace(data, omega=2 * data.omega, damping=2 * data.damping, excitation=4 * data.excitation))
    assert "gravity" in found.notes[0]


def test_a_row_with_nan_is_left_out_and_named(tmp_path):
    data = invented()
    data.damping[1, 3, 4] = np.nan
    found = read(write_numeric(tmp_path, data), length_scale=1.0)
    assert found.omega == pytest.approx([0.5, 1.3])
    assert "0.8 rad/s" in found.notes[0]


@pytest.mark.parametrize("write", TEXT_WRITERS)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_encoding_line_ends_and_letter_case_make_no_difference(tmp_path, write, encoding, end):
    data = invented(bodies=1 if write is write_listing else 2, headings=EVEN_HEADINGS)
    path = write(tmp_path, data)
    for file in [file for file in tmp_path.rglob("*") if file.is_file()]:
        file.write_bytes(file.read_text().replace(" ", "\xa0", 500).replace("\n", end).encode(encoding))
        file.rename(file.with_name(file.name.swapcase()))
    assert_same(read(path), data)


def damaged(folder, write, draw, change):
    """The result of reading after one file has been changed, or None if it is refused by name."""
    data = invented(bodies=1, headings=EVEN_HEADINGS)
    path = write(folder, data)
    victim = draw(st.sampled_from(sorted(file for file in folder.rglob("*") if file.is_file())))
    content = victim.read_bytes()
    victim.write_bytes(change(content, draw(st.integers(0, 1000)) * len(content) // 1001))
    try:
        return read(path), data
    except InputError as error:
        assert str(folder) in str(error)
        return None, data


@pytest.mark.parametrize("write", [*TEXT_WRITERS, write_bemio])
@settings(seeded, max_examples=50)
@given(choices=st.data())
def test_a_truncated_file_is_refused_unless_nothing_was_lost(tmp_path_factory, write, choices):
    found, data = damaged(tmp_path_factory.mktemp("run"), write, choices.draw, lambda content, at: content[:at])
    if found is not None:
        assert_same(found, data)


@pytest.mark.parametrize("write", TEXT_WRITERS)
@settings(seeded, max_examples=70)
@given(
    choices=st.data(),
    junk=st.sampled_from([b"", b"\n", b" NaN ", b" 1e999 ", b" -1 ", b" 0 ", b"*****", b" 99999999 ", b"x", b"\xff"]),
    lost=st.integers(0, 60),
)
def test_damage_gives_a_message_or_finite_data(tmp_path_factory, write, choices, junk, lost):
    folder = tmp_path_factory.mktemp("run")
    found, _ = damaged(folder, write, choices.draw, lambda content, at: content[:at] + junk + content[at + lost :])
    if found is not None:
        assert all(np.isfinite(v).all() for v in (found.omega, found.added_mass, found.damping, found.excitation))


@pytest.mark.parametrize("lost", range(5))
def test_a_displacement_that_has_lost_its_exponent_is_refused(tmp_path, lost):
    path = write_nemoh(tmp_path, invented(bodies=1, headings=EVEN_HEADINGS))
    whole = "XF = 0 - XG = 0\nYF = 0 - YG = 0\nZF = -0.5 - ZG = 1\nDisplacement = 2.613640E+02"
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh/Hydrostatics.dat").write_text(whole[: len(whole) - lost])
    if lost:
        with pytest.raises(InputError, match=r"line 4.*truncated"):
            read(path)
    else:
        assert read(path).bodies[0].volume == 261.364


def test_a_bad_row_is_named_by_its_line(tmp_path):
    path = write_numeric(tmp_path, invented(bodies=1))
    lines = path.read_text().splitlines()
    lines[40] = "12.5 1 oops"
    path.write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"run\.1, line 41: .*oops"):
        read(path)


def test_a_file_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("nlfk_fast.files.MAX_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read(write_out(tmp_path, invented()))
