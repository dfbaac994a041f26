import ast
import json
import os
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

import nlfk_fast

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# What a notebook's text claims, checked in its kernel once it has run.
CLAIMS = {
    "control_map": """
best, linear = optimum["nonlinear"].mean_power, optimum["linear"].mean_power
conjugate_power = conjugate["nonlinear"].mean_power
long = optimum["linear"].eval("wave_period >= 10 and wave_height > 1")
assert optimum["linear"].binding_limits[long].str.contains("pitch_peak").all()
assert (best[long] < linear[long] / 1.5).all()
assert (optimum["nonlinear"].pto_damping[long] > optimum["linear"].pto_damping[long]).all()
assert not (conjugate_power > 1.01 * best).any() and (conjugate_power < best / 2).any()
assert (surface.status == "capsized").any()
""",
    "controllers": """
power, stroke = summary["power [kW]"], summary["peak heave [m]"]
assert min(power.latching, power.predictive) > 1.3 * power.damper > 0
assert min(stroke.latching, stroke.predictive) > stroke.damper and summary["peak force [kN]"].max() <= 500
assert (runs["predictive"].status == "ok").all() and runs["predictive"].power.min() < -1e3 * power.predictive
assert bound.status == "ok" and 0 < shares.damper < shares.latching < shares.predictive < 1
""",
    "annual_energy": """
tuned_power, capped_power, fixed_power = (row.mean_power[0] for row in options.values())
assert tuned_power > capped_power > 0 and tuned_power > fixed_power > 0
row = options["tuned for each sea state"].iloc[0]
assert (row.site_period, row.occurrence_total) == ("energy", 8766) and row.uncovered < 0.01
""",
}


def own_kernel(folder):
    """This interpreter, whatever kernels are installed, reached through files where the system allows."""
    (folder / "own").mkdir()
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    about = {"argv": command, "display_name": "own", "language": "python", "env": {"IPYTHONDIR": str(folder)}}
    (folder / "own" / "kernel.json").write_text(json.dumps(about))
    link = {"transport": "ipc", "ip": str(folder / "link")} if os.name == "posix" else {"ip": "127.0.0.1"}
    return AsyncKernelManager(
        kernel_name="own", kernel_spec_manager=KernelSpecManager(kernel_dirs=[str(folder)]), **link
    )


@every_notebook
def test_notebook_runs_and_bears_out_its_text(path):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS.get(path.stem, "")))
    # Not tmp_path, whose name can be too long for a socket.
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, own_kernel(Path(folder)), resources={"metadata": {"path": path.parent}})
        client.execute(cleanup_kc=True)
    for cell in notebook.cells:
        if cell.cell_type == "code" and cell.source.rstrip().rpartition("\n")[2].startswith("plots."):
            assert any("image/png" in output.get("data", {}) for output in cell.outputs), cell.source


@every_notebook
def test_notebook_is_stored_without_outputs_and_uses_public_names(path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    public = {"nlfk_fast": nlfk_fast.__all__, "plots": nlfk_fast.plots.__all__, "site": nlfk_fast.site.__all__}
    for node in (node for cell in cells for node in ast.walk(ast.parse(cell.source))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("nlfk_fast"):
            assert {name.name for name in node.names} <= set(public.get(node.module.removeprefix("nlfk_fast."), ()))
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in public:
            assert node.attr in public[node.value.id]
