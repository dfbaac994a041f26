import re
import subprocess
import sys

import pytest

import nlfk_fast
from nlfk_fast import InputError, Study, simulate, sweep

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
