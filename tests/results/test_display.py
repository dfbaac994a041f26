"""What a notebook shows."""

from xml.etree import ElementTree

import pandas as pd

import nlfk_fast


def cells(shown):
    page = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
    return [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]


def test_a_study_shows_its_keys_without_defaults_or_long_lists(iswec):
    changes = {"hydrodynamics.file": "/data/<R&D> $1.nc", "sweep": {"wave.period": list(range(4, 104))}}
    shown = {key: value for _, key, value in cells(iswec.replace(changes))}
    assert shown["file"].endswith("<R&D> $1.nc") and shown["hull.kind"] == "prism" and "gravity" not in shown
    assert shown["wave.period"] == "[4, 5, 6, ..., 103] (100 entries)"


def test_a_check_shows_each_message_whole_and_a_selection_is_a_plain_table(iswec):
    report = nlfk_fast.check(iswec.replace({"pto.stiffness": -1e9}))
    shown, messages = cells(report), list(report.message[report.level != "figure"])
    assert max(map(len, messages)) > 80 and all([message] in shown for message in messages)
    assert set(report.quantity[report.level == "figure"]) <= {row[1] for row in shown if len(row) > 1}
    assert type(report[report.level == "figure"]) is pd.DataFrame
