"""The table of a sea that the higher-order spectral method evolves."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from nlfk_fast._kernels.table import STENCIL
from nlfk_fast.arrays import Floats
from nlfk_fast.cache import digest
from nlfk_fast.engine.seas.base import Site
from nlfk_fast.engine.seas.box import to_chebyshev, to_powers
from nlfk_fast.engine.seas.realisation import Realisation, fourier_components
from nlfk_fast.engine.seas.table import BLOCK, Resolution, Synthesis
from nlfk_fast.waves import spectral
from nlfk_fast.waves.breaking import cached_wave


def _order(site: Site) -> int:
    wave: Any = site.study.wave
    return int(wave.order)


def evolving(site: Site, sea: Realisation) -> spectral.SpectralSea:
    return spectral.SpectralSea(sea.amplitude, sea.omega, sea.phase, *site.water, order=_order(site))


def origin_waves(site: Site, sea: Realisation) -> tuple[Floats, np.ndarray]:
    """The Fourier components of the surface at the origin, over the whole run. Raises `WaveBreaks`."""
    step = math.pi / (2 * sea.omega.max())
    elevation = evolving(site, sea).origin_elevation(sea.end + 2 * math.tau / sea.peak_omega, step)
    return fourier_components(elevation, step, math.ceil(1.5 * math.tau / sea.peak_omega / step))


class SpectralSource:
    """The run costs seconds, so its table is kept on disk for every other PTO setting."""

    def __init__(self, site: Site, sea: Realisation, table: Resolution, interval: float) -> None:
        self._given = site, sea, table, interval
        self._terms: Floats | None = None

    def _prepare(self) -> None:
        site, sea, table, interval = self._given
        omega, waves = origin_waves(site, sea)
        self._forces = Synthesis(omega, site.forces(omega).T * waves, interval, np.float64)
        sources = [
            path.read_bytes() for path in (Path(__file__), *sorted(Path(spectral.__file__).parent.glob("spectral*.py")))
        ]
        key = digest(sources, sea.waves, sea.omega, sea.end, site.water, _order(site), table, interval)
        self._terms = cached_wave("spectral-table", key, self._tabulate)["terms"]

    def _tabulate(self) -> dict[str, np.ndarray]:
        site, sea, table, interval = self._given
        box, count, run = table.box, table.x_terms + 6, evolving(site, sea)
        along, down = to_chebyshev(count)[: table.x_terms], to_powers(table.z_terms)
        levels = np.maximum(box.levels(table.z_terms), -site.water[0])
        times, rows = interval * np.arange(-STENCIL, math.ceil(sea.end / interval) + 2 * STENCIL), []
        for some in np.split(times, range(BLOCK, len(times), BLOCK)):
            sample = run.sample(some, box.positions(count), levels, velocity=box.planes == 3)
            planes = [
                (along @ np.asarray(plane) @ down.T).reshape(len(some), -1)
                for plane in (sample.head, sample.u, sample.w)[: box.planes]
            ]
            rows.append(np.hstack([sample.elevation @ along.T, *planes]))
        return {"terms": np.concatenate(rows)}

    def block(self, number: int) -> Floats:
        if self._terms is None:
            self._prepare()
        assert self._terms is not None
        terms = self._terms[number * BLOCK : (number + 1) * BLOCK]
        return np.hstack([self._forces.block(number), np.pad(terms, ((0, BLOCK - len(terms)), (0, 0)))])
