"""The command `nlfk bench`."""

from typing import Annotated

import typer

from nlfk_fast.errors import InputError

_HELP = """Which to run, or "all", which takes some ten minutes and every extra. Default: regular, cores, optimise and
irregular. The others: stream-function, matrix, mesh, jointed, nodes, start-up, memory, checkpoints, cluster, growth."""


def bench(names: Annotated[list[str] | None, typer.Argument(metavar="[NAME]...", help=_HELP)] = None) -> None:
    """Time each kind of job on this machine, beside a plain Numba yardstick. Run nothing else meanwhile."""
    import joblib
    import numba
    from llvmlite import binding

    from nlfk_fast.bench import suite
    from nlfk_fast.study.messages import nearest

    chosen = list(suite.ALL if names == ["all"] else names or suite.QUICK)
    for name in chosen:
        if name not in suite.ALL:
            raise InputError(f"there is no benchmark {name!r}; {nearest(name, suite.ALL)}")
    processor = numba.config.CPU_NAME or binding.get_host_cpu_name()  # type: ignore[attr-defined]
    print(f"Processor {processor}, {joblib.cpu_count()} cores, Numba {numba.__version__}. One core unless it says so.")
    for name in chosen:
        print(flush=True)
        for label, value, unit in suite.ALL[name]():
            figure = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
            print(f"{label:48}{figure:>12} {unit}", flush=True)
