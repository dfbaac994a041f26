import math
import re
import subprocess
import sys

import pytest

import nlfk_fast
from nlfk_fast import InputError, ModelWarning, Study, simulate, sweep
from nlfk_fast.study.cases import Grid

pytestmark = pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")

BODY = """
[[body]]
name = "box"
mass = {mass}
cog = [0, 0, -1]
dofs = ["heave"]
hull = {{ kind = "revolution", start = [0, -2], outline = [{outline}] }}
"""
SOUND = "{ to = [3, -2] }, { to = [3, 1] }, { to = [0, 1] }"

FAULTS = {
    "misspelt key": ("[wave]\nheigth = 2", r"unknown key 'wave.heigth'; did you mean 'height'"),
    "misspelt table": ("[solvr]\nperiods = 2", r"unknown key 'solvr'; did you mean 'solver'"),
    "misspelt kind": ('[wave]\nkind = "jonswop"', r"wave.kind = 'jonswop' is unknown; did you mean 'jonswap'"),
    "negative period": ("[wave]\nperiod = -6", r"wave.period = -6 .* greater than 0"),
    "not a number": ("[wave]\nheight = nan", r"wave.height = nan .* finite"),
    "negative swept period": ('[sweep]\n"wave.period" = [5, -6]', r"wave.period = -6"),
    "misspelt swept key": ('[sweep]\n"pto.dampng" = [1]', r"'pto.dampng'; did you mean 'damping'"),
    "log through zero": ('[sweep]\n"pto.damping" = { from = 0, to = 1, count = 3, spacing = "log" }', "through zero"),
    "shallow water": ("[water]\ndepth = 3", r"water.depth = 3 m is less than the draft of 5 m .* increase the depth"),
    "crossed outline": (
        BODY.format(mass=1e4, outline="{ to = [3, 1] }, { to = [3, -2] }, { to = [0, 1] }"),
        r"body.box.hull: the outline crosses itself near \[1.5, -0.5\]",
    ),
    "pto on a locked dof": ('[[pto]]\ndof = "pitch"', r"'pitch', which is locked; add it to the dofs"),
    "missing file": ('[hydrodynamics]\nfile = "lost.nc"', r"lost.nc does not exist"),
    "too heavy": (BODY.format(mass=1e6, outline=SOUND), r"'box' cannot float: a mass of 1e\+06 kg .* lower the mass"),
    "huge grid": (
        '[sweep]\n"wave.height" = { from = 1, to = 2, count = 1000000000000 }',
        r"1,000,000,000,000 cases, more than the limit of 100,000,000",
    ),
    "unstable step": (
        '[[pto]]\ndof = "heave"\ndamping = 2e8\n[solver]\nsteps_per_period = 75',
        r"solver.steps_per_period = 75 cannot be stable .* or more",
    ),
    "another sea's key": ('[wave]\nkind = "jonswap"\nheight = 1', "did you mean 'significant_height'"),
    "key without its table": ("[sweep]\nheight = [1]", r"did you mean 'wave.height'"),
    "another program's span": ('[sweep]\n"wave.height" = { start = 1, stop = 2, num = 3 }', "unknown key 'start'"),
    "empty span": ('[sweep]\n"wave.height" = {}', "from is missing"),
    "angle for a length": ('[sweep]\n"wave.height" = ["90 deg"]', r"wave.height = '90 deg' cannot be used"),
    "list outside the sweep": ("[wave]\nheight = [1, 2]", r"list the values under \[sweep\]"),
    "endless run": ("[solver]\nperiods = 1000000000000", "solver.periods .* less than"),
    "decimal comma": ("[wave]\nheight = 2,5", r"line 3.*'height = 2,5'; write a decimal point"),
    "bare word": ("[wave]\nkind = regular", "put text in quotation marks"),
    "windows path": ('[hydrodynamics]\nfile = "bem\\new.nc"', "in a Windows path, use /"),
    "name with a tilde": ('[hydrodynamics]\nfile = "~lost.nc"', "~lost.nc does not exist"),
    "broken toml": ("[wave\nheight = 2", r"not valid TOML.*line 2"),
}


def faulty(folder, sweeps, text):
    path = folder / "study.toml"
    path.write_text(f"extends = '{sweeps / 'sphere.toml'}'\n{text}\n")
    return path


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_its_remedy(tmp_path, sweeps, fault):
    text, message = FAULTS[fault]
    with pytest.raises(InputError, match=message):
        sweep(faulty(tmp_path, sweeps, text))


@pytest.mark.parametrize("fault", ["misspelt key", "missing file", "too heavy"])
def test_the_command_gives_one_message_and_spares_the_old_result(tmp_path, sweeps, fault):
    text, message = FAULTS[fault]
    (output := tmp_path / "old.parquet").write_bytes(b"an earlier result")
    command = [sys.executable, "-m", "nlfk_fast", "sweep", faulty(tmp_path, sweeps, text), "-o", output, "--overwrite"]
    done = subprocess.run(command, capture_output=True, text=True)
    (line,) = [line for line in done.stderr.splitlines() if not line.startswith("Compiling")]
    assert done.returncode == 1 and re.search(message, line)
    assert output.read_bytes() == b"an earlier result"


def test_a_study_cannot_extend_itself(tmp_path):
    (tmp_path / "a.toml").write_text('extends = "b.toml"')
    (tmp_path / "b.toml").write_text('extends = "A.TOML"')
    with pytest.raises(InputError, match="extends itself"):
        nlfk_fast.load(tmp_path / "a.toml")


def test_extending_with_another_kind_of_sea_drops_the_old_kinds_keys(tmp_path, sweeps):
    study = nlfk_fast.load(
        faulty(
            tmp_path, sweeps, '[wave]\nkind = "jonswap"\nsignificant_height = 1\npeak_period = 7\nheading = "90 deg"'
        )
    )
    assert (study.wave.kind, study.wave.heading) == ("jonswap", pytest.approx(1.5707963))
    assert Study(**study.tables()) == study


def test_a_swept_key_is_replaced_whether_it_is_quoted_or_not(tmp_path, sweeps):
    faulty(tmp_path, sweeps, '[sweep]\n"wave.height" = [1]')
    (tmp_path / "b.toml").write_text('extends = "study.toml"\n[sweep]\nwave.height = [2]')
    (tmp_path / "c.toml").write_text('extends = "b.toml"\n[sweep]\n"wave.height" = [3]')
    assert nlfk_fast.load(tmp_path / "c.toml").sweep == {"wave.height": [3]}


def test_pasted_spaces_and_bytes_leave_a_study_as_it_reads(tmp_path, sweeps):
    path = faulty(tmp_path, sweeps, "")
    pasted = '[wave]\nheading =\xa0"90°"\n'.encode() + "# 20 °C".encode("cp1252")
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes() + pasted)
    assert nlfk_fast.load(path).wave.heading == pytest.approx(math.pi / 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[wave]\nheading = 90", '"90 deg"'),
        ("[water]\ngravity = 981", "gravity of 9.81"),
        ("[water]\ndensity = 1.025", "write 1025"),
    ],
)
def test_a_value_in_the_wrong_unit_draws_a_warning(tmp_path, sweeps, text, message):
    with pytest.warns(ModelWarning, match=message):
        nlfk_fast.load(faulty(tmp_path, sweeps, text))


def cases_in(folder, sweeps, table):
    (folder / "cases.csv").write_text(table)
    (axis,) = Grid(nlfk_fast.load(faulty(folder, sweeps, '[sweep]\ncases = "cases.csv"'))).axes
    return {key: values.tolist() for key, values in axis.items()}


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("case,wave.height,Remarks\n1,0.5,calm\n2,3,\n", {"wave.height": [0.5, 3]}),
        (",wave.height\n0,0.5\n1,3\n", {"wave.height": [0.5, 3]}),
        ("From cases.xlsx\nwave.height\n0.5\n3\n", {"wave.height": [0.5, 3]}),
        ("buoy.inertia[1]\n2e6\n", {"buoy.inertia[1]": [2e6]}),
        ("pto.damping (N*s/m)\n2e5\n", {"pto.damping": [2e5]}),
        ("wave.heading (deg)\n90\n180\n", {"wave.heading": [math.pi / 2, math.pi]}),
        ("hydrodynamics.body_coupling\nTRUE\nfalse\n", {"hydrodynamics.body_coupling": [True, False]}),
    ],
)
def test_a_table_of_cases_as_people_write_it(tmp_path, sweeps, table, expected):
    assert cases_in(tmp_path, sweeps, table) == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("pto.damping (kN s/m)\n200\n", "convert its values to SI"),
        ("wave_height\n1\n", r"cases.csv: unknown key 'wave_height'; did you mean 'wave.height'"),
        ("wave.height\n1,5\n2,5\n", "if the commas are decimal"),
    ],
)
def test_a_fault_in_a_table_of_cases(tmp_path, sweeps, table, message):
    with pytest.raises(InputError, match=message):
        cases_in(tmp_path, sweeps, table)


def test_points_that_may_group_thousands_draw_a_warning(tmp_path, sweeps):
    with pytest.warns(ModelWarning, match="'160.000' is read as a decimal point"):
        cases_in(tmp_path, sweeps, "pto.damping;wave.period\n160.000;6\n")


def test_a_study_is_never_overwritten_by_a_result(tmp_path, sweeps):
    path = faulty(tmp_path, sweeps, "")
    with pytest.raises(InputError, match="named like a study"):
        sweep(path, path, overwrite=True)
    assert path.read_text().startswith("extends")


def tree(**changes):
    joint = {"kind": "hinge", "parent": "base", "axis": [0, 1, 0], "point": [0, 0, 0]} | changes.pop("joint", {})
    arm = {"name": "arm", "mass": 1, "cog": [0, 0, -1], "inertia": [1, 1, 1], "joint": joint} | changes
    return [{"name": "base", "mass": 1, "cog": [0, 0, 0], "inertia": [1, 1, 1], "dofs": ["roll"]}, arm]


@pytest.mark.parametrize(
    ("bodies", "message"),
    [
        (tree(joint={"parent": "bsae"}), r"body 'arm' has the unknown parent 'bsae'; did you mean 'base'"),
        (tree(joint={"parent": "arm"}), r"body 'arm' hangs in a loop"),
        (tree(joint={"axis": [0, 0, 0]}), r"body.arm.joint: the axis is zero"),
        (tree(inertia=[1, 1, 5]), r"body 'arm' has an impossible inertia"),
        (tree(inertia=[1, -1, 1]), r"body.arm: inertia has a negative principal moment"),
        (tree(inertia=None), r"body 'arm' can turn, so it needs inertia"),
        (tree(mass="equilibrium"), r"body 'arm' has mass = \"equilibrium\", but neither"),
    ],
)
def test_a_fault_in_a_tree_names_the_body(bodies, message):
    with pytest.raises(InputError, match=message):
        simulate(Study(body=bodies))


def test_a_device_with_no_equilibrium_names_the_body_that_falls(sweeps):
    sphere = nlfk_fast.load(sweeps / "sphere.toml")
    weight = {
        "name": "weight",
        "mass": 1e4,
        "cog": [0, 0, 0],
        "dry": True,
        "joint": {"kind": "slider", "parent": "buoy", "axis": [0, 0, 1]},
    }
    with pytest.raises(InputError, match="no equilibrium: nothing holds body 'weight'"):
        simulate(sphere.replace({"body": [*sphere.tables()["body"], weight]}))
