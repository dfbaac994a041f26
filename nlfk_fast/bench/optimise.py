"""The work that the benchmark times for the optimiser."""

import warnings
from collections.abc import Callable

import pandas as pd

from nlfk_fast.errors import ModelWarning
from nlfk_fast.jobs.optimising import optimise
from nlfk_fast.study import examples
from nlfk_fast.study.loading import load
from nlfk_fast.study.schema import Study


def control_map() -> tuple[Study, Callable[[], pd.DataFrame]]:
    """The ISWEC-like control map, and a call that optimises all of it on one core.

    The first call compiles and builds the model. Skipped waves cost nothing, so divide the time by the others.
    """
    study = load(examples.path_of("iswec_control_map"))

    def run() -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)
            return optimise(study, jobs=1)

    return study, run
