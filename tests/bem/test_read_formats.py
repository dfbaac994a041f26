"""Each format is written here from its definition, with the options that the public samples do not use."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nlfk_fast.bem import condition
from nlfk_fast.bem.data import RIGID_DOFS, BemBody, BemData
from nlfk_fast.bem.readers import read_bem, source_files
from nlfk_fast.errors import InputError

RHO, G = 1025.0, 9.80665
seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def invented(seed=0, bodies=2, headings=(0.0, 22.5, -135.0)):
    """Coefficients with no symmetry, so that any swap of axes shows. Deep water."""
    rng = np.random.default_rng(seed)
    size, omega = 6 * bodies, np.array([0.5, 0.8, 1.3])
    forces = rng.normal(size=(2, 3, len(headings), size, 2)) @ [1e5, 1e5j]
    stiffness = np.zeros((6, 6))
    stiffness[2:5, 2:5] = [[5e5, 1e4, 2e4], [1e4, 3e6, 4e4], [2e4, 4e4, 6e6]]
    stiffness[3:5, 5] = 7e4, 8e4
    points = rng.uniform(-20, 20, (bodies, 3)).round(2)
    return BemData(
        source="invented",
        dofs=tuple(itertools.product(range(1, bodies + 1), RIGID_DOFS)),
        bodies=tuple(BemBody(point, point, 100.0, point + 1, stiffness) for point in points),
        omega=omega,
        added_mass=rng.normal(size=(3, size, size)) * 1e5,
        damping=rng.normal(size=(3, size, size)) * 1e4,
        added_mass_infinite=rng.normal(size=(size, size)) * 1e5,
        headings=np.radians(headings),
        excitation=forces[0],
        froude_krylov=forces[1],
        density=RHO,
        gravity=G,
        depth=math.inf,
    )


def read(path, **more):
    return read_bem(path, density=RHO, gravity=G, **more)


def assert_same(found, expected, *also, digits=2e-5):
    """To the digits that the format prints, of the largest value."""
    assert found.dofs == expected.dofs
    for name in ("omega", "headings", "added_mass", "damping", "excitation", *also):
        wanted = getattr(expected, name)
        np.testing.assert_allclose(getattr(found, name), wanted, atol=digits * np.abs(wanted).max(), err_msg=name)


def assert_same_bodies(found, expected):
    for body, wanted in zip(found.bodies, expected.bodies, strict=True):
        for name in ("centre", "cog", "volume", "buoyancy_centre", "stiffness"):
            value = getattr(wanted, name)
            np.testing.assert_allclose(getattr(body, name), value, atol=1e-4 * np.abs(value).max(), err_msg=name)


def row(*values):
    return " ".join(f"{value:5d}" if isinstance(value, int) else f"{value:14.6E}" for value in values) + "\n"


def wamit_rows(data, length=1.0, column=None, modes=None):
    """The rows of the .1 and .3 files. See the WAMIT manual, sections 3.2, 3.3 and 5.2."""
    modes = modes or [6 * (number - 1) + RIGID_DOFS.index(name) + 1 for number, name in data.dofs]
    extra = [name in RIGID_DOFS[3:] for _, name in data.dofs]
    column = 2 * np.pi / data.omega if column is None else column
    pairs = [(i, j, RHO * length ** (3 + extra[i] + extra[j])) for i, j in np.ndindex(len(modes), len(modes))]
    radiation = [(0.0, modes[i], modes[j], data.added_mass_infinite[i, j] / unit) for i, j, unit in pairs]
    for first, omega, added, damping in zip(column, data.omega, data.added_mass, data.damping, strict=True):
        radiation += [
            (first, modes[i], modes[j], added[i, j] / unit, damping[i, j] / (unit * omega)) for i, j, unit in pairs
        ]

    def forces(values):
        for f, h, i in np.ndindex(values.shape):
            x = values[f, h, i].conjugate() / (RHO * G * length ** (2 + extra[i]))
            yield (
                column[f],
                np.degrees(data.headings[h]),
                modes[i],
                abs(x),
                np.degrees(np.angle(x)),
                x.real,
                x.imag,
            )

    return radiation, list(forces(data.excitation)), list(forces(data.froude_krylov))


def write_numeric(folder, data, names=("run.1", "run.3", "run.3fk"), **options):
    for name, rows in zip(names, wamit_rows(data, **options), strict=False):
        (folder / name).write_text("".join(row(*values) for values in rows))
    return folder / names[0]


def write_out(folder, data, length=1.0, turn=0.0, arm=0.0):
    """Each body's axes are turned by `turn` degrees, and its cog lies `arm` above their origin."""
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    axes = np.kron(np.eye(len(data.dofs) // 3), [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    text = " WAMIT  Version 7.2\n POTEN run date\n"
    text += "".join(f" {math.tau / omega:9.4f}  10:00:00\n" for omega in data.omega)
    text += f" Gravity: {G}   Length scale: {length}\n Water depth:   infinite\n"
    for body in data.bodies:
        c = axes[:6, :6].T @ body.stiffness @ axes[:6, :6] / (RHO * G) - np.diag([0, 0, 0, 1, 1, 0]) * body.volume * arm
        text += " XBODY = {} YBODY = {} ZBODY = {} PHIBODY = {}\n".format(*body.centre, turn)
        text += " Volumes (VOLX,VOLY,VOLZ): " + row(*[body.volume] * 3)
        text += " Center of Buoyancy (Xb,Yb,Zb): " + row(*(body.buoyancy_centre - body.centre) @ axes[:3, :3])
        text += " C(3,3),C(3,4),C(3,5): " + row(c[2, 2] / length**2, *c[2, 3:5] / length**3)
        text += " C(4,4),C(4,5),C(4,6): " + row(*c[3, 3:] / length**4)
        text += "        C(5,5),C(5,6): " + row(*c[4, 4:] / length**4)
        text += " Center of Gravity  (Xg,Yg,Zg): " + row(0.0, 0.0, arm)
    matrices = {name: axes.T @ getattr(data, name) @ axes for name in ("added_mass", "damping", "added_mass_infinite")}
    radiation, forces, _ = wamit_rows(replace(data, excitation=data.excitation @ axes, **matrices), length)
    for period, rows in itertools.groupby(radiation, key=lambda values: values[0]):
        text += " " + "*" * 72 + "\n Wave period " + (f"(sec) = {period:E}" if period else "= zero") + "\n"
        text += "    ADDED-MASS COEFFICIENTS\n  I  J  A(I,J)\n" + "".join(row(*values[1:]) for values in rows)
        own = [values for values in forces if values[0] == period]
        for title, factor in (
            ("DIFFRACTION EXCITING FORCES AND MOMENTS", 1),
            ("RESPONSE AMPLITUDE OPERATORS", 7),
        ):
            text += f"    {title}\n" * bool(own)
            for heading, group in itertools.groupby(own, key=lambda values: values[1]):
                text += f"  Wave Heading (deg) : {heading:g}\n  I  Mod[Xh(I)]  Pha[Xh(I)]\n"
                text += "".join(row(values[2], factor * values[3], values[4]) for values in group)
    (folder / "run.out").write_text(text)
    return folder / "run.out"


def delay(data, points):
    distance = np.outer(np.cos(data.headings), points[:, 0]) + np.outer(np.sin(data.headings), points[:, 1])
    return np.exp(1j * data.omega[:, None, None] ** 2 / G * distance)


def write_nemoh(folder, data, unit=1, probe=(0.0, 0.0), axes=None):
    """`axes` holds the lines of Nemoh.cal for each body's dofs."""
    text = f"--- Environment ---\n{RHO} ! RHO\n{G} ! G\n0. ! DEPTH\n{probe[0]} {probe[1]}\n"
    text += f"--- Bodies\n{len(data.bodies)}\n"
    for number, body in enumerate(data.bodies, 1):
        modes = [RIGID_DOFS.index(name) for owner, name in data.dofs if owner == number]
        lines = axes or [row(1 + mode // 3, *np.eye(3)[mode % 3], *body.centre) for mode in modes]
        listing = f"{len(lines)} ! Number\n" + "".join(lines)
        text += f"--- Body\n2.dat ! Mesh\n8 6\n{listing}{listing}1\n7 more\n"
    first, last = np.degrees(data.headings[[0, -1]])
    (folder / "Nemoh.cal").write_text(text + f"--- Load cases\n{unit} 3 0.5 1.3\n{len(data.headings)} {first} {last}\n")
    name, column = {
        1: ("w (rad/s)", data.omega),
        2: ("f (Hz)", data.omega / math.tau),
        3: ("T (s)", math.tau / data.omega),
    }[unit]

    def zones(titles, one, two):
        text = f'VARIABLES="{name}"\n"A   1   1" "B   1   1"\n'
        for zone, title in enumerate(titles):
            text += f'Zone t="{title}",I=     3,F=POINT\n'
            for f in range(3):
                values = [column[f], *np.column_stack([one[f, zone], two[f, zone]]).ravel()]
                text += "".join(row(*values[start : start + 10]) for start in range(0, len(values), 10))
        return text

    (folder / "results").mkdir(exist_ok=True)
    (folder / "results/RadiationCoefficients.tec").write_text(zones(data.dofs, data.added_mass.mT, data.damping.mT))
    titles = [f"beta = {angle:7.3f}" if angle > -100 else "beta = *******" for angle in np.degrees(data.headings)]
    for file, force in (
        ("Excitation", data.excitation),
        ("Diffraction", data.excitation - data.froude_krylov),
    ):
        local = force / delay(data, np.array([probe]))
        (folder / f"results/{file}Force.tec").write_text(zones(titles, np.abs(local), np.angle(local)))
    return folder / "Nemoh.cal"


def write_aqwa(folder, data, tonnes=False):
    count, unit = len(data.bodies), 1000 if tonnes else 1
    text = "* AQWA-LINE\n"
    for number in range(1, count + 1):
        text += row(number, len(data.headings), 3, *np.degrees(data.headings)) + row(*data.omega)
    text += "GENERAL\n" + "".join(row(n + 1, 5000.0, RHO / unit, G, 0, 0) for n in range(count))
    for keyword, name, scale in (
        ("COG", "cog", 1),
        ("COB", "buoyancy_centre", 1),
        ("DISPLACEMENT", "volume", 1),
        ("HYDSTIFFNESS", "stiffness", unit),
    ):
        text += keyword + "\n"
        text += "".join(row(n, *np.ravel(getattr(body, name)) / scale) for n, body in enumerate(data.bodies, 1))
    for keyword, values in (("ADDEDMASS", data.added_mass), ("DAMPING", data.damping)):
        text += keyword + "\n"
        for i, j, f in np.ndindex(count, count, 3):
            block = values[f, 6 * i : 6 * i + 6, 6 * j : 6 * j + 6] / unit
            text += row(i + 1, j + 1, f + 1, *block[0]) + "".join(row(*line) for line in block[1:])
    local = data.excitation / delay(data, np.repeat([body.cog for body in data.bodies], 6, axis=0)) / unit
    text += "FORCERAO\n"
    for i, h, f in np.ndindex(count, len(data.headings), 3):
        force = local[f, h, 6 * i : 6 * i + 6]
        text += row(i + 1, h + 1, f + 1, *np.abs(force)) + row(*np.degrees(np.angle(force)))
    (folder / "run.AH1").write_text(text)
    return folder / "run.AH1"


def write_bemio(folder, data):
    import h5py

    with h5py.File(folder / "run.h5", "w") as file:
        general = {"w": data.omega[:, None], "wave_dir": np.degrees(data.headings), "rho": 1000.0, "g": G}
        for name, value in (general | {"water_depth": "infinite"}).items():
            file[f"simulation_parameters/{name}"] = value
        for index, body in enumerate(data.bodies):
            own = slice(6 * index, 6 * index + 6)
            total, incident = (force.T[own].conj() / (RHO * G) for force in (data.excitation, data.froude_krylov))
            values = {
                "properties/cg": body.cog[:, None],
                "properties/cb": body.buoyancy_centre[:, None],
                "properties/disp_vol": [[body.volume]],
                "hydro_coeffs/linear_restoring_stiffness": body.stiffness / (RHO * G),
                "hydro_coeffs/added_mass/inf_freq": data.added_mass_infinite[own] / RHO,
                "hydro_coeffs/added_mass/all": data.added_mass.transpose(1, 2, 0)[own] / RHO,
                "hydro_coeffs/radiation_damping/all": data.damping.transpose(1, 2, 0)[own] / (RHO * data.omega),
                "hydro_coeffs/excitation/re": total.real,
                "hydro_coeffs/excitation/im": total.imag,
                "hydro_coeffs/excitation/froude-krylov/mag": np.abs(incident),
                "hydro_coeffs/excitation/froude-krylov/phase": np.angle(incident),
            }
            for name, value in values.items():
                file[f"body{index + 1}/{name}"] = value
    return folder / "run.h5"


subsets = st.sets(st.sampled_from(invented().dofs), min_size=1).map(
    lambda chosen: [dof for dof in invented().dofs if dof in chosen]
)
EVEN_HEADINGS = (-150.0, -60.0, 30.0)
TEXT_WRITERS = [write_numeric, write_out, write_nemoh, write_aqwa]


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
    data = invented(headings=EVEN_HEADINGS)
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
@settings(seeded, max_examples=80)
@given(choices=st.data())
def test_a_truncated_file_is_refused_unless_nothing_was_lost(tmp_path_factory, write, choices):
    found, data = damaged(tmp_path_factory.mktemp("run"), write, choices.draw, lambda content, at: content[:at])
    if found is not None:
        assert_same(found, data)


@pytest.mark.parametrize("write", TEXT_WRITERS)
@settings(seeded, max_examples=120)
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
