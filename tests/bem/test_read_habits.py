"""What BEM codes and their users really write: quirks of versions, partial runs, and damage."""

import contextlib
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from bem.bem_writers import (
    EVEN_HEADINGS,
    RHO,
    TEXT_WRITERS,
    G,
    assert_same,
    delay,
    invented,
    read,
    row,
    wamit_rows,
    write_aqwa,
    write_bemio,
    write_capytaine,
    write_export,
    write_hams,
    write_listing,
    write_nemoh,
    write_numeric,
)

from nlfk_fast.bem import condition
from nlfk_fast.errors import InputError


@pytest.mark.parametrize("write", [*TEXT_WRITERS, write_bemio, write_capytaine])
def test_conjugate_undoes_the_other_time_convention_in_every_format(tmp_path, write):
    data = invented(bodies=1, headings=EVEN_HEADINGS)
    # What a file prints is conjugated, and AQWA prints phases from the wave at the cog.
    turn = delay(data, data.bodies[0].cog[None]) ** 2 if write in (write_aqwa, write_listing) else 1
    other = replace(data, excitation=data.excitation.conj() * turn, froude_krylov=data.froude_krylov.conj() * turn)
    found = read(write(tmp_path, other), conjugate=True)
    assert_same(found, data, *["froude_krylov"] * (found.froude_krylov is not None))
    assert "as the study says" in found.remarks[0]


def test_conjugate_acts_before_nemohs_phases_move_to_the_origin(tmp_path):
    data, probe = invented(headings=EVEN_HEADINGS), (7.0, -3.0)
    other = replace(data, excitation=data.excitation.conj() * delay(data, np.array([probe])) ** 2)
    assert_same(read(write_nemoh(tmp_path, other, probe=probe), conjugate=True), data)


@pytest.mark.parametrize(("factor", "warned"), [(180 / math.pi, False), (math.pi / 180, False), (100, True)])
def test_a_phase_column_that_is_not_in_degrees_gives_way_to_the_parts(tmp_path, factor, warned):
    data = invented()
    path = write_numeric(tmp_path, data, names=("run.1",))
    (tmp_path / "run.3").write_text("".join(row(*r[:4], r[4] * factor, *r[5:]) for r in wamit_rows(data)[1]))
    found = read(path, length_scale=1.0)
    assert_same(found, data)
    assert "run.3" in " ".join(found.notes if warned else found.remarks[1:]) and len(found.notes) == warned


def test_phases_that_were_negated_alone_are_followed_with_a_warning(tmp_path):
    data = invented()
    path = write_numeric(tmp_path, data, names=("run.1",))
    (tmp_path / "run.3").write_text("".join(row(*r[:6], -r[6]) for r in wamit_rows(data)[1]))
    found = read(path, length_scale=1.0)
    assert_same(found, data)
    assert "contradict" in found.notes[0]


@pytest.mark.parametrize("bodies", [2, 3])
@pytest.mark.parametrize("restart", [False, True], ids=["modes run on", "modes restart for each body"])
def test_hams_mrel_with_several_bodies(tmp_path, bodies, restart):
    data = invented(bodies=bodies)
    found = read(write_hams(tmp_path, data, restart))
    assert_same(found, data, "added_mass_infinite")
    assert found.notes == ()
    for number, (body, wanted) in enumerate(zip(found.bodies, data.bodies, strict=True), 1):
        np.testing.assert_allclose(body.centre, wanted.centre)
        np.testing.assert_allclose(body.stiffness, number * wanted.stiffness, rtol=1e-5)


def test_restarting_modes_without_their_control_file_are_not_read_in_silence(tmp_path):
    path = write_hams(tmp_path, invented(), restart=True)
    shutil.rmtree(tmp_path / "Input")
    assert any("more than once" in note for note in read(path).notes)


def test_a_generalised_mode_of_hams_mrel_is_not_taken_for_a_rigid_one(tmp_path):
    path = write_hams(tmp_path, data := invented())
    (tmp_path / "Input/gen_mod_2_3.txt").write_text("1 0.5\n")
    assert_same(read(path), condition.select(data, [dof for dof in data.dofs if dof != (2, "heave")]))


def test_a_listing_alone_is_its_database_to_three_digits(public, tmp_path):
    folder = public / "bem/small_cylinder/aqwa"
    shutil.copy(folder / "cylinder.LIS", tmp_path)
    alone, whole = read(tmp_path), read(folder / "cylinder.AH1")
    assert_same(alone, whole, "froude_krylov", "added_mass_infinite", digits=2e-3)
    np.testing.assert_allclose(alone.omega, whole.omega, atol=1e-5)
    np.testing.assert_allclose(alone.damping, whole.damping, rtol=1e-9)
    for name in ("cog", "volume", "buoyancy_centre", "stiffness"):
        np.testing.assert_allclose(getattr(alone.bodies[0], name), getattr(whole.bodies[0], name), rtol=1e-4, atol=1e-5)
    assert (alone.depth, alone.notes) == (3, ())


def test_a_listing_of_two_structures_says_that_it_lacks_their_coupling(tmp_path):
    data, own = invented(headings=EVEN_HEADINGS), np.kron(np.eye(2), np.ones((6, 6)))
    found = read(write_listing(tmp_path, data))
    assert_same(found, replace(data, added_mass=data.added_mass * own, damping=data.damping * own), "froude_krylov")
    assert "no coupling" in found.notes[0]


@pytest.mark.parametrize("axes", [("body", "space_coordinate"), ("component", "point_coordinates"), ("xyz", "part")])
def test_capytaines_centres_along_any_axes_and_in_any_order(tmp_path, axes):
    data = invented(bodies=3)
    found = read(write_capytaine(tmp_path, data, axes))
    assert_same(found, data)
    np.testing.assert_allclose([body.centre for body in found.bodies], [body.centre for body in data.bodies])


def test_bemios_zeros_for_missing_hydrostatics_are_not_believed(tmp_path):
    data = invented(bodies=1)
    zeros = replace(
        data.bodies[0], cog=np.zeros(3), volume=0.0, buoyancy_centre=np.zeros(3), stiffness=np.zeros((6, 6))
    )
    body = read(write_bemio(tmp_path, replace(data, bodies=(zeros,)))).bodies[0]
    assert [body.centre, body.cog, body.volume, body.buoyancy_centre, body.stiffness] == [None] * 5


def test_capytaines_export_of_two_bodies_says_what_it_lacks(tmp_path):
    found = read(write_export(tmp_path, data := invented()).parent)
    assert_same(found, data)
    assert "Nemoh.cal is missing" in found.notes[0]


def test_nemohs_own_results_ask_for_their_control_file(tmp_path):
    write_nemoh(tmp_path, invented(headings=EVEN_HEADINGS)).unlink()
    with pytest.raises(InputError, match=r"needs the Nemoh\.cal"):
        read(tmp_path)


def test_a_length_scale_that_has_no_effect_is_named(tmp_path):
    assert "length_scale is not used" in read(write_aqwa(tmp_path, invented()), length_scale=2.0).notes[0]


@pytest.mark.parametrize("write", TEXT_WRITERS)
def test_a_lost_or_repeated_line_gives_the_data_or_a_message(tmp_path, write):
    data = invented(bodies=1, headings=EVEN_HEADINGS)
    path, random = write(tmp_path, data), np.random.default_rng(0)
    usual = read(path).notes
    lines = [(file, at) for file in sorted(tmp_path.rglob("*.*")) for at in range(file.read_text().count("\n"))]
    for which in random.permutation(len(lines))[:60]:
        (file, at), copies = lines[which], random.choice([0, 0, 2])
        whole = file.read_text().splitlines(keepends=True)
        file.write_text("".join(whole[:at] + whole[at : at + 1] * copies + whole[at + 1 :]))
        with contextlib.suppress(InputError):
            if (found := read(path)).notes == usual:
                assert_same(found, data, *["added_mass_infinite"] * (found.added_mass_infinite is not None))
        file.write_text("".join(whole))


def test_a_small_file_that_unpacks_past_the_limit_is_refused(tmp_path):
    import h5py

    path = write_bemio(tmp_path, invented())
    with h5py.File(path, "a") as file:
        del file["simulation_parameters/w"]
        file.create_dataset("simulation_parameters/w", (10**11,), float, chunks=(10,))
    with pytest.raises(InputError, match="past the limit"):
        read(path)


def test_counts_that_call_for_a_huge_table_are_refused(tmp_path):
    (tmp_path / "run.1").write_text("".join(f"{1 + mode} {mode} {mode} 1 1\n" for mode in range(1, 1000)))
    with pytest.raises(InputError, match="past the limit"):
        read(tmp_path / "run.1")


def test_the_cog_that_a_run_measures_from_its_unplaced_axes_is_kept(tmp_path):
    path = write_numeric(tmp_path, invented(bodies=1))
    summary = f"Gravity: {G} Length scale: 1\nVolumes (VOLX,VOLY,VOLZ): 9 9 9\nCenter of Gravity (Xg,Yg,Zg): 0 0 -2\n"
    (tmp_path / "run.mmx").write_text(summary + f"Water density: {RHO}\n")
    assert list(read(path).bodies[0].cog_arm) == [0, 0, -2]
