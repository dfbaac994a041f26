"""Writers of each BEM format, from its definition."""

import itertools
import math
from dataclasses import replace

import numpy as np

from nlfk_fast.bem.data import RIGID_DOFS, BemBody, BemData
from nlfk_fast.bem.readers import read_bem

RHO, G = 1025.0, 9.80665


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


def write_listing(folder, data):
    def page(title, number):
        return f"1\n * * * * {' '.join(title)}   F O R   S T R U C T U R E   {number} * * * *\n"

    def matrix(title, values):
        axes = ["X", "Y", "Z", "RX", "RY", "RZ"]
        lines = [f" {axis} {row(*line)}" for axis, line in zip(axes, values, strict=True)]
        return f" {title}\n {' '.join(axes)}\n" + "".join(lines)

    text = " * * * * G L O B A L   P A R A M E T E R S * * * *\n WATER  DEPTH . . = 5000.0\n"
    text += f" DENSITY  OF  WATER . . = {RHO}\n ACCELERATION  DUE  TO GRAVITY . . = {G}\n"
    for number, body in enumerate(data.bodies, 1):
        own, head = slice(6 * number - 6, 6 * number), page("HYDRODYNAMIC PARAMETERS", number)
        text += head + " THE CENTRE OF GRAVITY  AT ( {}, {}, {})\n".format(*body.cog)
        text += matrix("STIFFNESS MATRIX", body.stiffness)
        for omega, added, damping in zip(data.omega, data.added_mass, data.damping, strict=True):
            text += f"{head} WAVE PERIOD = {math.tau / omega:.3f}   WAVE FREQUENCY = {omega:.4f}\n"
            text += matrix("ADDED  MASS", added[own, own]) + matrix("DAMPING", damping[own, own])
        for title, forces in (("FROUDE KRYLOV", data.froude_krylov), ("FROUDE KRYLOV + DIFFRACTION", data.excitation)):
            local = forces[:, :, own] / delay(data, body.cog[None])
            for h, heading in enumerate(np.degrees(data.headings)):
                text += f"{head} {title} FORCES-VARIATION WITH WAVE PERIOD/FREQUENCY\n"
                for f, omega in enumerate(data.omega):
                    pairs = np.column_stack([np.abs(local[f, h]), np.angle(local[f, h], True)]).ravel()
                    text += row(math.tau / omega, omega, *[heading][: f == 0], *pairs)
    (folder / "run.LIS").write_text(text + " FINISH DATE:01/01/21\n")
    return folder / "run.LIS"


def write_hams(folder, data, restart=False):
    """As HAMS-MREL, whose early versions `restart` the modes for each body. Body n is n times as stiff."""
    count = len(data.bodies)
    endings = [f"_{number}" for number in range(1, count + 1)] if count > 1 else [""]
    control = f"Waterdepth -1.D0\nOutput_frequency_type 4\nNumber_of_bodies {count}\n"
    for ending, body in zip(endings, data.bodies, strict=True):
        control += f"LCS{ending} 0 0 0 0\nReference_body_center{ending} " + row(*body.centre)
    for name in ("Input", "Output/Wamit_format"):
        (folder / name).mkdir(parents=True)
    (folder / "Input/ControlFile.in").write_text(control + "Reference_body_length 1.D0\n")
    radiation, forces, _ = wamit_rows(data)
    radiation.sort(key=lambda values: (values[0], (values[1] - 1) // 6, (values[2] - 1) // 6))
    full = np.kron(np.diag(np.arange(count) + 1), data.bodies[0].stiffness / (RHO * G))
    stiffness = [(i + 1, j + 1, c) for (i, j), c in np.ndenumerate(full) if not restart or i // 6 == j // 6]
    for name, rows in {"AmssDamp.1": radiation, "ExcForce.3": forces, "Hydrostat.hst": stiffness}.items():
        lines = [row(*((v - 1) % 6 + 1 if restart and isinstance(v, int) else v for v in each)) for each in rows]
        (folder / "Output/Wamit_format" / name).write_text("".join(lines))
    return folder / "Output/Wamit_format/AmssDamp.1"


def labels(data):
    return [f"b{number}__" * (len(data.bodies) > 1) + name.title() for number, name in data.dofs]


def write_export(folder, data):
    def zones(titles, one, two):
        pairs = np.stack([one, two], axis=-1).reshape(*one.shape[:2], -1)
        lines = [[row(omega, *pairs[f, z]) for f, omega in enumerate(data.omega)] for z in range(len(titles))]
        return "...\n...\n" + "".join(title + "\n" + "".join(each) for title, each in zip(titles, lines, strict=True))

    titles = [f"angle={heading}" for heading in data.headings]
    (folder / "ExcitationForce.tec").write_text(zones(titles, np.abs(data.excitation), np.angle(data.excitation)))
    (folder / "RadiationCoefficients.tec").write_text(zones(labels(data), data.added_mass.mT, data.damping.mT))
    return folder / "RadiationCoefficients.tec"


def write_capytaine(folder, data, axes=("body", "space_coordinate")):
    """The centres lie along `axes`, where the bodies are listed backwards unless that axis is Capytaine's own."""
    import xarray as xr

    matrix, vector = (
        ("omega", "influenced_dof", "radiating_dof"),
        ("complex", "omega", "wave_direction", "influenced_dof"),
    )
    variables = {"added_mass": (matrix, data.added_mass), "radiation_damping": (matrix, data.damping)}
    for name, force in (("excitation_force", data.excitation), ("Froude_Krylov_force", data.froude_krylov)):
        if force is not None:
            variables[name] = vector, np.stack([force.real, force.imag])
    coordinates = {"omega": data.omega, "wave_direction": data.headings, "complex": ["re", "im"], "rho": RHO}
    coordinates |= {"g": data.gravity, "water_depth": math.inf} | dict.fromkeys(matrix[1:], labels(data))
    if data.bodies[0].centre is not None:
        order, flipped = 1 if "body" in axes else -1, axes[0] == "xyz"
        centres = np.array([body.centre for body in data.bodies])[::order]
        variables["rotation_center"] = axes, centres.T if flipped else centres
        coordinates |= {axes[flipped]: [f"b{n + 1}" for n in range(len(centres))][::order], axes[1 - flipped]: [*"xyz"]}
    xr.Dataset(variables, coordinates).to_netcdf(folder / "run.nc", engine="h5netcdf")
    return folder / "run.nc"


EVEN_HEADINGS = (-150.0, -60.0, 30.0)
TEXT_WRITERS = [write_numeric, write_out, write_nemoh, write_aqwa, write_listing, write_hams, write_export]
