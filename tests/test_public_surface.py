"""What each release offered is still on offer. Additions pass, and removals fail.

`python tests/test_public_surface.py > tests/data/releases/NAME.json` pins a new release.
"""

import inspect
import json
import warnings
from pathlib import Path

import pytest
import typer

import nlfk_fast
from nlfk_fast.cli import app

TESTS = Path(__file__).parent
RELEASES = sorted((TESTS / "data" / "releases").glob("*.json"))


def signatures():
    """Each public name, with its parameters as [name, kind, default] if it can be called."""
    found = {}
    for module in (nlfk_fast, nlfk_fast.plots, nlfk_fast.site):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    found |= {f"Study.{name}": getattr(nlfk_fast.Study, name) for name in ("replace", "tables", "dofs")}
    return {
        name: [
            [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
            for one in (inspect.signature(value).parameters.values() if inspect.isfunction(value) else ())
        ]
        for name, value in found.items()
    }


def command_words():
    group = typer.main.get_command(app)
    words = []
    for name, command in {"nlfk": group, **group.commands}.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        options = [flag for one in command.params if one not in arguments for flag in one.opts + one.secondary_opts]
        words += [name, *(f"{name} argument {i + 1}" for i in range(len(arguments)))]
        words += [f"{name} {flag}" for flag in options]
    return words


def study_keys():
    """Every key by its path, and every word that a key may be set to."""
    schema = nlfk_fast.Study.model_json_schema()

    def walk(node, path):
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        for word in node.get("enum", [node["const"]] if "const" in node else []):
            yield f"{path} = {word}"
        kind = node.get("properties", {}).get("kind", {}).get("const")
        for key, inner in node.get("properties", {}).items():
            place = f"{path}{f'({kind})' if kind else ''}.{key}".lstrip(".")
            yield place
            yield from walk(inner, place)
        for inner in [*node.get("anyOf", ()), *node.get("oneOf", ()), *filter(None, [node.get("items")])]:
            yield from walk(inner, path)

    return sorted(set(walk(schema, "")))


def columns():
    """Of each kind of result, with their units."""
    gyro = nlfk_fast.load(TESTS.parent / "sweeps" / "iswec_gyro.toml").replace({"sweep": {}, "optimise": None})
    sphere = nlfk_fast.load(TESTS.parent / "sweeps" / "sphere.toml")
    stop = {"end_stop": 3.0, "end_stop_stiffness": 1e6}
    fitted = sphere.replace(
        {
            "pto": [{"dof": "heave", "damping": 1e5, "efficiency": 0.9}, {"name": "brake", "dof": "heave", **stop}],
            "drag": [{"dof": "heave", "quadratic": 1e3}],
            "line": [{"anchor": [0, 0, -60], "fairlead": [0, 0, -5], "stiffness": 1e4, "pretension": 1e4}],
        }
    )
    waves = {"kind": "jonswap", "significant_height": 1.0, "peak_period": 7.0, "seeds": 2}
    sea = sphere.replace({"wave": waves, "solver.duration": 150.0})
    grid = nlfk_fast.sweep(sphere.replace({"sweep": {"pto.damping": [1e5, 2e5]}}))
    states = nlfk_fast.sweep(sea.replace({"sweep": {"wave.significant_height": [1, 2], "wave.energy_period": [6, 8]}}))
    results = {
        "sweep": grid,
        "sweep of a gyroscope": nlfk_fast.sweep(gyro),
        "sweep with fittings": nlfk_fast.sweep(fitted),
        "sweep of seas": states,
        "series of a gyroscope": nlfk_fast.simulate(gyro),
        "series with fittings": nlfk_fast.simulate(fitted),
        "optimise": nlfk_fast.optimise(sphere.replace({"optimise": {"vary": {"pto.damping": [1e4, 1e6]}}})),
        "best": nlfk_fast.best(grid),
        "check": nlfk_fast.check(sphere),
        "rao": nlfk_fast.rao(sphere, 6.0),
        "displaced_volume": nlfk_fast.displaced_volume(sphere, 0.0, 0.0),
        "prescribed_forces": nlfk_fast.prescribed_forces(sphere),
        "annual_energy": nlfk_fast.annual_energy(states, TESTS.parent / "sweeps" / "example_site.csv"),
    }
    return [
        f"{kind}: {name} [{table.attrs.get('units', {}).get(name, '')}]"
        for kind, table in results.items()
        for name in table
    ]


def breaks(old, new):
    """How calls that suited the `old` parameters could fail with the `new`, or mean something else."""
    positional = [one for one in old if one[1] != "KEYWORD_ONLY"]
    defaults = {name: default for name, _, default in new}
    found = ["the order changed"] * ([one[:2] for one in new[: len(positional)]] != [one[:2] for one in positional])
    for name, _, default in old:
        if name not in defaults or default not in (None, defaults[name]):
            found.append(f"{name} is gone, or has another default")
    known = {name for name, _, _ in old}
    return found + [f"{name} is required" for name in defaults if name not in known and defaults[name] is None]


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def test_released_calls_still_fit(release):
    now = signatures()
    assert set(release["signatures"]) <= set(now)
    assert {name: found for name, old in release["signatures"].items() if (found := breaks(old, now[name]))} == {}


@pytest.mark.filterwarnings("ignore::nlfk_fast.ModelWarning")
@pytest.mark.parametrize("listing", [command_words, study_keys, columns])
def test_released_names_are_still_there(release, listing):
    assert set(release[listing.__name__]) - set(listing()) == set()


def test_a_changed_call_is_noticed():
    study, jobs = ["study", "POSITIONAL_OR_KEYWORD", None], ["jobs", "KEYWORD_ONLY", "None"]
    assert not breaks([study], [study, jobs])
    for new in ([study], [jobs], [study, ["jobs", "KEYWORD_ONLY", "1"]], [study, jobs, ["more", "KEYWORD_ONLY", None]]):
        assert breaks([study, jobs], new)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    listings = (signatures, command_words, study_keys, columns)
    lines = [f'"{listing.__name__}": {json.dumps(listing())}' for listing in listings]
    print("{\n" + ",\n".join(lines) + "\n}")
