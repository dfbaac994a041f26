"""Each case's sea, in the forms that the kernels take. A new kind of sea is chosen in `waves_of`."""

import numpy as np

from nlfk_fast.engine.seas.base import Environment, Waves
from nlfk_fast.study.cases import Cases


def waves_of(environment: Environment, cases: Cases, extent: dict[str, float] | None = None) -> Waves:
    """A series' `sea_extent` gives the very sea that its device met."""
    from nlfk_fast.engine.seas.regular import RegularWaves, StillWaters

    wave = cases.study.wave
    if wave.kind == "still":
        return StillWaters(environment, cases)
    if wave.kind != "regular":
        from nlfk_fast.engine.seas.irregular import IrregularWaves
        from nlfk_fast.engine.seas.realisation import Extent

        return IrregularWaves(environment, cases, np.tile(Extent(**(extent or {})), (cases.count, 1)))
    if wave.theory == "stream-function":
        from nlfk_fast.engine.seas.stream import StreamWaves

        return StreamWaves(environment, cases)
    return RegularWaves(environment, cases)
