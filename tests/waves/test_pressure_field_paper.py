"""Giorgi and Ringwood (2018), through the script that makes the documentation's tables."""

import math
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

raschii = pytest.importorskip("raschii")

paper = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "wave_theories.py")))


@pytest.mark.parametrize(
    ("body", "depth", "published"),
    [("sphere", None, (25.1, -4.2)), ("sphere", 13.0, (32.5, 5.3)), ("flap", 13.0, (35.8, 20.5))],
)
def test_largest_load_errors_match_table_1(body, depth, published):
    # None is the paper's "infinite" depth, 0.6 wavelengths. It leaves some of its method open, hence 1.5.
    assert len(paper.SEA_STATES) == 108
    assert paper.largest_errors(body, depth) == pytest.approx(published, abs=1.5)


@pytest.mark.parametrize(("body", "independent"), [("sphere", (32.7, 4.6)), ("flap", (35.0, 20.7))])
def test_largest_load_errors_match_an_independent_check(body, independent):
    assert paper.largest_errors(body, 13.0) == pytest.approx(independent, abs=0.1)  # Given to one decimal.


def test_wheeler_error_with_no_bed_at_all_matches_raschii_alone():
    # With no bed Wheeler's error is -6.3 %, in this cell, and so beyond the paper's -4.2 %.
    height, period, depth, g = 1.25, 3.5, 60.0, 9.81
    wave = raschii.FentonWave(height, depth, period=period, N=12, g=g, relax=1)
    crest, below = wave.eta[0] - depth, np.linspace(0, 2.5, 501)
    u = wave.velocity(0 * below, depth + crest - below, all_points_wet=True)[:, 0]
    bernoulli = (wave.c * u - u**2 / 2) / g
    exact = crest + bernoulli - bernoulli[0]
    wheeler = crest * np.exp(-((2 * math.pi / period) ** 2) / g * below)
    error = 100 * (np.trapezoid(wheeler * below) / np.trapezoid(exact * below) - 1)
    assert paper.largest_errors("sphere", math.inf) == pytest.approx((25.4, error), abs=0.05)


def test_irregular_pressure_errors_are_of_the_size_in_table_2():
    errors = paper.irregular_errors(3.25, 8.5, segments=6)
    airy, wheeler = errors["column"]
    # Other phases, another band of frequencies and, in the paper, unstated levels: only the size can agree.
    assert (airy, wheeler) == pytest.approx((1.33, 1.10), rel=0.4)
    assert wheeler < airy
