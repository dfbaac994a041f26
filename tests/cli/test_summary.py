"""Which case a summary calls the best."""

from types import SimpleNamespace

import pyarrow as pa

from nlfk_fast.cli.summary import summary
from nlfk_fast.results.tally import Tally


def lines_of(*blocks):
    tally = Tally("mean_power")
    for block in blocks:
        names = ("case", "pto_damping", "status", "flags", "mean_power")
        tally.add(pa.Table.from_pylist([dict(zip(names, row, strict=True)) for row in block]))
    about = {"units": {"mean_power": "W"}, "cases": tally.rows, "kind": "sweep", "study": {"pto": [{}]}}
    output = SimpleNamespace(finished=False, name="a.parquet")
    report = SimpleNamespace(
        tally=tally, about=about, output=output, seconds=1.0, compile_seconds=0.0, cases_run=0, fit_error=0.0
    )
    return {line[:15].strip(): line[15:] for line in summary(report).splitlines()}


CLEAN, WET, UNSETTLED = (0, 3.0, "ok", "", 50.0), (1, 2.0, "ok", "wet_deck", 70.0), (2, 1.0, "unsettled", "", 90.0)


def test_the_best_case_is_unflagged_with_a_better_flagged_one_beside_it():
    for lines in (lines_of([CLEAN, WET, UNSETTLED]), lines_of([WET], [UNSETTLED], [CLEAN])):
        assert (lines["Best case"], lines[""]) == ("number 0: mean_power = 50 W", "pto_damping = 3")
        assert lines["Best flagged"] == "number 1: mean_power = 70 W (flagged wet_deck)"


def test_a_flagged_case_that_is_no_better_goes_unmentioned():
    assert "Best flagged" not in lines_of([(3, 4.0, "ok", "drift", 50.0), CLEAN])


def test_where_every_case_is_flagged_the_best_is_named_with_its_flags():
    lines = lines_of([WET, (3, 4.0, "ok", "drift", 10.0), UNSETTLED])
    assert lines["Best case"] == "number 1: mean_power = 70 W (flagged wet_deck); every ok case is flagged"
    assert "Best flagged" not in lines
