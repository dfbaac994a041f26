"""One case's time series, into a file."""

from os import PathLike
from typing import Any

import pyarrow as pa

from nlfk_fast.jobs.simulation import simulate
from nlfk_fast.results.origin import origin_of
from nlfk_fast.results.outputs import Output
from nlfk_fast.study.loading import StudyLike, as_study


def save_series(study: StudyLike, path: str | PathLike[str], overwrite: bool) -> tuple[Output, dict[str, Any]]:
    """Returns the output, and the series' description: empty if the file already held it."""
    study = as_study(study)
    origin = origin_of("simulate", study)
    with Output(path, "simulate", origin, overwrite).claimed() as output:
        if output.finished:
            return output, {}
        series = simulate(study)
        about = series.attrs | origin
        output.write(iter([pa.table({name: pa.array(series[name]) for name in series})]), about)
    return output, about
